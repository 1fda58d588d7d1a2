"""``surfscope overlap``."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from analysis.progress import each, part
from viewer.cli.console import progress_bar, show
from viewer.cli.options import JSON, PIPELINE, Numbers, file_option, output, run_options

_MAP = "stripes' signed -log10 p: an overlay, or a volume to project."


@click.command("overlap")
@file_option("--thin", f"The thin {_MAP}", required=True, multiple=True)
@file_option("--thick", f"The thick {_MAP}", required=True, multiple=True)
@click.option(
    "--p", type=Numbers(), default="0.05,0.01,0.001", show_default=True, help="Thresholds."
)
@PIPELINE
@output("F", "The map: 1 thin, 2 thick, 3 both, a frame per threshold; or a .label.gii.", False)
@JSON
def command(
    thin: tuple[Path, ...],
    thick: tuple[Path, ...],
    p: list[float],
    out: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Measure the overlap of thin and thick stripes, within --label."""
    from analysis import load_overlay, load_run, measure_overlap, project
    from analysis.io.files import plain_name
    from analysis.io.kinds import Kind, identify
    from analysis.io.overlays import check_overlay_name
    from viewer.cli.loading import keyed, load_inputs, outputs_for, per_side

    def is_volume(paths: tuple[Path, ...]) -> bool:
        return paths[0].exists() and identify(paths[0]) is Kind.VOLUME

    def check_name(path: Path) -> None:
        if not plain_name(path).endswith(".label.gii"):
            check_overlay_name(path)

    with progress_bar() as progress:
        overlays = [paths for paths in (thin, thick) if not is_volume(paths)]
        inputs = load_inputs(options, part(progress, 0, 0.3), needs_volume=False, hints=overlays)
        sided = [
            path for paths in overlays for path in per_side(paths, inputs.hemispheres).values()
        ]
        inputs = replace(inputs, other_files=(*inputs.other_files, *thin, *thick, *sided))
        outputs = outputs_for(inputs, out, check_name)
        overlaps = {}
        for side, step in each(list(inputs.hemispheres), part(progress, 0.3, 0.9)):
            hemisphere, label = inputs.hemispheres[side], inputs.labels.get(side)
            maps = []
            for paths in (thin, thick):
                if paths in overlays:
                    path = per_side(paths, inputs.hemispheres)[side]
                    maps.append(load_overlay(path, hemisphere, label=label))
                else:
                    run = load_run(paths[0], hemisphere, **run_options(options))
                    found = project(hemisphere, run, inputs.recipe, label=label)
                    maps.append(replace(found, path=paths[0]))
            overlaps[side] = measure_overlap(hemisphere, *maps, label=label, progress=step)
        facts = {side: overlap.summary(p) for side, overlap in overlaps.items()}
        if out is not None:
            outputs.overlap(out, overlaps, p)
        written = outputs.write(part(progress, 0.9, 1))
    show(keyed(inputs, facts), as_json, written)
