"""A slice of the volume with the surfaces' contours and the scene's layers."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from PIL import Image, ImageDraw

from analysis.geometry.grid import transform, voxel_indices
from analysis.sampling.run import Run
from analysis.types import Array
from viewer.model.backdrop import EDGE_LETTERS, Backdrop
from viewer.model.camera import Size
from viewer.model.layers import Layer, MapLayer, RegionLayer
from viewer.model.voxel_layers import MissedLayer, VoxelLayer
from viewer.render.legends import Ink, caption

CONTOURS = {"white": (255, 221, 51), "pial": (255, 90, 80)}
_BEFORE = (60, 150, 255)
_CURSOR = (60, 220, 255)


@dataclass(frozen=True, eq=False)
class Cut:
    """One of the three planes through the voxel at ``at`` (3,), in a picture of ``size``. At
    ``zoom`` 1 all the cortex fits; beyond it the picture is centred on ``centre`` (3,)."""

    backdrop: Backdrop
    plane: int
    at: Array
    size: Size
    zoom: float = 1.0
    centre: Array | None = None

    @property
    def index(self) -> int:
        """The slice's number."""
        through = self.backdrop.axes(self.plane)[0][2]
        return int(
            np.clip(voxel_indices(self.at)[through], 0, self.backdrop.image.shape[through] - 1)
        )

    @property
    def pixel_to_voxel(self) -> Array:
        """(4, 4) from (x, y, 0) on the picture to voxels."""
        (across, up, through), signs = self.backdrop.axes(self.plane)
        bounds, sizes = self.backdrop.bounds, self.backdrop.run.grid.voxel_size
        mm = max((np.ptp(bounds, axis=0) * sizes)[[across, up]] / self.size) / self.zoom
        matrix = np.diag([0.0, 0, 0, 1])
        matrix[across, 0], matrix[up, 1], matrix[through, 2] = (
            signs[0] * mm / sizes[across],
            -signs[1] * mm / sizes[up],
            1,
        )
        centre = (
            bounds.mean(axis=0)
            if self.zoom == 1
            else (self.at if self.centre is None else self.centre)
        )
        matrix[:3, 3] = centre - matrix[:3, :2] @ self.size / 2
        matrix[through, 3] = self.index
        return matrix

    def voxel_under(self, x: float, y: float) -> Array:
        """(3,) voxels, at a position on the picture."""
        return transform(self.pixel_to_voxel, np.array([x, y, 0]))

    def on_picture(self, voxels: Array) -> Array:
        """(..., 2) pixels."""
        return transform(np.linalg.inv(self.pixel_to_voxel), voxels)[..., :2]


@lru_cache(24)
def _contour(
    backdrop: Backdrop, side: str, name: str, axis: int, index: int
) -> tuple[Array, Array]:
    """Where a slice cuts a surface: segments (N, 2, 3) in voxels, and a vertex (N,) near each."""
    points, faces = backdrop.surfaces[side][name], backdrop.faces[side]
    above = (points[:, axis] > index).view(np.uint8)
    cut = faces[(above[faces[:, 0]] + above[faces[:, 1]] + above[faces[:, 2]]) % 3 > 0]
    following = np.roll(cut, -1, axis=1)
    crossed = above[cut] != above[following]
    a, b = points[cut[crossed]], points[following[crossed]]
    share = (index - a[:, [axis]]) / (b[:, [axis]] - a[:, [axis]])
    return (a + share * (b - a)).reshape(-1, 2, 3), cut[:, 0]


def _nearest(data: Array, voxels: Array, outside: float) -> Array:
    index = voxel_indices(voxels)
    inside = ((index >= 0) & (index < data.shape)).all(axis=-1)
    return np.where(
        inside, data[tuple(np.moveaxis(index.clip(0, np.array(data.shape) - 1), -1, 0))], outside
    )


def _volume_colours(layer: Layer, backdrop: Backdrop, voxels: Array) -> Array | None:
    def within(run: Run) -> Array:
        if run.warp is backdrop.run.warp:
            return transform(run.anatomy_to_voxel @ backdrop.run.voxel_to_anatomy, voxels)
        return run.to_voxels(backdrop.run.to_anatomy(voxels))

    if isinstance(layer, VoxelLayer) and layer.placed.volume is not backdrop.run.volume:
        return layer.colours(
            _nearest(layer.frames[layer.display.frame], within(layer.placed), np.nan)
        )
    if isinstance(layer, MissedLayer):
        marked = np.any(
            [_nearest(m.mask, within(m.passage.run), False) for m in layer.missed.values()], axis=0
        )
        return np.asarray(
            marked[..., None]
            * np.array([*(layer.display.colour or ()), 200 * layer.display.opacity], np.uint8)
        )
    return None


