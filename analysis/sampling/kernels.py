"""The weights of each interpolation kernel. Projection, blur and coverage all read them here."""

import math

import numpy as np

from analysis.compute import compiled, inlined
from analysis.sampling.recipe import KERNELS
from analysis.types import Array

Point = tuple[float, float, float]

# B_SPLINE reads spline coefficients. SPLINE is the same curve as weights on the voxels themselves.
NEAREST, LINEAR, CUBIC, QUINTIC, SINC, SPLINE, B_SPLINE = range(7)
RADII = (1, 1, 2, 3, 4, 6, 2)
"""How many voxels each kernel reads on either side."""
_ROOM = 32
_POLE = math.sqrt(3) - 2


def kernel_code(name: str) -> int:
    """The number by which compiled code knows a kernel."""
    return KERNELS.index(name)


def taps_of(kernel: int) -> int:
    """How many voxels a kernel reads."""
    return 1 if kernel == NEAREST else (2 * RADII[kernel]) ** 3


@inlined
def nearest_index(x: float) -> int:
    """The voxel that holds position ``x``; halves round up."""
    return math.floor(x + 0.5)


@inlined
def is_inside(x: float, y: float, z: float, shape: tuple[int, ...]) -> bool:
    """Whether a position in voxels rounds to an index on the grid."""
    return -0.5 <= x < shape[0] - 0.5 and -0.5 <= y < shape[1] - 0.5 and -0.5 <= z < shape[2] - 0.5


@inlined
def move(matrix: Array, x: float, y: float, z: float) -> Point:
    """Apply a (4, 4) affine."""
    return (
        matrix[0, 0] * x + matrix[0, 1] * y + matrix[0, 2] * z + matrix[0, 3],
        matrix[1, 0] * x + matrix[1, 1] * y + matrix[1, 2] * z + matrix[1, 3],
        matrix[2, 0] * x + matrix[2, 1] * y + matrix[2, 2] * z + matrix[2, 3],
    )


@inlined
def tap_buffers() -> tuple[Array, Array]:
    """Room for weights (a row per axis, and one to work in), and each axis's start and count."""
    return np.empty((4, _ROOM)), np.empty((3, 2), np.int64)


@compiled
def _b_spline(distance: float) -> float:
    d = abs(distance)
    return 2 / 3 - d * d * (1 - d / 2) if d < 1 else max(2 - d, 0.0) ** 3 / 6


@compiled
def _weight(kernel: int, share: float, tap: int) -> float:
    """The weight of voxel ``tap`` for a position ``share`` of the way from voxel 0 to voxel 1."""
    radius, distance, weight = RADII[kernel], share - tap, 0.0
    if kernel == B_SPLINE:
        weight = _b_spline(distance)
    elif kernel == SINC:  # under a Hann window
        window = 1 + math.cos(math.pi * distance / radius)
        weight = window * math.sin(math.pi * distance) / (2 * math.pi * distance)
    elif kernel == SPLINE:  # each coefficient is a sum of voxels with weights that fall by _POLE
        for near in range(-1, 3):
            weight += _b_spline(share - near) * math.sqrt(3) * _POLE ** abs(near - tap)
    else:  # Lagrange's polynomial
        above = below = 1.0
        for other in range(1 - radius, radius + 1):
            if other != tap:
                above, below = above * (share - other), below * (tap - other)
        weight = above / below
    return weight


@compiled
def _wide_weights(kernel: int, x: float, size: int, out: Array, row: int) -> tuple[int, int]:
    radius, below = RADII[kernel], math.floor(x)
    start = max(below + 1 - radius, 0)
    count = min(below + radius + 1, size) - start
    for n in range(count):
        out[row, n] = 0
    total = 0.0
    for tap in range(1 - radius, radius + 1):
        voxel = below + tap
        while not 0 <= voxel < size:
            voxel = -1 - voxel if voxel < 0 else 2 * size - 1 - voxel
        weight = _weight(kernel, x - below, tap)
        out[row, voxel - start] += weight
        total += weight
    if kernel == SINC:
        for n in range(count):
            out[row, n] /= total
    elif kernel == SPLINE:  # its cut-off tails go to the ends, which leaves the middle exact
        out[row, 0] += (1 - total) / 2
        out[row, count - 1] += (1 - total) / 2
    return start, count


@inlined
def axis_weights(kernel: int, x: float, size: int, out: Array, row: int) -> tuple[int, int]:
    """Put the weights for position ``x`` in ``out[row]``; return the first voxel and the count.

    They sum to 1. The volume is mirrored in its outer faces, and a position beyond them is moved
    onto them.
    """
    x = min(max(x, -0.5), size - 0.5)
    below = math.floor(x)
    share, start, count = x - below, below, 2
    # On a voxel's centre its neighbours get no tap, so a NaN among them stays out.
    centred = min(share, 1 - share) < 1e-9 and kernel != B_SPLINE
    if kernel == NEAREST or centred or (kernel == LINEAR and not 0 < x < size - 1):
        start, count, out[row, 0] = min(nearest_index(x), size - 1), 1, 1.0
    elif kernel == LINEAR:
        out[row, 0], out[row, 1] = 1 - share, share
    else:
        start, count = _wide_weights(kernel, x, size, out, row)
    return start, count
