"""The study file: what it may hold, reading it strictly, and writing it."""

import difflib
import os
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from analysis.geometry.hemisphere import SIDES
from analysis.io.files import as_path, named_in, reading, relative_to
from analysis.io.output import write_text
from analysis.io.sides import side_named
from analysis.io.text import read_text
from analysis.io.toml import parse_toml
from analysis.sampling.run_files import RunFiles
from analysis.stats.model import Model
from analysis.stats.overlap import P_VALUES
from analysis.study.strategies import STRATEGY_NAMES, strategy_recipes
from analysis.types import AnyPath

VERSION = 2
SYSTEMS = ("thin", "thick")
_NUMBER = (int, float)
_TIMING: dict[str, Any] = {"tr": _NUMBER, "slice_timing": (str, list), "slice_direction": str}
_TIMING |= {"start_time": _NUMBER}
_TOP = {"version": int, "simulated": bool, **_TIMING, "strategies": list, "p": list}
_TOP |= {"anatomy": dict, "contrasts": dict, "glm": dict, "runs": list}
_ANATOMY_FILES = ("subject", "white", "pial", "inflated", "anat", "label", "truth")
_ANATOMY = {**dict.fromkeys((*_ANATOMY_FILES, "hemi", "surface_frame"), str), "path": list}
_GLM: dict[str, Any] = {name: type(value) for name, value in vars(Model()).items()}
_GLM |= {"confound_columns": list}
_RUN: dict[str, Any] = dict.fromkeys(("system", *vars(RunFiles()), "confounds"), str)
_RUN |= {"events": (str, list, dict), **_TIMING, "readout": _NUMBER, "reg_invert": bool}
_RUN |= {"motion_corrected": bool, "same_space": bool}


@dataclass(frozen=True)
class StudyRun:
    """A run of the ``thin`` or ``thick`` experiment. ``events`` pairs each file with the trial type
    that it holds, or with None if it names its own."""

    system: str
    files: RunFiles
    events: tuple[tuple[str | None, Path], ...]
    tr: float | None = None
    confounds: Path | None = None


@dataclass(frozen=True)
class Study:
    """``anatomy`` holds files by their keys in the study file. ``line`` is the original vertices
    of a path across the stripes."""

    anatomy: dict[str, Path]
    contrasts: dict[str, str]
    runs: tuple[StudyRun, ...]
    hemi: str | None = None
    model: Model = field(default_factory=Model)
    strategies: tuple[str, ...] = STRATEGY_NAMES
    p_values: tuple[float, ...] = P_VALUES
    line: tuple[int, ...] = ()
    simulated: bool = False
    path: Path | None = None
    confound_columns: tuple[str, ...] = ()
    surface_frame: str | None = None

    @property
    def files(self) -> list[Path]:
        """Every file that it names, and its own."""
        paths = [self.path, *self.anatomy.values()]
        for run in self.runs:
            paths += [
                *(getattr(run.files, name) for name in ("volume", *RunFiles.PATHS)),
                *(p for _, p in run.events),
                run.confounds,
            ]
        return [path for path in paths if path is not None]


def _checked(
    table: Any, kinds: dict[str, Any], where: str, needed: tuple[str, ...] = ()
) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise InputError(f"{where} must be a table")
    found = {key.lower(): value for key, value in table.items()}
    for key, value in found.items():
        if key not in kinds:
            near = difflib.get_close_matches(key, kinds, 1)
            hint = f"did you mean {near[0]!r}?" if near else f"the keys are {', '.join(kinds)}"
            raise InputError(f"unknown key {key!r} in {where}; {hint}")
        if not isinstance(value, kinds[key]) or (
            isinstance(value, bool) and kinds[key] is not bool
        ):
            raise InputError(f"{key} in {where} cannot be {value!r}")
    if missing := [key for key in needed if key not in found]:
        raise InputError(f"{where} lacks {missing[0]!r}")
    return found


