"""``surfscope overlap``."""

from pathlib import Path
from typing import Any

import click

from analysis.progress import each, part
from viewer.cli.console import progress_bar, show
from viewer.cli.help import Command
from viewer.cli.options import JSON, PIPELINE, Numbers, file_option, output

_MAP = "stripes' signed -log10 p: an overlay, or a volume to project."


@click.command("overlap", cls=Command)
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
    from viewer.cli.loading import keyed, load_inputs, outputs_for
    from viewer.cli.series import stripe_hints, stripe_maps

    def check_name(path: Path) -> None:
        if not plain_name(path).endswith(".label.gii"):
            check_overlay_name(path)

    with progress_bar() as progress:
        inputs = load_inputs(
            options, part(progress, 0, 0.3), needs_volume=False, hints=stripe_hints(options)
        )
        outputs = outputs_for(inputs, out, check_name)
        overlaps, facts = {}, {}
        for side, step in each(list(inputs.hemispheres), part(progress, 0.3, 0.9)):
            hemisphere, label = inputs.hemispheres[side], inputs.labels.get(side)
            first, second = stripe_maps(options, inputs, side, part(step, 0, 0.5))
            overlaps[side] = measure_overlap(
                hemisphere, first, second, label=label, progress=part(step, 0.5, 1)
            )
            facts[side] = overlaps[side].summary(p)
            facts[side]["meaning"] = overlaps[side].sentence(p[len(p) // 2])
            if path:
                profile = stripe_profile(hemisphere, first, second, list(map(int, path)))
                facts[side]["profile"] = {**profile.summary(), "meaning": profile.sentence()}
        if out is not None:
            outputs.overlap(out, overlaps, p)
        written = outputs.write(part(progress, 0.9, 1))
    show(keyed(inputs, facts), as_json, written)
