"""A slice of the volume or the anatomy, with the scene's layers and the surfaces' contours."""

import numpy as np
from PIL import Image

from analysis.geometry.grid import transform, voxel_indices
from analysis.sampling.run import Run
from analysis.types import Array
from viewer.model.backdrop import EDGE_LETTERS, Backdrop
from viewer.model.cut import Cut
from viewer.model.scene import Scene
from viewer.model.slice_images import SliceImages
from viewer.model.slice_look import PLANES, SliceLook
from viewer.model.voxel_layers import MissedLayer
from viewer.render.contours import Lines
from viewer.render.sprites import Sprite, text_width

EARLIER = (60, 150, 255)
"""The white surface under the registration that is in use, while another is on trial."""
_CURSOR = (60, 220, 255)
_LABEL_OPACITY, _TEXT = 0.6, 10.5
_ROOMY_MM = 0.45  # a point; where there are more, full lines would hide the cortex between them


def draw_slice(
    scene: Scene,
    images: SliceImages,
    cut: Cut,
    scale: float = 1.0,
    proposed: Backdrop | None = None,
    cursor: bool = True,
) -> Image.Image:
    """At ``scale`` pixels to the point. ``proposed`` has the surfaces of the scene's proposal."""
    surfaces, earlier = cut.backdrop, None
    if proposed is not None and scene.proposal is not None:
        surfaces = cut.backdrop if scene.proposal.shown == "before" else proposed
        earlier = cut.backdrop if scene.proposal.shown == "both" else None
    picture = _grey(scene, images, cut, surfaces.run)
    if proposed is None:  # the layers belong to the old registration, and would hide the lines
        _paint_layers(picture, scene, images, cut)
    lines, look = Lines(cut, scale, 1.0 if images.painted(scene) else 0.45), scene.slices
    room = float(np.clip(_ROOMY_MM / (cut.mm_per_pixel * scale), 0.45, 1))
    width = scale * look.line_width * room
    pial_width = width * max(room, 0.7)
    if look.maps_on_contour and proposed is None:
        lines.maps(scene.visible_layers, width + 4 * scale)
    if look.pial and earlier is None:
        lines.contour(surfaces, "pial", look.pial_colour, pial_width)
    if look.contours:
        if earlier is not None:
            lines.contour(earlier, "white", EARLIER, width)
        lines.contour(surfaces, "white", look.white_colour, width)
    if cursor and scene.point is not None:
        _draw_cursor(lines, cut, cut.backdrop.run.to_voxels(scene.point), scale)
    picture.alpha_composite(lines.image())
    name = f"{PLANES[cut.plane]} {cut.index}"
    if scene.run and scene.run.volume.n_frames > 1 and images.source(scene) != "anatomy":
        name += f", frame {images.grey(scene)[1]}"
    _write_names(picture, cut, name, scale)
    return picture


def values_at(data: Array, voxels: Array, outside: float) -> Array:
    """(...) of the voxels of ``data`` (X, Y, Z) that hold the points ``voxels`` (..., 3)."""
    index, inside = [], np.ones(voxels.shape[:-1], bool)
    for axis, size in enumerate(data.shape):
        own = voxel_indices(voxels[..., axis])
        inside &= (own >= 0) & (own < size)
        index.append(own.clip(0, size - 1))
    return np.where(inside, data[tuple(index)], outside)


def carried(voxels: Array, start: Run, end: Run) -> Array:
    """(..., 3) from one run's voxels to another's."""
    if start is end:
        return voxels
    if start.warp is end.warp:
        return transform(end.anatomy_to_voxel @ start.voxel_to_anatomy, voxels)
    return end.to_voxels(start.to_anatomy(voxels))


def _grey(scene: Scene, images: SliceImages, cut: Cut, placed: Run) -> Image.Image:
    """``placed`` says where the cut's grid lies in the anatomy."""
    look: SliceLook = scene.slices
    share = {"volume": 0.0, "anatomy": 1.0, "blend": look.blend}[images.source(scene)]
    total = np.zeros(cut.size[::-1], np.float32)
    if images.volume is not None and share < 1:
        own = images.volume
        run = placed if own.image is cut.backdrop.image else own.run
        values = values_at(images.grey(scene)[0], carried(cut.pixels, placed, run), np.nan)
        total += (1 - share) * _windowed(values, own.limits, look.volume_window)
    if images.anatomy is not None and share > 0:
        values = _anatomy(images.anatomy, cut, placed)
        total += share * _windowed(values, images.anatomy.limits, look.anatomy_window)
    return Image.fromarray((255 * total).astype(np.uint8)).convert("RGBA")


def _anatomy(anatomy: Backdrop, cut: Cut, placed: Run) -> Array:
    """(rows, columns). Cut askew its voxels would be jagged, so then they are blended."""
    if anatomy is cut.backdrop:
        return values_at(anatomy.image, cut.pixels, np.nan)
    from scipy.ndimage import map_coordinates

    step = max(anatomy.run.grid.voxel_size.min() / 2 / cut.mm_per_pixel, 1)
    coarse = (max(round(cut.size[0] / step), 1), max(round(cut.size[1] / step), 1))
    voxels = carried(cut.voxels(coarse), placed, anatomy.run)
    values = map_coordinates(anatomy.image, np.moveaxis(voxels, -1, 0), np.float32, order=1)
    return np.asarray(Image.fromarray(values).resize(cut.size, Image.Resampling.BILINEAR))


def _windowed(values: Array, limits: tuple[float, float], window: tuple[float, float]) -> Array:
    black, white = (limits[0] + end * (limits[1] - limits[0]) for end in window)
    return np.asarray(np.nan_to_num((values - black) / (white - black)).clip(0, 1))


def _paint_layers(picture: Image.Image, scene: Scene, images: SliceImages, cut: Cut) -> None:
    own = cut.backdrop.run
    for layer, run, data in images.painted(scene):
        colours = layer.colours(values_at(data, carried(cut.pixels, own, run), np.nan))
        if layer.table is not None:
            colours[..., 3] = colours[..., 3] * _LABEL_OPACITY
        picture.alpha_composite(Image.fromarray(colours))
    for missed in (x for x in scene.visible_layers if isinstance(x, MissedLayer)):
        colour = (*(missed.display.colour or ()), round(220 * missed.display.opacity))
        for found in missed.missed.values():
            marked = values_at(found.mask, carried(cut.pixels, own, found.passage.run), False)
            picture.alpha_composite(Image.fromarray(marked[..., None] * np.array(colour, np.uint8)))


def _draw_cursor(lines: Lines, cut: Cut, at: Array, scale: float) -> None:
    if voxel_indices(at)[cut.through] == cut.index:
        ways = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])
        arms = scale * np.stack([6 * ways, 17 * ways], axis=1)
        lines.draw(cut.on_picture(at) + arms, _CURSOR, 2 * scale)


def _write_names(picture: Image.Image, cut: Cut, name: str, scale: float) -> None:
    """The slice's name, and the directions to its left and right."""
    left, right = EDGE_LETTERS[cut.plane]
    for text, across, down in ((name, 0, 0), (left, 0, 0.5), (right, 1, 0.5)):
        width = text_width(text, _TEXT) + 8
        sprite = Sprite(width, 16, scale)
        sprite.box((0, 0, width, 16), (0, 0, 0, 150), 3)
        sprite.text(width / 2, 8, text, _TEXT, (236, 238, 242, 255), "mm")
        mark = sprite.finish()
        room = np.maximum(np.subtract(picture.size, mark.size), 0)
        picture.alpha_composite(mark, (int(across * room[0]), int(down * room[1])))
