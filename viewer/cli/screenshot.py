"""``surfscope screenshot``."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from analysis.errors import InputError
from analysis.progress import Progress, part
from viewer.cli.console import progress_bar, show
from viewer.cli.options import JSON, OVERLAY, PATH, PIPELINE, Numbers, Options, choice, output

if TYPE_CHECKING:
    from viewer.model.scene import Scene

_SURFACES = ("white", "pial", "inflated")
_SHOWN = (
    "projection",
    "voxels",
    "missed",
    "fwhm",
    "tstd",
    "psf_fwhm",
    "psf_fwhm_tangential",
    "displacement",
)


@click.command("screenshot")
@click.argument("files", nargs=-1, type=PATH)
@PIPELINE
@OVERLAY
@choice("--show", _SHOWN, "What to paint of the volume.", "projection")
@choice("--surface", _SURFACES, "The shape to draw. Default: inflated, if there is one.")
@choice(
    "--view",
    ("lateral", "medial", "posterior", "anterior", "dorsal", "ventral"),
    "Default: lateral.",
)
@click.option("--size", metavar="WxH", default="1600x1200", show_default=True, help="In pixels.")
@choice("--background", ("white", "black", "transparent"), "Behind the brain.", "white")
@click.option("--colormap", metavar="NAME", help="Of the top map, such as heat or viridis.")
@click.option("--range", "limits", type=Numbers(2), metavar="LOW,HIGH", help="Of its colours.")
@click.option(
    "--threshold", type=Numbers(), metavar="T|LOW,HIGH", help="Hide within ±T, or between."
)
@click.option("--frame", type=click.IntRange(0), help="Of a time series, from 0.")
@click.option("--wireframe", is_flag=True, help="Draw the mesh.")
@click.option("--no-legend", is_flag=True, help="Leave out colour bars and keys.")
@output("F", "A .png.")
@JSON
def command(files: tuple[Path, ...], out: Path, size: str, as_json: bool, **options: Any) -> None:
    """Draw a figure, as the window would. Needs no display."""
    from viewer.render.figure import (
        Style,
        check_picture_name,
        draw_figure,
        save_picture,
        view_panels,
    )

    if not (sides := re.fullmatch(r"(\d+)[xX×](\d+)", size)):
        raise InputError(f"--size {size!r} is not like 1600x1200")
    style = Style((int(sides[1]), int(sides[2])), options["background"], not options["no_legend"])
    check_picture_name(out)
    with progress_bar() as progress:
        scene = _build(files, options, part(progress, 0, 0.7))
        _restyle(scene, options)
        progress(0.7, "Drawing")
        save_picture(
            out, draw_figure(scene, style, view_panels(scene, options["view"] or "lateral"))
        )
    show({"width": style.size[0], "height": style.size[1]}, as_json, [out])


def _build(files: tuple[Path, ...], options: Options, progress: Progress) -> "Scene":
    from analysis import measure_blur, measure_coverage, project, refine
    from viewer.cli.scenes import request_from
    from viewer.model import results
    from viewer.model.opening import Opening
    from viewer.model.scene import Scene

    scene, shown = Scene(), options["show"]
    opening = Opening(scene, request_from(files, options)).read(part(progress, 0, 0.5))
    if opening.errors:
        raise opening.errors[0]
    opening.apply(scene)
    if not scene.cortices:
        raise InputError("give a surface, with --subject or --white")
    inputs, step = scene.inputs(), part(progress, 0.5, 1)
    if options["wireframe"]:
        scene.set_meshes(inputs.analyse(refine, step))
        scene.set_view(wireframe=True)
    if scene.run is None:
        if shown != "projection":
            raise InputError(f"--show {shown} needs a volume")
    elif shown == "projection":
        scene.add_layer(results.projection_layer(inputs, inputs.analyse(project, step)))
    elif shown == "voxels":
        scene.add_layer(results.run_layer(inputs, step))
    elif shown == "missed":
        scene.add_layer(results.missed_layer(inputs, inputs.analyse(measure_coverage, step)))
    else:
        scene.add_layer(results.blur_layer(inputs, inputs.analyse(measure_blur, step), shown))
    # Overlays that were named go over the volume, which would hide them.
    scene.reorder_layers(sorted(scene.layers, key=lambda layer: layer.run is None))
    return scene


def _restyle(scene: "Scene", options: Options) -> None:
    from viewer.model.colours import COLORMAPS
    from viewer.model.layers import ScalarLayer

    if name := options["surface"]:
        for hemisphere in scene.hemispheres.values():
            hemisphere.surface(name, "--surface")
        scene.set_view(morph=float(_SURFACES.index(name)))
    look: dict[str, Any] = {k: options[k] for k in ("colormap", "frame") if options[k] is not None}
    if look.get("colormap", "heat") not in COLORMAPS:
        raise InputError(f"--colormap {look['colormap']}: choose from {', '.join(COLORMAPS)}")
    if limits := options["limits"]:
        look["range"] = tuple(limits)
    if ends := options["threshold"]:
        look |= {
            "threshold": (-ends[0], ends[0]) if len(ends) == 1 else tuple(ends),
            "thresholded": True,
        }
    for key in ("range", "threshold"):
        if key in look and (len(look[key]) != 2 or look[key][0] >= look[key][1]):
            raise InputError(f"--{key} needs a low end under its high end")
    maps = [layer for layer in scene.visible_layers if isinstance(layer, ScalarLayer)]
    if look and not maps:
        raise InputError("colour options need a volume or an overlay")
    if look.get("frame", 0) >= (maps[-1].n_frames if maps else 1):
        raise InputError(f"--frame {look['frame']}: the last frame is {maps[-1].n_frames - 1}")
    if look:
        scene.set_display(maps[-1], **look)
