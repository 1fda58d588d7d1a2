"""Rigid head motion, estimated from a run's own frames."""

import math
from itertools import islice

import numpy as np

from analysis.compute import small_matrices
from analysis.errors import InputError, warn
from analysis.geometry.grid import Grid
from analysis.limits import require_memory
from analysis.motion.align import Reference
from analysis.motion.regrid import resized, resized_grid
from analysis.progress import Progress, silent
from analysis.sampling.motion import Motion
from analysis.sampling.run import Volume
from analysis.types import Array

BYTES_PER_VOXEL = 40
MIN_SLICES, FEW_SLICES = 4, 8
MIN_CORRELATION = 0.5


def estimate_motion(
    volume: Volume, *, upsample: int = 1, reference: int | None = None, progress: Progress = silent
) -> Motion:
    """Align each frame rigidly to frame ``reference``, counted from 0; by default the middle one.

    ``upsample`` first splits each voxel into that many along each axis.
    """
    count = volume.n_frames
    reference = count // 2 if reference is None else reference
    _check(volume, upsample, reference)
    grid = resized_grid(volume.grid, np.full(3, 1 / upsample))
    require_memory(
        BYTES_PER_VOXEL * math.prod(grid.shape),
        f"estimating motion on {grid.describe()}",
        "upsample less" if upsample > 1 else "crop the volume",
    )

    with small_matrices():
        target = _reference(volume, grid, reference, progress)
        matrices, unsettled = _align_all(volume, grid, reference, target, progress)
    if unsettled:
        warn(
            f"the motion estimate did not settle in {len(unsettled)} of {count} frames, first in "
            f"frame {unsettled[0]} (counted from 0)",
            volume.path,
        )
    finer = f", upsampled {upsample} times" if upsample > 1 else ""
    return Motion(matrices, how=f"estimated against frame {reference}{finer}")


def _reference(volume: Volume, grid: Grid, number: int, progress: Progress) -> Reference:
    for n, frame in enumerate(islice(volume.frames(), number + 1)):  # noqa: B007
        progress(0.05 * n / volume.n_frames, "Reading up to the reference frame")
    try:
        return Reference(resized(frame, volume.grid, grid), grid)
    except InputError as error:
        raise InputError(error.cause, volume.path) from None


def _align_all(
    volume: Volume, grid: Grid, reference: int, target: Reference, progress: Progress
) -> tuple[Array, list[int]]:
    """(frames, 4, 4) on ``grid``, and the frames that did not settle."""
    count = volume.n_frames
    matrices, start, unsettled = np.tile(np.eye(4), (count, 1, 1)), np.eye(4), []
    for n, frame in enumerate(volume.frames()):
        progress(0.05 + 0.95 * n / count, f"Estimating motion, frame {n + 1} of {count}")
        if n != reference:
            matrices[n], correlation, settled = target.align(
                resized(frame, volume.grid, grid), start
            )
            if not correlation >= MIN_CORRELATION:
                raise InputError(
                    f"frame {n} (counted from 0) shares too few features with the reference frame "
                    f"{reference}: they correlate by {correlation:.2f}; it is blank, is mostly "
                    "noise or has moved too far",
                    volume.path,
                )
            if not settled:
                unsettled.append(n)
        start = matrices[n]
    return matrices, unsettled


def _check(volume: Volume, upsample: int, reference: int) -> None:
    count, slices = volume.n_frames, min(volume.grid.shape)
    if count < 2:
        raise InputError("motion needs a 4D run, and this volume has one frame", volume.path)
    if upsample < 1 or upsample != int(upsample):
        raise InputError(f"upsample must be a whole number from 1 up, not {upsample}")
    if not 0 <= reference < count:
        raise InputError(
            f"the reference frame must be from 0 to {count - 1}, not {reference}", volume.path
        )
    if slices < MIN_SLICES:
        raise InputError(
            f"motion needs at least {MIN_SLICES} slices, and this volume has {slices}", volume.path
        )
    if slices < FEW_SLICES:
        warn(f"with only {slices} slices, motion out of their plane is uncertain", volume.path)
