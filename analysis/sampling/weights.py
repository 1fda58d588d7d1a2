"""Weighted points, and the weights on voxels that reading them comes to."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from analysis.compute import compiled, in_chunks
from analysis.geometry.grid import coarse_to_fine, transform
from analysis.progress import Progress, silent
from analysis.sampling.kernels import NEAREST, move, nearest_index, tap_buffers, taps_of
from analysis.sampling.upsampling import Upsampling, acquired_weights, upsampling_of
from analysis.types import Array


class Packed(NamedTuple):
    """``Reads`` as compiled code takes it."""

    points: Array
    first: Array
    columns: Array
    shares: Array
    kernel: int


@dataclass(frozen=True, eq=False)
class Reads:
    """Output n is the sum of ``mix[n, p]`` times the volume read at ``points[p]`` with ``kernel``.

    ``points`` (P, 3) is in acquired voxels, and each row of ``mix`` (N, P) sums to 1.
    """

    points: Array
    mix: sparse.csr_array
    kernel: int

    @classmethod
    def averaging(cls, points: Array, kernel: int) -> "Reads":
        """Each output is the mean over its ``points`` (N, depths, 3)."""
        count, depths = points.shape[:2]
        columns = np.arange(
            count * depths + 1, dtype=np.int32 if count * depths < 2e9 else np.int64
        )
        parts = (np.full(count * depths, 1 / depths), columns[:-1], columns[::depths].copy())
        return cls(points.reshape(-1, 3), sparse.csr_array(parts, (count, count * depths)), kernel)

    @property
    def work(self) -> float:
        """About how many voxels are read for one output."""
        return float(taps_of(self.kernel) * self.mix.nnz / max(self.mix.shape[0], 1))

    def rows(self, rows: slice | Array) -> "Reads":
        """Some of the outputs."""
        return Reads(self.points, self.mix[rows], self.kernel)

    def packed(self) -> Packed:
        """For compiled code."""
        mix = self.mix
        first, columns = mix.indptr.astype(np.int64), mix.indices.astype(np.int32, copy=False)
        return Packed(self.points, first, columns, mix.data.astype(float, copy=False), self.kernel)

    def on_voxels(
        self, matrix: Array, up: Upsampling, progress: Progress = silent
    ) -> sparse.csr_array:
        """(N, X * Y * Z) each output's weights on acquired voxels, numbered in C order, after the
        points are moved by ``matrix`` (4, 4). A voxel that is read twice has one weight."""
        packed, parts = self.packed(), {}

        def gather(rows: slice) -> None:
            found = _voxel_rows(packed, rows.start, rows.stop, matrix, up)
            parts[rows.start] = sparse.csr_array(found, (rows.stop - rows.start, np.prod(up.shape)))

        in_chunks(
            gather, self.mix.shape[0], int(5e6 / (self.work + 50)), progress, "Finding weights"
        )
        return sparse.vstack([parts[start] for start in sorted(parts)], "csr")

    def merged(self, shape: tuple[int, ...], factor: int, progress: Progress = silent) -> "Reads":
        """The same outputs, as reads of voxel centres on the grid upsampled by ``factor``."""
        fine, to_fine = tuple(size * factor for size in shape), coarse_to_fine(factor)
        if self.kernel == NEAREST and len(self.points) <= self.mix.nnz:
            # Each point is one voxel, so a product of sparse matrices does it.
            cells = _nearest_cells(self.points, to_fine, fine)
            voxels, columns = _renumbered(cells, fine)
            picks = (np.ones(len(cells)), columns, np.arange(len(cells) + 1, dtype=np.int32))
            weights = self.mix @ sparse.csr_array(picks, (len(cells), len(voxels)))
            columns = weights.indices
        else:
            weights = self.on_voxels(to_fine, upsampling_of(fine), progress)
            voxels, columns = _renumbered(weights.indices, fine)
        centres = transform(np.linalg.inv(to_fine), np.column_stack(np.unravel_index(voxels, fine)))
        mix = sparse.csr_array(
            (weights.data, columns, weights.indptr), (weights.shape[0], len(voxels))
        )
        return Reads(centres, mix, NEAREST)


def _renumbered(cells: Array, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """The voxels among ``cells`` (P,), ascending, and each cell's place among them."""
    if math.prod(shape) > 8 * len(cells):
        voxels, places = np.unique(cells, return_inverse=True)
        return voxels, places
    used = np.zeros(math.prod(shape), bool)
    used[cells] = True
    return np.flatnonzero(used), (np.cumsum(used, dtype=np.int32) - 1)[cells]


