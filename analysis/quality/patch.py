"""The voxels that each refinement samples in one slice (Wang et al. 2022, Figure 4b)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.errors import InputError
from analysis.geometry.grid import voxel_indices
from analysis.quality.coverage import Coverage
from analysis.sampling.run import Run
from analysis.types import Array

SIDE = 18
"""Voxels along each side of a patch."""
_ENDS = (("L", "R"), ("P", "A"), ("I", "S"))


@dataclass(frozen=True, eq=False)
class Patch:
    """The voxels from ``first`` to ``last`` (3,), both included, of a slice across the voxel axis
    ``through``. ``axes`` run across and up its picture, each the way of its ``signs`` (2,), and
    ``ends`` are the anatomical sides that each runs between.

    ``voxels`` (N, 3) are those that the surface crosses, and ``indices`` (N,) their numbers in the
    volume. ``first_level`` (N,) is the lowest refinement with a vertex in each, or -1, and
    ``sampled`` (N,) says which the recipe itself samples. ``contour`` (M, 2, 3) is where the
    surface meets the middle of the slice, as segments in voxels.
    """

    first: Array
    last: Array
    through: int
    axes: tuple[int, int]
    signs: Array
    ends: tuple[tuple[str, str], ...]
    voxel_size: Array
    voxels: Array
    indices: Array
    first_level: Array
    sampled: Array
    contour: Array

    def sampled_at(self, level: int) -> Array:
        """(N,) bool."""
        return np.asarray((self.first_level >= 0) & (self.first_level <= level))

    @property
    def size(self) -> Array:
        """(2,) the picture's width and height in mm."""
        return np.asarray(((self.last - self.first + 1) * self.voxel_size)[list(self.axes)])

    def on_picture(self, voxels: Array) -> Array:
        """(..., 2) mm from the lower left corner, of points (..., 3) in voxels."""
        from_centre = (voxels - (self.first + self.last) / 2) * self.voxel_size
        return np.asarray(from_centre[..., list(self.axes)] * self.signs + self.size / 2)


def coverage_patch(found: Sequence[Coverage], run: Run, around: Sequence[int] = ()) -> Patch:
    """Of the hemispheres together, in one of the run's own slices. The patch is ``around`` a voxel,
    or else where the surface runs most steeply through the slices, so that its contour tells which
    voxels it crosses. What is missed has no part in that choice."""
    from nibabel.orientations import io_orientation

    shape, through = np.array(run.grid.shape), run.volume.slice_axis
    crossed = np.logical_or.reduce([own.crossed for own in found])
    sides = np.where(np.arange(3) == through, 1, np.minimum(SIDE, shape))
    if len(around):
        check_voxel(around, run)
    centre = np.array(around) if len(around) else _steepest(found, crossed, through, sides)
    first = np.clip(centre - sides // 2, 0, shape - sides)
    last = first + sides - 1
    voxels = first + np.argwhere(crossed[tuple(map(slice, first, last + 1))])
    if not len(voxels):
        place = ", ".join(map(str, centre))
        raise InputError(f"the surface crosses no voxel near {place} in its slice", run.volume.path)
    at = tuple(voxels.T)
    levels = np.ma.masked_less([own.first_level[at] for own in found], 0).min(axis=0).filled(-1)
    nearest = io_orientation(np.linalg.inv(run.anatomy_to_voxel))
    across, up = sorted({0, 1, 2} - {through}, key=lambda axis: nearest[axis, 0])
    lines = [_cut(x, through, first[through]) for own in found for x in _outer_triangles(own)]
    return Patch(
        first=first,
        last=last,
        through=through,
        axes=(across, up),
        signs=nearest[[across, up], 1],
        ends=tuple(_ENDS[int(nearest[axis, 0])] for axis in (across, up)),
        voxel_size=run.grid.voxel_size,
        voxels=voxels,
        indices=np.ravel_multi_index(at, run.grid.shape, order="F"),
        first_level=levels,
        sampled=np.logical_or.reduce([own.hits[at] > 0 for own in found]),
        contour=_clipped(np.concatenate(lines), first - 0.5, last + 0.5),
    )


def check_voxel(voxel: Sequence[int], run: Run) -> None:
    """Refuse indices that are not on the run's grid."""
    if not run.grid.contains(np.array(voxel)):
        place = ", ".join(map(str, voxel))
        cause = f"has {run.grid.describe()}, counted from 0, and none at {place}"
        raise InputError(cause, run.volume.path)


def _outer_triangles(found: Coverage) -> list[Array]:
    """(F, 3, 3) in voxels, at the recipe's first depth, and at its last if it has several."""
    return [found.surfaces[:, n][found.faces] for n in sorted({0, found.surfaces.shape[1] - 1})]


def _steepest(found: Sequence[Coverage], crossed: Array, through: int, sides: Array) -> Array:
    """(3,) the centre of the patch of ``sides`` (3,) voxels that holds the most surface, less
    what of it lies along the slice."""
    from scipy.ndimage import uniform_filter

    score = np.zeros(crossed.shape)
    for own in found:
        corners = own.surfaces.mean(axis=1)[own.faces]
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        along = np.abs(normals[:, through])
        steep = np.linalg.norm(np.delete(normals, through, axis=1), axis=1)
        places = voxel_indices(corners.mean(axis=1))
        inside = ((places >= 0) & (places < crossed.shape)).all(axis=1)
        np.add.at(score, tuple(places[inside].T), (steep - along)[inside])
    # Rounded, so that sums in another order choose the same patch.
    totals = uniform_filter(score * crossed, sides, mode="constant").round(6)
    best = np.where(crossed, totals, -np.inf).argmax()
    return np.array(np.unravel_index(best, crossed.shape))


def _cut(triangles: Array, axis: int, level: float) -> Array:
    """(M, 2, 3) the segments in which ``triangles`` (F, 3, 3) meet a plane across ``axis``."""
    above = triangles[..., axis] > level
    crossing = above != np.roll(above, -1, axis=1)
    a, b = triangles[crossing], np.roll(triangles, -1, axis=1)[crossing]
    share = (level - a[:, [axis]]) / (b[:, [axis]] - a[:, [axis]])
    return np.asarray(a + share * (b - a)).reshape(-1, 2, 3)


def _clipped(segments: Array, low: Array, high: Array) -> Array:
    """The parts of ``segments`` (M, 2, 3) in the box between two corners (3,)."""
    start, step = segments[:, 0], segments[:, 1] - segments[:, 0]
    safe = np.where(np.abs(step) < 1e-12, 1e-12, step)
    shares = np.sort([(low - start) / safe, (high - start) / safe], axis=0)
    ends = np.column_stack([shares[0].max(axis=1).clip(0), shares[1].min(axis=1).clip(max=1)])
    kept = ends[:, 0] < ends[:, 1]
    return np.asarray(start[kept, None] + ends[kept, :, None] * step[kept, None])
