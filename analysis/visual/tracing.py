"""Counting reversals of polar angle on the way out from the middle of V1.

Patches of one field sign are not enough: V1 and V3 share theirs, and touch wherever V2 is thin or
noisy. So each vertex is reached by its cheapest path from V1, in a graph with a copy of the cortex
for each area. A path pays for leaving its line of equal eccentricity, for cortex of the wrong sign,
and for passing to the next area away from the meridian where that border belongs.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, dijkstra

from analysis.geometry.geodesic import geodesic_distance
from analysis.types import Array
from analysis.visual.conventions import wrapped
from analysis.visual.field_sign import Field

# Against V1's sign: the three areas, the map next to V3, and whatever lies beyond that.
_SIGNS, _NAMED = (1, -1, 1, -1, 0), 3
# For each mm.
_ANY_WAY, _ACROSS, _BACKWARDS, _WRONG_SIGN, _BEYOND = 0.02, 0.5, 3.0, 2.0, 0.3
# Smoothing and large voxels keep the angle from reaching a meridian, so some way short is free.
_FREE_DEG, _PER_DEG, _ANY_BORDER = 35.0, 0.15, 0.1
# V2 and V3 end at the horizontal meridian. This is for each mm, and each degree further than free.
_OTHER_QUARTER, _PAST_DEG = 0.03, 15.0
_DEAREST = 20.0


@dataclass(frozen=True, eq=False)
class Trace:
    """``area`` (N,) is 0 to 2 in V1 to V3, or -1. ``arm`` (N,) is 1 on the side of V1 where the
    angle is high, and -1 on the other. V1 has the field ``sign``, 1 or -1, and angles about
    ``middle`` in radians; ``degrees`` (N,) is the angle from there."""

    area: Array
    arm: Array
    sign: int
    middle: float
    degrees: Array


def trace_areas(field: Field, patch: Array) -> Trace:
    """The areas that follow if ``patch`` (N,) bool, which is of one field sign, holds V1."""
    sign = 1 if field.sign[patch].mean() > 0 else -1
    mean = np.angle(np.exp(1j * field.angle[patch]).sum())
    low, high = np.percentile(wrapped(field.angle[patch] - mean), [3, 97])
    middle, reach = float(mean + (low + high) / 2), float(np.degrees(high - low) / 2)
    degrees = np.degrees(wrapped(field.angle - middle))
    seeds = _midline(field, patch, np.abs(degrees) <= max(reach / 3, np.abs(degrees[patch]).min()))
    costs = np.array([_costs(field, seeds, sign, arm, reach, arm * degrees) for arm in (1, -1)])
    cheapest = costs.reshape(-1, len(degrees)).argmin(axis=0)
    arm, area = np.divmod(cheapest, len(_SIGNS))
    is_found = np.isfinite(costs.min(axis=(0, 1))) & (area < _NAMED)
    return Trace(np.where(is_found, area, -1), 1 - 2 * arm, sign, middle, degrees)


def _both_ways(field: Field) -> tuple[Array, Array]:
    first, second = field.edges.T
    return np.concatenate([first, second]), np.concatenate([second, first])


def _midline(field: Field, patch: Array, is_central: Array) -> Array:
    """Vertices along the middle of the patch's widest part. They are reached without a turn in
    eccentricity, which keeps out of V3 where that joins V1 at the fovea."""
    start, end = _both_ways(field)
    inner = field.faces[patch[field.faces].all(axis=1)]
    sides = np.sort(np.stack([inner, np.roll(inner, 1, axis=1)], axis=2), axis=2).reshape(-1, 2)
    keys, uses = np.unique(sides @ np.array([len(patch), 1]), return_counts=True)
    rim = np.unique(np.divmod(keys[uses == 1], len(patch)))
    depth = np.nan_to_num(geodesic_distance(field.points, inner, rim), posinf=0)
    band = patch & is_central
    deepest = int(np.where(band, depth, -1).argmax())
    rise = wrapped(field.eccentricity[end] - field.eccentricity[start])
    found = []
    for way in (rise > 0, rise < 0):
        kept = way & band[start] & band[end]
        links = (np.ones(kept.sum()), (start[kept], end[kept]))
        graph = sparse.csr_array(links, shape=(len(patch), len(patch)))
        found.append(breadth_first_order(graph, deepest, return_predecessors=False))
    return np.unique(np.concatenate(found))


def _costs(field: Field, seeds: Array, sign: int, arm: int, reach: float, degrees: Array) -> Array:
    """(areas, N) of reaching each vertex as a part of each area, on one side of V1.
    ``degrees`` (N,) is the angle from V1's middle towards that side, where V1 ends at ``reach``."""
    from_vertical = reach - degrees
    start, end = _both_ways(field)
    count, step = len(field.sign), field.points[end] - field.points[start]
    length = np.maximum(np.linalg.norm(step, axis=1), 1e-6)
    along = arm * sign * (step * (field.around[start] + field.around[end])).sum(axis=1) / 2
    across = (step * (field.outward[start] + field.outward[end])).sum(axis=1) / 2
    moving = _ANY_WAY * length + _ACROSS * across**2 / length + _BACKWARDS * (-along).clip(min=0)
    off_vertical = _PER_DEG * (from_vertical - _FREE_DEG).clip(min=0)
    off_horizontal = _PER_DEG * (90 - _FREE_DEG - from_vertical).clip(min=0)
    borders = (off_vertical, off_horizontal, off_vertical, off_horizontal)

    starts, ends, weights = [], [], []
    for n, expected in enumerate(_SIGNS):
        wrong = _WRONG_SIGN * (-expected * sign * field.sign[end]).clip(min=0)
        if 0 < n < _NAMED:
            wrong += _OTHER_QUARTER * (-degrees[end] - _PAST_DEG).clip(min=0)
        starts.append(start + n * count)
        ends.append(end + n * count)
        weights.append(moving + length * (wrong if expected else _BEYOND))
    for n, border in enumerate(borders):
        starts.append(np.arange(count) + n * count)
        ends.append(np.arange(count) + (n + 1) * count)
        weights.append(_ANY_BORDER + border)
    size = len(_SIGNS) * count
    pairs = (np.concatenate(starts).astype(np.int32), np.concatenate(ends).astype(np.int32))
    graph = sparse.csr_array((np.concatenate(weights), pairs), shape=(size, size))
    costs = dijkstra(graph, indices=seeds, min_only=True, limit=_DEAREST)
    return np.asarray(costs.reshape(len(_SIGNS), count))
