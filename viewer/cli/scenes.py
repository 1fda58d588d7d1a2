"""The files and options of the commands that show a scene."""

from collections.abc import Sequence
from pathlib import Path

from viewer.cli.options import Options, recipe_from, run_options
from viewer.model.opening import Request


def request_from(files: Sequence[Path], options: Options) -> Request:
    """What to open."""
    named = [options["volume"], *options["label"], *options["overlay"]]
    return Request(
        files=(*files, *filter(None, named)),
        subject=options["subject"],
        hemi=options["hemi"],
        surfaces={
            name: options[name] for name in ("white", "pial", "inflated", "flat") if options[name]
        },
        anat=options["anat"],
        recipe=recipe_from(options),
        run_options=run_options(options),
        restrict_to=tuple(options["label"]),
    )
