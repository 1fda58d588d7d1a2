"""Where a refined mesh's vertices land, without building that mesh.

After n levels, the vertices on an original triangle form a lattice with 2**n steps a side.
"""

import numpy as np

from analysis.compute import compiled
from analysis.geometry.triangles import find_edges
from analysis.progress import Progress
from analysis.sampling.kernels import axis_taps, is_inside, nearest_index, tap_buffers
from analysis.types import Array

_POINTS_PER_STEP = 2_000_000


class Lattice:
    """Tallies the vertices of ever finer refinements of ``faces`` on a voxel grid.

    ``surfaces`` (V, depths, 3) is in voxels. ``hits`` (X, Y, Z) counts the samples in each voxel
    so far, and ``weighted`` marks the voxels that the kernel gives any weight.
    """

    def __init__(self, surfaces: Array, faces: Array, shape: tuple[int, int, int]) -> None:
        self._surfaces = surfaces
        self._faces = faces
        self._edges = find_edges(faces, len(surfaces))[0]
        self.hits = np.zeros(shape, np.int32)
        self.weighted = np.zeros(shape, bool)

    def add_level(self, level: int, kernel: int, progress: Progress) -> None:
        """Add the vertices that are new at ``level``."""
        n = 2**level
        on_edges = [(i, n - i) for i in range(1, n, 2)]
        on_faces = [(i, j, n - i - j) for i in range(1, n) for j in range(1, n - i) if (i | j) & 1]
        groups: list[tuple[Array, Array]] = [
            (self._edges, np.array(on_edges) / n),
            (self._faces, np.array(on_faces) / n),
        ]
        if level == 0:
            groups = [(np.unique(self._faces)[:, None], np.ones((1, 1)))]
        for cells, mixes in groups:
            if not len(mixes):
                continue
            step = max(1, _POINTS_PER_STEP // (len(mixes) * self._surfaces.shape[1]))
            for start in range(0, len(cells), step):
                progress(start / len(cells), f"Counting voxels at refinement {level}")
                chunk = np.ascontiguousarray(cells[start : start + step])
                _tally(self._surfaces, chunk, mixes, kernel, self.hits, self.weighted)


@compiled
def _tally(
    surfaces: Array, cells: Array, mixes: Array, kernel: int, hits: Array, weighted: Array
) -> None:
    shape = np.array(hits.shape)
    index, weight = tap_buffers()
    for cell in range(len(cells)):
        for depth in range(surfaces.shape[1]):
            for mix in range(len(mixes)):
                x = y = z = 0.0
                for k in range(cells.shape[1]):
                    x += mixes[mix, k] * surfaces[cells[cell, k], depth, 0]
                    y += mixes[mix, k] * surfaces[cells[cell, k], depth, 1]
                    z += mixes[mix, k] * surfaces[cells[cell, k], depth, 2]
                if not is_inside(x, y, z, shape):
                    continue
                hits[nearest_index(x), nearest_index(y), nearest_index(z)] += 1
                if kernel < 0:
                    continue
                nx = axis_taps(kernel, x, shape[0], index[0], weight[0])
                ny = axis_taps(kernel, y, shape[1], index[1], weight[1])
                nz = axis_taps(kernel, z, shape[2], index[2], weight[2])
                for a in range(nx):
                    for b in range(ny):
                        for c in range(nz):
                            weighted[index[0, a], index[1, b], index[2, c]] = True
