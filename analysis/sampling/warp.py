"""Geometric distortion between the head and its image."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.geometry.grid import Grid, transform
from analysis.types import Array


@dataclass(frozen=True, eq=False)
class Warp:
    """Tissue whose true position is a voxel centre of ``grid`` appears in the image moved by
    ``displacement`` (X, Y, Z, 3), in scanner RAS, mm. Beyond the grid the edge's value holds.

    This is the direction in which ITK's and FSL's unwarping fields are stored. ``how`` says what
    it was made from.
    """

    grid: Grid
    displacement: Array
    path: Path | None = None
    how: str = ""

    def to_image(self, points: Array) -> Array:
        """Where true ``points`` (..., 3) appear, in scanner RAS, mm."""
        from scipy.ndimage import map_coordinates

        voxels = transform(self.grid.scanner_to_voxel, points.reshape(-1, 3)).T
        moves = [
            map_coordinates(self.displacement[..., axis], voxels, float, order=1, mode="nearest")
            for axis in range(3)
        ]
        return np.asarray(points + np.column_stack(moves).reshape(points.shape))

    def gradient(self, points: Array) -> Array:
        """(..., 3, 3) the change of image position with true position at true ``points``."""
        step = 0.25 * self.grid.voxel_size.min()
        ends = [self.to_image(points + d) - self.to_image(points - d) for d in step * np.eye(3)]
        return np.asarray(np.stack(ends, axis=-1) / (2 * step))

    def to_true(self, points: Array) -> Array:
        """The true positions of image ``points`` (..., 3), to 0.001 mm where the warp is one to one."""
        wanted = points.reshape(-1, 3)
        found, unsettled = wanted.astype(float), np.arange(len(wanted))
        for _ in range(200):
            miss = wanted[unsettled] - self.to_image(found[unsettled])
            # Half steps converge for any stretch under fourfold.
            found[unsettled] += miss / 2
            unsettled = unsettled[np.abs(miss).max(axis=1, initial=0) > 2e-4]
            if not len(unsettled):
                break
        if len(unsettled) > len(wanted) / 2:
            raise InputError("folds over itself, so it cannot be inverted", self.path)
        return found.reshape(points.shape)
