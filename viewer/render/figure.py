"""Figures: one or more views of a scene, with its legends, at any size."""

import math
import sys
from collections.abc import Sequence
from contextlib import ExitStack, nullcontext
from dataclasses import dataclass
from typing import TYPE_CHECKING

from PIL import Image, ImageOps, PngImagePlugin

from analysis.errors import CannotDraw, InputError
from analysis.io.files import as_path
from analysis.io.history import current_history
from analysis.io.output import writing
from analysis.limits import require_room
from analysis.progress import Progress, each, silent
from analysis.types import AnyPath
from viewer.model.camera import Size
from viewer.model.layers import Layer
from viewer.model.scene import Scene
from viewer.render.legends import (
    Ink,
    Placed,
    caption,
    guides,
    legend_band,
    legend_layers,
    scale_bar,
)
from viewer.render.panels import Panel, Slice, view_panels

if TYPE_CHECKING:
    from viewer.render.offscreen import Offscreen

_LIBRARY_BYTES, _DRAWING_BYTES = 510e6, 100e6  # of address space
BACKGROUNDS = {"white": (255, 255, 255, 255), "black": (0, 0, 0, 255), "transparent": (0, 0, 0, 0)}
_GROUNDS = BACKGROUNDS | {"dark": (16, 18, 22, 255), "light": (255, 255, 255, 255)}  # the window's
SMALLEST, LARGEST = 16, 16384
_BAR_POINTS = 34
_NATURAL = (900, 640)  # the picture size at which a point is a pixel


@dataclass(frozen=True)
class Style:
    """``size`` in pixels, one of ``BACKGROUNDS``, and whether to draw legends and smooth edges.

    With a ``dpi``, text prints at about 8 points; without, it grows with the picture.
    ``points`` fixes the pixels to a point instead, as the window does.
    """

    size: Size = (1600, 1200)
    background: str = "white"
    legends: bool = True
    smooth: bool = True
    dpi: int | None = None
    points: float | None = None

    def __post_init__(self) -> None:
        if not all(SMALLEST <= n <= LARGEST for n in self.size):
            raise InputError(f"a picture's sides must be {SMALLEST} to {LARGEST} pixels")

    @property
    def scale(self) -> float:
        """Pixels to a point of the legends, which are never wider than the picture."""
        natural = min(self.size[0] / _NATURAL[0], self.size[1] / _NATURAL[1])
        if self.points is not None:
            return self.points
        return natural if self.dpi is None else min(self.dpi / 104, self.size[0] / 320)


def draw_figure(
    scene: Scene,
    style: Style,
    panels: Sequence[Panel] = (),
    progress: Progress = silent,
    *,
    note: str = "",
    canvas: "Canvas | None" = None,
) -> Image.Image:
    """An RGBA picture of ``panels`` in the grid that shows them largest, or else of the 3D view as
    it is. A ``note`` goes over it."""
    panels = panels or view_panels(scene, ["current"])
    surfaces = [panel for panel in panels if isinstance(panel, Scene)]
    titles = [layer.name[:40] for layer in scene.compared] if surfaces else []
    columns = len(titles) or _best_columns(panels, style.size)
    rows = [panels[start : start + columns] for start in range(0, len(panels), columns)]
    shown = [layer for own in surfaces for layer in own.visible_layers]
    legends = list({(x.name, x.display): x for x in shown}.values())
    if titles or not surfaces:
        legends = legend_layers(scene, bool(surfaces))
    return draw_grid(rows, style, legends, titles, (), progress, note=note, canvas=canvas)


