"""A first flat map, which is badly distorted but has no flipped face and no overlap.

By Tutte's theorem that is so of a triangulated disc whose rim is on a circle, and whose other
vertices are each a weighted mean of their neighbours. To make a disc of any patch without handles,
each loop of its border gets a collar of new vertices, and each hole a new vertex in its middle.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from analysis.geometry.flattening.patch import Patch, groups
from analysis.types import Array

_CLEARLY_LARGER = 5


def laplacian(first: Array, second: Array, weights: Array, count: int) -> sparse.csc_array:
    """(count, count) for springs of ``weights`` between vertices ``first`` and ``second``. A slight
    hold on every vertex keeps it from being singular."""
    own = np.bincount(first, weights, count) + np.bincount(second, weights, count)
    every = np.arange(count)
    rows, columns = np.concatenate([first, second, every]), np.concatenate([second, first, every])
    values = np.concatenate([-weights, -weights, own * (1 + 1e-13)])
    return sparse.csc_array((values, (rows, columns)), shape=(count, count))


def factorised(matrix: sparse.csc_array) -> SuperLU:
    """Of a symmetric, positive definite matrix."""
    options = {"SymmetricMode": True}
    return splu(matrix, "MMD_AT_PLUS_A", 0.0, 1, 1, options)


def outline_of(patch: Patch, whole: Patch) -> int:
    """The loop that goes outside: the one with most of the ``whole`` surface beyond it."""
    starts, ends = patch.starts[patch.border], patch.ends[patch.border]
    spanned = np.zeros((patch.n_loops, 3))
    np.add.at(spanned, patch.loops, np.cross(patch.points[starts], patch.points[ends]) / 2)
    sizes = np.linalg.norm(spanned, axis=1)
    if (sizes * _CLEARLY_LARGER >= sizes.max()).sum() == 1:
        return int(sizes.argmax())
    outside = ~np.isin(whole.face_ids, patch.face_ids)
    sides = np.flatnonzero(whole.twins >= 0)
    sides = sides[outside[sides // 3] & outside[whole.twins[sides] // 3]]
    parts = groups(sides // 3, whole.twins[sides] // 3, len(outside))
    areas = np.bincount(parts, whole.areas)
    twins = whole.twins[3 * patch.face_ids[patch.border // 3] + patch.border % 3]
    np.maximum.at(sizes, patch.loops, np.where(twins >= 0, areas[parts[twins // 3]], 0))
    return int(sizes.argmax())


def on_disc(patch: Patch, outline: int) -> Array:
    """(N, 2) mm: the patch inside a circle of its own area, with the loop ``outline`` outermost."""
    count, loops = len(patch.points), patch.loops
    collar = count + np.arange(len(loops))
    middles = count + len(loops) + loops
    ones = np.ones(len(loops))
    first = np.r_[patch.starts, collar, collar, collar, collar]
    second = np.r_[
        patch.ends,
        patch.starts[patch.border],
        patch.ends[patch.border],
        collar[patch.following],
        middles,
    ]
    # A hole's middle pulls as a sheet across the hole would.
    weights = np.r_[_weights(patch), ones, ones, ones / 4, np.pi / np.bincount(loops)[loops]]
    net = laplacian(first, second, weights, middles.max() + 1)

    rim = [int(np.argmax(loops == outline))]
    while patch.following[rim[-1]] != rim[0]:
        rim.append(patch.following[rim[-1]])
    steps = patch.lengths[patch.border[rim]] + 0.1 * patch.lengths.mean()
    angles = 2 * np.pi * (np.cumsum(steps) - steps / 2) / steps.sum()
    places = np.zeros((net.shape[0], 2))
    places[collar[rim]] = np.column_stack([np.cos(angles), np.sin(angles)])
    free = np.delete(np.arange(len(places)), collar[rim])
    places[free] = factorised(net[free][:, free]).solve(-(net @ places)[free])
    return np.asarray(places[:count] * np.sqrt(patch.areas.sum() / np.pi))


def _weights(patch: Patch) -> Array:
    """(3 F,) half the cotangent of the angle that faces each side, kept above 0."""
    squares = patch.lengths.reshape(-1, 3) ** 2
    halves = (squares.sum(axis=1, keepdims=True) - 2 * squares) / (8 * patch.areas[:, None] + 1e-30)
    return np.asarray(np.clip(halves, 0.05, 3).ravel())
