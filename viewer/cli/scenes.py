"""The files and options of the commands that show a scene."""

from collections.abc import Sequence
from pathlib import Path

from viewer.cli.options import Options, last_surfaces, recipe_from, run_options
from viewer.model.opening import Request


def request_from(files: Sequence[Path], options: Options) -> Request:
    """What to open."""
    options, surfaces = last_surfaces(options), []
    for role in ("white", "pial", "inflated", "flat"):
        paths = options[role] if isinstance(options[role], tuple) else [options[role]]
        surfaces += [(role, path) for path in paths if path]
    named = [options["volume"], *options["label"], *options["overlay"]]
    return Request(
        files=(*files, *filter(None, named)),
        subject=options["subject"],
        hemi=options["hemi"],
        surfaces=tuple(surfaces),
        anat=options["anat"],
        surface_frame=options["surface_frame"],
        recipe=recipe_from(options),
        run_options=run_options(options),
        restrict_to=tuple(options["label"]),
    )
