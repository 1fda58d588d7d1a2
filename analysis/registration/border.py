"""Pairs of points across the white surface, and the contrast that an image has between them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.compute import compiled, in_chunks, inlined
from analysis.geometry.grid import transform
from analysis.geometry.hemisphere import Hemisphere
from analysis.sampling.kernels import Point, is_inside, move
from analysis.types import Array

SATURATES_AT = 4.0
"""Percent contrast. Beyond it a vertex counts no more, so that no vein or edge rules the score."""
_INTO_WHITE_MM, _INTO_GREY_MM, _CLOSE_MM, _THINNEST_MM = 1.5, 1.25, 1.0, 0.5


@dataclass(frozen=True, eq=False)
class Border:
    """The cortex of one or both hemispheres, in the anatomy's scanner RAS, mm.

    ``wide`` and ``close`` (N, 2, 3) pair a point in white matter with one in grey matter at each
    of ``white`` (N, 3). The wide pairs see the whole contrast. The close ones lie evenly about the
    surface, so their contrast peaks exactly on the border. ``owner`` (N,) is each point's place
    among the hemispheres, and ``vertices`` (N,) its number there.
    """

    white: Array
    wide: Array
    close: Array
    owner: Array
    vertices: Array

    @classmethod
    def of(cls, hemispheres: Sequence[Hemisphere]) -> "Border":
        """Without the medial wall, which has no thickness and so no border."""
        parts = []
        for n, hemisphere in enumerate(hemispheres):
            white, pial, normals = hemisphere.white, hemisphere.pial, hemisphere.normals
            grey = white + _INTO_GREY_MM * normals if pial is None else (white + pial) / 2
            half = np.linalg.norm(grey - white, axis=1)
            step = np.minimum(half, _CLOSE_MM)[:, None] * normals
            wide = np.stack([white - _INTO_WHITE_MM * normals, grey], axis=1)
            close = np.stack([white - step, white + step], axis=1)
            kept = np.flatnonzero(half > _THINNEST_MM / 2)
            parts.append((white[kept], wide[kept], close[kept], np.full(len(kept), n), kept))
        return cls(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def usable(image: Array) -> Array:
    """(X, Y, Z) float32 with NaN where there is no signal, as around a masked brain."""
    return np.asfortranarray(np.where(np.isfinite(image) & (image > 0), image, np.nan), np.float32)


def some_of(rows: Array, most: int) -> Array:
    """At most ``most`` of ``rows`` (N,), ascending. A row's chance depends on its number alone, so
    that two fits that cover much the same cortex use much the same points."""
    if len(rows) <= most:
        return rows
    lots = np.random.default_rng(0).random(rows.max() + 1)[rows]
    return np.sort(rows[np.argpartition(lots, most)[:most]])


def distance(first: Array, second: Array, points: Array) -> float:
    """The root mean square distance between where two (4, 4) take ``points`` (N, 3)."""
    gaps = transform(first, points) - transform(second, points)
    return float(np.sqrt((gaps**2).sum(axis=1).mean()))


@inlined
def _cell(x: float, size: int) -> tuple[int, int, float, float]:
    """The voxels on either side of ``x``, the upper one's weight, and that weight's slope."""
    if x <= 0 or size == 1:
        return 0, 0, 0.0, 0.0
    if x >= size - 1:
        return size - 1, size - 1, 0.0, 0.0
    return int(x), int(x) + 1, x - int(x), 1.0


@inlined
def _read(image: Array, x: float, y: float, z: float) -> tuple[float, float, float, float]:
    """The trilinear value, then its slope along each voxel axis. Beyond a face, the face's."""
    i, i1, u, du = _cell(x, image.shape[0])
    j, j1, v, dv = _cell(y, image.shape[1])
    k, k1, w, dw = _cell(z, image.shape[2])
    value = along_x = along_y = along_z = 0.0
    for row, b, db in ((j, 1 - v, -dv), (j1, v, dv)):
        for plane, c, dc in ((k, 1 - w, -dw), (k1, w, dw)):
            low, high = image[i, row, plane], image[i1, row, plane]
            line = low + u * (high - low)
            value += b * c * line
            along_x += b * c * du * (high - low)
            along_y += db * c * line
            along_z += b * dc * line
    return value, along_x, along_y, along_z


