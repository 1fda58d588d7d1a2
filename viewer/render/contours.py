"""The lines where a slice cuts the surfaces."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np
from PIL import ImageDraw

from analysis.types import Array
from viewer.model.backdrop import Backdrop
from viewer.model.cut import Cut
from viewer.model.layers import Layer, MapLayer, RegionLayer

OVERSAMPLE = 2
"""Lines are drawn this much larger, to come out smooth."""
_KEPT = 48
_known: WeakKeyDictionary[Backdrop, dict[object, tuple[Array, Array]]] = WeakKeyDictionary()


def _crossing(points: Array, faces: Array, axis: int, index: int) -> tuple[Array, Array]:
    """Segments (N, 2, 3) in voxels, and a vertex (N,) near each."""
    above = (points[:, axis] > index).view(np.uint8)
    cut = faces[(above[faces[:, 0]] + above[faces[:, 1]] + above[faces[:, 2]]) % 3 > 0]
    following = np.roll(cut, -1, axis=1)
    crossed = above[cut] != above[following]
    a, b = points[cut[crossed]], points[following[crossed]]
    share = (index - a[:, [axis]]) / (b[:, [axis]] - a[:, [axis]])
    return (a + share * (b - a)).reshape(-1, 2, 3), cut[:, 0]


def _in_sight(cut: Cut, source: Backdrop, side: str, name: str) -> tuple[Array, Array]:
    """The ends (N, 4) of segments on the oversampled picture, and a vertex (N,) near each."""
    known, key = _known.setdefault(source, {}), (side, name, cut.through, cut.index)
    if (found := known.get(key)) is None:
        found = _crossing(source.surfaces[side][name], source.faces[side], *key[2:])
        _known[source] = dict([*list(known.items())[-_KEPT:], (key, found)])
    ends = cut.on_picture(found[0])
    seen = ((ends.max(axis=1) > 0) & (ends.min(axis=1) < cut.size)).all(axis=1)
    return OVERSAMPLE * ends[seen].reshape(-1, 4), found[1][seen]


def draw_contour(
    pen: ImageDraw.ImageDraw,
    cut: Cut,
    source: Backdrop,
    name: str,
    colour: Sequence[int],
    width: float,
) -> None:
    """The white or pial surface of ``source``, ``width`` pixels wide."""
    ink, pixels = (*colour, 255), max(round(OVERSAMPLE * width), 1)
    for side, surfaces in source.surfaces.items():
        if name in surfaces:
            for line in _in_sight(cut, source, side, name)[0].tolist():
                _stroke(pen, line, ink, pixels)


def draw_maps(pen: ImageDraw.ImageDraw, cut: Cut, layers: Sequence[Layer], width: float) -> None:
    """The layers of the surface as a band along the white one, ``width`` pixels wide."""
    for side in cut.backdrop.surfaces:
        ends, vertices = _in_sight(cut, cut.backdrop, side, "white")
        colours = np.zeros((len(ends), 4), np.uint8)
        for layer in layers:
            if (painted := _vertex_colours(layer, side, vertices)) is not None:
                colours = np.where(painted[:, 3:] > 0, painted, colours)
        for line, (*colour, alpha) in zip(ends.tolist(), colours.tolist(), strict=True):
            if alpha:
                _stroke(pen, line, (*colour, 255), round(OVERSAMPLE * width))


def _stroke(pen: ImageDraw.ImageDraw, line: list[float], ink: tuple[int, ...], pixels: int) -> None:
    pen.line(line, ink, pixels)
    if pixels > 3:  # the corners between wide segments would gape
        pen.circle(line[:2], (pixels - 1) / 2, ink)


def _vertex_colours(layer: Layer, side: str, vertices: Array) -> Array | None:
    if isinstance(layer, MapLayer) and side in layer.maps:
        return layer.colours(layer.maps[side].values[layer.display.frame, vertices])
    if isinstance(layer, RegionLayer) and side in layer.regions:
        found = layer.regions[side].annotation
        palette = np.full((len(found.names) + 1, 4), 255, np.uint8)
        palette[:-1, :3] = found.colours if layer.display.colour is None else layer.display.colour
        palette[-1] = 0
        return np.asarray(palette[found.ids[vertices]])
    return None
