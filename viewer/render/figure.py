"""Figures: one or more views of a scene, with its legends, at any size."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass

from PIL import Image, PngImagePlugin

from analysis.errors import InputError
from analysis.io.files import as_path
from analysis.io.output import writing
from analysis.types import AnyPath
from viewer.model.camera import Size
from viewer.model.events import Events
from viewer.model.scene import Scene
from viewer.render.legends import Ink, guides, legend_row, notices
from viewer.render.offscreen import Offscreen

BACKGROUNDS = {"white": (255, 255, 255, 255), "black": (0, 0, 0, 255), "transparent": (0, 0, 0, 0)}
SMALLEST, LARGEST = 16, 16384
_NATURAL = (900, 640)  # the picture size at which a point is a pixel


@dataclass(frozen=True)
class Style:
    """``size`` in pixels, one of ``BACKGROUNDS``, and whether to draw legends and smooth edges."""

    size: Size = (1600, 1200)
    background: str = "white"
    legends: bool = True
    smooth: bool = True

    def __post_init__(self) -> None:
        if not all(SMALLEST <= n <= LARGEST for n in self.size):
            raise InputError(f"a picture's sides must be {SMALLEST} to {LARGEST} pixels")


def snapshot(scene: Scene) -> Scene:
    """A copy that can be turned, and its layers hidden, without the window noticing."""
    still = copy.copy(scene)
    still.events, still.cursor = Events(), None
    still.layers = [copy.copy(layer) for layer in scene.layers]
    return still


def view_panels(scene: Scene, view: str) -> list[Scene]:
    """A standard view: one panel, or one per hemisphere if they would hide each other."""
    panels = []
    for hemi in scene.shown if view in ("lateral", "medial") else [scene.view.hemi]:
        panels.append(snapshot(scene))
        panels[-1].set_view(hemi=hemi)
        panels[-1].look(view)
    return panels


def draw_figure(scene: Scene, style: Style, panels: Sequence[Scene] = ()) -> Image.Image:
    """An RGBA picture of ``panels`` side by side, or else of the scene as it is being viewed."""
    panels = panels or [snapshot(scene)]
    width, height = style.size
    ink = Ink(style.background == "black", min(width / _NATURAL[0], height / _NATURAL[1]))
    figure = Image.new("RGBA", style.size, BACKGROUNDS[style.background])
    cell = (width // len(panels), height)
    sprites = notices(scene, ink)
    with Offscreen() as canvas:
        for n, panel in enumerate(panels):
            samples = 2 if style.smooth and width * height < 4e7 else 1
            brain = canvas.draw(panel, panel.camera, cell, max(ink.scale, 0.6), samples)
            figure.alpha_composite(brain, (n * cell[0], 0))
            sprites += [
                (s, x + n * cell[0], y) for s, x, y in guides(panel, panel.camera, cell, ink)
            ]
    if style.legends:
        sprites += legend_row(scene.visible_layers, style.size, ink)
    for sprite, x, y in sprites:
        figure.alpha_composite(sprite, (max(x, 0), max(y, 0)))
    if scene.simulated:
        figure.info["Comment"] = "Simulated data"
    return figure


def check_picture_name(path: AnyPath) -> None:
    """Refuse a name that does not say PNG."""
    if as_path(path).suffix.lower() != ".png":
        raise InputError("pictures are written as .png", path)


def save_picture(path: AnyPath, picture: Image.Image) -> None:
    """Write a PNG, with an alpha channel only if something is transparent."""
    check_picture_name(path)
    notes = PngImagePlugin.PngInfo()
    notes.add_text("Software", "surfscope")
    if "Comment" in picture.info:
        notes.add_text("Comment", picture.info["Comment"])
    opaque = picture.getchannel("A").getextrema()[0] == 255
    with writing(path) as file:
        (picture.convert("RGB") if opaque else picture).save(file, "PNG", pnginfo=notes)
