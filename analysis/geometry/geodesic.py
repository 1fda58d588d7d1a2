"""Distance along a surface, by fast marching. Runs up to 1.5% short on a sphere."""

import heapq

import numpy as np
from numpy.typing import ArrayLike

from analysis.compute import compiled
from analysis.types import Array


def geodesic_distance(
    points: Array, faces: Array, sources: ArrayLike, limit: float = np.inf
) -> Array:
    """(V,) mm along ``faces`` from the nearest vertex of ``sources``; inf beyond ``limit``."""
    corners = faces.ravel()
    first = np.r_[0, np.cumsum(np.bincount(corners, minlength=len(points)))]
    around = np.argsort(corners, kind="stable") // 3
    seeds = np.atleast_1d(sources).astype(np.int64)
    distance = _march(np.ascontiguousarray(points, np.float64), faces, first, around, seeds, limit)
    return np.where(distance <= limit, distance, np.inf)


@compiled
def _length(points: Array, a: int, b: int) -> float:
    total = 0.0
    for axis in range(3):
        total += (points[a, axis] - points[b, axis]) ** 2
    return float(np.sqrt(total))


@compiled
def _across(points: Array, distance: Array, a: int, b: int, c: int) -> float:
    """Distance to c from a source laid flat behind edge ab, or inf if the way misses the edge."""
    ab, ac, bc = _length(points, a, b), _length(points, a, c), _length(points, b, c)
    source_x = (ab**2 + distance[a] ** 2 - distance[b] ** 2) / (2 * ab)
    c_x = (ab**2 + ac**2 - bc**2) / (2 * ab)
    behind, ahead = np.sqrt(distance[a] ** 2 - source_x**2), np.sqrt(ac**2 - c_x**2)
    crossing = source_x + (c_x - source_x) * behind / (behind + ahead)
    return float(np.hypot(c_x - source_x, behind + ahead)) if 0 <= crossing <= ab else np.inf


@compiled
def _march(
    points: Array, faces: Array, first: Array, around: Array, sources: Array, limit: float
) -> Array:
    distance = np.full(len(points), np.inf)
    front = [(0.0, source) for source in sources]
    for source in sources:
        distance[source] = 0
    while front:
        reached, a = heapq.heappop(front)
        if reached > limit:
            break
        if reached > distance[a]:
            continue
        for face in around[first[a] : first[a + 1]]:
            for k in range(3):
                c = faces[face, k] + 0  # adding widens it to the heap's 64 bits
                if c == a:
                    continue
                b = faces[face, 0] + faces[face, 1] + faces[face, 2] - a - c
                best = min(reached + _length(points, a, c), _across(points, distance, a, b, c))
                # A vertex may come up again: obtuse triangles are reached out of order.
                if best < distance[c] - 1e-4:
                    distance[c] = best
                    heapq.heappush(front, (best, c))
    return distance
