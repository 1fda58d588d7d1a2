"""Writing a study file."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from analysis.io.files import as_path, relative_to
from analysis.io.output import write_text
from analysis.study.files import keys
from analysis.study.plan import ESTIMATES, SIDED_FILES, AnyStudy, Study, StudyRun
from analysis.study.strategies import strategy_names
from analysis.types import AnyPath

Table = dict[str, Any]


def save_study(path: AnyPath, study: AnyStudy) -> None:
    """Write a study file, with paths relative to it."""
    target = as_path(path)
    folder, blocks = target.parent, _shared(study.first)
    for name, sides in study.subjects.items():
        heading, runs = ("[[subjects]]", "[[subjects.runs]]") if name else ("[anatomy]", "[[runs]]")
        blocks.append(_block(heading, {"name": name or None, **_anatomy(sides, folder)}))
        blocks += [_block(runs, _run(run, folder)) for run in sides[0].runs]
    write_text(target, "\n".join(blocks))


def _shared(study: Study) -> list[str]:
    is_all = study.strategies == strategy_names(["all"], study.recipes)
    top = {
        "version": keys.VERSION,
        "simulated": study.simulated or None,
        "strategies": None if is_all else study.strategies,
        "p": study.p_values,
        "estimate": None if study.estimate == ESTIMATES else study.estimate,
    }
    model = asdict(study.model) | {"confound_columns": study.confound_columns or None}
    blocks = [_block("", top), _block("[contrasts]", study.contrasts), _block("[glm]", model)]
    for name, recipe in study.recipes.items():
        options = {key: value for key, value in recipe.options().items() if key in keys.RECIPE}
        blocks.append(_block(f"[recipes.{name}]", options))
    return blocks


def _anatomy(sides: tuple[Study, ...], folder: Path) -> Table:
    first = sides[0]
    table: Table = {}
    for key in ("subject", "anat"):
        if (path := first.anatomy.get(key)) is not None:
            is_name = key == "subject" and len(path.parts) == 1 and not path.exists()
            table[key] = str(path) if is_name else relative_to(path, folder)
    table |= {"hemi": "both" if len(sides) > 1 else first.hemi}
    table |= {"surface_frame": first.surface_frame}
    sided: Table = {
        key: {x.hemi: relative_to(x.anatomy[key], folder) for x in sides if key in x.anatomy}
        for key in SIDED_FILES
    }
    sided["path"] = {own.hemi: own.line for own in sides if own.line}
    return table | {k: v if len(sides) > 1 else v[first.hemi] for k, v in sided.items() if v}


def _run(run: StudyRun, folder: Path) -> Table:
    names = [relative_to(file, folder) for _, file in run.events]
    events: Any = names[0] if len(names) == 1 else names
    if any(kind for kind, _ in run.events):
        pairs = zip(run.events, names, strict=True)
        events = {kind or file.stem: name for (kind, file), name in pairs}
    table = {"system": run.system, **run.files.given(), "events": events}
    table |= {"tr": run.tr or run.files.tr, "confounds": run.confounds}
    return {k: relative_to(v, folder) if isinstance(v, Path) else v for k, v in table.items()}


def _block(heading: str, table: Table) -> str:
    """One line for each key that has a value."""
    lines = [_pair(key, value) for key, value in table.items() if value is not None]
    return "".join(f"{line}\n" for line in (heading, *lines) if line)


def _pair(key: str, value: Any) -> str:
    import tomli_w

    name = tomli_w.dumps({key: 0}).removesuffix(" = 0\n")
    if isinstance(value, dict):
        return f"{name} = {{ {', '.join(_pair(*item) for item in value.items())} }}"
    if isinstance(value, list | tuple):
        items = (_pair("x", item).removeprefix("x = ") for item in value)
        return f"{name} = [{', '.join(items)}]"
    return tomli_w.dumps({key: value}).rstrip("\n")
