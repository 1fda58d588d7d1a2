"""One image that stands for a whole run."""

from collections.abc import Iterator

import numpy as np

from analysis.compute import read_ahead
from analysis.errors import InputError
from analysis.geometry.grid import transform
from analysis.progress import Progress, silent
from analysis.sampling.kernels import CUBIC, LINEAR
from analysis.sampling.run import Run
from analysis.sampling.sampler import Sampler
from analysis.sampling.upsampling import upsampling_of
from analysis.stats.running import mean_and_deviation
from analysis.types import Array

_FRAMES = 16


def reference_image(run: Run, progress: Progress = silent, kernel: int = LINEAR) -> Array:
    """(X, Y, Z) float32: the run's mean, with the head where it lies in the reference.

    A plain mean of moving frames would show the head at its mean position, which is not the one
    that the registration describes. So the frames nearest the reference are moved onto it.
    """
    count = run.volume.n_frames
    if run.motion is None:
        mean = mean_and_deviation(checked_frames(run), count, progress)[0]
        return np.asfortranarray(mean, np.float32)
    matrices, corners = run.frame_matrices, transform(run.grid.scanner_to_voxel, run.grid.corners)
    moves = [np.abs(transform(matrix, corners) - corners).max() for matrix in matrices]
    chosen = set(np.argsort(moves, kind="stable")[:_FRAMES].tolist())
    centres = voxel_centres(run.grid.shape)
    sampler = Sampler(centres, kernel, matrices, upsampling_of(run.grid.shape))
    total, seen = np.zeros(len(centres)), np.zeros(len(centres))
    for n, frame in enumerate(read_ahead(checked_frames(run))):
        progress(n / count, f"Frame {n + 1} of {count}")
        if n in chosen:
            inside = run.grid.contains(transform(matrices[n], centres))
            total += np.where(inside, sampler.read_frame(frame, n, silent), 0)
            seen += inside
        if n == max(chosen):
            break
    with np.errstate(invalid="ignore"):
        return np.asarray((total / seen).astype(np.float32).reshape(run.grid.shape, order="F"))


def checked_frames(run: Run) -> Iterator[Array]:
    """The run's frames. One that is all NaN would leave nothing of any mean, so it is named."""
    for n, frame in enumerate(run.volume.frames()):
        if not np.isfinite(frame).any():
            raise InputError(f"frame {n}, counted from 0, is NaN everywhere", run.volume.path)
        yield frame


def undistorted(image: Array, run: Run) -> Array:
    """(X, Y, Z) ``image`` with the run's warp undone; NaN where its tissue was not imaged."""
    if run.warp is None:
        return image
    seen = np.ascontiguousarray(run.distort(voxel_centres(run.grid.shape)))
    sampler = Sampler(seen, CUBIC, np.eye(4)[None], upsampling_of(run.grid.shape))
    values = np.where(run.grid.contains(seen), sampler.read_frame(image, 0, silent), np.nan)
    return values.astype(np.float32).reshape(run.grid.shape, order="F")


def voxel_centres(shape: tuple[int, ...]) -> Array:
    """(X * Y * Z, 3) every voxel's indices, in Fortran order."""
    return np.indices(shape[::-1]).reshape(3, -1)[::-1].T.astype(float, order="C")
