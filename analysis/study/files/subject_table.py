"""One subject of a study file: its anatomy by hemisphere, and its runs."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from analysis.geometry.hemisphere import SIDES
from analysis.io.files import named_in
from analysis.io.sides import side_named, sides_of, with_side
from analysis.io.subject import find_subject
from analysis.io.visual_labels import freesurfer_area
from analysis.sampling.run_files import RunFiles
from analysis.study.files import keys
from analysis.study.plan import SIDED_FILES, SYSTEMS, Study, StudyRun


class SubjectReader:
    """Fills in the study that all have ``shared``. One of many subjects has a ``name``, and its
    files need not exist yet."""

    def __init__(self, shared: Study, name: str) -> None:
        assert shared.path is not None
        self._shared, self._name, self._folder = shared, name, shared.path.parent
        self._where = f"subject {name}" if name else "[anatomy]"

    def read(
        self, anatomy: dict[str, Any], runs: list[Any], timing: dict[str, Any]
    ) -> tuple[Study, ...]:
        """A study of each hemisphere."""
        if not {"subject", "white"} & anatomy.keys():
            raise InputError(f"{self._where} lacks 'subject' or 'white'")
        common = {}
        if "subject" in anatomy:  # which may be a name in $SUBJECTS_DIR
            folder = named_in(self._folder, anatomy["subject"])
            is_name = not os.path.lexists(folder) and len(Path(anatomy["subject"]).parts) == 1
            common["subject"] = Path(anatomy["subject"]) if is_name else folder
        if "anat" in anatomy:
            common["anat"] = self._file(anatomy["anat"], f"anat in {self._where}")
        if "label" not in anatomy:
            raise InputError(f"{self._where} lacks 'label'. {_label_advice(common.get('subject'))}")
        sides, found = self._sides(anatomy), self._runs(runs, timing)
        studies = []
        for side in sides:
            files = {key: self._sided(anatomy, key, side, len(sides) > 1) for key in SIDED_FILES}
            if files["label"] is None:
                raise InputError(f"label in {self._where} has no file for {side}")
            studies.append(
                replace(
                    self._shared,
                    anatomy=common | {key: path for key, path in files.items() if path},
                    runs=found,
                    hemi=side,
                    line=self._line(anatomy.get("path", {}), side, len(sides) > 1),
                    surface_frame=anatomy.get("surface_frame"),
                )
            )
        return tuple(studies)

    def _file(self, name: Any, where: str) -> Path:
        if not isinstance(name, str):
            raise InputError(f"{where} must be a file name")
        return self._existing(named_in(self._folder, name), where)

    def _existing(self, path: Path, where: str) -> Path:
        if not self._name and not os.path.lexists(path):
            raise InputError(f"{where} names {path}, which does not exist")
        return path

    def _by_side(self, table: dict[str, Any], key: str) -> dict[str, Any]:
        found = {side_named(side): value for side, value in table.items()}
        if not found.keys() <= set(SIDES):
            raise InputError(f"{key} in {self._where} may have only the keys lh and rh")
        return found

    def _sides(self, anatomy: dict[str, Any]) -> tuple[str | None, ...]:
        """Those that are asked for, or else that have a label. None is the label's own."""
        if "hemi" in anatomy:
            hemi = side_named(anatomy["hemi"])
            if hemi not in (*SIDES, "both"):
                raise InputError(f"hemi in {self._where} is {hemi!r}; choose lh, rh or both")
            return SIDES if hemi == "both" else (hemi,)
        if isinstance(label := anatomy["label"], dict):
            return tuple(sorted(self._by_side(label, "label"))) or (None,)
        path = named_in(self._folder, label)
        pair = tuple(side for side in SIDES if os.path.lexists(with_side(path, side)))
        return pair if pair and not os.path.lexists(path) else (None,)

    def _sided(
        self, anatomy: dict[str, Any], key: str, side: str | None, of_two: bool
    ) -> Path | None:
        """One hemisphere's file: from a table, as it is named, or with lh. or rh. before that."""
        value, where = anatomy.get(key), f"{key} in {self._where}"
        if isinstance(value, dict):
            if side is None:
                raise InputError(f"{where} is by hemisphere, so give hemi too")
            value, of_two = self._by_side(value, key).get(side), False
        if value is None:
            return None
        if not isinstance(value, str):
            raise InputError(f"{where} must be a file name")
        path = named_in(self._folder, value)
        if side is None or (os.path.lexists(path) and not of_two):
            return self._existing(path, where)
        named = sides_of(path)
        if of_two and len(named) == 1:
            raise InputError(
                f'{where} is of {named[0]} alone; for both, write {{ lh = "...", rh = "..." }}'
            )
        is_pair = not named and (of_two or os.path.lexists(with_side(path, side)))
        return self._existing(with_side(path, side) if is_pair else path, where)

    def _line(self, value: Any, side: str | None, of_two: bool) -> tuple[int, ...]:
        if isinstance(value, dict):
            if value and side is None:
                raise InputError(f"path in {self._where} is by hemisphere, so give hemi too")
            value = self._by_side(value, "path").get(side or "", [])
        elif of_two:
            raise InputError(f"path in {self._where} is of one hemisphere; write {{ lh = [...] }}")
        if not isinstance(value, list) or not all(isinstance(vertex, int) for vertex in value):
            raise InputError("path must list vertex numbers")
        return tuple(value)

    def _runs(self, tables: list[Any], timing: dict[str, Any]) -> tuple[StudyRun, ...]:
        whose = f" of {self._name}" if self._name else ""
        runs = tuple(self._run(x, f"run {n}{whose}", timing) for n, x in enumerate(tables, 1))
        for system in SYSTEMS:
            if all(run.system != system for run in runs):
                lack = f"has no run of the {system} system"
                raise InputError(f"{self._where} {lack}" if self._name else lack)
        return runs

    def _run(self, table: Any, where: str, timing: dict[str, Any]) -> StudyRun:
        own = timing | keys.checked(table, keys.RUN, where, ("system", "volume", "events"))
        system, events, tr = own.pop("system").lower(), own.pop("events"), own.pop("tr", None)
        if isinstance(own.get("slice_timing"), list):
            own["slice_timing"] = ",".join(map(str, own["slice_timing"]))
        if system not in SYSTEMS:
            raise InputError(f"system in {where} is {system!r}; choose thin or thick")
        for key in ("volume", *RunFiles.PATHS, "confounds"):
            if key in own:
                own[key] = self._file(own[key], f"{key} in {where}")
        confounds = own.pop("confounds", None)
        if isinstance(events, dict):
            pairs = list(events.items())
        else:
            pairs = [(None, name) for name in ([events] if isinstance(events, str) else events)]
        files = tuple((kind, self._file(name, f"events in {where}")) for kind, name in pairs)
        return StudyRun(system, RunFiles(**own), files, tr, confounds)


def _label_advice(subject: Path | None) -> str:
    advice = "Draw V2 from retinotopy with `surfscope borders`"
    try:
        found = [subject and freesurfer_area(find_subject(subject), x, "V2") for x in SIDES]
    except InputError:
        found = []
    if names := [str(path) for path in found if path]:
        return f"{advice}, or give FreeSurfer's estimate from the folds: {', '.join(names)}"
    return advice
