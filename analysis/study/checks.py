"""Faults that a study would run through without complaint, and that would change its Dice."""

import filecmp
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.errors import InputError, warn
from analysis.progress import Progress, each
from analysis.quality.alignment import check_alignment
from analysis.study.prepare import ReadyRun, ReadyStudy
from analysis.study.store import RunStore
from analysis.words import counted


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


def check_study(study: ReadyStudy, noise: str, folder: Path | None, progress: Progress) -> Checks:
    """Look for repeated runs and poor registrations, and warn of them. ``folder`` is the store."""
    cautions = _repeats(study.runs)
    has_repeats, unchecked, off = bool(cautions), 0, []
    for runs, step in each(_by_registration(study.runs), progress):
        step(0, f"Checking the registration of {runs[0].run.volume.name}")
        moved = _misregistration(study, runs[0], RunStore(folder, study, runs[0], noise), step)
        if np.isnan(moved):
            unchecked += len(runs)
        elif moved > 0:
            off.append(f"{runs[0].run.volume.name} ({moved:.1f} mm)")
    if off:
        cautions.append(
            f"The registration is off in the label for {', '.join(off)}, and for any run that "
            "shares it. That changes Dice, so fit it to the label first."
        )
    for caution in cautions:
        warn(caution)
    return Checks(tuple(cautions), has_repeats, unchecked)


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
        key = (ready.system, ready.run.anatomy_to_voxel.tobytes(), ready.run.source.warp)
        groups.setdefault(key, []).append(ready)
    return list(groups.values())


def _misregistration(
    study: ReadyStudy, ready: ReadyRun, store: RunStore, progress: Progress
) -> float:
    """How far off the label is in mm; 0 if it is not off, and NaN if the image cannot tell."""
    if (known := store.recall("registration", "moved")) is not None:
        return float(known[0])
    try:
        found = check_alignment(study.hemisphere, ready.run, label=study.label, progress=progress)
    except InputError:  # such as a run whose mean was removed
        found = None
    if found is None or found.fit is None or found.suspect == "weak":
        moved = np.nan
    else:
        moved = found.fit["moved_mm"] if found.suspect else 0.0
    store.keep("registration", moved=np.array(moved))
    return float(moved)
