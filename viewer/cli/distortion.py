"""``surfscope distortion``."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from analysis.progress import part
from viewer.cli.console import progress_bar, show
from viewer.cli.help import Command
from viewer.cli.options import JSON, PIPELINE, file_option, output


@click.command("distortion", cls=Command)
@PIPELINE
@file_option("--mask", "Count the voxels where this is not zero. Default: the head, by its signal.")
@file_option("--save-mask", "Write the voxels that were counted, to check them.")
@output("DIR", "Write voxel_size as a volume, a surface map and a histogram.", required=False)
@JSON
def command(out: Path | None, as_json: bool, **options: Any) -> None:
    """Map true voxel size from --warp: a field, a field map or coil coefficients."""
    from analysis import load_run
    from viewer.cli.loading import keyed, load_inputs, outputs_for
    from viewer.model.distortions import distortions_of, save_counted
    from viewer.render.plots import save_plot
    from viewer.render.run_plots import voxel_sizes

    if not options["warp"]:
        raise click.UsageError("give the distortion, with --warp")
    with progress_bar() as progress:
        inputs = load_inputs(options, part(progress, 0, 0.2), needs_surface=False)
        mask = load_run(options["mask"]) if options["mask"] else None
        if mask is not None:
            inputs = replace(inputs, other_files=(*inputs.other_files, options["mask"]))
        outputs = outputs_for(inputs, out)
        found = distortions_of(inputs, mask, part(progress, 0.2, 0.9))
        if out is not None:
            outputs.distortion(out, found)
            outputs.add(
                out / "voxel_size.png",
                None,
                partial(save_plot, draw=partial(voxel_sizes, found=found)),
            )
        if options["save_mask"]:
            first = next(iter(found.values()))
            outputs.add(options["save_mask"], None, partial(save_counted, found=first))
        written = outputs.write(part(progress, 0.9, 1))
    show(
        keyed(
            inputs, {side: {**d.summary(), "meaning": d.sentence()} for side, d in found.items()}
        ),
        as_json,
        written,
    )
