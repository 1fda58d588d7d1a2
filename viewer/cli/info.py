"""``surfscope info``."""

from pathlib import Path

import click

from viewer.cli.console import show
from viewer.cli.help import Command
from viewer.cli.options import ANAT, JSON, PATH


@click.command("info", cls=Command)
@click.argument("file", type=PATH)
@ANAT
@JSON
def command(file: Path, anat: Path | None, as_json: bool) -> None:
    """Say what a file is, and the frame it is read in."""
    from analysis.describe import describe

    show(describe(file, anat), as_json)