def _vertex_colours(layer: Layer, side: str, vertices: Array) -> Array | None:
    if isinstance(layer, MapLayer) and side in layer.maps:
        return layer.colours(layer.maps[side].values[layer.display.frame, vertices])
    if isinstance(layer, RegionLayer) and side in layer.regions and not layer.display.outline:
        found = layer.regions[side].annotation
        palette = np.full((len(found.names) + 1, 4), 255, np.uint8)
        palette[:-1, :3], palette[-1] = (
            found.colours if layer.display.colour is None else layer.display.colour,
            0,
        )
        return np.asarray(palette[found.ids[vertices]])
    return None


def draw_slice(
    cut: Cut,
    layers: list[Layer],
    cursor: bool = True,
    scale: float = 1.0,
    image: Array | None = None,
    contours: Backdrop | None = None,
    earlier: Backdrop | None = None,
) -> Image.Image:
    """Volumes are painted voxel by voxel, and maps of the surface on the white contour.

    ``image`` (X, Y, Z) is another frame to show in place of the backdrop's. ``contours`` has
    surfaces to draw boldly in place of its own, and ``earlier`` white ones to go under, in blue.
    """
    backdrop, (width, height) = cut.backdrop, cut.size
    pixels = np.dstack(
        [*np.meshgrid(np.arange(width) + 0.5, np.arange(height) + 0.5), np.zeros((height, width))]
    )
    voxels, (low, high) = transform(cut.pixel_to_voxel, pixels), backdrop.limits
    grey = np.nan_to_num(
        (_nearest(backdrop.image if image is None else image, voxels, low) - low) / (high - low)
    ).clip(0, 1)
    picture = Image.fromarray((255 * grey).astype(np.uint8)).convert("RGBA")
    for layer in layers:
        if (colours := _volume_colours(layer, backdrop, voxels)) is not None:
            picture.alpha_composite(Image.fromarray(colours))
    # Lines are drawn at twice the size, to come out thin and smooth.
    lines = Image.new("RGBA", (2 * width, 2 * height))
    pen, through = ImageDraw.Draw(lines), backdrop.axes(cut.plane)[0][2]
    roomy = np.abs(cut.pixel_to_voxel[:3, 0] * backdrop.run.grid.voxel_size).max() * scale < 0.6
    is_bold, contours = contours is not None, contours or backdrop
    drawn = [(earlier, side, "white") for side in earlier.surfaces] if earlier else []
    for side, surfaces in contours.surfaces.items():
        drawn += [
            (contours, side, name) for name in reversed(surfaces) if name == "white" or not earlier
        ]
    for source, side, name in drawn:
        segments, vertices = _contour(source, side, name, through, cut.index)
        ends = 2 * cut.on_picture(segments).reshape(-1, 4)
        seen = (np.abs(ends[:, :2] - cut.size) < 1.5 * np.array(cut.size)).all(axis=1)
        plain = _BEFORE if source is earlier else CONTOURS[name]
        colours = np.tile((*plain, int(is_bold)), (int(seen.sum()), 1))
        if name == "white":
            for layer in layers:
                if (painted := _vertex_colours(layer, side, vertices[seen])) is not None:
                    colours = np.where(painted[:, 3:] > 0, painted, colours)
        for line, (*colour, thick) in zip(ends[seen].tolist(), colours.tolist(), strict=True):
            pen.line(line, (*colour, 255), round((1 + roomy) * (2 if thick else 1) * scale))
    if cursor:
        x, y = 2 * cut.on_picture(cut.at)
        for dx, dy in scale * np.array([(1, 0), (-1, 0), (0, 1), (0, -1)]):
            pen.line([x + 8 * dx, y + 8 * dy, x + 28 * dx, y + 28 * dy], _CURSOR, round(3 * scale))
    picture.alpha_composite(lines.reduce(2))
    for letter, right in zip(EDGE_LETTERS[cut.plane], (False, True), strict=True):
        mark = caption(letter, Ink(True, 0.75 * scale))
        picture.alpha_composite(
            mark, (max(width - mark.width, 0) * right, max(height - mark.height, 0) // 2)
        )
    return picture
