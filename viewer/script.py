"""Hemispheres and maps from a script or a notebook, in the window or as a picture."""

import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from PIL.Image import Image

from analysis.child import child_environment
from analysis.errors import InputError
from analysis.geometry.hemisphere import SIDES, Hemisphere
from analysis.geometry.maps import SurfaceMap, mesh_of_size
from analysis.sampling.recipe import choose
from analysis.types import AnyPath, Array
from viewer.model.cortex import Cortex
from viewer.model.look import Look
from viewer.model.new_layers import map_layer
from viewer.model.scene import Scene
from viewer.model.scene_file import EXTENSION, save_scene
from viewer.render import figure
from viewer.render.panels import FIGURE_VIEWS, view_panels
from viewer.system import has_display

Hemispheres = Hemisphere | Mapping[str, Hemisphere]
Values = SurfaceMap | Array
Map = Values | Mapping[str, Values]
Maps = Map | Mapping[str, Map]
_READY = "ready"


def screenshot(
    hemispheres: Hemispheres,
    maps: Maps | None = None,
    *,
    path: AnyPath | None = None,
    views: str | Sequence[str] = "lateral",
    size: tuple[int, int] = figure.Style.size,
    background: str = figure.Style.background,
    legend: bool = True,
    surface: str | None = None,
    colormap: str | None = None,
    limits: Sequence[float] | None = None,
    threshold: float | Sequence[float] | None = None,
    frame: int | None = None,
    at: Sequence[float] | None = None,
) -> Image:
    """Draw ``maps`` as the window would, and write a PNG if ``path`` is given. Needs no display.

    A map is a result of ``analysis``, or an array (V,) or (frames, V). For two hemispheres give
    ``{"lh": ..., "rh": ...}``, and for several maps a dict by name. The colour options are those
    of ``surfscope screenshot``, and apply to the last map. Slices show the anatomy through ``at``.
    """
    names = [views] if isinstance(views, str) else list(views)
    for name in names:
        choose("views", name, FIGURE_VIEWS)
    choose("background", background, tuple(figure.BACKGROUNDS))
    if path is not None:
        figure.check_picture_name(path)
    style, scene = figure.Style(size, background, legend), _scene_of(hemispheres, maps)
    scene.set_slices(maps_on_contour=True)
    _apply(Look(surface, colormap, limits, threshold, frame, at), scene, names)
    picture = figure.draw_figure(scene, style, view_panels(scene, names))
    if path is not None:
        figure.save_picture(path, picture)
    return picture


def show(
    hemispheres: Hemispheres,
    maps: Maps | None = None,
    *,
    block: bool = True,
    surface: str | None = None,
    colormap: str | None = None,
    limits: Sequence[float] | None = None,
    threshold: float | Sequence[float] | None = None,
    frame: int | None = None,
) -> None:
    """Open the window on ``maps``, which are as for ``screenshot``. With ``block``, wait until it
    is closed. The window is a process of its own, so it leaves a notebook's event loop alone."""
    scene = _scene_of(hemispheres, maps)
    _apply(Look(surface, colormap, limits, threshold, frame), scene)
    if not has_display():
        raise InputError("there is no display for the window; viewer.screenshot needs none")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"script{EXTENSION}")
        save_scene(path, scene)
        window = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(path)],
            env=child_environment(),
            stdout=subprocess.PIPE,
            encoding="utf-8",
        )
        assert window.stdout is not None
        with window.stdout:
            answer = window.stdout.readline().strip()
    if answer != _READY:
        raise InputError(answer or f"the window ended with status {window.wait()}")
    if block:
        window.wait()


def _apply(look: Look, scene: Scene, views: Sequence[str] = ()) -> None:
    """An error names the argument, where the command line's would name the flag."""
    try:
        look.apply(scene, views)
    except InputError as error:
        cause = error.cause.replace("--range", "limits").replace("--", "")
        raise InputError(cause, error.path) from None


def _scene_of(hemispheres: Hemispheres, maps: Maps | None) -> Scene:
    given = [hemispheres] if isinstance(hemispheres, Hemisphere) else hemispheres.values()
    by_side, scene = {hemisphere.side: hemisphere for hemisphere in given}, Scene()
    if not by_side:
        raise InputError("give a hemisphere")
    scene.set_subject({side: Cortex.of(found) for side, found in by_side.items()}, "Script")
    for name, values in _by_name(maps).items():
        if not isinstance(values, Mapping):
            values = {_side_of(values, by_side): values}
        if strays := values.keys() - by_side.keys():
            raise InputError(
                f"{name} has values for {min(strays)}, but no such hemisphere is given"
            )
        own = {side: _as_map(name, each, by_side[side]) for side, each in values.items()}
        scene.add_layer(map_layer(name, own))
    return scene


def _by_name(maps: Maps | None) -> Mapping[str, Map]:
    if maps is None:
        return {}
    if not isinstance(maps, Mapping):
        return {"Map": maps}
    by_side = {key: v for key, v in maps.items() if key in SIDES and not isinstance(v, Mapping)}
    return {"Map": by_side} if by_side and len(by_side) == len(maps) else maps


def _side_of(values: Values, hemispheres: dict[str, Hemisphere]) -> str:
    for side, hemisphere in hemispheres.items():
        is_own = isinstance(values, SurfaceMap) and values.mesh.original is hemisphere.mesh
        if is_own or len(hemispheres) == 1:
            return side
    raise InputError('a map could be of either hemisphere; give it as {"lh": values}')


def _as_map(name: str, values: Values, hemisphere: Hemisphere) -> SurfaceMap:
    if isinstance(values, SurfaceMap):
        if values.mesh.original is not hemisphere.mesh:
            raise InputError(
                f"{name} was made on another hemisphere than the given {hemisphere.side}"
            )
        return values
    try:
        frames = np.atleast_2d(np.ma.asarray(values, np.float32).filled(np.nan))
    except (TypeError, ValueError):
        raise InputError(f'{name} is not an array; give several maps as {{"name": map}}') from None
    if frames.ndim != 2 or frames.shape[1] < hemisphere.mesh.n_vertices == frames.shape[0]:
        raise InputError(f"{name} has shape {frames.shape}; give (vertices,) or (frames, vertices)")
    return SurfaceMap(mesh_of_size(frames.shape[1], hemisphere.mesh), frames)


def _open_window(path: Path) -> int:
    """The other process. Its one line on stdout is that it is ready, or why it cannot be."""
    from analysis.progress import silent
    from viewer.model.scene_reader import SavedScene
    from viewer.qt.app import run_window

    try:
        # Read but not opened, or Save would write to a file that is about to go.
        scene = SavedScene(path).read(silent).scene
        for layer in scene.layers:
            layer.kept = True  # the script still has them
        return run_window(scene=scene, shown=lambda: print(_READY, flush=True))
    except InputError as error:
        print(error, flush=True)
        return 2


if __name__ == "__main__":
    sys.exit(_open_window(Path(sys.argv[1])))
