"""Which voxels a surface passes through, by an exact triangle-box test."""

import numpy as np

from analysis.compute import compiled
from analysis.sampling.kernels import nearest_index
from analysis.types import Array

# Voxels are half open, as rounding is: a face lying on a wall crosses only the upper voxel.
_NUDGE = 1e-9


@compiled
def _separates(t: Array, x: float, y: float, z: float) -> bool:
    """Whether the axis (x, y, z) parts triangle ``t`` (3, 3) from the unit cube at the origin."""
    a = t[0, 0] * x + t[0, 1] * y + t[0, 2] * z
    b = t[1, 0] * x + t[1, 1] * y + t[1, 2] * z
    c = t[2, 0] * x + t[2, 1] * y + t[2, 2] * z
    reach = (abs(x) + abs(y) + abs(z)) / 2
    return bool(min(a, b, c) > reach or max(a, b, c) < -reach)


@compiled
def _crosses(t: Array) -> bool:
    """The separating-axis test, but for the cube's own axes, which the caller has checked."""
    for k in range(3):
        n = (k + 1) % 3
        x, y, z = t[n, 0] - t[k, 0], t[n, 1] - t[k, 1], t[n, 2] - t[k, 2]
        if _separates(t, 0.0, -z, y) or _separates(t, z, 0.0, -x) or _separates(t, -y, x, 0.0):
            return False
    u, v, w = t[1, 0] - t[0, 0], t[1, 1] - t[0, 1], t[1, 2] - t[0, 2]
    return not _separates(t, v * z - w * y, w * x - u * z, u * y - v * x)


@compiled
def mark_crossed(points: Array, faces: Array, first_id: int, owner: Array, gap: Array) -> None:
    """Record in ``owner`` (X, Y, Z) a face that crosses each voxel, numbered from ``first_id``.

    ``points`` (V, 3) is in voxels. Of several faces, the one whose centroid is nearest the
    voxel's centre wins; ``gap`` (X, Y, Z) keeps that squared distance between calls.
    """
    t = np.empty((3, 3))
    low, high = np.empty(3, np.int64), np.empty(3, np.int64)
    for f in range(len(faces)):
        for axis in range(3):
            a, b, c = (
                points[faces[f, 0], axis],
                points[faces[f, 1], axis],
                points[faces[f, 2], axis],
            )
            low[axis] = max(nearest_index(min(a, b, c)), 0)
            high[axis] = min(nearest_index(max(a, b, c)) + 1, owner.shape[axis])
        for i in range(low[0], high[0]):
            for j in range(low[1], high[1]):
                for k in range(low[2], high[2]):
                    distance = 0.0
                    for axis, centre in enumerate((i, j, k)):
                        for corner in range(3):
                            t[corner, axis] = points[faces[f, corner], axis] - centre + _NUDGE
                        distance += (t[0, axis] + t[1, axis] + t[2, axis]) ** 2 / 9
                    if distance < gap[i, j, k] and _crosses(t):
                        owner[i, j, k], gap[i, j, k] = first_id + f, distance


def crossing_faces(surfaces: Array, faces: Array, shape: tuple[int, int, int]) -> Array:
    """(X, Y, Z) int32: ``depth * F + face`` for a face that crosses the voxel, else -1.

    ``surfaces`` (V, depths, 3) is in voxels.
    """
    owner = np.full(shape, -1, np.int32)
    gap = np.full(shape, np.inf, np.float32)
    for depth in range(surfaces.shape[1]):
        mark_crossed(surfaces[:, depth].copy(), faces, depth * len(faces), owner, gap)
    return owner
