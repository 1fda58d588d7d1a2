"""Ribbon weights: each vertex reads the cortex over its triangles, from white to pial.

The prism over each triangle is filled with evenly spread points, a third of a voxel apart or
less in depth, and each point counts for the volume that it stands for.
"""

import math

import numpy as np
from scipy import sparse

from analysis.compute import compiled
from analysis.limits import require_memory
from analysis.sampling.kernels import NEAREST, is_inside
from analysis.sampling.weights import Reads
from analysis.types import Array

_ACROSS, _ALONG = 2.0, 3.0  # points to a voxel's width
_MOST_STEPS = 40


def ribbon_reads(
    white: Array, pial: Array, faces: Array, vertices: Array, shape: tuple[int, ...], factor: int
) -> Reads:
    """The reads of ``vertices`` (N,), whose middles lie on a grid of ``shape``.

    ``white`` and ``pial`` (V, 3) are in its voxels. Cortex outside the grid does not count.
    """
    row_of = np.full(len(white), -1, np.int32)
    row_of[vertices] = np.arange(len(vertices))
    faces = faces[(row_of[faces] >= 0).any(axis=1)]
    steps = _steps(white, pial, faces, factor)
    count = int((steps[:, 0] ** 2 * steps[:, 1]).sum())
    require_memory(100 * count, "weighting by the ribbon", "refine less, or use a label")
    points, volumes, first = _fill(white, pial, faces, steps, count, shape)
    rows = row_of[faces].ravel()
    corners = (rows[rows >= 0], np.flatnonzero(rows >= 0).astype(np.int32) // 3)
    touches = sparse.csr_array((np.ones(len(corners[0])), corners), (len(vertices), len(faces)))
    columns = np.arange(len(volumes), dtype=np.int32)
    mix = touches @ sparse.csr_array((volumes, columns, first), (len(faces), len(volumes)))
    # A vertex with no point in the grid, at its very corner, reads its own middle.
    lonely = np.flatnonzero(np.diff(mix.indptr) == 0)
    if len(lonely):
        points = np.vstack([points, (white + pial)[vertices[lonely]] / 2])
        own = (np.ones(len(lonely)), (lonely, np.arange(len(lonely))))
        mix = sparse.hstack([mix, sparse.csr_array(own, (len(vertices), len(lonely)))], "csr")
    mix.data /= np.repeat(mix.sum(axis=1), np.diff(mix.indptr))
    return Reads(points, mix, NEAREST)


@compiled
def _steps(white: Array, pial: Array, faces: Array, factor: int) -> Array:
    """(F, 2): into how many parts each prism is cut along an edge, and in depth."""
    steps = np.empty((len(faces), 2), np.int64)
    for f in range(len(faces)):
        edge = height = 0.0
        for k in range(3):
            a, b = faces[f, k], faces[f, k - 1]
            for axis in range(3):
                edge = max(
                    edge, abs(white[a, axis] - white[b, axis]), abs(pial[a, axis] - pial[b, axis])
                )
                height = max(height, abs(pial[a, axis] - white[a, axis]))
        steps[f, 0] = min(max(math.ceil(edge * factor * _ACROSS), 1), _MOST_STEPS)
        steps[f, 1] = min(max(math.ceil(height * factor * _ALONG), 1), _MOST_STEPS)
    return steps


@compiled
def _fill(
    white: Array, pial: Array, faces: Array, steps: Array, count: int, shape: tuple[int, ...]
) -> tuple[Array, Array, Array]:
    points, volumes = np.empty((count, 3)), np.empty(count)
    first, used = np.zeros(len(faces) + 1, np.int32), 0
    along_u, along_v, rise = np.empty(3), np.empty(3), np.empty(3)
    for f in range(len(faces)):
        a, b, c, n, layers = faces[f, 0], faces[f, 1], faces[f, 2], steps[f, 0], steps[f, 1]
        for cell in range(n * n):
            i, j = cell // n, cell % n
            u, v = (i + 1 / 3) / n, (j + 1 / 3) / n
            if i + j >= n:  # the far half of the square folds onto the triangles that point down
                u, v = 1 - u, 1 - v
            for layer in range(layers):
                depth = (layer + 0.5) / layers
                for x in range(3):
                    up_a, up_b, up_c = (
                        pial[a, x] - white[a, x],
                        pial[b, x] - white[b, x],
                        pial[c, x] - white[c, x],
                    )
                    along_u[x] = white[b, x] - white[a, x] + depth * (up_b - up_a)
                    along_v[x] = white[c, x] - white[a, x] + depth * (up_c - up_a)
                    rise[x] = up_a + u * (up_b - up_a) + v * (up_c - up_a)
                    points[used, x] = white[a, x] + depth * up_a + u * along_u[x] + v * along_v[x]
                volume = 0.0
                for x in range(3):
                    volume += rise[x] * (
                        along_u[x - 2] * along_v[x - 1] - along_u[x - 1] * along_v[x - 2]
                    )
                # Where white and pial coincide, as on the medial wall, the points count equally.
                volumes[used] = (abs(volume) + 1e-12) / (n * n * layers)
                used += is_inside(points[used, 0], points[used, 1], points[used, 2], shape)
        first[f + 1] = used
    return points[:used], volumes[:used], first
