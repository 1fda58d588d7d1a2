"""The voxels in which a warp piles up tissue from more than one place."""

from itertools import permutations

import numpy as np

from analysis.compute import compiled, in_chunks
from analysis.geometry.grid import Grid, transform
from analysis.progress import Progress, silent
from analysis.sampling.warp import Warp, determinant
from analysis.types import Array

# A cell is six tetrahedra, one for each order of walking its three axes from corner to corner.
_WALKS = np.array([np.eye(3, dtype=int)[list(order)].cumsum(0) for order in permutations(range(3))])
_TURNS = np.linalg.det(_WALKS).round()


def folded_voxels(warp: Warp, grid: Grid, noise: Array, progress: Progress = silent) -> Array:
    """(X, Y, Z) whether several true positions appear at each voxel centre of ``grid``.

    Of several such positions, one always lies where the warp is turned inside out. So it is
    enough to find what those parts cover in the image. Where the warp is ``noise``, a mask on its
    own grid, there is no tissue to pile up.
    """
    folded = np.zeros(grid.shape, bool)
    to_voxel = grid.scanner_to_voxel
    nodes_to_voxel = to_voxel @ warp.grid.voxel_to_scanner
    turns = _TURNS * np.sign(np.linalg.det(nodes_to_voxel))

    def mark(rows: slice) -> None:
        moves = warp.displacement[rows.start : rows.stop + 1]
        nodes = np.moveaxis(np.indices(moves.shape[:3]), 0, -1) + (rows.start, 0, 0)
        seen = transform(nodes_to_voxel, nodes) + moves @ to_voxel[:3, :3].T
        seen[noise[rows.start : rows.stop + 1]] = np.nan
        _mark_inverted(np.ascontiguousarray(seen), _WALKS, turns, folded)

    in_chunks(mark, warp.grid.shape[0] - 1, 8, progress, "Looking for folds")
    return folded


@compiled
def _mark_inverted(seen: Array, walks: Array, turns: Array, folded: Array) -> None:
    edges = np.empty((3, 4))
    for i, j, k in np.ndindex(seen.shape[0] - 1, seen.shape[1] - 1, seen.shape[2] - 1):
        for w in range(len(walks)):
            for n in range(3):
                x, y, z = i + walks[w, n, 0], j + walks[w, n, 1], k + walks[w, n, 2]
                for axis in range(3):
                    edges[axis, n] = seen[x, y, z, axis] - seen[i, j, k, axis]
            if determinant(edges, 0, 1, 2) * turns[w] < 0:
                _fill(seen[i, j, k], edges, folded)


@compiled
def _span(corner: Array, edges: Array, axis: int, size: int) -> tuple[int, int]:
    a, b, c = edges[axis, 0], edges[axis, 1], edges[axis, 2]
    low, high = corner[axis] + min(0.0, a, b, c), corner[axis] + max(0.0, a, b, c)
    return int(min(max(low, 0.0), size)), int(min(max(high + 1.001, 0.0), size))


@compiled
def _fill(corner: Array, edges: Array, folded: Array) -> None:
    """Mark the voxel centres in a tetrahedron. The last column of ``edges`` (3, 4) is scratch."""
    volume = determinant(edges, 0, 1, 2)
    for x in range(*_span(corner, edges, 0, folded.shape[0])):
        for y in range(*_span(corner, edges, 1, folded.shape[1])):
            for z in range(*_span(corner, edges, 2, folded.shape[2])):
                edges[0, 3], edges[1, 3], edges[2, 3] = x - corner[0], y - corner[1], z - corner[2]
                a = determinant(edges, 3, 1, 2) / volume
                b = determinant(edges, 0, 3, 2) / volume
                c = determinant(edges, 0, 1, 3) / volume
                # A field on the functional's own grid puts centres exactly on the faces.
                if min(a, b, c, 1 - a - b - c) > -1e-4:
                    folded[x, y, z] = True
