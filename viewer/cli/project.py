"""``surfscope project``."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from analysis.errors import InputError
from analysis.progress import Progress, each, part
from viewer.cli.console import progress_bar, show
from viewer.cli.help import Command
from viewer.cli.options import JSON, PIPELINE_OF_RUNS, Options, each_run, output, run_options

if TYPE_CHECKING:
    from viewer.model.inputs import Inputs

Result = tuple[Mapping[str, Any], list[Path]]


@click.command("project", cls=Command)
@PIPELINE_OF_RUNS
@output("F|DIR", "A .func.gii, .mgh, .mgz or .nii.gz. For several volumes, a folder.")
@JSON
def command(out: Path, as_json: bool, **options: Any) -> None:
    """Sample a volume on the surface. Vertices outside it are NaN."""
    from viewer.cli.loading import load_inputs

    if not options["volume"]:
        raise InputError("give a volume, with --volume")
    runs = each_run(options, options["volume"])
    with progress_bar() as progress:
        inputs = load_inputs(runs[0], part(progress, 0, 0.1))
        if len(runs) == 1:
            facts, written = _project(inputs, out, part(progress, 0.1, 1))
        else:
            facts, written = _project_each(inputs, runs, out, part(progress, 0.1, 1))
    show(facts, as_json, written)


def _project(inputs: "Inputs", out: Path, progress: Progress) -> Result:
    from analysis import project
    from analysis.io.overlays import check_overlay_name
    from viewer.cli.loading import keyed, outputs_for

    outputs = outputs_for(inputs, out, check_overlay_name)
    maps = inputs.analyse(project, part(progress, 0, 0.8))
    written = outputs.maps(out, maps).write(part(progress, 0.8, 1))
    facts: dict[str, dict[str, Any]] = {}
    for side, m in maps.items():
        facts[side] = {"vertices": m.mesh.n_vertices, "frames": len(m.values), "covered": m.covered}
        if m.timing is not None and m.timing.source:
            facts[side]["timing"] = m.timing.sentence()
    return keyed(inputs, facts), written


def _project_each(
    inputs: "Inputs", own_options: list[Options], folder: Path, progress: Progress
) -> Result:
    """One run at a time is held in memory, and still all files appear or none."""
    from analysis import load_run
    from analysis.io.files import bare_name
    from analysis.io.output import all_or_nothing

    if bare_name(folder) != folder.name and not folder.is_dir():
        raise InputError("is the name of one file; with several volumes, -o is a folder", folder)
    assert inputs.run is not None
    first = next(iter(inputs.hemispheres.values()))
    runs = [inputs.run]
    runs += [load_run(own["volume"], first, **run_options(own)) for own in own_options[1:]]
    names = _distinct([run.volume.name for run in runs])
    rows, written = [], []
    with all_or_nothing([*inputs.files, *(path for run in runs for path in run.files)]):
        for (run, name), step in each(list(zip(runs, names, strict=True)), progress):
            facts, paths = _project(replace(inputs, run=run), folder / f"{name}.func.gii", step)
            rows.append({"volume": str(run.volume.path), "name": name, **facts})
            written += paths
    return {"runs": rows}, written


def _distinct(names: Sequence[str]) -> list[str]:
    """If any two are alike, even in another case, all are numbered in the order given."""
    if max(Counter(name.lower() for name in names).values()) == 1:
        return list(names)
    width = len(str(len(names)))
    return [f"{n:0{width}}_{name}" for n, name in enumerate(names, 1)]
