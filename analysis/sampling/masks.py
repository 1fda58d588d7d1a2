"""Which voxels of a volume count: those of a given mask, or those that hold signal."""

from itertools import islice

import numpy as np

from analysis.errors import InputError
from analysis.geometry.grid import Grid
from analysis.sampling.run import Run, Volume
from analysis.types import Array

_FRAMES, _BRIGHT_PERCENTILE, _SIGNAL_SHARE = 5, 98, 0.1


def given_mask(mask: Run, volume: Volume) -> Array:
    """(X, Y, Z) bool: where the first frame of ``mask``, on the grid of ``volume``, is not 0."""
    inside = _stored_like(volume.grid, mask.grid, np.nan_to_num(next(mask.volume.frames())) != 0)
    if inside is None:
        raise InputError(f"is not on the grid of {volume.name}", mask.volume.path)
    if not inside.any():
        raise InputError("is zero everywhere", mask.volume.path)
    return np.asarray(inside)


def _stored_like(wanted: Grid, own: Grid, data: Array) -> Array | None:
    """``data`` (X, Y, Z) on its ``own`` grid, in the order of ``wanted``; None if the two are not
    the same voxels."""
    steps = (own.scanner_to_voxel @ wanted.voxel_to_scanner)[:3, :3]
    axes = np.abs(steps).argmax(axis=0)
    if sorted(axes) != [0, 1, 2] or not own.fills_same_box(wanted):
        return None
    data = np.flip(data.transpose(axes), tuple(np.flatnonzero(steps[axes, [0, 1, 2]] < 0)))
    return np.asfortranarray(data) if data.shape == wanted.shape else None


def first_image(volume: Volume) -> Array:
    """(X, Y, Z) the mean of the first few frames, with 0 for what is not finite."""
    total = np.zeros(volume.grid.shape, np.float32)
    for frame in islice(volume.frames(), _FRAMES):
        total += np.nan_to_num(frame, posinf=0, neginf=0) / min(volume.n_frames, _FRAMES)
    return total


def head_mask(image: Array) -> Array | None:
    """(X, Y, Z) bool: the voxels of a magnitude ``image`` (X, Y, Z) that hold signal, less specks.

    None if it is not such an image: it is empty, has both signs, or its signal is mostly specks.
    """
    from scipy.ndimage import maximum_filter, minimum_filter

    values = image[image != 0]
    if not len(values):
        return None
    low, high = np.percentile(values, [100 - _BRIGHT_PERCENTILE, _BRIGHT_PERCENTILE])
    if high <= 0 or low < -_SIGNAL_SHARE * high:
        return None
    bright = image > _SIGNAL_SHARE * high
    solid = maximum_filter(minimum_filter(bright, 3), 3)
    return np.asarray(solid) if 2 * solid.sum() > bright.sum() else None
