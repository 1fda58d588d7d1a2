"""Colour bars, keys and guides: the same images in the window and in figures."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from PIL import Image

from viewer.model.camera import Camera, Size
from viewer.model.colours import MOST_KEYS, STEPS, colour_table
from viewer.model.layers import Display, Layer, RegionLayer, ScalarLayer, same_unit
from viewer.model.scene import Scene
from viewer.model.voxel_layers import MissedLayer
from viewer.render.sprites import Colour, Sprite, shortened, text_width

Placed = tuple[Image.Image, int, int]
"""An image and its top left corner, in pixels."""

_EDGE, _GAP, _HEIGHT, _TEXT = 10, 6, 56, 11.5
_BAR_WIDTH, _NARROW_BAR, _KEY_WIDTH = 290, 200, 460
_MOST_ROWS = 3


@dataclass(frozen=True)
class Ink:
    """How to draw over a ``dark`` or a light background, at ``scale`` pixels to the point."""

    dark: bool
    scale: float

    @property
    def text(self) -> Colour:
        """The colour of text and lines."""
        return (236, 238, 242, 255) if self.dark else (25, 28, 34, 255)

    def plate(self, width: float, height: float) -> Sprite:
        """A sprite with a backing that keeps text readable over the brain."""
        sprite = Sprite(width, height, self.scale)
        backing = (14, 16, 20, 215) if self.dark else (255, 255, 255, 225)
        sprite.box((0, 0, width, height), backing, 6)
        return sprite


def _ticks(low: float, high: float, most: int) -> list[tuple[float, str]]:
    rough = (high - low) / most
    power = 10.0 ** np.floor(np.log10(rough))
    step = power * next(m for m in (1, 2, 2.5, 5, 10) if m * power >= rough * 0.999)
    first, last = int(np.ceil(low / step - 1e-6)), int(np.floor(high / step + 1e-6))
    ticks = [(n * step, f"{n * step:.7g}".replace("-", "−")) for n in range(first, last + 1)]
    return ticks[::2] if max((len(text) for _, text in ticks), default=0) > 6 else ticks


@lru_cache(32)
def _colour_bar(
    name: str, unit: str, display: Display, unresolved: float | None, most: int, ink: Ink
) -> Image.Image:
    unit = shortened(unit, _TEXT, 120)
    width = round(np.clip(text_width(name[:200] + unit, _TEXT) + 48, min(_BAR_WIDTH, most), most))
    sprite = ink.plate(width, _HEIGHT)
    left, right = 18, width - 18
    room = right - left - text_width(unit, _TEXT) - 10
    sprite.text(left, 12, shortened(name, _TEXT, room), _TEXT, ink.text)
    sprite.text(right, 12, unit, _TEXT, ink.text, "rm")
    low, high = display.range
    high = max(high, low + max(abs(low) * 1e-6, 1e-30))
    values = low + (np.arange(STEPS) + 0.5) / STEPS * (high - low)
    colours = colour_table(display.colormap).copy()
    if display.thresholded:
        colours[(values > display.threshold[0]) & (values < display.threshold[1])] = 150
    sprite.paste((left, 23, right, 36), Image.fromarray(colours[None]))

    def x_of(value: float) -> float:
        return left + min((value - low) / (high - low), 1) * (right - left)

    if unresolved is not None and unresolved > low:
        for x in np.arange(left, x_of(unresolved) - 4, 5):
            sprite.line((x, 36, x + 4, 23), (255, 255, 255, 255), 0.7)
        if x_of(unresolved) - left > 70:
            middle = (left + x_of(unresolved)) / 2
            sprite.box((middle - 29, 24, middle + 29, 35), (20, 20, 30, 255))
            sprite.text(middle, 29.5, "unresolved", 9.5, (255, 255, 255, 255), "mm")
    for value, text in _ticks(low, high, 5 if width > 240 else 4):
        sprite.line((x_of(value), 36, x_of(value), 40), ink.text)
        sprite.text(x_of(value), 48, text, 10.5, ink.text, "mm")
    return sprite.finish()


@lru_cache(32)
def _key(title: str, entries: tuple[tuple[str, Colour], ...], ink: Ink) -> Image.Image:
    placed: list[tuple[str, Colour, float, int]] = []
    x, y, width = 14.0, 35 if title else 15, text_width(title, _TEXT) + 28
    for name, colour in entries:
        name = shortened(name, _TEXT, max(_KEY_WIDTH / len(entries), _KEY_WIDTH / 2 - 40))
        own = text_width(name, _TEXT) + 30
        if placed and x + own > _KEY_WIDTH:
            x, y = 14.0, y + 18
        placed.append((name, colour, x, y))
        x += own
        width = max(width, x + 2)
    sprite = ink.plate(width, y + 15)
    sprite.text(14, 14, title, _TEXT, ink.text)
    for name, colour, x, y in placed:
        sprite.box((x, y - 6, x + 12, y + 6), (*colour, 255), 2)
        sprite.text(x + 18, y, name, _TEXT, ink.text)
    return sprite.finish()


def _regions_of(layer: Layer) -> list[tuple[str, Colour]]:
    """Each name and colour, if the layer has several."""
    if isinstance(layer, ScalarLayer) and layer.table is not None:
        return [(name, layer.table.colours[key]) for key, name in layer.table.names.items()]
    if isinstance(layer, RegionLayer) and layer.display.colour is None:
        found = next(iter(layer.regions.values())).annotation
        return list(zip(found.names, map(tuple, found.colours.tolist()), strict=True))
    return []


def _legend(layer: Layer, bar_width: int, ink: Ink) -> Image.Image:
    display = layer.display
    if entries := _regions_of(layer):
        more = f" (first {MOST_KEYS} of {len(entries)})" if len(entries) > MOST_KEYS else ""
        return _key(
            shortened(layer.name, _TEXT, 200 if more else 300) + more,
            tuple(entries[:MOST_KEYS]),
            ink,
        )
    if isinstance(layer, ScalarLayer) and layer.table is None:
        # One picture serves every frame of a series.
        still = replace(display, frame=0, depth=0)
        return _colour_bar(layer.title, layer.unit, still, layer.unresolved, bar_width, ink)
    return _key("", ((layer.name, display.colour or (128, 128, 128)),), ink)


def _wrapped(images: list[Image.Image], width: int, gap: int) -> list[list[Image.Image]]:
    rows: list[list[Image.Image]] = []
    for image in images:
        if not rows or sum(x.width + gap for x in rows[-1]) + image.width > width:
            rows.append([])
        rows[-1].append(image)
    return rows


def _overhangs(rows: list[list[Image.Image]], width: int) -> bool:
    return any(image.width > width for row in rows for image in row)


def legend_band(
    layers: Sequence[Layer], simulated: bool, width: int, ink: Ink
) -> Image.Image | None:
    """A strip ``width`` pixels wide to go under a picture: the legends of ``layers``, top one
    first, and the mark that no picture of simulated data goes without. None if it has nothing."""
    gap, shown = round(_GAP * ink.scale), [x for x in reversed(layers) if x.display.legend]
    notice = [caption("Simulated data", ink, True)] if simulated else []
    choices = (
        _wrapped(notice + [_legend(layer, bar, ink) for layer in shown], width - 2 * gap, gap)
        for bar in (_KEY_WIDTH, _BAR_WIDTH, (_BAR_WIDTH + _NARROW_BAR) // 2, _NARROW_BAR)
    )
    rows = min(choices, key=lambda rows: (_overhangs(rows, width), len(rows)))[:_MOST_ROWS]
    if not rows:
        return None
    heights = [max(image.height for image in row) for row in rows]
    band, top = Image.new("RGBA", (width, sum(heights) + gap * len(rows))), 0
    for row, height in zip(rows, heights, strict=True):
        left = max((width - sum(image.width + gap for image in row) + gap) // 2, 0)
        for image in row:
            band.paste(image, (left, top + (height - image.height) // 2))
            left += image.width + gap
        top += height + gap
    return band


def legend_layers(scene: Scene, with_surface: bool = True) -> list[Layer]:
    """Those that are in sight, on the surface or else in the slices alone."""
    if not with_surface and not scene.slices.maps_on_contour:
        return [
            x for x in scene.visible_layers if x.display.in_slices or isinstance(x, MissedLayer)
        ]
    if not scene.compared:
        return scene.visible_layers
    first, *others = scene.compared
    if others and isinstance(first, ScalarLayer) and same_unit(first, others[0]):
        first, others = copy.copy(first), others[1:]
        first.name = "Both"
    return [first, *others][::-1]


@lru_cache(8)
def caption(text: str, ink: Ink, warning: bool = False) -> Image.Image:
    """Lines of text on a plate."""
    lines = text.split("\n")
    width, height = (
        max(text_width(line, _TEXT, warning) for line in lines) + 20,
        10 + 14 * len(lines),
    )
    sprite = ink.plate(width, height)
    if warning:
        sprite.box((0, 0, width, height), (245, 180, 50, 255), 6)
    for n, line in enumerate(lines):
        sprite.text(
            width / 2,
            12 + 14 * n,
            line,
            _TEXT,
            (30, 22, 0, 255) if warning else ink.text,
            "mm",
            warning,
        )
    return sprite.finish()


@lru_cache(8)
def _compass(toward: tuple[float, ...], up: tuple[float, ...], ink: Ink) -> Image.Image:
    sprite = ink.plate(68, 68)
    right = np.cross(up, toward)
    for axis, letters in enumerate(("RL", "AP", "SI")):
        x, y = right[axis], -up[axis]
        if np.hypot(x, y) > 0.4:  # an axis seen end on has no direction to show
            sprite.line((34 - 17 * x, 34 - 17 * y, 34 + 17 * x, 34 + 17 * y), (135, 140, 150, 255))
            reach = 17 + 8 / np.hypot(x, y)
            for letter, end in zip(letters, (reach, -reach), strict=True):
                sprite.text(34 + end * x, 34 + end * y, letter, 10.5, ink.text, "mm")
    return sprite.finish()


@lru_cache(8)
def _scale_bar(mm_per_point: float, form: str, ink: Ink) -> Image.Image:
    power = 10.0 ** np.floor(np.log10(90 * mm_per_point))
    length = power * max(m for m in (1, 2, 5) if m * power <= 90.01 * mm_per_point)
    text, width = form.format(f"{length:g} mm"), length / mm_per_point
    total = max(width, text_width(text, 10.5)) + 20
    sprite = ink.plate(total, 32)
    sprite.box(((total - width) / 2, 22, (total + width) / 2, 24.5), ink.text)
    sprite.text(total / 2, 12, text, 10.5, ink.text, "mm")
    return sprite.finish()


def scale_bar(scene: Scene, camera: Camera, size: Size, ink: Ink) -> Image.Image:
    """For a picture of ``size`` pixels. On a flattened region it gives the mean error of the
    edges. Inflation and other programs' flat maps distort by more, so there it is approximate."""
    form = "{}" if scene.view.morph <= 1 else "≈ {}"
    if scene.view.morph == 3 and scene.shown:
        errors = [x.flat_error for x in scene.shown.values() if x.flat_error is not None]
        if len(errors) == len(scene.shown):
            form = f"{{}} ± {max(errors):.0%}" if max(errors) >= 0.005 else "{}"
    return _scale_bar(camera.mm_per_pixel(size) * ink.scale, form, ink)


def guides(scene: Scene, camera: Camera, size: Size, ink: Ink) -> list[Placed]:
    """Orientation and scale, at the top right."""
    if not scene.view.guides or not scene.cortices:
        return []
    edge = round(_EDGE * ink.scale)
    compass = _compass(camera.toward, camera.up, ink)
    bar = scale_bar(scene, camera, size, ink)
    left = size[0] - edge - compass.width
    if scene.view.morph > 2 and scene.is_flat:  # a flat map has no directions
        return [(bar, size[0] - edge - bar.width, edge)]
    return [(compass, left, edge), (bar, left - edge // 2 - bar.width, edge)]
