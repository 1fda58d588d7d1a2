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
from analysis.types import Array

_FRAMES = 16


class ReferenceImage:
    """The run's mean, with the head where it lies in the reference, built one frame at a time.

    A plain mean of moving frames would show the head at its mean position, which is not the one
    that the registration describes. So the frames nearest the reference are moved onto it.
    """

    def __init__(self, run: Run, kernel: int = LINEAR) -> None:
        self._run, self._sampler = run, None
        self._wanted = set(range(run.volume.n_frames))
        if run.motion is not None:
            self._matrices = run.frame_matrices
            corners = transform(run.grid.scanner_to_voxel, run.grid.corners)
            moves = [
                np.abs(transform(matrix, corners) - corners).max() for matrix in self._matrices
            ]
            self._wanted = set(np.argsort(moves, kind="stable")[:_FRAMES].tolist())
            self._centres = voxel_centres(run.grid.shape)
            upsampling = upsampling_of(run.grid.shape)
            self._sampler = Sampler(self._centres, kernel, self._matrices, upsampling)
        self._last = max(self._wanted)
        self._total = np.zeros(np.prod(run.grid.shape))
        self._seen = np.zeros_like(self._total)

    def add(self, n: int, frame: Array) -> None:
        """Take in frame ``n`` (X, Y, Z), if it is needed."""
        if n not in self._wanted:
            return
        self._wanted.remove(n)
        if self._sampler is None:
            with np.errstate(invalid="ignore"):
                self._total += frame.ravel(order="F")
            self._seen += 1
        else:
            inside = self._run.grid.contains(transform(self._matrices[n], self._centres))
            self._total += np.where(inside, self._sampler.read_frame(frame, n, silent), 0)
            self._seen += inside

    def finish(self, progress: Progress = silent) -> Array:
        """(X, Y, Z) float32. The run is read if some frames have not been added."""
        if self._wanted:
            count = self._run.volume.n_frames
            for n, frame in enumerate(read_ahead(checked_frames(self._run))):
                progress(n / count, f"Frame {n + 1} of {count}")
                self.add(n, frame)
                if n == self._last and n < count - 1:  # at its end, a file's checksum is read too
                    break
        with np.errstate(invalid="ignore"):
            mean = (self._total / self._seen).astype(np.float32)
        return np.asarray(mean.reshape(self._run.grid.shape, order="F"))


def reference_image(run: Run, progress: Progress = silent, kernel: int = LINEAR) -> Array:
    """(X, Y, Z) float32: the ``ReferenceImage`` of a run that is read for it alone."""
    return ReferenceImage(run, kernel).finish(progress)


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
