"""``surfscope profile``."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from analysis.progress import part
from viewer.cli.console import progress_bar, show
from viewer.cli.help import Command
from viewer.cli.options import JSON, PIPELINE, output


@click.command("profile", cls=Command)
@PIPELINE
@click.option("--vertex", type=click.IntRange(0), help="One original vertex instead of --label.")
@output("F", "The plot, as .png, .svg or .pdf.", required=False)
@JSON
def command(out: Path | None, vertex: int | None, as_json: bool, **options: Any) -> None:
    """Plot a volume against cortical depth, for a vertex or a label."""
    from analysis import depth_profile
    from viewer.cli.loading import keyed, load_inputs, outputs_for
    from viewer.render.plots import check_plot_name, save_plot
    from viewer.render.run_plots import profiles

    with progress_bar() as progress:
        inputs = load_inputs(options, part(progress, 0, 0.2))
        if vertex is not None:
            if len(inputs.hemispheres) > 1:
                raise click.UsageError("--vertex needs --hemi")
            inputs = inputs.at_vertex(next(iter(inputs.hemispheres)), vertex)
        outputs = outputs_for(inputs, out, check_plot_name)
        found = inputs.analyse(depth_profile, part(progress, 0.2, 0.9))
        if out:
            for side, profile in found.items():
                outputs.add(
                    out,
                    side,
                    partial(save_plot, draw=partial(profiles, found={side: profile})),
                )
        written = outputs.write(part(progress, 0.9, 1))
    facts = {side: {**x.summary(), "meaning": x.sentence()} for side, x in found.items()}
    show(keyed(inputs, facts), as_json, written)
