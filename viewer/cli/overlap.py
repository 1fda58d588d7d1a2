"""``surfscope overlap``."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from analysis.progress import each, part
from viewer.cli.console import progress_bar, show
from viewer.cli.options import JSON, PIPELINE, Numbers, file_option, output

_MAP = "stripes' signed -log10 p: an overlay, or a volume to project."


@click.command("overlap")
@file_option("--thin", f"The thin {_MAP}", required=True, multiple=True)
@file_option("--thick", f"The thick {_MAP}", required=True, multiple=True)
@click.option(
    "--p", type=Numbers(), default="0.05,0.01,0.001", show_default=True, help="Thresholds."
)
@click.option(
    "--path", type=Numbers(), metavar="V,V,...", help="Profile both maps through these vertices."
)
@PIPELINE
@output("F", "The map: 1 thin, 2 thick, 3 both, a frame per threshold; or a .label.gii.", False)
@JSON
def command(
    thin: tuple[Path, ...],
    thick: tuple[Path, ...],
    p: list[float],
    path: list[float] | None,
    out: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Measure the overlap of thin and thick stripes, within --label."""
    from analysis import measure_overlap, stripe_profile
    from analysis.io.files import plain_name
    from analysis.io.overlays import check_overlay_name
    from viewer.cli.loading import keyed, load_inputs, outputs_for, per_side
    from viewer.cli.series import is_volume, maps_of

    def check_name(path: Path) -> None:
        if not plain_name(path).endswith(".label.gii"):
            check_overlay_name(path)

    with progress_bar() as progress:
        overlays = [paths for paths in (thin, thick) if not is_volume(paths[0])]
        inputs = load_inputs(options, part(progress, 0, 0.3), needs_volume=False, hints=overlays)
        sided = [
            path for paths in overlays for path in per_side(paths, inputs.hemispheres).values()
        ]
        inputs = replace(inputs, other_files=(*inputs.other_files, *thin, *thick, *sided))
        outputs = outputs_for(inputs, out, check_name)
        overlaps, facts = {}, {}
        for side, step in each(list(inputs.hemispheres), part(progress, 0.3, 0.9)):
            hemisphere, label = inputs.hemispheres[side], inputs.labels.get(side)
            files = [
                per_side(ps, inputs.hemispheres)[side] if ps in overlays else ps[0]
                for ps in (thin, thick)
            ]
            alone = replace(inputs, hemispheres={side: hemisphere})
            first, second = maps_of(files, alone, side, options, part(step, 0, 0.5))
            overlaps[side] = measure_overlap(
                hemisphere, first, second, label=label, progress=part(step, 0.5, 1)
            )
            facts[side] = overlaps[side].summary(p)
            if path:
                facts[side]["profile"] = stripe_profile(
                    hemisphere, first, second, list(map(int, path))
                ).summary()
        if out is not None:
            outputs.overlap(out, overlaps, p)
        written = outputs.write(part(progress, 0.9, 1))
    show(keyed(inputs, facts), as_json, written)
