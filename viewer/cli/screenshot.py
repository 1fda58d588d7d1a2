"""``surfscope screenshot``."""

import re
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from analysis.errors import InputError
from analysis.progress import Progress, part
from analysis.sampling.recipe import choose
from viewer.cli.console import progress_bar, show
from viewer.cli.help import Command
from viewer.cli.options import JSON, OVERLAY, PATH, Numbers, Options, choice, output, shared
from viewer.tasks.core.uses import A_RUN

if TYPE_CHECKING:
    from viewer.model.scene import Scene

_SURFACES = ("white", "pial", "inflated", "flat")
_VIEWS = ("lateral", "medial", "posterior", "anterior", "dorsal", "ventral", "flat", "current")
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


@click.command("screenshot", cls=Command, examples=[f"{A_RUN} --show missed -o missed.png"])
@click.argument("files", nargs=-1, type=PATH)
@shared()
@OVERLAY
@choice("--show", _SHOWN, "What to paint of the volume.", "projection")
@choice("--surface", _SURFACES, "The shape to draw. Default: inflated, if there is one.")
@click.option(
    "--view",
    metavar="NAMES",
    help=f"One or more of {','.join(_VIEWS[:-1])}. Default: a scene's own, or lateral.",
)
@click.option("--size", metavar="WxH", help="In pixels. Default: a scene's own, or 1600x1200.")
@click.option(
    "--dpi", type=click.IntRange(30, 2400), help="For print: text comes out at about 8 points."
)
@choice("--background", ("white", "black", "transparent"), "Default: a scene's own, or white.")
@click.option("--zoom", is_flag=True, help="Face the label, and fill the picture with it.")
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
def command(files: tuple[Path, ...], out: Path, as_json: bool, **options: Any) -> None:
    """Draw a saved scene, or any files, as the window would. Needs no display."""
    from analysis.io.kinds import Kind, identify
    from viewer.model.look import Look
    from viewer.model.scene_reader import SavedScene
    from viewer.render.figure import (
        Style,
        check_picture_name,
        draw_figure,
        save_picture,
        view_panels,
    )
    from viewer.tasks.core.outputs import Outputs

    sides = re.fullmatch(r"(\d+)[xX×](\d+)", options["size"] or "1600x1200")
    if sides is None:
        raise InputError(f"--size {options['size']!r} is not like 1600x1200")
    style = Style(
        (int(sides[1]), int(sides[2])),
        options["background"] or "white",
        not options["no_legend"],
        dpi=options["dpi"],
    )
    views = options["view"].split(",") if options["view"] else []
    for view in views:
        choose("--view", view, _VIEWS)
    check_picture_name(out)
    with progress_bar() as progress:
        if len(files) == 1 and files[0].exists() and identify(files[0]) is Kind.SCENE:
            saved = SavedScene(files[0]).read(part(progress, 0, 0.7))
            scene, views = saved.scene, views or ["current"]
            if not (options["size"] or options["dpi"]) and "size" in saved.window:
                style = replace(style, size=saved.window["size"], points=1.0)
            if not options["background"]:
                style = replace(
                    style, background="light" if saved.window.get("theme") == "light" else "dark"
                )
        else:
            scene = _build(files, options, part(progress, 0, 0.7))
        look = Look(**{field.name: options[field.name] for field in fields(Look)})
        look.apply(scene, views)
        if options["zoom"]:
            if scene.label is None:
                raise InputError("--zoom needs --label")
            scene.look_at(*next(iter(scene.label.masks().items())))
        progress(0.7, "Drawing")
        usual = "current" if options["zoom"] or scene.is_flat else "lateral"
        picture = draw_figure(scene, style, view_panels(scene, views or [usual]))
        Outputs((), [*files, *scene.files]).add(
            out, None, partial(save_picture, picture=picture)
        ).write(part(progress, 0.9, 1))
    show({"width": style.size[0], "height": style.size[1]}, as_json, [out])


def _build(files: tuple[Path, ...], options: Options, progress: Progress) -> "Scene":
    from analysis import measure_blur, measure_coverage, project, refine
    from viewer.cli.scenes import request_from
    from viewer.model.new_layers import run_layer
    from viewer.model.opening import Opening
    from viewer.model.scene import Scene
    from viewer.tasks.blur.maps import blur_layer
    from viewer.tasks.core.inputs import Inputs
    from viewer.tasks.coverage import missed_layer
    from viewer.tasks.project import projection_layer

    scene, shown = Scene(), options["show"]
    opening = Opening(scene, request_from(files, options)).read(part(progress, 0, 0.5))
    if opening.errors:
        raise opening.errors[0]
    for folder in opening.derivatives:
        raise InputError("holds many runs; give one, as `surfscope info` lists them", folder)
    opening.apply(scene)
    if not scene.cortices:
        raise InputError("give a surface, with --subject or --white")
    inputs, step = Inputs.of(scene), part(progress, 0.5, 1)
    if options["wireframe"]:
        scene.set_meshes(inputs.analyse(refine, step))
        scene.set_view(wireframe=True)
    if scene.run is None:
        if shown != "projection":
            raise InputError(f"--show {shown} needs a volume")
    elif shown == "projection":
        scene.add_layer(projection_layer(inputs, inputs.analyse(project, step)))
    elif shown == "voxels":
        scene.add_layer(run_layer(inputs.hemispheres, scene.run, scene.recipe.typical_depth, step))
    elif shown == "missed":
        scene.add_layer(missed_layer(inputs, inputs.analyse(measure_coverage, step)))
    else:
        scene.add_layer(blur_layer(inputs, inputs.analyse(measure_blur, step), shown))
    # Overlays that were named go over the volume, which would hide them.
    scene.reorder_layers(sorted(scene.layers, key=lambda layer: layer.run is None))
    return scene
