"""Every pipeline the slow, plain way: whole volumes, step by step, from the kernels' formulas."""

import numpy as np
from scipy import ndimage
from scipy.interpolate import lagrange

from analysis.geometry.grid import Grid
from analysis.sampling.motion import Motion
from analysis.sampling.warp import Warp
from tests import synthetic

_ORDERS = {"nearest": 0, "linear": 1, "spline": 3}
_RADII = {"cubic": 2, "quintic": 3, "sinc": 4}


def resample(volume, points, kernel):
    """``volume`` at ``points`` (N, 3), mirrored in its faces."""
    padded = np.pad(volume.astype(float), 20, "symmetric")
    points = np.clip(points, -0.5, np.array(volume.shape) - 0.5) + 20
    if kernel in _ORDERS:
        return ndimage.map_coordinates(padded, points.T, order=_ORDERS[kernel])
    taps = np.arange(1 - _RADII[kernel], _RADII[kernel] + 1)
    below, share = np.divmod(points, 1)
    if kernel == "sinc":
        distance = share[..., None] - taps
        weights = np.sinc(distance) * np.cos(np.pi * distance / 8) ** 2
        weights /= weights.sum(axis=-1, keepdims=True)
    else:
        weights = np.stack([lagrange(taps, one)(share) for one in np.eye(len(taps))], axis=-1)
    windows = np.lib.stride_tricks.sliding_window_view(padded, [len(taps)] * 3)
    blocks = windows[tuple((below.astype(int) + taps[0]).T)]
    return np.einsum("nijk,ni,nj,nk->n", blocks, *weights.transpose(1, 0, 2), optimize=True)


def project_frame(frame, n, points, run, recipe):
    """One frame at ``points`` (N, 3) of the anatomy."""
    to_scanner, factor = run.grid.voxel_to_scanner, recipe.upsample
    shape = np.array(frame.shape) * factor
    centres = (np.indices(shape).reshape(3, -1).T + 0.5) / factor - 0.5

    def in_fine_voxels(scanner):
        return (synthetic.apply(np.linalg.inv(to_scanner), scanner) + 0.5) * factor - 0.5

    def in_frame(true):
        seen = true if run.warp is None else run.warp.to_image(true)
        moved = (
            seen if run.motion is None else synthetic.apply(run.motion.reference_to_frame[n], seen)
        )
        return in_fine_voxels(moved)

    if factor > 1:
        frame = resample(frame, centres, recipe.upsample_interp).reshape(shape)
    true = synthetic.apply(run.anatomy_to_scanner, points)
    if recipe.strategy == "composed":
        return resample(frame, in_frame(true), recipe.interp)
    corrected = resample(
        frame, in_frame(synthetic.apply(to_scanner, centres)), recipe.motion_interp
    )
    return resample(corrected.reshape(shape), in_fine_voxels(true), recipe.interp)


def wobble(frames, seed=0):
    """Up to 0.7 mm and 2 degrees, about the ball."""
    parameters = np.random.default_rng(seed).uniform(-1, 1, (frames, 6)) * ([0.7] * 3 + [2] * 3)
    return Motion.from_parameters(parameters, synthetic.CENTRE)


def bend():
    """A smooth warp of up to 1 mm."""
    grid = Grid((24, 22, 20), synthetic.slab((24, 22, 20), (2, 2.1, 2.2)))
    where = synthetic.apply(grid.voxel_to_scanner, np.moveaxis(np.indices(grid.shape), 0, -1))
    return Warp(grid, np.sin(where[..., [1, 1, 0]] / 9) * (0.3, 1.0, 0.5))
