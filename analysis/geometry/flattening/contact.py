"""Keeping a patch's border from running into itself, so that no part of a map covers another.

A pair is a vertex of the border and the two ends of a side of it. ``places`` are (N, 2) mm.
"""

import numpy as np

from analysis.compute import compiled
from analysis.types import Array

_FIRMNESS = 0.5


def near_pairs(places: Array, step: Array, vertices: Array, sides: Array, reach: float) -> Array:
    """(P, 3) those of ``vertices`` and ``sides`` (B, 2) that may come within ``reach`` mm of each
    other during ``step`` (N, 2)."""
    moved = places + step
    low, high = np.minimum(places, moved), np.maximum(places, moved)
    vertices = vertices[np.argsort(low[vertices, 0])]
    own = np.hstack([low[vertices], high[vertices]])
    a, b = sides.T
    boxes = np.hstack([np.minimum(low[a], low[b]) - reach, np.maximum(high[a], high[b]) + reach])
    first = np.searchsorted(np.maximum.accumulate(own[:, 2]), boxes[:, 0])
    last = np.searchsorted(own[:, 0], boxes[:, 2], "right")
    count = 8 * len(sides)
    while True:
        pairs = np.empty((count, 3), np.int64)
        count = _fill(pairs, vertices, own, sides, boxes, first, last)
        if count <= len(pairs):
            return pairs[:count]


@compiled
def _fill(
    pairs: Array, vertices: Array, own: Array, sides: Array, boxes: Array, first: Array, last: Array
) -> int:
    """Count the pairs whose boxes meet, and list as many as there is room for."""
    count = 0
    for s in range(len(sides)):
        a, b = sides[s, 0], sides[s, 1]
        for n in range(first[s], last[s]):
            if own[n, 1] > boxes[s, 3] or own[n, 3] < boxes[s, 1] or own[n, 2] < boxes[s, 0]:
                continue
            if vertices[n] != a and vertices[n] != b:
                if count < len(pairs):
                    pairs[count, 0], pairs[count, 1], pairs[count, 2] = vertices[n], a, b
                count += 1
    return count


@compiled
def _gap(places: Array, v: int, a: int, b: int) -> tuple[float, float]:
    """mm from a vertex to a side, in any number of dimensions, and the share of the way along the
    side at which that is."""
    along, length = 0.0, 1e-300
    for axis in range(places.shape[1]):
        side = places[b, axis] - places[a, axis]
        along += side * (places[v, axis] - places[a, axis])
        length += side * side
    share, square = min(max(along / length, 0.0), 1.0), 0.0
    for axis in range(places.shape[1]):
        square += (places[v, axis] - (1 - share) * places[a, axis] - share * places[b, axis]) ** 2
    return np.sqrt(square), share


@compiled
def until_contact(places: Array, step: Array, pairs: Array) -> float:
    """The multiple of ``step`` (N, 2) at which the first of ``pairs`` touch."""
    soonest = np.inf
    for n in range(len(pairs)):
        v, i, j = pairs[n, 0], pairs[n, 1], pairs[n, 2]
        ux, uy = places[j, 0] - places[i, 0], places[j, 1] - places[i, 1]
        vx, vy = places[v, 0] - places[i, 0], places[v, 1] - places[i, 1]
        px, py = step[j, 0] - step[i, 0], step[j, 1] - step[i, 1]
        qx, qy = step[v, 0] - step[i, 0], step[v, 1] - step[i, 1]
        a, b, c = px * qy - py * qx, ux * qy - uy * qx + px * vy - py * vx, ux * vy - uy * vx
        if b * b < 4 * a * c:
            continue
        half = -(b + np.copysign(np.sqrt(b * b - 4 * a * c), b)) / 2
        for time in (half / a, c / half):  # when the three are in line
            if 0 < time < soonest:
                x, y = ux + time * px, uy + time * py
                share = (x * (vx + time * qx) + y * (vy + time * qy)) / (x * x + y * y)
                if -1e-6 <= share <= 1 + 1e-6:
                    soonest = time
    return soonest


@compiled
def repulsion(
    places: Array, points: Array, pairs: Array, reach: float, slope: Array, springs: Array
) -> float:
    """The energy in mm² of pairs that are within ``reach`` mm, and much closer than they are at
    their true ``points`` (N, 3). Adds its gradient to ``slope`` (N, 2).

    Sets ``springs`` (P, 2): one that stands in for each pair, and where on the side it is fixed.
    """
    total = 0.0
    for n in range(len(pairs)):
        v, a, b = pairs[n, 0], pairs[n, 1], pairs[n, 2]
        gap, share = _gap(places, v, a, b)
        if gap >= reach:
            continue
        wanted = min(max(_gap(points, v, a, b)[0] / 2, reach / 100), reach)
        if gap >= wanted:
            continue
        excess, scale = wanted / gap - 1, _FIRMNESS * wanted**2
        total += scale * excess**2
        push = 2 * scale * excess * wanted / gap**2
        springs[n, 0], springs[n, 1] = push / (wanted - gap), share
        for axis in range(2):
            away = places[v, axis] - (1 - share) * places[a, axis] - share * places[b, axis]
            slope[v, axis] -= push * away / gap
            slope[a, axis] += push * away / gap * (1 - share)
            slope[b, axis] += push * away / gap * share
    return total
