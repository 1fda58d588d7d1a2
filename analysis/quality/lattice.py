"""Where a refined mesh's vertices land, without building that mesh.

After n levels, the vertices on an original triangle form a lattice with 2**n steps a side.
"""

import numpy as np

from analysis.compute import compiled, inlined
from analysis.geometry.grid import Grid
from analysis.geometry.triangles import corners_of, find_edges
from analysis.progress import Progress
from analysis.sampling.kernels import (
    LINEAR,
    Point,
    is_inside,
    kernel_code,
    nearest_index,
    tap_buffers,
)
from analysis.sampling.recipe import Recipe
from analysis.sampling.upsampling import Upsampling, acquired_weights, upsampling_of
from analysis.types import Array

_POINTS_PER_STEP = 2_000_000


class Lattice:
    """Tallies the vertices of ever finer refinements of ``faces`` on a voxel grid.

    ``surfaces`` (V, depths, 3) is in voxels. ``hits`` (X, Y, Z) counts the samples in each voxel
    so far, and ``weighted`` marks the voxels that the kernel gives any weight. ``beside`` marks
    those that are less than a voxel from a sample on every axis.
    """

    def __init__(self, surfaces: Array, faces: Array, grid: Grid, recipe: Recipe) -> None:
        self._surfaces = surfaces
        self._faces = faces
        self._edges = find_edges(faces, len(surfaces))[0]
        self._kernel = kernel_code(recipe.interp)
        self._upsampling = upsampling_of(grid.shape, recipe)
        self.hits = np.zeros(grid.shape, np.int32)
        self.weighted = np.zeros(grid.shape, bool)
        self.beside = np.zeros(grid.shape, bool)

    def add_level(self, level: int, weigh: bool, progress: Progress) -> None:
        """Add the vertices that are new at ``level``, and with ``weigh`` their kernels' reach."""
        n = 2**level
        on_edges = [(i, n - i) for i in range(1, n, 2)]
        on_faces = [(i, j, n - i - j) for i in range(1, n) for j in range(1, n - i) if (i | j) & 1]
        groups: list[tuple[Array, Array]] = [
            (self._edges, np.array(on_edges) / n),
            (self._faces, np.array(on_faces) / n),
        ]
        if level == 0:
            groups = [(corners_of(self._faces)[:, None], np.ones((1, 1)))]
        for cells, mixes in groups:
            if not len(mixes):
                continue
            step = max(1, _POINTS_PER_STEP // (len(mixes) * self._surfaces.shape[1]))
            for start in range(0, len(cells), step):
                progress(start / len(cells), f"Counting voxels at refinement {level}")
                chunk = np.ascontiguousarray(cells[start : start + step])
                self._add(self._surfaces, chunk, mixes, weigh)

    def add_points(self, points: Array) -> None:
        """Add vertices at ``points`` (N, depths, 3), in voxels."""
        self._add(points, np.arange(len(points), dtype=np.int32)[:, None], np.ones((1, 1)), True)

    def _add(self, surfaces: Array, cells: Array, mixes: Array, weigh: bool) -> None:
        _count(surfaces, cells, mixes, self.hits)
        if weigh:
            _weigh(surfaces, cells, mixes, self._kernel, self._upsampling, self.weighted)
            _weigh(surfaces, cells, mixes, LINEAR, upsampling_of(self.hits.shape), self.beside)


def area_shares(surfaces: Array, faces: Array, areas: Array, masks: list[Array]) -> list[float]:
    """Of the area of ``faces`` that is in the grid, the share in each of ``masks`` (X, Y, Z).

    ``surfaces`` (V, depths, 3) is in voxels, and ``areas`` (F,) in mm². Each face is cut into 36
    equal triangles, which count where their centres lie; depths count equally.
    """
    n = 6
    upright = [(i + 1 / 3, j + 1 / 3) for i in range(n) for j in range(n - i)]
    inverted = [(i + 2 / 3, j + 2 / 3) for i in range(n) for j in range(n - 1 - i)]
    mixes = np.array([(i, j, n - i - j) for i, j in upright + inverted]) / n
    held = np.zeros(masks[0].shape)
    _spread_area(surfaces, np.ascontiguousarray(faces), mixes, areas, held)
    # Rounded, so that the order in which the voxels are stored leaves no trace.
    return [round(float(held[mask].sum() / max(held.sum(), 1e-30)), 9) for mask in masks]


@inlined
def _point(surfaces: Array, cells: Array, mixes: Array, cell: int, depth: int, mix: int) -> Point:
    x = y = z = 0.0
    for k in range(cells.shape[1]):
        x += mixes[mix, k] * surfaces[cells[cell, k], depth, 0]
        y += mixes[mix, k] * surfaces[cells[cell, k], depth, 1]
        z += mixes[mix, k] * surfaces[cells[cell, k], depth, 2]
    return x, y, z


@compiled
def _count(surfaces: Array, cells: Array, mixes: Array, hits: Array) -> None:
    for cell in range(len(cells)):
        for depth in range(surfaces.shape[1]):
            for mix in range(len(mixes)):
                x, y, z = _point(surfaces, cells, mixes, cell, depth, mix)
                if is_inside(x, y, z, hits.shape):
                    hits[nearest_index(x), nearest_index(y), nearest_index(z)] += 1


@compiled
def _spread_area(surfaces: Array, cells: Array, mixes: Array, areas: Array, held: Array) -> None:
    for cell in range(len(cells)):
        for depth in range(surfaces.shape[1]):
            for mix in range(len(mixes)):
                x, y, z = _point(surfaces, cells, mixes, cell, depth, mix)
                if is_inside(x, y, z, held.shape):
                    held[nearest_index(x), nearest_index(y), nearest_index(z)] += areas[cell]


@compiled
def _weigh(
    surfaces: Array, cells: Array, mixes: Array, kernel: int, up: Upsampling, weighted: Array
) -> None:
    weights, spans = tap_buffers()
    for cell in range(len(cells)):
        for depth in range(surfaces.shape[1]):
            for mix in range(len(mixes)):
                point = _point(surfaces, cells, mixes, cell, depth, mix)
                if not is_inside(point[0], point[1], point[2], weighted.shape):
                    continue
                acquired_weights(kernel, point, up, weights, spans)
                for i in range(spans[0, 0], spans[0, 0] + spans[0, 1]):
                    for j in range(spans[1, 0], spans[1, 0] + spans[1, 1]):
                        for k in range(spans[2, 0], spans[2, 0] + spans[2, 1]):
                            weighted[i, j, k] = True
