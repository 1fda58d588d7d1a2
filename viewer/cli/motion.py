"""``surfscope motion``."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from analysis.errors import warn
from analysis.progress import part
from viewer.cli.console import progress_bar, show
from viewer.cli.help import Command
from viewer.cli.options import JSON, MOTION, file_option, output


@click.command("motion", cls=Command)
@file_option("--volume", "The run.", required=True)
@MOTION
@click.option(
    "--upsample",
    type=click.IntRange(1, 4),
    default=1,
    help="Estimate on a finer grid. It is slower, and was no more accurate in our tests.",
)
@click.option("--reference", type=click.IntRange(0), help="From 0. Default: the middle frame.")
@click.option("--accuracy", is_flag=True, help="Test the estimate against voxel size instead.")
@click.option(
    "--noise",
    type=click.FloatRange(0),
    metavar="SHARE",
    help="For --accuracy, such as 0.03 of the signal. Default: the run's own; none if it is 3D.",
)
@file_option("--plot", "Draw the traces, or the accuracy, as .png, .svg or .pdf.")
@output("F", "The motion as an ITK list, which --motion reads.", required=False)
@JSON
def command(
    volume: Path, out: Path | None, plot: Path | None, as_json: bool, **options: Any
) -> None:
    """Estimate rigid head motion, or summarise and convert a motion file."""
    from analysis import estimate_motion, load_run, motion_accuracy, save_motion
    from viewer.cli.loading import outputs_for
    from viewer.model.inputs import Inputs
    from viewer.render import run_plots
    from viewer.render.plots import check_plot_name, save_plot

    if options["accuracy"] and out is not None:
        raise click.UsageError("--accuracy estimates no motion to write; leave out -o")
    if options["noise"] is not None and not options["accuracy"]:
        raise click.UsageError("--noise needs --accuracy")
    chosen = options["upsample"] > 1 or options["reference"] is not None
    if chosen and (options["accuracy"] or options["motion"]):
        instead = "--accuracy" if options["accuracy"] else "--motion"
        warn(f"--upsample and --reference have no effect with {instead}")
    run = load_run(volume, motion=options["motion"], motion_format=options["motion_format"])
    inputs = Inputs({}, run)
    outputs_for(inputs, plot, check_plot_name)
    outputs = outputs_for(inputs, out, lambda _: None)
    with progress_bar() as progress:
        work = part(progress, 0, 0.95)
        if options["accuracy"]:
            found = motion_accuracy(run.volume, run.motion, noise=options["noise"], progress=work)
            facts, draw = (
                {**found.summary(), "meaning": found.sentence()},
                partial(run_plots.accuracy, found=found),
            )
        else:
            how = {name: options[name] for name in ("upsample", "reference")}
            motion = run.motion or estimate_motion(run.volume, **how, progress=work)
            facts = {**motion.summary(run.grid.centre), "meaning": motion.sentence(run.grid.centre)}
            draw = partial(run_plots.motion_overview, motion=motion, centre=run.grid.centre)
            if out is not None:
                outputs.add(out, None, partial(save_motion, motion=motion))
        if plot is not None:
            outputs.add(plot, None, partial(save_plot, draw=draw))
        written = outputs.write(part(progress, 0.95, 1))
    if not as_json:
        facts = {key: value for key, value in facts.items() if key not in ("parameters", "fd_mm")}
    show(facts, as_json, written)
