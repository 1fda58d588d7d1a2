"""Faults that a study would run through without complaint, and that would change its Dice."""

import filecmp
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.progress import Progress, each, part
from analysis.quality.alignment import check_alignment
from analysis.sampling.reference import ReferenceImage
from analysis.study.plan import SYSTEMS, AnyStudy
from analysis.study.prepare import ReadyRun, ReadyStudy
from analysis.study.store import Store, run_store
from analysis.types import Array
from analysis.words import counted

_MOSTLY, _FEW_VERTICES = 0.8, 20


@dataclass(frozen=True)
class Checks:
    """``cautions`` are sentences. ``has_repeats`` tells that the intervals over runs are void.
    ``unchecked`` counts the runs in which no border showed to check the registration by."""

    cautions: tuple[str, ...] = ()
    has_repeats: bool = False
    unchecked: int = 0

    def limit(self) -> str:
        """What could not be checked; empty if nothing."""
        if not self.unchecked:
            return ""
        return f"The registration of {counted(self.unchecked, 'run')} could not be checked."


class Checker:
    """Checks the registration of one run for each group that shares one, and keeps the finding in
    the store in ``folder``."""

    def __init__(self, study: ReadyStudy, noise: str, folder: Path | None) -> None:
        self._study, self._noise, self._folder = study, noise, folder
        self._shared_by = {runs[0]: len(runs) for runs in _by_registration(study.runs)}
        self._moved: dict[ReadyRun, float] = {}

    def image_for(self, ready: ReadyRun) -> ReferenceImage | None:
        """An empty image for ``check``, so that whoever reads the run can fill it on the way. None
        if the run needs no check."""
        if ready not in self._shared_by:
            return None
        if (known := self._store(ready).recall("registration", "moved")) is not None:
            self._moved[ready] = float(known[0])
            return None
        return ReferenceImage(ready.run)

    def check(self, ready: ReadyRun, image: ReferenceImage | None, progress: Progress) -> None:
        """Fit the run's registration on its ``image``."""
        if image is not None:
            self._moved[ready] = _misregistration(self._study, ready, image, progress)
            self._store(ready).keep("registration", moved=np.array(self._moved[ready]))

    def _store(self, ready: ReadyRun) -> Store:
        return run_store(self._folder, self._study, ready, self._noise)

    def finish(self, proviso: str = "") -> Checks:
        """What was found, and repeated runs. A ``proviso`` follows the caution on coverage."""
        cautions = _repeats(self._study.runs)
        has_repeats, unchecked, off = bool(cautions), 0, []
        for ready, moved in self._moved.items():
            if np.isnan(moved):
                unchecked += self._shared_by[ready]
            elif moved > 0:
                off.append(f"{ready.run.volume.name} ({moved:.1f} mm)")
        if off:
            cautions.append(
                f"The registration is off in the label for {', '.join(off)}, and for any run that "
                "shares it. That changes Dice, so fit it to the label first. The study does that "
                'for a run that has no reg, if its file has estimate = ["motion", "reg"].'
            )
        if (covered := _covered_share(self._study)) < _MOSTLY:
            cautions.append(
                f"The runs of both systems cover only {covered:.0%} of V2, so the measures are of "
                f"that part.{proviso}"
            )
        cautions += [f"{doubt}." for doubt in self._study.label_doubts]
        if self._study.label_is_atlas:
            cautions.append(
                "V2 is FreeSurfer's estimate from the folds, and may take in parts of V1 and V3, "
                "which have no such stripes. Draw it from retinotopy if you can."
            )
        return Checks(tuple(cautions), has_repeats, unchecked)


def check_study(study: ReadyStudy, progress: Progress) -> Checks:
    """The checks alone, without running the study."""
    checker = Checker(study, "", None)
    for ready, step in each(study.runs, progress):
        checker.check(ready, checker.image_for(ready), step)
    return checker.finish(unfitted_proviso(study))


