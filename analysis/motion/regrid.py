"""Smoothing and resizing a frame that may have voxels missing."""

import math

import numpy as np

from analysis.geometry.grid import Grid
from analysis.types import Array


def smoothed(frame: Array, sigma: Array | float, support: float) -> Array:
    """The Gaussian mean of the finite voxels of ``frame`` (X, Y, Z); ``sigma`` is in voxels.

    NaN where they carry no more than ``support`` of the weight.
    """
    from scipy.ndimage import gaussian_filter

    def blur(image: Array) -> Array:
        return np.asarray(gaussian_filter(image, sigma, mode="nearest", truncate=3))

    frame = np.ascontiguousarray(frame, np.float32)
    known = np.isfinite(frame)
    if known.all():
        return blur(frame)
    weight = blur(known.astype(np.float32))
    weight[weight <= support] = np.nan
    return np.asarray(blur(np.where(known, frame, 0)) / weight)


def filled(frame: Array) -> Array:
    """``frame`` (X, Y, Z) with stand-ins for missing voxels, which a spline would spread."""
    known = np.isfinite(frame)
    if known.all():
        return frame
    return np.where(known, frame, np.nan_to_num(smoothed(frame, 1.0, 0)))


def resized_grid(grid: Grid, step: Array) -> Grid:
    """A grid whose voxels are ``step`` (3,) old ones wide, as many as fit, centred in the same box.

    With a step of 1/N they tile the old voxels.
    """
    old = np.array(grid.shape)
    x, y, z = shape = np.floor(old / step + 1e-3).astype(int)
    new_to_old = np.diag([*step, 1.0])
    new_to_old[:3, 3] = (old - 1 - step * (shape - 1)) / 2
    return Grid((int(x), int(y), int(z)), grid.voxel_to_scanner @ new_to_old)


def resized(frame: Array, old: Grid, new: Grid) -> Array:
    """``frame`` (X, Y, Z) on a ``resized_grid``, by cubic spline.

    A larger voxel takes the mean over its extent, as a scanner's would. One that is mostly
    missing is NaN.
    """
    from scipy.interpolate import CubicSpline

    new_to_old = old.scanner_to_voxel @ new.voxel_to_scanner
    if new.shape == old.shape and np.allclose(new_to_old, np.eye(4), atol=1e-4):
        return frame
    matrices = []
    for axis, (before, after) in enumerate(zip(old.shape, new.shape, strict=True)):
        step, first = new_to_old[axis, axis], new_to_old[axis, 3]
        count = math.ceil(step - 1e-3)
        within = (np.arange(count) + 0.5) / count - 0.5
        positions = first + step * (np.arange(after)[:, None] + within)
        weights = CubicSpline(np.arange(before), np.eye(before), bc_type="natural")(positions)
        # The far tails would be denormal as float32, which is many times slower.
        matrices.append(weights.mean(axis=1).round(9).astype(np.float32))

    def apply(image: Array) -> Array:
        for matrix in matrices:
            image = np.tensordot(image, matrix, (0, 1))
        return image

    result, missing = apply(filled(frame)), ~np.isfinite(frame)
    if missing.any():
        result[apply(missing.astype(np.float32)) > 0.5] = np.nan
    return result
