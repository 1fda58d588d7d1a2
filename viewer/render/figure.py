"""Figures: one or more views of a scene, with its legends, at any size."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from PIL import Image, PngImagePlugin

from analysis.errors import CannotDraw, InputError
from analysis.io.files import as_path
from analysis.io.history import current_history
from analysis.io.output import writing
from analysis.limits import require_room
from analysis.progress import Progress, silent
from analysis.types import AnyPath
from viewer.model.camera import Size
from viewer.model.layers import Layer
from viewer.model.scene import Scene
from viewer.render.legends import Ink, caption, guides, legend_row, notices

if TYPE_CHECKING:
    from viewer.render.offscreen import Offscreen

_LIBRARY_BYTES, _DRAWING_BYTES = 510e6, 100e6  # of address space
BACKGROUNDS = {"white": (255, 255, 255, 255), "black": (0, 0, 0, 255), "transparent": (0, 0, 0, 0)}
_GROUNDS = BACKGROUNDS | {"dark": (16, 18, 22, 255), "light": (255, 255, 255, 255)}  # the window's
SMALLEST, LARGEST = 16, 16384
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


def snapshot(scene: Scene) -> Scene:
    """A copy for a figure, which shows no cursor."""
    still = scene.snapshot()
    still.cursor = None
    return still


def view_panels(scene: Scene, views: Sequence[str]) -> list[Scene]:
    """A panel for each of ``views``: ``current``, ``flat`` or a standard one. Hemispheres that
    would hide each other get one each, and so do layers that are being compared."""
    panels = []
    for view in views:
        for hemi in scene.shown if view in ("lateral", "medial") else [scene.view.hemi]:
            still = snapshot(scene)
            still.set_view(hemi=hemi)
            if view == "flat":
                still.set_view(morph=3.0)
                still.fit()
            elif view != "current":
                still.look(view)
            panels += still.panes()
    return panels


def draw_figure(scene: Scene, style: Style, panels: Sequence[Scene] = ()) -> Image.Image:
    """An RGBA picture of ``panels`` in the grid that shows them largest, or else of the scene as it
    is being viewed."""
    panels = panels or view_panels(scene, ["current"])

    def zoom(columns: int) -> float:
        cell = (style.size[0] // columns, style.size[1] // -(-len(panels) // columns))
        return -max(
            panel.camera.mm_per_pixel((max(cell[0], 1), max(cell[1], 1))) for panel in panels
        )

    columns = max(
        (n for n in range(len(panels), 0, -1) if len(panels) % n < 1 or len(panels) > 3), key=zoom
    )
    rows = [panels[start : start + columns] for start in range(0, len(panels), columns)]
    titles = [layer.name[:40] for layer in scene.compared]
    if titles:
        rows = [panels[start : start + len(titles)] for start in range(0, len(panels), len(titles))]
        legends = legend_layers(panels[: len(titles) : 2])
        legends[0].name = "Both"
        return draw_grid(rows, style, legends, titles)
    return draw_grid(rows, style, legend_layers(panels))


def legend_layers(panels: Sequence[Scene]) -> list[Layer]:
    """The layers of all panels, each once."""
    return list({(x.name, x.display): x for panel in panels for x in panel.visible_layers}.values())


def draw_grid(
    rows: Sequence[Sequence[Scene]],
    style: Style,
    legends: list[Layer],
    column_titles: Sequence[str] = (),
    row_titles: Sequence[str] = (),
    progress: Progress = silent,
) -> Image.Image:
    """Rows of panels over one row of legends."""
    (width, height), first = style.size, rows[0][0]
    ink = Ink(style.background in ("black", "dark"), style.scale)
    figure = Image.new("RGBA", style.size, _GROUNDS[style.background])
    sprites = legend_row(legends, style.size, ink) if style.legends else []
    heads, sides = ([caption(text, ink) for text in texts] for texts in (column_titles, row_titles))
    left, top = max((x.width for x in sides), default=0), max((x.height for x in heads), default=0)
    several = len(rows) * len(rows[0]) > 1
    bottom = min((y for _, _, y in sprites), default=height) if several else height
    cell = (max((width - left) // len(rows[0]), 1), max((bottom - top) // len(rows), 1))
    sprites += [(x, left + n * cell[0] + (cell[0] - x.width) // 2, 0) for n, x in enumerate(heads)]
    sprites += [(x, 0, top + n * cell[1] + (cell[1] - x.height) // 2) for n, x in enumerate(sides)]
    marks = notices(first, ink)
    sprites += [(x, at, height - at - x.height) for x, at, _ in marks] if heads else marks
    samples = 2 if style.smooth and width * height < 4e7 else 1
    with _canvas() as canvas:
        for r, row in enumerate(rows):
            for c, panel in enumerate(row):
                progress((r + c / len(row)) / len(rows), "Drawing")
                camera = panel.camera.without_legend_room() if several else panel.camera
                corner = (left + c * cell[0], top + r * cell[1])
                figure.alpha_composite(
                    canvas.draw(panel, camera, cell, max(ink.scale, 0.6), samples), corner
                )
                small = replace(ink, scale=ink.scale * (0.7 if several else 1))
                sprites += [
                    (s, x + corner[0], y + corner[1])
                    for s, x, y in guides(panel, camera, cell, small)
                ]
    for sprite, x, y in sprites:
        figure.alpha_composite(sprite, (max(x, 0), max(y, 0)))
    if style.dpi is not None:
        figure.info["dpi"] = (style.dpi, style.dpi)
    if first.simulated:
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
    if history := current_history():
        notes.add_text("Description", history.script())
    opaque = picture.getchannel("A").getextrema()[0] == 255
    with writing(path) as file:
        (picture.convert("RGB") if opaque else picture).save(
            file, "PNG", pnginfo=notes, dpi=picture.info.get("dpi")
        )


def _canvas() -> "Offscreen":
    """VTK is slow to load, so it waits until it is needed."""
    is_loaded = "vtkmodules.vtkRenderingOpenGL2" in sys.modules
    try:
        require_room(_DRAWING_BYTES + (0 if is_loaded else _LIBRARY_BYTES), "drawing in 3D")
    except InputError as error:
        raise CannotDraw(error.cause) from None
    from viewer.render.offscreen import Offscreen

    return Offscreen()