def unfitted_proviso(study: ReadyStudy) -> str:
    """For what is judged before the registrations are fitted; empty if all are given."""
    is_unfitted = any("reg" in own.lacks for own in study.runs)
    return (
        " That goes by the headers, and may change once they are registered." if is_unfitted else ""
    )


def _covered_share(study: ReadyStudy) -> float:
    """Of the label's vertices, those that lie in some run of each system."""
    points = study.hemisphere.white[study.label]
    inside = {system: np.zeros(len(points), bool) for system in SYSTEMS}
    for own in study.runs:
        inside[own.system] |= own.run.grid.contains(own.run.to_voxels(points))
    return float(np.mean(inside["thin"] & inside["thick"]))


def reversed_contrasts(sigs: Mapping[str, Array], p: float) -> list[str]:
    """A caution for each system whose signed -log10 p (N,) passes ``p`` mostly below zero, and far
    more often than noise would."""
    cautions = []
    for system, sig in sigs.items():
        below, above = np.sum(sig < np.log10(p)), np.sum(sig > -np.log10(p))
        if below > max(5 * above, 3 * p * np.isfinite(sig).sum(), _FEW_VERTICES):
            cautions.append(
                f"The {system} map is nearly all negative, and only its positive side counts. "
                "Check the order in its contrast."
            )
    return cautions


def _repeats(runs: list[ReadyRun]) -> list[str]:
    """One run may serve both systems, but only once each."""
    found = []
    for n, later in enumerate(runs):
        for m, earlier in enumerate(runs[:n]):
            if earlier.system == later.system and _same_files(earlier, later):
                found.append(
                    f"Run {n + 1} ({later.run.volume.name}) repeats run {m + 1}, so it counts "
                    "twice and p values are too small. Give each run once."
                )
                break
    return found


def shared_files(study: AnyStudy) -> list[str]:
    """A caution for each subject that names a run or a label of an earlier one, as after a block of
    the study file was copied."""
    owners: dict[str, str] = {}
    cautions = []
    for name, sides in study.subjects.items():
        paths = [run.files.volume for run in sides[0].runs] + [x.anatomy["label"] for x in sides]
        taken = [
            (path, owner)
            for path in paths
            if path and (owner := owners.setdefault(os.path.realpath(path), name)) != name
        ]
        if taken:
            cautions.append(
                f"{name} and {taken[0][1]} name the same file, {taken[0][0].name}. The intervals "
                "over subjects hold only if they are different people."
            )
    return cautions


def _same_files(first: ReadyRun, second: ReadyRun) -> bool:
    ones, others = first.run.volume.stored_in, second.run.volume.stored_in
    if len(ones) != len(others):
        return False
    pairs = zip(ones, others, strict=True)
    return all(a.samefile(b) or filecmp.cmp(a, b, shallow=False) for a, b in pairs)


def _by_registration(runs: list[ReadyRun]) -> list[list[ReadyRun]]:
    """Runs that one check stands for. The systems stay apart, as they may be of different days."""
    groups: dict[object, list[ReadyRun]] = {}
    for ready in runs:
        if "reg" in ready.lacks:  # it gets the very fit that it would be checked against
            continue
        # Estimated motion leaves each run where its own middle frame is.
        alone = ready if "motion" in ready.lacks else None
        key = (ready.system, ready.run.anatomy_to_voxel.tobytes(), ready.run.source.warp, alone)
        groups.setdefault(key, []).append(ready)
    return list(groups.values())


def _misregistration(
    study: ReadyStudy, ready: ReadyRun, image: ReferenceImage, progress: Progress
) -> float:
    """How far off the label is in mm; 0 if it is not off, and NaN if the image cannot tell."""
    mean, fitting = image.finish(part(progress, 0, 0.3)), part(progress, 0.3, 1)
    try:
        found = check_alignment(
            study.hemisphere, ready.run, label=study.label, mean=mean, progress=fitting
        )
    except InputError:  # such as a run whose mean was removed
        return np.nan
    if found.fit is None or found.suspect == "weak":
        return np.nan
    return float(found.fit["moved_mm"]) if found.suspect else 0.0
