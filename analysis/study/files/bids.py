"""A study of the runs in a BIDS data set."""

import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from analysis.errors import InputError, without_warnings
from analysis.geometry.hemisphere import SIDES
from analysis.io.files import as_path, bare_name
from analysis.io.fmriprep import PreparedRun, find_runs
from analysis.io.formats.derivatives import derivatives_in, entities, func_folders
from analysis.io.formats.events import load_all_events
from analysis.io.sidecars import applying_in, inherited
from analysis.io.visual_labels import is_freesurfers, v2_label
from analysis.phantom import says_simulated
from analysis.sampling.run_files import RunFiles
from analysis.stats.contrasts import contrast_weights
from analysis.study.plan import SYSTEMS, GroupStudy, Study, StudyRun
from analysis.types import AnyPath
from analysis.words import counted, listed

_USUAL_TASKS = {"thin": "thin|colou?r|chrom", "thick": "thick|dispar|depth|stereo"}
_OF_ONE_SCAN = ("echo", "part", "rec")  # as runs of their own, these would count a scan twice


@dataclass(frozen=True)
class FoundStudy:
    """The ``study`` has no contrasts yet. By system, its ``tasks`` and their ``trial_types``.
    ``cautions`` say who is left out, and what was chosen for the user."""

    study: GroupStudy
    tasks: dict[str, str]
    trial_types: dict[str, list[str]]
    cautions: list[str]

    def with_contrasts(self, thin: str | None = None, thick: str | None = None) -> GroupStudy:
        """The study, ready to run or save. A task of one trial type can only be set against rest,
        so it needs no contrast."""
        contrasts = {}
        for system, given in zip(SYSTEMS, (thin, thick), strict=True):
            kinds = self.trial_types[system]
            if not given and len(kinds) != 1:
                raise InputError(
                    f"give the {system} contrast (--{system}), over the trial types "
                    f"{', '.join(kinds)} of the task {self.tasks[system]}"
                )
            contrasts[system] = given or kinds[0]
            self.check_contrast(system, contrasts[system])
        return _all_with(self.study, contrasts=contrasts)

    def check_contrast(self, system: str, contrast: str) -> None:
        """Refuse one that is not over the system's trial types, where those are known."""
        if kinds := self.trial_types[system]:
            contrast_weights(contrast, tuple(kinds), Path(f"task-{self.tasks[system]}"))

    def sentence(self) -> str:
        """What was found."""
        runs, parts = self.study.runs, []
        for system in SYSTEMS:
            count = counted(sum(run.system == system for run in runs), f"{system} run")
            parts.append(f"{count} of the task {self.tasks[system]}")
        text = f"Found {counted(len(self.study.subjects), 'subject')}, with {' and '.join(parts)}."
        if given := sum(run.files.reg is not None for run in runs):
            text += f" fMRIPrep's registration and motion serve {counted(given, 'run')}."
        if lacking := len(runs) - given:
            text += f" Motion and registration will be estimated for {counted(lacking, 'run')}."
        return text


def bids_tasks(folder: Path) -> list[str]:
    """The tasks that have raw runs."""
    tasks = sorted({entities(path)["task"] for path in _raw_runs(folder)})
    if not tasks:
        raise InputError("holds no raw runs named sub-*/func/*_task-*_bold.nii.gz", folder)
    return tasks


def usual_task(system: str, tasks: Iterable[str]) -> str | None:
    """The one task whose name is that of the system's usual stimulus."""
    found = [task for task in tasks if re.search(_USUAL_TASKS[system], task, re.I)]
    return found[0] if len(found) == 1 else None


def find_study(
    bids_dir: AnyPath,
    thin_task: str | None = None,
    thick_task: str | None = None,
    *,
    subjects_dir: AnyPath | None = None,
) -> FoundStudy:
    """Every subject that has runs of both tasks, surfaces and a V2 label. Where fMRIPrep's
    derivatives are in the data set, its transforms are applied to the raw runs."""
    root = as_path(bids_dir).absolute()
    tasks = _chosen_tasks(root, {"thin": thin_task, "thick": thick_task})
    home = as_path(subjects_dir).absolute() if subjects_dir else None
    homes, prepared = [home] if home else _homes(root), _prepared(root, home)
    by_subject: dict[str, list[Path]] = {}
    for path in _raw_runs(root):
        if entities(path)["task"] in tasks.values():
            by_subject.setdefault(path.relative_to(root).parts[0], []).append(path)
    subjects = {}
    cautions: list[str] = []
    for name, paths in by_subject.items():
        try:
            volumes = _one_per_scan(paths, cautions)
            runs = _runs(volumes, tasks, prepared)
            known = [prepared[path].subject for path in volumes if path in prepared]
            subjects[name] = _sides(name, known[0] if known else None, homes, runs, cautions)
        except InputError as error:
            cautions.append(f"{name} is left out: {error}.")
    if not subjects:
        raise InputError(f"has no subject that can be studied. {cautions[-1][:-1]}", root)
    study = _all_with(
        GroupStudy(subjects), simulated=says_simulated(root / "dataset_description.json")
    )
    if any(root.glob("sub-*/**/fmap")) and not any(run.files.warp for run in study.runs):
        cautions.append("The field maps are not used. To correct distortion, give each run a warp.")
    kinds = {system: _trial_types(study, system) for system in SYSTEMS}
    return FoundStudy(study, tasks, kinds, list(dict.fromkeys(cautions)))


def _all_with(study: GroupStudy, **fields: Any) -> GroupStudy:
    subjects = study.subjects.items()
    return GroupStudy({name: tuple(replace(x, **fields) for x in own) for name, own in subjects})


