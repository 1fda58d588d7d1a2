"""Voxels without data: NaN, or the zeros around a slab that was padded or masked."""

from itertools import islice
from weakref import WeakKeyDictionary

import numpy as np

from analysis.errors import warn
from analysis.geometry.grid import voxel_indices
from analysis.sampling.ids import looks_like_labels
from analysis.sampling.masks import head_mask
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import Volume
from analysis.types import Array

_FRAMES, _LEAST_SHARE = 5, 0.02
# A scanner's signal, unlike a mask's or a statistic's, is large and varied.
_LEAST_SIGNAL, _FEWEST_VALUES, _SHORTEST_RUN = 20, 50, 20
_MOST_RINGING = 0.03
_FAINT, _EDGE_SLICES = 0.01, 5
_found: WeakKeyDictionary[Volume, Array | None] = WeakKeyDictionary()
_slabs: WeakKeyDictionary[Volume, Array] = WeakKeyDictionary()


def padding_of(volume: Volume, recipe: Recipe | None = None) -> Array | None:
    """(X, Y, Z) bool: where a scan in a file is zero in each of its first frames. None if there is
    little of that, or if its zeros may be data, as they are once a recipe names its content."""
    if volume.path is None or (recipe is not None and recipe.content != "auto"):
        return None
    if volume not in _found:
        _found[volume] = _padding(volume)
    return _found[volume]


def _padding(volume: Volume) -> Array | None:
    frames = volume.frames()
    first = next(frames)
    _slabs[volume] = _slab(first)
    zeros = first == 0
    if not _LEAST_SHARE < zeros.mean() < 1 or volume.marked_as_labels:
        return None
    always = zeros.copy(order="F")
    for frame in islice(frames, _FRAMES - 1):
        always &= frame == 0
    values = first[~zeros & np.isfinite(first)]
    values = values[:: max(len(values) // 100_000, 1)]
    if always.mean() < _LEAST_SHARE or len(np.unique(values)) < _FEWEST_VALUES:
        return None
    if volume.n_frames >= _SHORTEST_RUN and always.sum() > 0.98 * zeros.sum():
        return np.asarray(always)  # also a run whose mean was removed
    # A spline or sinc leaves a little ringing below zero along the edge.
    is_positive = -values[values < 0].sum() < _MOST_RINGING * values[values > 0].sum()
    head = head_mask(np.nan_to_num(first).clip(0)) if is_positive else None
    is_signal = head is not None and np.median(first[head]) >= _LEAST_SIGNAL
    return np.asarray(always) if is_signal and not looks_like_labels(volume) else None


def _slab(image: Array) -> Array:
    """(2, 3) the first and last voxel of what is left without the slices at the ends that hold next
    to nothing. Only an abrupt end counts, beside a slice that is filled with data."""
    box = np.array([(0, 0, 0), np.subtract(image.shape, 1)])
    for axis in range(3):
        slices = np.abs(np.moveaxis(image, axis, 0)[:, ::3, ::3])
        if not np.isfinite(slices).all():  # its gaps are marked already
            continue
        levels = slices.mean(axis=(1, 2))
        filled = np.flatnonzero(levels > _FAINT * levels.max())
        for end, inward in ((0, 1), (-1, -1)) if len(filled) else ():
            near = filled[::inward][:_EDGE_SLICES]
            is_abrupt = levels[near].max() > levels.max() / 2
            if is_abrupt and (slices[near[levels[near].argmax()]] > 0).mean() > 0.3:
                box[end, axis] = filled[end]
    return np.asarray(box)


def warn_of_empty_slices(volume: Volume, recipe: Recipe, voxels: Array) -> None:
    """For padding that ``padding_of`` cannot be sure of. ``voxels`` (..., 3) are the cortex's."""
    padding, points = padding_of(volume, recipe), voxels.reshape(-1, 1, 3)[::7]
    if recipe.content != "auto" or volume not in _slabs or not len(points):
        return
    first, last = _slabs[volume]
    beyond = ((points < first - 0.5) | (points > last + 0.5)).any(axis=(1, 2))
    share = (beyond if padding is None else beyond & ~mostly_in(padding, points)).mean()
    if share > _LEAST_SHARE and not looks_like_labels(volume):
        warn(
            "some of the cortex lies in slices that are zero or nearly so, as around "
            "a padded slab, and these count as data; crop them, or set them to NaN",
            volume.path,
        )


class Filling:
    """Continues the data into ``gaps`` (X, Y, Z), ring by ring, for kernels that reach so many
    voxels. A voxel takes the mean of its filled face neighbours, so a flat edge is just
    repeated."""

    def __init__(self, gaps: Array, reach: int) -> None:
        from scipy.ndimage import binary_dilation

        self.gaps = np.asfortranarray(gaps)
        known = ~self.gaps.ravel(order="F")
        ring = np.flatnonzero((gaps & binary_dilation(~gaps)).ravel(order="F"))
        self._rings = []
        for _ in range(3 * reach):
            near = _neighbours(ring, gaps.shape)
            weights = known[near] / known[near].sum(axis=1, keepdims=True)
            self._rings.append((ring, near, weights.astype(np.float32)))
            known[ring] = True
            ring = np.unique(near[~known[near]])

    def filled(self, frame: Array) -> Array:
        """A copy of ``frame`` (X, Y, Z), with 0 beyond the last ring."""
        flat = np.where(self.gaps.ravel(order="F"), np.float32(0), frame.ravel(order="F"))
        for ring, near, weights in self._rings:
            flat[ring] = np.einsum("nk,nk->n", flat[near], weights)
        return np.asarray(flat.reshape(frame.shape, order="F"))


def _neighbours(voxels: Array, shape: tuple[int, ...]) -> Array:
    """(N, 6) for ``voxels`` (N,), numbered in Fortran order. Beyond the grid it is the voxel."""
    places, found = np.unravel_index(voxels, shape, order="F"), []
    for place, size, stride in zip(places, shape, (1, shape[0], shape[0] * shape[1]), strict=True):
        found.append(np.where(place > 0, voxels - stride, voxels))
        found.append(np.where(place < size - 1, voxels + stride, voxels))
    return np.column_stack(found)


def mostly_in(gaps: Array, voxels: Array) -> Array:
    """(N,) whether most of each vertex's points (N, depths, 3), in voxels, lie in ``gaps``."""
    index = voxel_indices(voxels).clip(0, np.array(gaps.shape) - 1)
    return np.asarray(gaps[index[..., 0], index[..., 1], index[..., 2]].mean(axis=1) > 0.5)
