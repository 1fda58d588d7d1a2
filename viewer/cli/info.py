"""``surfscope info``."""

from pathlib import Path

import click

from viewer.cli.console import show
from viewer.cli.help import Command
from viewer.cli.options import JSON, PATH, shared


@click.command("info", cls=Command, examples=["bold.nii.gz"])
@click.argument("file", type=PATH)
@shared(["anat", "surface_frame"])
@JSON
def command(file: Path, anat: Path | None, surface_frame: str | None, as_json: bool) -> None:
    """Say what a file is, the frame it is read in, and how it was made."""
    from analysis.describe import describe

    show(describe(file, anat, surface_frame), as_json)
