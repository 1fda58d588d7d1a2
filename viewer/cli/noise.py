"""``surfscope noise``."""

from pathlib import Path
from typing import Any

import click

from viewer.cli.console import progress_bar, show
from viewer.cli.help import Command
from viewer.cli.options import JSON, file_option, output


@click.command("noise", cls=Command)
@file_option("--like", "The volume whose grid to use.", required=True)
@click.option("--frames", type=click.IntRange(1), help="Default: as many as it has, or 100 if 3D.")
@click.option("--mean", type=float, default=0.0, show_default=True, help="For tools that mask.")
@click.option("--sd", type=float, default=1.0, show_default=True, help="Standard deviation.")
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True)
@output("F", "A .nii, .nii.gz, .mgh or .mgz.")
@JSON
def command(like: Path, out: Path, as_json: bool, **options: Any) -> None:
    """Write white noise for another pipeline; then see blur --measured."""
    from analysis import save_noise

    with progress_bar() as progress:
        frames = save_noise(out, like, **options, progress=progress)
    show({"frames": frames, "mean": options["mean"], "sd": options["sd"]}, as_json, [out])
