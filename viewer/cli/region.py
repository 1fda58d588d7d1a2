"""``surfscope region``."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from analysis.errors import warn
from analysis.progress import silent
from viewer.cli.console import show
from viewer.cli.help import Command
from viewer.cli.options import ANATOMY, JSON, Numbers, file_option, output


@click.command("region", cls=Command)
@ANATOMY
@click.option(
    "--outline", type=Numbers(), metavar="V,V,V", help="Fill a line through these vertices."
)
@click.option(
    "--grow", type=click.IntRange(0), metavar="V", help="Grow from this vertex of --overlay."
)
@click.option("--threshold", type=float, help="Grow through values at or above this.")
@click.option("--below", is_flag=True, help="At or below it instead.")
@click.option("--distance", type=Numbers(), metavar="V,V", help="Measure the way through these.")
@file_option("--overlay", "A map to grow in, and to give statistics of.")
@output("F", "The region as a FreeSurfer .label.", required=False)
@JSON
def command(out: Path | None, as_json: bool, **options: Any) -> None:
    """Make or measure a region, or a distance over the surface."""
    import numpy as np

    import analysis
    from viewer.cli.loading import load_inputs, outputs_for

    hints = [[options["overlay"]]] if options["overlay"] else []
    inputs = load_inputs(options, silent, needs_volume=False, hints=hints)
    if len(inputs.hemispheres) > 1:
        raise click.UsageError("a region is of one hemisphere; give --hemi")
    ((side, hemisphere),) = inputs.hemispheres.items()
    mask, facts = inputs.labels.get(side), {}
    overlay = options["overlay"] and analysis.load_overlay(
        options["overlay"], hemisphere, label=mask
    )
    if overlay and len(overlay.values) > 1:
        warn(f"has {len(overlay.values)} frames, and only the first is used", options["overlay"])
    if options["outline"]:
        filled = analysis.fill_outline(hemisphere, list(map(int, options["outline"])))
        mask = filled if mask is None else filled & mask
        if not mask.any():
            raise click.UsageError("the outline lies outside --label")
    elif options["grow"] is not None:
        if not overlay or options["threshold"] is None:
            raise click.UsageError("--grow needs --overlay and --threshold")
        if mask is not None:
            values = np.where(overlay.mesh.carry_ids(mask), overlay.values, np.nan)
            overlay = replace(overlay, values=values)
        mask = analysis.grow_region(
            overlay, options["grow"], options["threshold"], options["below"]
        )
    if mask is not None:
        facts = analysis.measure_region(hemisphere, mask, overlay)
    elif out is not None or not options["distance"]:
        raise click.UsageError("give a region, with --label, --outline or --grow; or --distance")
    if options["distance"]:
        facts["distance_mm"] = analysis.measure_distance(
            hemisphere, list(map(int, options["distance"]))
        )
    outputs = outputs_for(inputs, out, lambda _: None)
    if out is not None and mask is not None:
        outputs.add(out, None, partial(analysis.save_label, hemisphere=hemisphere, label=mask))
    show(facts, as_json, outputs.write(silent))