def _raw_runs(root: Path) -> list[Path]:
    paths = sorted(x for func in func_folders(root) for x in func.glob("*_task-*_bold.nii*"))
    return [
        path
        for path in paths
        if entities(path).get("part", "mag") == "mag"
        and not {"desc", "space"} & entities(path).keys()
        and path.name.endswith((".nii", ".nii.gz"))
        and not path.name.startswith(".")
    ]


def _chosen_tasks(root: Path, given: Mapping[str, str | None]) -> dict[str, str]:
    tasks, chosen = bids_tasks(root), {}
    for system, name in given.items():
        task = name.removeprefix("task-") if name else usual_task(system, tasks)
        if task is None or task not in tasks:
            lack = (
                f"has no task {task}" if task else f"needs the task of the {system} stripes named"
            )
            raise InputError(f"{lack}; its tasks are {', '.join(tasks)}", root)
        chosen[system] = task
    return chosen


def _homes(root: Path) -> list[Path]:
    """Where FreeSurfer's subjects may be."""
    patterns = ("derivatives/[fF]ree[sS]urfer*", "derivatives/*/sourcedata/freesurfer")
    found = [path for pattern in patterns for path in sorted(root.glob(pattern))]
    return found + [Path(home).absolute() for home in [os.environ.get("SUBJECTS_DIR")] if home]


def _prepared(root: Path, home: Path | None) -> dict[Path, PreparedRun]:
    """By raw run, what fMRIPrep found for it."""
    found: dict[Path, PreparedRun] = {}
    for folder in sorted(root.glob("derivatives/fmriprep*")):
        if derivatives_in(folder):
            runs = find_runs(folder, home, root)
            found |= {run.files.volume: run for run in runs if run.is_raw and run.files.volume}
    return found


def _one_per_scan(paths: list[Path], cautions: list[str]) -> list[Path]:
    scans: dict[object, list[Path]] = {}
    for path in paths:
        key = tuple(pair for pair in entities(path).items() if pair[0] not in _OF_ONE_SCAN)
        scans.setdefault(key, []).append(path)
    chosen = [versions[(len(versions) - 1) // 2] for versions in scans.values()]
    for versions, path in zip(scans.values(), chosen, strict=True):
        if len(versions) > 1:
            which = [f"{key}-{x}" for key, x in entities(path).items() if key in _OF_ONE_SCAN]
            cautions.append(
                f"Of a scan's several files, only {'_'.join(which) or 'the plain one'} is used."
            )
    return chosen


def _runs(
    volumes: list[Path], tasks: dict[str, str], prepared: dict[Path, PreparedRun]
) -> tuple[StudyRun, ...]:
    runs = []
    for system, task in tasks.items():
        own = [path for path in volumes if entities(path)["task"] == task]
        if not own:
            raise InputError(f"it has no run of the task {task}")
        for path in own:
            files = prepared[path].files if path in prepared else RunFiles(path)
            if (events := bids_events(path)) is None:
                raise InputError(f"{path.name} has no events.tsv")
            runs.append(StudyRun(system, files, ((None, events),)))
    return tuple(runs)


def bids_events(volume: Path) -> Path | None:
    """The nearest table of events that applies to a run."""
    stem = bare_name(volume).partition("_bold")[0]
    like = volume.with_name(f"{stem}_events.nii")
    if (beside := like.with_suffix(".tsv")).is_file():
        return beside
    found = applying_in(volume.parent, like, ".tsv") or inherited(like, ".tsv")
    return found[-1] if found else None


def _sides(
    name: str,
    known: Path | None,
    homes: list[Path],
    runs: tuple[StudyRun, ...],
    cautions: list[str],
) -> tuple[Study, ...]:
    folder = known or _freesurfer_subject(name, homes)
    present = [side for side in SIDES if any(folder.glob(f"surf/{side}.white*"))]
    labels = {side: label for side in present if (label := v2_label(folder, side))}
    if not labels:
        raise InputError(f"{folder / 'label'} has no lh.V2.label or rh.V2.label; draw V2 first")
    if lacking := [side for side in present if side not in labels]:
        cautions.append(f"{name} has no V2 label of {lacking[0]}, so that side is left out.")
    if any(map(is_freesurfers, labels.values())):
        cautions.append(f"{name} has no V2 label of its own, so FreeSurfer's estimate is used.")
    study = Study({}, {}, runs)
    return tuple(
        replace(study, anatomy={"subject": folder, "label": label}, hemi=side)
        for side, label in labels.items()
    )


def _freesurfer_subject(name: str, homes: list[Path]) -> Path:
    for home in homes:
        sessions = sorted(home.glob(f"{name}_ses-*"))
        if len(sessions) > 1 and not (home / name / "surf").is_dir():
            raise InputError(f"it has several anatomies: {listed([x.name for x in sessions])}")
        for folder in (home / name, *sessions, home / name.removeprefix("sub-")):
            if (folder / "surf").is_dir():
                return folder
    where = listed([str(home) for home in homes]) or "derivatives/freesurfer"
    raise InputError(f"it has no FreeSurfer subject in {where}; give the subjects' folder")


def _trial_types(study: GroupStudy, system: str) -> list[str]:
    """Those of all its runs whose events can be read."""
    kinds: set[str] = set()
    for events in {run.events for run in study.runs if run.system == system}:
        with suppress(InputError), without_warnings():  # running the study gives them
            kinds |= {event.trial_type for event in load_all_events(events)}
    return sorted(kinds)
