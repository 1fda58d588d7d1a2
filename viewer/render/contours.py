"""The lines where a slice cuts the surfaces."""

from collections.abc import Sequence

import numpy as np
from PIL import Image

from analysis.compute import compiled
from analysis.types import Array
from viewer.model.backdrop import Backdrop
from viewer.model.cut import Cut
from viewer.model.layers import Layer, MapLayer, RegionLayer


class Lines:
    """Smooth lines to lay over the picture of ``cut``. Each has a black rim of ``rim`` pixels and
    of this ``opacity``, which keeps it in sight over bright or coloured voxels."""

    def __init__(self, cut: Cut, rim: float, opacity: float) -> None:
        self._cut, self._rim = cut, (float(rim), opacity)
        self._pixels = np.zeros((cut.size[1], cut.size[0], 4), np.uint8)

    def image(self) -> Image.Image:
        """RGBA."""
        return Image.fromarray(self._pixels)

    def draw(self, ends: Array, colours: Array | Sequence[int], width: float) -> None:
        """Segments (N, 2, 2) in pixels, in one colour or in ``colours`` (N, 3)."""
        each = np.empty((len(ends), 3), np.uint8)
        each[:] = colours
        _stroke(self._pixels, np.array(ends, float), each, float(width / 2), *self._rim)

    def _crossing(self, source: Backdrop, side: str, name: str) -> tuple[Array, Array]:
        """Segments (N, 2, 2) in pixels, and a vertex (N,) near each."""
        points, cut = source.surfaces[side][name], self._cut
        above = (points[:, cut.through] > cut.index).view(np.uint8)
        faces = source.faces[side][_crossed_faces(above, source.faces[side])]
        following = np.roll(faces, -1, axis=1)
        crossed = above[faces] != above[following]
        a, b = points[faces[crossed]], points[following[crossed]]
        share = (cut.index - a[:, [cut.through]]) / (b[:, [cut.through]] - a[:, [cut.through]])
        return cut.on_picture((a + share * (b - a)).reshape(-1, 2, 3)), faces[:, 0]

    def contour(self, source: Backdrop, name: str, colour: Sequence[int], width: float) -> None:
        """The white or pial surface of ``source``, ``width`` pixels wide."""
        for side, surfaces in source.surfaces.items():
            if name in surfaces:
                self.draw(self._crossing(source, side, name)[0], colour, width)

    def maps(self, layers: Sequence[Layer], width: float) -> None:
        """The layers of the surface as a band along the white one, ``width`` pixels wide."""
        for side in self._cut.backdrop.surfaces:
            ends, vertices = self._crossing(self._cut.backdrop, side, "white")
            colours = np.zeros((len(ends), 4), np.uint8)
            for layer in layers:
                if (painted := _vertex_colours(layer, side, vertices)) is not None:
                    colours = np.where(painted[:, 3:] > 0, painted, colours)
            shown = colours[:, 3] > 0
            self.draw(ends[shown], colours[shown, :3], width)


@compiled
def _crossed_faces(above: Array, faces: Array) -> Array:
    crossed = np.empty(len(faces), np.bool_)
    for f in range(len(faces)):
        crossed[f] = (above[faces[f, 0]] + above[faces[f, 1]] + above[faces[f, 2]]) % 3 > 0
    return crossed


@compiled
def _stroke(
    pixels: Array, ends: Array, colours: Array, radius: float, rim: float, opacity: float
) -> None:
    """Each pixel takes the nearest segment, so that joints are not drawn twice."""
    rows, columns, reach = pixels.shape[0], pixels.shape[1], radius + rim + 0.5
    gaps, nearest = np.full((rows, columns), reach), np.zeros((rows, columns), np.int32)
    for n in range(len(ends)):
        x, y = ends[n, 0, 0], ends[n, 0, 1]
        dx, dy = ends[n, 1, 0] - x, ends[n, 1, 1] - y
        left, right = max(int(x + min(dx, 0) - reach), 0), int(x + max(dx, 0) + reach) + 1
        top, bottom = max(int(y + min(dy, 0) - reach), 0), int(y + max(dy, 0) + reach) + 1
        for row in range(top, min(bottom, rows)):
            for column in range(left, min(right, columns)):
                u, v = column + 0.5 - x, row + 0.5 - y
                along = min(max((u * dx + v * dy) / (dx * dx + dy * dy + 1e-12), 0), 1)
                gap = np.sqrt((u - along * dx) ** 2 + (v - along * dy) ** 2)
                if gap < gaps[row, column]:
                    gaps[row, column], nearest[row, column] = gap, n
    for row in range(rows):
        for column in range(columns):
            if gaps[row, column] < reach:
                ink = min(max(radius + 0.5 - gaps[row, column], 0), 1)
                cover = ink + (1 - ink) * opacity * min(reach - gaps[row, column], 1)
                below = pixels[row, column, 3] / 255 * (1 - cover)
                for part in range(3):
                    mixed = ink * colours[nearest[row, column], part]
                    mixed += below * pixels[row, column, part]
                    pixels[row, column, part] = round(mixed / (cover + below))
                pixels[row, column, 3] = round(255 * (cover + below))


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
