"""A subject as it is being filled in."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from analysis.geometry.hemisphere import SIDES
from analysis.io.sides import sides_of
from analysis.study.plan import SIDED_FILES, SYSTEMS, Study, StudyRun

Timing = dict[str, Any]


@dataclass(eq=False)
class Draft:
    """``files`` has the anatomy by key and side, which is None for ``subject`` and ``anat``.
    ``lines`` are the paths across the stripes. Only the ``sides`` that are studied are saved."""

    name: str = ""
    sides: tuple[str, ...] = SIDES
    files: dict[tuple[str, str | None], Path] = field(default_factory=dict)
    lines: dict[str, tuple[int, ...]] = field(default_factory=dict)
    surface_frame: str | None = None
    runs: list[StudyRun] = field(default_factory=list)

    @classmethod
    def of(cls, name: str, studies: Sequence[Study]) -> "Draft":
        """``sides`` is empty where neither the study nor its files' names tell."""
        first = studies[0]
        draft = cls(name, (), surface_frame=first.surface_frame, runs=list(first.runs))
        for study in studies:
            named = [sides_of(study.anatomy[key]) for key in SIDED_FILES if key in study.anatomy]
            known = study.hemi or next((own[0] for own in named if len(own) == 1), None)
            draft.sides += (known,) if known else ()
            for side in [known] if known else SIDES:
                draft.lines[side] = study.line
                for key, path in study.anatomy.items():
                    draft.files[key, side if key in SIDED_FILES else None] = path
        return draft

    @property
    def title(self) -> str:
        """Its name, or else its folder's."""
        folder = self.files.get(("subject", None))
        return self.name or (folder.name if folder else "")

    def set_file(self, key: str, side: str | None, path: Path | None) -> None:
        """None takes it away."""
        self.files.pop((key, side), None)
        if path is not None:
            self.files[key, side] = path

    def studies(self, shared: Study, timing: Timing) -> tuple[Study, ...]:
        """One for each hemisphere. ``timing`` serves the runs that have none of their own."""
        if not self.sides:
            raise InputError("Choose the hemisphere.")
        for system in SYSTEMS:
            if all(run.system != system for run in self.runs):
                raise InputError(f"The {system} system needs at least one run.")
        if not all(run.events for run in self.runs):
            raise InputError("Every run needs its events.")
        runs = tuple(with_timing(run, timing | own_timing(run)) for run in self.runs)
        found = []
        for side in self.sides:
            anatomy = {key: path for (key, of), path in self.files.items() if of in (side, None)}
            if not {"subject", "white"} & anatomy.keys():
                raise InputError(f"Choose the FreeSurfer folder, or the white surface of {side}.")
            if "label" not in anatomy:
                raise InputError(f"Choose the V2 label of {side}, or leave that hemisphere out.")
            own = replace(shared, anatomy=anatomy, runs=runs, hemi=side)
            found.append(
                replace(own, line=self.lines.get(side, ()), surface_frame=self.surface_frame)
            )
        return tuple(found)


def own_timing(run: StudyRun) -> Timing:
    """The timing options that it sets."""
    timing = replace(run.files, tr=run.tr).step("timing")
    return {name: value for name, value in timing.items() if value is not None}


def with_timing(run: StudyRun, timing: Timing) -> StudyRun:
    """With these options, and no others."""
    fields: Timing = dict.fromkeys(run.files.TIMING) | timing | {"tr": None}
    return replace(run, files=replace(run.files, **fields), tr=timing.get("tr"))


def take_shared_timing(drafts: Sequence[Draft]) -> Timing:
    """The options on which all runs agree, which are taken out of them."""
    each = [own_timing(run) for draft in drafts for run in draft.runs] or [{}]
    shared = {name: x for name, x in each[0].items() if all(own.get(name) == x for own in each)}
    for draft in drafts:
        draft.runs = [
            with_timing(run, {k: v for k, v in own_timing(run).items() if k not in shared})
            for run in draft.runs
        ]
    return shared