def _best_columns(panels: Sequence[Panel], size: Size) -> int:
    def coarsest(columns: int) -> float:
        rows = math.ceil(len(panels) / columns)
        cell = (max(size[0] // columns, 1), max(size[1] // rows, 1))
        return max((x.camera if isinstance(x, Scene) else x).mm_per_pixel(cell) for x in panels)

    counts = range(len(panels), 0, -1)
    return min((n for n in counts if len(panels) % n == 0 or len(panels) > 4), key=coarsest)


def draw_grid(
    rows: Sequence[Sequence[Panel]],
    style: Style,
    legends: list[Layer],
    column_titles: Sequence[str] = (),
    row_titles: Sequence[str] = (),
    progress: Progress = silent,
    *,
    note: str = "",
    canvas: "Canvas | None" = None,
    one_scale: bool = False,
) -> Image.Image:
    """Rows of panels, with their titles and their legends around them and never over them. Views
    that have ``one_scale`` and no guides of their own get one scale bar, under the last."""
    (width, height), first = style.size, rows[0][0]
    simulated = (first if isinstance(first, Scene) else first.scene).simulated
    ink = Ink(style.background in ("black", "dark"), style.scale)
    figure = Image.new("RGBA", style.size, _GROUNDS[style.background])
    band = legend_band(legends if style.legends else [], simulated, width, ink)
    bottom = max(height - band.height, height // 2) if band else height
    sprites: list[Placed] = [(band, 0, bottom)] if band else []
    top = 0
    if note:
        sprites.append((caption(note, ink), (width - caption(note, ink).width) // 2, 0))
        top = caption(note, ink).height
    heads, sides = ([caption(text, ink) for text in texts] for texts in (column_titles, row_titles))
    left = max((x.width for x in sides), default=0)
    across = max((width - left) // len(rows[0]), 1)
    sprites += [(x, left + n * across + (across - x.width) // 2, top) for n, x in enumerate(heads)]
    top += max((x.height for x in heads), default=0)
    bar_room = round(_BAR_POINTS * ink.scale) if one_scale else 0
    down = max((bottom - bar_room - top) // len(rows), 1)
    if one_scale and isinstance(first, Scene):
        bar = scale_bar(first, first.camera, (across, down), ink)
        sprites.append((bar, width - (across + bar.width) // 2, bottom - bar_room))
    sprites += [(x, 0, top + n * down + (down - x.height) // 2) for n, x in enumerate(sides)]
    placed = [
        (panel, (left + c * across, top + r * down))
        for r, row in enumerate(rows)
        for c, panel in enumerate(row)
    ]
    with nullcontext(canvas) if canvas else Canvas() as used:
        for (panel, corner), step in each(placed, progress):
            picture = _draw_panel(panel, (across, down), style, len(placed) > 1, used, step)
            figure.alpha_composite(picture, corner)
    for sprite, x, y in sprites:
        figure.alpha_composite(sprite, (max(x, 0), max(y, 0)))
    if style.dpi is not None:
        figure.info["dpi"] = (style.dpi, style.dpi)
    if simulated:
        figure.info["Comment"] = "Simulated data"
    return figure


def _draw_panel(
    panel: Panel, size: Size, style: Style, several: bool, canvas: "Canvas", progress: Progress
) -> Image.Image:
    progress(0, "Drawing")
    scale = max(style.scale, 0.6)
    if isinstance(panel, Slice):
        gap = min(round(scale * several), (min(size) - 1) // 2)
        return ImageOps.expand(panel.draw((size[0] - 2 * gap, size[1] - 2 * gap), scale), gap)
    samples = 2 if style.smooth and style.size[0] * style.size[1] < 4e7 else 1
    picture = canvas.offscreen().draw(panel, size, scale, samples, progress)
    ink = Ink(style.background in ("black", "dark"), style.scale * (0.7 if several else 1))
    for sprite, x, y in guides(panel, panel.camera, size, ink):
        picture.alpha_composite(sprite, (max(x, 0), max(y, 0)))
    return picture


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
    if history := current_history():
        notes.add_text("Description", history.script())
    opaque = picture.getchannel("A").getextrema()[0] == 255
    with writing(path) as file:
        (picture.convert("RGB") if opaque else picture).save(
            file, "PNG", pnginfo=notes, dpi=picture.info.get("dpi")
        )


class Canvas(ExitStack):
    """For a ``with`` block. VTK is slow to load, so it waits until something is drawn in 3D."""

    _offscreen: "Offscreen | None" = None

    def offscreen(self) -> "Offscreen":
        """The same one each time."""
        if self._offscreen is None:
            is_loaded = "vtkmodules.vtkRenderingOpenGL2" in sys.modules
            try:
                require_room(_DRAWING_BYTES + (0 if is_loaded else _LIBRARY_BYTES), "drawing in 3D")
            except InputError as error:
                raise CannotDraw(error.cause) from None
            from viewer.render.offscreen import Offscreen

            self._offscreen = self.enter_context(Offscreen())
        return self._offscreen