@inlined
def _contrast_at(image: Array, matrix: Array, pairs: Array, n: int) -> float:
    a, b, c = move(matrix, pairs[n, 0, 0], pairs[n, 0, 1], pairs[n, 0, 2])
    x, y, z = move(matrix, pairs[n, 1, 0], pairs[n, 1, 1], pairs[n, 1, 2])
    if not (is_inside(a, b, c, image.shape) and is_inside(x, y, z, image.shape)):
        return math.nan
    white, grey = _read(image, a, b, c)[0], _read(image, x, y, z)[0]
    return 200 * (grey - white) / (grey + white)


@compiled
def contrast_of(image: Array, to_voxel: Array, pairs: Array) -> Array:
    """(N,) grey minus white in percent of their mean; NaN where the image has no value."""
    out = np.empty(len(pairs))
    for n in range(len(pairs)):
        out[n] = _contrast_at(image, to_voxel, pairs, n)
    return out


@compiled
def _totals(image: Array, matrices: Array, pairs: Array, out: Array) -> None:
    for m in range(len(matrices)):
        matrix, total, count = matrices[m], 0.0, 0
        for n in range(len(pairs)):
            contrast = _contrast_at(image, matrix, pairs, n)
            if not math.isnan(contrast):
                # A ramp does for ranking, and takes half the time of tanh.
                total += min(max(contrast / SATURATES_AT, -1.0), 1.0)
                count += 1
        out[m, 0], out[m, 1] = total, count


def totals_at(image: Array, to_voxel: Array, pairs: Array) -> tuple[Array, Array]:
    """For each of ``to_voxel`` (K, 4, 4): (K,) the sum of the pairs' saturated contrasts, from -1
    to 1 each, and (K,) how many pairs have one."""
    out = np.empty((len(to_voxel), 2))
    in_chunks(lambda rows: _totals(image, to_voxel[rows], pairs, out[rows]), len(out), 500)
    return out[:, 0], out[:, 1]


@inlined
def _pull_on(
    read: tuple[float, float, float, float], share: float, to_voxel: Array, arm: Point
) -> tuple[float, float, float, float, float, float]:
    """``share`` of a ``_read``'s slope along R, A and S, and about them at the end of ``arm``."""
    _, i, j, k = read
    r = share * (i * to_voxel[0, 0] + j * to_voxel[1, 0] + k * to_voxel[2, 0])
    a = share * (i * to_voxel[0, 1] + j * to_voxel[1, 1] + k * to_voxel[2, 1])
    s = share * (i * to_voxel[0, 2] + j * to_voxel[1, 2] + k * to_voxel[2, 2])
    return r, a, s, s * arm[1] - a * arm[2], r * arm[2] - s * arm[0], a * arm[0] - r * arm[1]


@compiled
def add_pulls(
    image: Array,
    to_voxel: Array,
    pairs: Array,
    weights: Array,
    scale: float,
    centre: Array,
    groups: Array,
    out: Array,
) -> None:
    """Add each pair, times its weight, to the row of ``out`` (G, 7) that ``groups`` (N,) gives:
    tanh(contrast / ``scale``), then its slope as the pairs move along R, A and S, per mm, and turn
    about those axes through ``centre`` (3,), per radian. Nothing where there is no value."""
    for n in range(len(pairs)):
        a, b, c = pairs[n, 0, 0], pairs[n, 0, 1], pairs[n, 0, 2]
        x, y, z = pairs[n, 1, 0], pairs[n, 1, 1], pairs[n, 1, 2]
        i, j, k = move(to_voxel, a, b, c)
        white = _read(image, i, j, k)
        i, j, k = move(to_voxel, x, y, z)
        grey = _read(image, i, j, k)
        both = white[0] + grey[0]
        if math.isnan(both):
            continue
        score = math.tanh(200 * (grey[0] - white[0]) / both / scale)
        gain = (1 - score**2) * 400 / (scale * both**2)
        arm = (a - centre[0], b - centre[1], c - centre[2])
        inner = _pull_on(white, -gain * grey[0], to_voxel, arm)
        arm = (x - centre[0], y - centre[1], z - centre[2])
        outer = _pull_on(grey, gain * white[0], to_voxel, arm)
        out[groups[n], 0] += weights[n] * score
        for axis in range(6):
            out[groups[n], 1 + axis] += weights[n] * (inner[axis] + outer[axis])


def score_of(contrast: Array, sign: int) -> float:
    """From 0, no border at the surface, to 1; negative if the contrast runs against ``sign``."""
    known = contrast[np.isfinite(contrast)]
    return sign * float(np.tanh(known / SATURATES_AT).mean()) if len(known) else 0.0
