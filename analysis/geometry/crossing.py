"""Which voxels a surface passes through, by an exact triangle-box test."""

import math

import numpy as np

from analysis.compute import compiled, inlined
from analysis.types import Array

# Voxels are half open, as rounding is: a face lying on a wall crosses only the upper voxel.
_NUDGE = 1e-9


@inlined
def _separates(t: Array, x: float, y: float, z: float) -> bool:
    """Whether the axis (x, y, z) parts triangle ``t`` (3, 3) from the unit cube at the origin."""
    a = t[0, 0] * x + t[0, 1] * y + t[0, 2] * z
    b = t[1, 0] * x + t[1, 1] * y + t[1, 2] * z
    c = t[2, 0] * x + t[2, 1] * y + t[2, 2] * z
    reach = (abs(x) + abs(y) + abs(z)) / 2
    return bool(min(a, b, c) > reach or max(a, b, c) < -reach)


@inlined
def _crosses(t: Array) -> bool:
    """The separating-axis test, but for the cube's own axes, which the caller has checked."""
    for k in range(3):
        n = (k + 1) % 3
        x, y, z = t[n, 0] - t[k, 0], t[n, 1] - t[k, 1], t[n, 2] - t[k, 2]
        if _separates(t, 0.0, -z, y) or _separates(t, z, 0.0, -x) or _separates(t, -y, x, 0.0):
            return False
    u, v, w = t[1, 0] - t[0, 0], t[1, 1] - t[0, 1], t[1, 2] - t[0, 2]
    return not _separates(t, v * z - w * y, w * x - u * z, u * y - v * x)


@inlined
def _span(points: Array, faces: Array, f: int, axis: int, size: int) -> tuple[int, int]:
    """The voxels on one axis that a face's bounding box reaches."""
    a, b, c = points[faces[f, 0], axis], points[faces[f, 1], axis], points[faces[f, 2], axis]
    return max(math.floor(min(a, b, c) + 0.5), 0), min(math.floor(max(a, b, c) + 1.5), size)


@compiled
def _mark_crossed(points: Array, faces: Array, crossed: Array) -> None:
    t = np.empty((3, 3))
    for f in range(len(faces)):
        for i in range(*_span(points, faces, f, 0, crossed.shape[0])):
            for j in range(*_span(points, faces, f, 1, crossed.shape[1])):
                for k in range(*_span(points, faces, f, 2, crossed.shape[2])):
                    if crossed[i, j, k]:
                        continue
                    for corner in range(3):
                        for axis, centre in enumerate((i, j, k)):
                            t[corner, axis] = points[faces[f, corner], axis] - centre + _NUDGE
                    crossed[i, j, k] = _crosses(t)


def crossed_voxels(surfaces: Array, faces: Array, shape: tuple[int, int, int]) -> Array:
    """(X, Y, Z) whether a face crosses the voxel. ``surfaces`` (V, depths, 3) is in voxels."""
    crossed = np.zeros(shape, bool)
    for depth in range(surfaces.shape[1]):
        _mark_crossed(surfaces[:, depth].copy(), faces, crossed)
    return crossed


def points_within(surfaces: Array, faces: Array, wanted: Array) -> tuple[Array, Array]:
    """A point of the surface well inside each voxel that is marked in ``wanted`` (X, Y, Z).

    Returns its face (N,) and barycentric position (N, 3), for the voxels that a face crosses.
    """
    face, position = place_within(surfaces, faces, wanted)
    return face[face >= 0], position[face >= 0]


def place_within(surfaces: Array, faces: Array, wanted: Array) -> tuple[Array, Array]:
    """Likewise for each marked voxel in C order, with a face of -1 where none crosses it."""
    count = int(wanted.sum())
    number = np.full(wanted.shape, -1, np.int32)
    number[wanted] = np.arange(count)
    face, position, margin = np.full(count, -1), np.zeros((count, 3)), np.full(count, -1.0)
    for depth in range(surfaces.shape[1]):
        _deepest(surfaces[:, depth].copy(), faces, number, face, position, margin)
    return face, position


@compiled
def _clip(polygon: Array, spare: Array) -> int:
    """Cut a triangle down to the unit cube. Rows hold a position, then barycentric weights."""
    count = 3
    for wall in range(6):
        kept, axis, sign = 0, wall // 2, 1 - 2 * (wall % 2)
        for n in range(count):
            after = (n + 1) % count
            a, b = 0.5 - sign * polygon[n, axis], 0.5 - sign * polygon[after, axis]
            if a >= 0:
                for column in range(6):
                    spare[kept, column] = polygon[n, column]
                kept += 1
            if a * b < 0:
                for column in range(6):
                    step = polygon[after, column] - polygon[n, column]
                    spare[kept, column] = polygon[n, column] + step * a / (a - b)
                kept += 1
        polygon, spare, count = spare, polygon, kept
    return count


@compiled
def _deepest(
    points: Array, faces: Array, number: Array, face: Array, position: Array, margin: Array
) -> None:
    polygon, spare, middle = np.empty((32, 6)), np.empty((32, 6)), np.empty(6)
    for f in range(len(faces)):
        for i in range(*_span(points, faces, f, 0, number.shape[0])):
            for j in range(*_span(points, faces, f, 1, number.shape[1])):
                for k in range(*_span(points, faces, f, 2, number.shape[2])):
                    n = number[i, j, k]
                    if n < 0:
                        continue
                    for corner in range(3):
                        for axis, centre in enumerate((i, j, k)):
                            polygon[corner, axis] = points[faces[f, corner], axis] - centre
                            polygon[corner, 3 + axis] = axis == corner
                    count = _clip(polygon, spare)
                    for column in range(6):
                        middle[column] = polygon[:count, column].sum() / count
                    room = 0.5 - max(abs(middle[0]), abs(middle[1]), abs(middle[2]))
                    if count and room > margin[n]:
                        face[n], margin[n] = f, room
                        for corner in range(3):
                            position[n, corner] = middle[3 + corner]
