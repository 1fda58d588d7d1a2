"""Reading a study file strictly."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from analysis.io.files import as_path, reading
from analysis.io.text import read_text
from analysis.io.toml import parse_toml
from analysis.sampling.recipe import Recipe, parse_depths
from analysis.stats.model import Model
from analysis.stats.overlap import P_VALUES
from analysis.study.files import keys
from analysis.study.files.keys import checked
from analysis.study.files.subject_table import SubjectReader
from analysis.study.plan import ESTIMATES, SYSTEMS, AnyStudy, Study, study_of
from analysis.study.strategies import check_recipe_name, strategy_names
from analysis.types import AnyPath


def load_study(path: AnyPath) -> AnyStudy:
    """Read a study file, and refuse an unknown key or a file that is not there. Among
    ``[[subjects]]``, a missing file fails only its subject, when that is run."""
    source = as_path(path)
    with reading(source, "study file", any_types=True):
        content = parse_toml(read_text(source))
        version = content.get("version", keys.VERSION)
        if isinstance(version, int) and version > keys.VERSION:
            raise InputError(f"is of version {version}; this surfscope reads up to {keys.VERSION}")
        top = checked(content, keys.TOP, "the file")
        needed = ("contrasts",) if "subjects" in top else ("anatomy", "contrasts", "runs")
        checked(top, keys.TOP, "the file", needed)
        shared, timing = _shared(top, source), {x: top[x] for x in keys.TIMING if x in top}
        if "subjects" in top:
            study = study_of(_subjects(top, shared, timing))
        else:
            anatomy = checked(top["anatomy"], keys.ANATOMY, "[anatomy]")
            study = study_of({"": SubjectReader(shared, "").read(anatomy, top["runs"], timing)})
        if shared.confound_columns and not any(run.confounds for run in study.runs):
            raise InputError("[glm] names confound_columns, but no run has confounds")
        return study


def check_subject_names(names: Iterable[str]) -> None:
    """Each becomes a folder, on a disk that may ignore case."""
    seen = set()
    for name in names:
        if not re.fullmatch(r'[^\\/:*?"<>|\x00-\x1f]{1,100}', name) or name != name.strip(". "):
            raise InputError(f"the subject's name {name!r} cannot be that of a folder")
        if name.casefold() in seen:
            raise InputError(f"two subjects are called {name}; give each a name of its own")
        seen.add(name.casefold())


def _shared(top: dict[str, Any], source: Path) -> Study:
    """All but the anatomy and the runs."""
    model = checked(top.get("glm", {}), keys.GLM, "[glm]")
    columns = tuple(map(str, model.pop("confound_columns", ())))
    p_values = top.get("p", P_VALUES)
    if not p_values or not all(isinstance(p, float) and 0 < p < 1 for p in p_values):
        raise InputError("p must list numbers between 0 and 1")
    is_old = top.get("version", keys.VERSION) < keys.FIRST_TO_ESTIMATE
    estimate = [str(word).lower() for word in top.get("estimate", () if is_old else ESTIMATES)]
    if not set(estimate) <= set(ESTIMATES):
        raise InputError('estimate may list "motion" and "reg", or nothing')
    recipes = {name.lower(): _recipe(name, x) for name, x in top.get("recipes", {}).items()}
    return Study(
        {},
        checked(top["contrasts"], dict.fromkeys(SYSTEMS, str), "[contrasts]", SYSTEMS),
        (),
        model=Model(**model),
        strategies=strategy_names(map(str, top.get("strategies", ["all"])), recipes),
        p_values=tuple(p_values),
        simulated=top.get("simulated", False),
        path=source,
        confound_columns=columns,
        recipes=recipes,
        estimate=tuple(word for word in ESTIMATES if word in estimate),
    )


def _recipe(name: str, table: Any) -> Recipe:
    where = f"[recipes.{name}]"
    check_recipe_name(name.lower())
    fields = checked(table, keys.RECIPE, where)
    try:
        if (depth := fields.pop("depth", None)) is not None:
            text = ",".join(map(str, depth)) if isinstance(depth, list) else str(depth)
            fields["depths"] = parse_depths(text)
        if str(fields.get("refine")).isdecimal():
            fields["refine"] = int(fields["refine"])
        return Recipe(**fields)
    except InputError as error:
        raise InputError(f"in {where}, {error.cause}") from None


def _subjects(
    top: dict[str, Any], shared: Study, timing: dict[str, Any]
) -> dict[str, tuple[Study, ...]]:
    if {"anatomy", "runs"} & top.keys():
        raise InputError(
            "has [[subjects]], so the anatomy belongs in each of them, and its runs under "
            "[[subjects.runs]]"
        )
    if not top["subjects"]:
        raise InputError("has no subject")
    tables = [
        checked(table, keys.SUBJECT, f"subject {n}", ("runs",))
        for n, table in enumerate(top["subjects"], 1)
    ]
    names = [
        own.get("name") or Path(own.get("subject", f"subject-{n}").replace("\\", "/")).name
        for n, own in enumerate(tables, 1)
    ]
    check_subject_names(names)
    return {
        name: SubjectReader(shared, name).read(
            own, own["runs"], timing | {x: own[x] for x in keys.TIMING if x in own}
        )
        for name, own in zip(names, tables, strict=True)
    }
