"""The motion and the registration of the runs that come without them."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from analysis.errors import InputError
from analysis.geometry.hemisphere import Hemisphere
from analysis.motion.estimate import estimate_motion
from analysis.progress import Progress, part
from analysis.quality.verdict import jumps_in
from analysis.registration.fit import NoBorderInLabel, fit_registration
from analysis.registration.unsaved import with_registration
from analysis.sampling.motion import Motion
from analysis.sampling.run import Run
from analysis.study.prepare import ReadyRun
from analysis.study.store import Store
from analysis.types import Array
from analysis.words import counted, listed

_BARELY_MM = 0.05  # and as many degrees; a living head drifts further in a run
_MOTION_KEYS = ("max_translation_mm", "max_rotation_deg", "mean_fd_mm", "max_fd_mm")
_FIT_KEYS = ("score_before", "score", "moved_mm", "uncertainty_mm")


@dataclass(frozen=True, eq=False)
class Placed:
    """A run as the study uses it.

    ``motion`` is ``given``, ``estimated``, ``corrected`` already, ``none`` or ``failed``.
    ``registration`` is ``given``, ``fitted``, the ``header``'s or ``failed``. ``fit`` is the
    summary of a fitted one. ``faults`` say what could not be done, and why.
    """

    system: str
    run: Run
    motion: str
    registration: str
    fit: dict[str, Any] | None = None
    faults: tuple[str, ...] = ()

    def summary(self) -> dict[str, Any]:
        """Where each part came from, and how good it is."""
        motion = self.run.head_motion
        moves = motion.summary(self.run.grid.centre) if motion else {}
        return {
            "run": self.run.volume.name,
            "system": self.system,
            "motion": self.motion,
            **{key: moves.get(key) for key in _MOTION_KEYS},
            "registration": self.registration,
            **{key: (self.fit or {}).get(key) for key in _FIT_KEYS},
        }


def place_run(
    ready: ReadyRun,
    hemispheres: Mapping[str, Hemisphere],
    labels: Mapping[str, Array],
    folder: Path | None,
    progress: Progress,
) -> Placed:
    """Estimate what the run ``lacks``. One fit, weighted to the ``labels`` (V0,), serves both
    hemispheres. What cannot be estimated is left as it was. Results are kept in ``folder``."""
    run = ready.run
    motion = "corrected" if ready.is_realigned else "given" if run.motion else "none"
    placed = Placed(ready.system, run, motion, "given" if run.source.is_registered else "header")
    if "motion" in ready.lacks:
        placed = _with_motion(placed, folder, part(progress, 0, 0.7))
    if "reg" in ready.lacks:
        placed = _with_fit(placed, hemispheres, labels, folder, part(progress, 0.7, 1))
    return placed


def _with_motion(placed: Placed, folder: Path | None, progress: Progress) -> Placed:
    run = placed.run
    store = Store(folder, run.volume, [])
    if (known := store.recall("motion", "matrices", "how")) is not None:
        motion = Motion(known[0], how=str(known[1]))
    else:
        try:
            motion = estimate_motion(run.volume, progress=progress)
        except InputError as error:
            fault = (
                f"motion could not be estimated, so the head is taken to be still: {error.cause}"
            )
            return replace(placed, motion="failed", faults=(*placed.faults, fault))
        store.keep("motion", matrices=motion.reference_to_frame, how=np.array(motion.how))
    return replace(placed, run=replace(run, motion=motion), motion="estimated")


def _with_fit(
    placed: Placed,
    hemispheres: Mapping[str, Hemisphere],
    labels: Mapping[str, Array],
    folder: Path | None,
    progress: Progress,
) -> Placed:
    run = placed.run
    arrays = [x for side, own in hemispheres.items() for x in (own.white, own.pial, labels[side])]
    store = Store.of_run(folder, run, arrays)
    if (known := store.recall("fit", "matrix", "facts")) is not None:
        matrix, (fit, fault) = known[0], json.loads(str(known[1]))
    else:
        try:
            found, fault = fit_registration(hemispheres, run, label=labels, progress=progress), ""
        except NoBorderInLabel as error:
            found = error.whole
            fault = "registration is fitted to all cortex, as too little of V2 shows a border"
        except InputError as error:
            fault = (
                "registration could not be fitted, so the position in the header is used: "
                f"the volume {error.cause.partition('. ')[0]}"
            )
            return replace(placed, registration="failed", faults=(*placed.faults, fault))
        matrix, fit = found.run.anatomy_to_scanner, found.summary()
        store.keep("fit", matrix=matrix, facts=np.array(json.dumps([fit, fault])))
    faults = (*placed.faults, fault) if fault else placed.faults
    return Placed(
        placed.system, with_registration(run, matrix), placed.motion, "fitted", fit, faults
    )


def placing_cautions(runs: Sequence[Placed]) -> list[str]:
    """A sentence for each kind of fault, which names its runs and gives the first one's cause."""
    by_kind: dict[str, list[tuple[str, str]]] = {}
    for placed in runs:
        for fault in placed.faults:
            by_kind.setdefault(fault.partition(":")[0], []).append((placed.run.volume.name, fault))
    cautions = [
        f"In {listed([name for name, _ in found])}, the {found[0][1]}."
        for found in by_kind.values()
    ]
    estimated = [placed for placed in runs if placed.motion == "estimated"]
    if jumpy := [placed for placed in estimated if any(jumps_in(placed.run))]:
        worst = max(jumpy, key=lambda placed: placed.summary()["max_fd_mm"]).run
        others = listed([x.run.volume.name for x in jumpy if x.run is not worst])
        text = next(iter(jumps_in(worst))).text
        also = f" It jumps in {others} too." if others else ""
        cautions.append(f"In {worst.volume.name}, {text[0].lower()}{text[1:]}{also}")
    if estimated and all(map(_barely_moves, estimated)):
        cautions.append(
            f"No run with estimated motion moves by {_BARELY_MM:g} mm. If they were realigned "
            "before, no strategy can undo that blur, so give the raw runs."
        )
    return cautions


def _barely_moves(placed: Placed) -> bool:
    facts = placed.summary()
    return bool(max(facts["max_translation_mm"], facts["max_rotation_deg"]) < _BARELY_MM)


def placing_sentence(rows: Sequence[Mapping[str, Any]]) -> str:
    """What was estimated or assumed, from the summaries of runs; empty if all was given."""

    def having(key: str, source: str) -> list[Mapping[str, Any]]:
        return [row for row in rows if row[key] == source]

    parts = []
    if moved := having("motion", "estimated"):
        parts.append(
            f"Motion was estimated for {counted(len(moved), 'run')}; the largest mean framewise "
            f"displacement is {max(row['mean_fd_mm'] for row in moved):.2f} mm."
        )
    if fitted := having("registration", "fitted"):
        parts.append(
            f"The registration was fitted for {counted(len(fitted), 'run')}; the lowest score is "
            f"{min(row['score'] for row in fitted):.2f}, and the largest standard error "
            f"{max(max(row['uncertainty_mm'] for row in fitted), 0.01):.2f} mm."
        )
    if still := having("motion", "none"):
        parts.append(
            f"With no motion, the head is taken to be still in {counted(len(still), 'run')}."
        )
    if aligned := having("registration", "header"):
        parts.append(f"With no registration, the header places {counted(len(aligned), 'run')}.")
    return " ".join(parts)