@compiled
def _nearest_cells(points: Array, matrix: Array, shape: tuple[int, ...]) -> Array:
    """(P,) the voxel, numbered in C order, that holds each moved point or is nearest it."""
    cells = np.zeros(len(points), np.int64)
    for p in range(len(points)):
        at = move(matrix, points[p, 0], points[p, 1], points[p, 2])
        for axis in range(3):
            index = min(max(nearest_index(at[axis]), 0), shape[axis] - 1)
            cells[p] = cells[p] * shape[axis] + index
    return cells


class Scratch(NamedTuple):
    """Working room for ``fill_box``; ``bounds`` (3, 2) holds the box's first voxel and size."""

    weights: Array
    spans: Array
    bounds: Array


@compiled
def new_scratch(reads: Packed) -> Scratch:
    """Room for the longest row."""
    longest = 1
    for row in range(len(reads.first) - 1):
        longest = max(longest, reads.first[row + 1] - reads.first[row])
    weights, spans = tap_buffers()
    return Scratch(
        np.empty((longest, *weights.shape)),
        np.empty((longest, *spans.shape), np.int64),
        np.empty((3, 2), np.int64),
    )


@compiled
def fill_box(
    reads: Packed, row: int, matrix: Array, up: Upsampling, scratch: Scratch, box: Array
) -> Array:
    """Sum one output's weights into the smallest box of acquired voxels that holds them.

    Returns ``box``, flat and in C order, or a larger one if that was too small.
    """
    weights, spans, bounds = scratch
    first, count = reads.first[row], reads.first[row + 1] - reads.first[row]
    for n in range(count):
        p = reads.columns[first + n]
        point = move(matrix, reads.points[p, 0], reads.points[p, 1], reads.points[p, 2])
        acquired_weights(reads.kernel, point, up, weights[n], spans[n])
    for axis in range(3):
        low, high = up.shape[axis], 0
        for n in range(count):
            low, high = (
                min(low, spans[n, axis, 0]),
                max(high, spans[n, axis, 0] + spans[n, axis, 1]),
            )
        bounds[axis, 0], bounds[axis, 1] = low, max(high - low, 0)
    size = bounds[0, 1] * bounds[1, 1] * bounds[2, 1]
    if size > len(box):
        box = np.empty(2 * size)
    for at in range(size):
        box[at] = 0
    for n in range(count):
        for a in range(spans[n, 0, 1]):
            plane = (
                (spans[n, 0, 0] + a - bounds[0, 0]) * bounds[1, 1] + spans[n, 1, 0] - bounds[1, 0]
            )
            for b in range(spans[n, 1, 1]):
                # Unsigned, so that numba leaves out its test for negative indices.
                at = np.uint64((plane + b) * bounds[2, 1] + spans[n, 2, 0] - bounds[2, 0])  # type: ignore[assignment]
                weight = reads.shares[first + n] * weights[n, 0, a] * weights[n, 1, b]
                for c in range(np.uint64(spans[n, 2, 1])):
                    box[at + c] += weight * weights[n, 2, c]
    return box


@compiled
def _voxel_rows(
    reads: Packed, start: int, stop: int, matrix: Array, up: Upsampling
) -> tuple[Array, Array, Array]:
    scratch, box = new_scratch(reads), np.empty(64)
    bounds, used = scratch.bounds, 0
    weights, voxels = np.empty(1024), np.empty(1024, np.int64)
    first = np.zeros(stop - start + 1, np.int64)
    for row in range(start, stop):
        box = fill_box(reads, row, matrix, up, scratch, box)
        while used + len(box) > len(weights):
            weights, voxels = np.concatenate((weights, weights)), np.concatenate((voxels, voxels))
        at = 0
        for i in range(bounds[0, 0], bounds[0, 0] + bounds[0, 1]):
            for j in range(bounds[1, 0], bounds[1, 0] + bounds[1, 1]):
                for k in range(bounds[2, 0], bounds[2, 0] + bounds[2, 1]):
                    if box[at] != 0:
                        weights[used], voxels[used] = (
                            box[at],
                            (i * up.shape[1] + j) * up.shape[2] + k,
                        )
                        used += 1
                    at += 1
        first[row - start + 1] = used
    return weights[:used].copy(), voxels[:used].copy(), first
