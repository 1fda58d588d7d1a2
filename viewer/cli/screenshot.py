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
    from viewer.model.film import Film
    from viewer.model.scene import Scene
    from viewer.render.figure import Style

_SURFACES = ("white", "pial", "inflated", "flat")
_VIEWS = (
    *("lateral", "medial", "posterior", "anterior", "dorsal", "ventral", "flat"),
    *("sagittal", "coronal", "axial", "parallel", "current"),
)
_FILMS = ("turn", "morph", "depth", "run")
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
@click.option(
    "--at",
    type=Numbers(3),
    metavar="X,Y,Z",
    help="The point that slices go through, in mm of scanner RAS. Default: the middle.",
)
@click.option(
    "--size",
    metavar="WxH",
    help="In pixels. Default: a scene's own, or 1600x1200; 960x720 for a film.",
)
@click.option(
    "--dpi", type=click.IntRange(30, 2400), help="For print: text comes out at about 8 points."
)
@choice("--background", ("white", "black", "transparent"), "Default: a scene's own, or white.")
@click.option("--zoom", is_flag=True, help="Face the label, and fill the picture with it.")
@click.option("--colormap", metavar="NAME", help="Of the top map, such as heat or viridis.")
@click.option("--range", "limits", type=Numbers(2), metavar="LOW,HIGH", help="Of its colours.")
@click.option(
    "--threshold",
    type=Numbers(),
    metavar="T|LOW,HIGH",
    help="Hide within ±T, or between; 0 hides none.",
)
@click.option("--frame", type=click.IntRange(0), help="Of a time series, from 0.")
@click.option("--wireframe", is_flag=True, help="Draw the mesh.")
@click.option("--no-legend", is_flag=True, help="Leave out colour bars and keys.")
@choice("--film", _FILMS, "Write a film of this, as .mp4 or .gif.")
@click.option("--seconds", type=float, help="A film's length, unless it is of a run. Default: 6.")
@click.option("--fps", type=int, help="A film's frames a second. Default: 20.")
@output("F", "A .png, or for a film an .mp4 or a .gif.")
@JSON
def command(files: tuple[Path, ...], out: Path, as_json: bool, **options: Any) -> None:
    """Draw a saved scene, or any files, as the window would. Needs no display."""
    from analysis.io.kinds import Kind, identify
    from viewer.model.look import Look
    from viewer.model.scene_reader import SavedScene
    from viewer.render.figure import draw_figure, save_picture
    from viewer.render.film import film_size, save_film
    from viewer.render.panels import view_panels, views_on_screen
    from viewer.tasks.core.outputs import Outputs

    film = _film(out, options)
    style = _style(options)
    views = options["view"].split(",") if options["view"] else []
    for view in views:
        choose("--view", view, _VIEWS)
    with progress_bar() as progress:
        reading = part(progress, 0, 0.1 if film else 0.7)
        is_saved = len(files) == 1 and files[0].exists() and identify(files[0]) is Kind.SCENE
        if is_saved:
            saved = SavedScene(files[0]).read(reading)
            scene = saved.scene
            views = views or (views_on_screen(scene) if saved.window.get("whole") else ["current"])
            style = _as_saved(style, saved.window, options)
        else:
            scene = _build(files, options, reading)
        look = Look(**{field.name: options[field.name] for field in fields(Look)})
        look.apply(scene, views, is_saved)
        if options["zoom"]:
            if scene.label is None:
                raise InputError("--zoom needs --label")
            scene.look_at(*next(iter(scene.label.masks().items())))
        is_as_is = options["zoom"] or scene.is_flat or options["film"] == "turn"
        views = views or ["current" if is_as_is else "lateral"]
        outputs = Outputs((), [*files, *scene.files])
        if film is None:
            panels = view_panels(scene, views)
            picture = draw_figure(scene, style, panels, part(progress, 0.7, 0.9))
            outputs.add(out, None, partial(save_picture, picture=picture))
        else:
            write = partial(save_film, scene=scene, film=film, style=style, views=views)
            outputs.add_long(out, write)
        outputs.write(part(progress, 0.1 if film else 0.9, 1))
    width, height = film_size(style) if film else style.size
    show({"width": width, "height": height}, as_json, [out])


def _film(out: Path, options: Options) -> "Film | None":
    """None for a picture. Either way, ``out`` must suit."""
    from viewer.model.film import Film
    from viewer.render.figure import check_picture_name
    from viewer.render.film import check_film_name

    timing = {name: options[name] for name in ("seconds", "fps") if options[name] is not None}
    if options["film"]:
        check_film_name(out)
        return Film(options["film"], **timing)
    if timing or out.suffix.lower() in (".mp4", ".gif"):
        raise InputError(f"say what the film shows, with --film {'|'.join(_FILMS)}")
    check_picture_name(out)
    return None


def _style(options: Options) -> "Style":
    from viewer.render.figure import Style
    from viewer.render.film import FILM_SIZE

    size = FILM_SIZE if options["film"] else Style.size
    if options["size"]:
        if (sides := re.fullmatch(r"(\d+)[xX×](\d+)", options["size"])) is None:
            raise InputError(f"--size {options['size']!r} is not like 1600x1200")
        size = (int(sides[1]), int(sides[2]))
    background = options["background"] or "white"
    return Style(size, background, not options["no_legend"], dpi=options["dpi"])


def _as_saved(style: "Style", window: dict[str, Any], options: Options) -> "Style":
    """With the size and the background of a scene's window, where the options do not say."""
    if not (options["size"] or options["dpi"]) and "size" in window:
        style = replace(style, size=window["size"], points=1.0)
    if not options["background"]:
        style = replace(style, background="light" if window.get("theme") == "light" else "dark")
    return style


def _build(files: tuple[Path, ...], options: Options, progress: Progress) -> "Scene":
    from analysis import measure_blur, measure_coverage, project, refine
    from viewer.cli.scenes import request_from
    from viewer.model.new_layers import run_layer
    from viewer.model.opening import Opening
    from viewer.model.scene import Scene
    from viewer.tasks.blur.maps import blur_layer
    from viewer.tasks.core.inputs import Inputs
    from viewer.tasks.coverage import missed_layer
    from viewer.tasks.project import for_first_sight, projection_layer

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
        inputs = inputs if options["depth"] else for_first_sight(inputs)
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
