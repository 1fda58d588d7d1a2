"""Geometric distortion between the head and its image."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.compute import compiled
from analysis.errors import InputError
from analysis.geometry.grid import Grid, transform
from analysis.types import Array

_TOLERANCE = 1e-5  # mm in the image


@dataclass(frozen=True, eq=False)
class Warp:
    """Tissue whose true position is a voxel centre of ``grid`` appears in the image moved by
    ``displacement`` (X, Y, Z, 3), in scanner RAS, mm. Beyond the grid the edge's value holds.

    This is the direction in which ITK's and FSL's unwarping fields are stored. ``how`` says what
    it was made from. Methods work in the calling thread, so ``in_chunks`` may run them.
    """

    grid: Grid
    displacement: Array
    path: Path | None = None
    how: str = ""

    def to_image(self, points: Array) -> Array:
        """Where true ``points`` (..., 3) appear, in scanner RAS, mm."""
        moves = _moves(self.displacement, self._voxels(points))
        return np.asarray(points + moves.reshape(points.shape))

    def gradient(self, points: Array) -> Array:
        """(..., 3, 3) the change of image position with true position at true ``points``."""
        step = 0.25 * self.grid.voxel_size.min()
        ends = [self.to_image(points + d) - self.to_image(points - d) for d in step * np.eye(3)]
        return np.asarray(np.stack(ends, axis=-1) / (2 * step))

    def to_true(self, points: Array) -> Array:
        """The true positions of image ``points`` (..., 3), to 0.001 mm where it is one to one."""
        found, settled = self.invert(points)
        if 2 * settled.sum() < np.isfinite(points).all(axis=-1).sum():
            raise InputError("folds over itself, so it cannot be inverted", self.path)
        return found

    def invert(self, points: Array) -> tuple[Array, Array]:
        """The best true positions of image ``points`` (..., 3), and (...) whether each fits."""
        to_mm = np.ascontiguousarray(self.grid.voxel_to_scanner[:3, :3], np.float64)
        voxels, settled = _solve(self.displacement, self._voxels(points), to_mm)
        found = transform(self.grid.voxel_to_scanner, voxels)
        return found.reshape(points.shape), settled.reshape(points.shape[:-1])

    def _voxels(self, points: Array) -> Array:
        return transform(self.grid.scanner_to_voxel, points.reshape(-1, 3).astype(np.float64))


@compiled
def _cell(position: float, size: int) -> tuple[int, int, float, float]:
    """The two voxels around ``position``, the upper one's weight, and that weight's slope."""
    if not position >= 0:  # also NaN, which must not become an index
        return 0, 0, 0.0, 0.0
    if position >= size - 1:
        return size - 1, size - 1, 0.0, 0.0
    low = int(position)
    return low, low + 1, position - low, 1.0


@compiled
def _read(field: Array, voxel: Array, out: Array) -> None:
    """Fill ``out`` (3, 4) with the slopes along the voxel axes, then the trilinear value."""
    i, i1, u, du = _cell(voxel[0], field.shape[0])
    j, j1, v, dv = _cell(voxel[1], field.shape[1])
    k, k1, w, dw = _cell(voxel[2], field.shape[2])
    out[:] = 0
    for x, a, da in ((i, 1 - u, -du), (i1, u, du)):
        for y, b, db in ((j, 1 - v, -dv), (j1, v, dv)):
            for z, c, dc in ((k, 1 - w, -dw), (k1, w, dw)):
                for axis in range(3):
                    value = field[x, y, z, axis]
                    out[axis, 0] += da * b * c * value
                    out[axis, 1] += a * db * c * value
                    out[axis, 2] += a * b * dc * value
                    out[axis, 3] += a * b * c * value


@compiled
def _moves(field: Array, voxels: Array) -> Array:
    moves, local = np.empty((len(voxels), 3)), np.empty((3, 4))
    for n in range(len(voxels)):
        _read(field, voxels[n], local)
        for axis in range(3):
            moves[n, axis] = local[axis, 3]
    return moves


@compiled
def determinant(m: Array, a: int, b: int, c: int) -> float:
    """The determinant of three columns of ``m`` (3, N)."""
    return float(
        m[0, a] * (m[1, b] * m[2, c] - m[2, b] * m[1, c])
        - m[1, a] * (m[0, b] * m[2, c] - m[2, b] * m[0, c])
        + m[2, a] * (m[0, b] * m[1, c] - m[1, b] * m[0, c])
    )


@compiled
def _solve(field: Array, wanted: Array, to_mm: Array) -> tuple[Array, Array]:
    """Newton's method in voxels. A step that does not bring the point closer is halved."""
    found, settled = wanted.copy(), np.zeros(len(wanted), np.bool_)
    local, trial, step = np.empty((3, 4)), np.empty(3), np.zeros(3)
    nominal = determinant(to_mm, 0, 1, 2)
    for n in range(len(wanted)):
        best = np.inf
        step[:] = 0
        for _ in range(100):
            for axis in range(3):
                trial[axis] = found[n, axis] - step[axis]
            _read(field, trial, local)
            for row in range(3):
                for axis in range(3):
                    local[row, 3] += to_mm[row, axis] * (trial[axis] - wanted[n, axis])
                    local[row, axis] += to_mm[row, axis]
            miss = local[0, 3] ** 2 + local[1, 3] ** 2 + local[2, 3] ** 2
            if not miss < best:
                step *= 0.5
                continue
            best = miss
            for axis in range(3):
                found[n, axis] = trial[axis]
            if miss < _TOLERANCE**2:
                settled[n] = True
                break
            volume = determinant(local, 0, 1, 2)
            if volume / nominal < 1e-3:  # flat or folded: the slope leads nowhere
                local[:, :3], volume = to_mm, nominal
            step[0] = determinant(local, 3, 1, 2) / volume
            step[1] = determinant(local, 0, 3, 2) / volume
            step[2] = determinant(local, 0, 1, 3) / volume
    return found, settled
