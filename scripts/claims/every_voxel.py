"""A motion estimator to which every voxel contributes, so that a finer grid gives it more data."""

import numpy as np
from scipy.ndimage import affine_transform

from analysis.geometry.grid import transform
from analysis.progress import Progress, silent
from analysis.sampling.motion import Motion
from analysis.sampling.run import Volume

MARGIN_MM, SETTLED, MAX_STEPS = 3.0, 2e-4, 60


def estimate_by_every_voxel(
    volume: Volume, *, reference: int = 0, share: float = 1, progress: Progress = silent
) -> Motion:
    """Least squares on unsmoothed intensities, by Gauss-Newton steps with linear interpolation.

    A margin of the same width in mm is left out on every grid, as anatomy enters and leaves there.
    A ``share`` under 1 is a control that uses only so many of the voxels, drawn at random.
    """
    grid, frames = volume.grid, list(volume.frames())
    margins = np.ceil(MARGIN_MM / grid.voxel_size - 1e-6).astype(int)
    inner = tuple(slice(margin, -margin) for margin in margins)
    target = frames[reference][inner]
    slopes = np.column_stack([slope[inner].ravel() for slope in np.gradient(frames[reference])])
    slopes = slopes @ grid.scanner_to_voxel[:3, :3]
    voxels = np.indices(target.shape).reshape(3, -1).T + margins
    arms = transform(grid.voxel_to_scanner, voxels.astype(float)) - grid.centre
    # How each voxel changes with each parameter, per mm and per degree.
    changes = np.column_stack([slopes, np.radians(np.cross(arms, slopes))])
    changes[np.random.default_rng(0).random(len(changes)) >= share] = 0
    solve = np.linalg.solve(changes.T @ changes, changes.T)

    matrices = np.tile(np.eye(4), (len(frames), 1, 1))
    for n, frame in enumerate(frames):
        progress(n / len(frames), "Estimating motion")
        gain, before, usable = 1.0, np.zeros(6), np.ones(target.shape, bool)
        for _ in range(MAX_STEPS):
            to_frame = grid.scanner_to_voxel @ matrices[n] @ grid.voxel_to_scanner
            turn, first = to_frame[:3, :3], transform(to_frame, margins.astype(float))
            moved = affine_transform(frame, turn, first, target.shape, order=1, cval=np.nan)
            usable &= np.isfinite(moved)  # a voxel that came and went would keep it from settling
            step = solve @ np.where(usable, moved - target, 0).ravel()
            if step @ before < -0.5 * before @ before:  # on coarse grids the slopes are too low
                gain /= 2
            before, back = step, Motion.from_parameters(-gain * step[None], grid.centre)
            matrices[n] @= back.reference_to_frame[0]
            if np.abs(step).max() < SETTLED:
                break
        else:
            raise RuntimeError(f"frame {n} did not settle on {grid.describe()}")
    return Motion(matrices, how="estimated by least squares over every voxel")
