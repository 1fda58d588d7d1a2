"""Upsampling, as a table of weights for each axis."""

from typing import NamedTuple

import numpy as np

from analysis.compute import compiled, inlined
from analysis.sampling.kernels import RADII, Point, axis_weights, kernel_code
from analysis.sampling.recipe import Recipe
from analysis.types import Array


class Upsampling(NamedTuple):
    """Fine voxel u on an axis reads ``taps[axis, u]`` acquired voxels from ``start[axis, u]``,
    with ``weights[axis, u]``. ``shape`` is the acquired grid's."""

    factor: int
    shape: tuple[int, int, int]
    start: Array
    taps: Array
    weights: Array


def upsampling_of(shape: tuple[int, ...], recipe: Recipe | None = None) -> Upsampling:
    """The tables for a recipe; with none, for leaving the grid as it is."""
    factor, kernel = (recipe.upsample, kernel_code(recipe.upsample_interp)) if recipe else (1, 0)
    rows = (3, max(shape) * factor if factor > 1 else 0)
    tables = Upsampling(
        factor,
        (int(shape[0]), int(shape[1]), int(shape[2])),
        np.zeros(rows, np.int64),
        np.zeros(rows, np.int64),
        np.zeros((*rows, 2 * RADII[kernel])),
    )
    if factor > 1:
        _tabulate(kernel, tables)
    return tables


@compiled
def _tabulate(kernel: int, up: Upsampling) -> None:
    for axis in range(3):
        for u in range(up.shape[axis] * up.factor):
            x = (u + 0.5) / up.factor - 0.5
            start, count = axis_weights(kernel, x, up.shape[axis], up.weights[axis], u)
            up.start[axis, u], up.taps[axis, u] = start, count


@inlined
def acquired_weights(kernel: int, point: Point, up: Upsampling, out: Array, spans: Array) -> None:
    """The weights on acquired voxels of reading the upsampled volume at ``point``, which is in
    acquired voxels. They are the product of ``out[axis]``, from voxel ``spans[axis, 0]`` on."""
    for axis in range(3):
        if up.factor == 1:
            start, count = axis_weights(kernel, point[axis], up.shape[axis], out, axis)
        else:
            start, count = _through(kernel, point[axis], axis, up, out)
        spans[axis, 0], spans[axis, 1] = start, count


@compiled
def _through(kernel: int, x: float, axis: int, up: Upsampling, out: Array) -> tuple[int, int]:
    fine = (x + 0.5) * up.factor - 0.5
    first, taps = axis_weights(kernel, fine, up.shape[axis] * up.factor, out, 3)
    start, end = up.shape[axis], 0
    for u in range(first, first + taps):
        start, end = min(start, up.start[axis, u]), max(end, up.start[axis, u] + up.taps[axis, u])
    for n in range(end - start):
        out[axis, n] = 0
    for u in range(first, first + taps):
        for n in range(up.taps[axis, u]):
            out[axis, up.start[axis, u] + n - start] += out[3, u - first] * up.weights[axis, u, n]
    return start, end - start


def upsample_box(frame: Array, up: Upsampling, low: Array, high: Array) -> Array:
    """Fine voxels ``low`` (3,) up to ``high`` of one frame, in Fortran order."""
    if up.factor == 1:
        return np.asfortranarray(frame[tuple(map(slice, low, high))])
    rows = [slice(low[axis], high[axis]) for axis in range(3)]
    first = [up.start[axis, rows[axis]].min() for axis in range(3)]
    last = [(up.start + up.taps)[axis, rows[axis]].max() for axis in range(3)]
    data = np.ascontiguousarray(frame[tuple(map(slice, first, last))].T)
    for axis, span in enumerate(rows):
        before, after = data.shape[: 2 - axis], data.shape[3 - axis :]
        lines = data.reshape(int(np.prod(before)), data.shape[2 - axis], -1)
        start = up.start[axis, span] - first[axis]
        data = _stretch(lines, start, up.taps[axis, span], up.weights[axis, span])
        data = data.reshape(*before, len(start), *after)
    return data.T


@compiled
def _stretch(lines: Array, start: Array, taps: Array, weights: Array) -> Array:
    out = np.zeros((len(lines), len(start), lines.shape[2]), np.float32)
    for line in range(len(lines)):
        for u in range(len(start)):
            for n in range(taps[u]):
                weight, source = np.float32(weights[u, n]), start[u] + n
                for column in range(lines.shape[2]):
                    out[line, u, column] += weight * lines[line, source, column]
    return out