def load_study(path: AnyPath) -> Study:
    """Read a study file, and refuse an unknown key or a file that is not there."""
    source = as_path(path)

    def file(name: Any, where: str, must_exist: bool = True) -> Path:
        if not isinstance(name, str):
            raise InputError(f"{where} must be a file name")
        found = named_in(source.parent, name)
        if not os.path.lexists(found):
            if must_exist:
                raise InputError(f"{where} names {found}, which does not exist")
            return Path(name)
        return found

    with reading(source, "study file", any_types=True):
        content = parse_toml(read_text(source))
        if isinstance(version := content.get("version", VERSION), int) and version > VERSION:
            raise InputError(f"is of version {version}; this surfscope reads up to {VERSION}")
        top = _checked(content, _TOP, "the file", ("anatomy", "contrasts", "runs"))
        anatomy = _checked(top["anatomy"], _ANATOMY, "[anatomy]", ("label",))
        if not {"subject", "white"} & anatomy.keys():
            raise InputError("[anatomy] lacks 'subject' or 'white'")
        hemi = side_named(anatomy["hemi"]) if "hemi" in anatomy else None
        if hemi not in (None, *SIDES):
            raise InputError(f"hemi in [anatomy] is {hemi!r}; a study is of lh or of rh")
        timing = {key: top[key] for key in _TIMING if key in top}
        model = _checked(top.get("glm", {}), _GLM, "[glm]")
        columns = tuple(map(str, model.pop("confound_columns", ())))
        runs = tuple(
            _run(table, f"run {n}", timing, file) for n, table in enumerate(top["runs"], 1)
        )
        if lacking := [system for system in SYSTEMS if all(run.system != system for run in runs)]:
            raise InputError(f"has no run of the {lacking[0]} system")
        if columns and not any(run.confounds for run in runs):
            raise InputError("[glm] names confound_columns, but no run has confounds")
        p_values, line = top.get("p", P_VALUES), anatomy.get("path", ())
        if not p_values or not all(isinstance(p, float) and 0 < p < 1 for p in p_values):
            raise InputError("p must list numbers between 0 and 1")
        if not all(isinstance(vertex, int) for vertex in line):
            raise InputError("path must list vertex numbers")
        return Study(
            {
                key: file(anatomy[key], f"{key} in [anatomy]", key != "subject")
                for key in _ANATOMY_FILES
                if key in anatomy
            },
            _checked(top["contrasts"], dict.fromkeys(SYSTEMS, str), "[contrasts]", SYSTEMS),
            runs,
            hemi,
            Model(**model),
            tuple(strategy_recipes(map(str, top.get("strategies", STRATEGY_NAMES)))),
            tuple(p_values),
            tuple(line),
            top.get("simulated", False),
            source,
            columns,
            anatomy.get("surface_frame"),
        )


def _run(table: Any, where: str, timing: dict[str, Any], file: Any) -> StudyRun:
    keys = timing | _checked(table, _RUN, where, ("system", "volume", "events"))
    system, events, tr = keys.pop("system").lower(), keys.pop("events"), keys.pop("tr", None)
    if isinstance(keys.get("slice_timing"), list):
        keys["slice_timing"] = ",".join(map(str, keys["slice_timing"]))
    if system not in SYSTEMS:
        raise InputError(f"system in {where} is {system!r}; choose thin or thick")
    keys |= {
        key: file(keys[key], f"{key} in {where}")
        for key in ("volume", *RunFiles.PATHS, "confounds")
        if key in keys
    }
    confounds = keys.pop("confounds", None)
    pairs = (
        events.items()
        if isinstance(events, dict)
        else [(None, e) for e in ([events] if isinstance(events, str) else events)]
    )
    return StudyRun(
        system,
        RunFiles(**keys),
        tuple((name, file(e, f"events in {where}")) for name, e in pairs),
        tr,
        confounds,
    )


def save_study(path: AnyPath, study: Study) -> None:
    """Write a study file, with paths relative to it."""
    import tomli_w

    target = as_path(path)

    def plain(table: dict[str, Any]) -> dict[str, Any]:
        kept = {key: value for key, value in table.items() if value or type(value) in _NUMBER}
        return {
            k: relative_to(v, target.parent) if isinstance(v, Path) else v for k, v in kept.items()
        }

    runs = []
    for run in study.runs:
        names = [relative_to(file, target.parent) for _, file in run.events]
        events: Any = names[0] if len(names) == 1 else names
        if any(name for name, _ in run.events):
            events = {
                name or file.stem: text
                for (name, file), text in zip(run.events, names, strict=True)
            }
        more = {"events": events, "tr": run.tr, "confounds": run.confounds}
        runs.append(plain({"system": run.system, **vars(run.files), **more}))
    chosen = () if study.strategies == STRATEGY_NAMES else study.strategies
    top = plain(
        {
            "version": VERSION,
            "simulated": study.simulated,
            "strategies": chosen,
            "p": study.p_values,
        }
    )
    anatomy = {"hemi": study.hemi, "surface_frame": study.surface_frame, "path": study.line}
    top |= {"anatomy": plain({**study.anatomy, **anatomy})}
    model = asdict(study.model) | plain({"confound_columns": study.confound_columns})
    top |= {"contrasts": study.contrasts, "glm": model}
    blocks = [
        tomli_w.dumps(top),
        *("[[runs]]\n" + tomli_w.dumps(run).replace("[events]", "[runs.events]") for run in runs),
    ]
    write_text(target, "\n".join(blocks))
