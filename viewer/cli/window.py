"""``surfscope [FILES]``."""

import os
from pathlib import Path
from typing import Any

import click

from analysis.errors import InputError
from viewer.cli.help import Command
from viewer.cli.options import OVERLAY, PATH, shared


@click.command("window", cls=Command, examples=["subjects/bert bold.nii.gz bold.lta"])
@click.argument("files", nargs=-1, type=PATH)
@shared()
@OVERLAY
def command(files: tuple[Path, ...], **options: Any) -> int:
    """Open the window, on any subject folder, surfaces, volumes, overlays and labels.

    This is what runs when no command is given.
    """
    for path in files:
        if not os.path.lexists(path):
            raise InputError("does not exist", path)

    from viewer.cli.scenes import request_from
    from viewer.qt.app import run_window

    return run_window(request_from(files, options))
