"""The weights of each interpolation kernel. Projection, blur and coverage all read them here."""

import math

import numpy as np

from analysis.compute import compiled
from analysis.sampling.recipe import KERNELS
from analysis.types import Array

NEAREST, LINEAR = range(2)
MAX_TAPS = 2


def kernel_code(name: str) -> int:
    """The number by which compiled code knows a kernel."""
    return KERNELS.index(name)


@compiled
def nearest_index(x: float) -> int:
    """The voxel that holds position ``x``; halves round up."""
    return math.floor(x + 0.5)


@compiled
def is_inside(x: float, y: float, z: float, shape: Array) -> bool:
    """Whether a position in voxels rounds to an index on the grid."""
    return bool(
        -0.5 <= x < shape[0] - 0.5 and -0.5 <= y < shape[1] - 0.5 and -0.5 <= z < shape[2] - 0.5
    )


@compiled
def axis_taps(kernel: int, x: float, size: int, index: Array, weight: Array) -> int:
    """Fill ``index`` and ``weight`` for position ``x`` on an axis, and return how many there are.

    Weights sum to 1. Taps beyond the edge fall back on the edge voxel.
    """
    below = math.floor(x)
    share = x - below
    # On a voxel's centre its neighbours get no tap, so a NaN among them stays out.
    if kernel == NEAREST or min(share, 1 - share) < 1e-9:
        index[0], weight[0] = nearest_index(x), 1.0
        return 1
    index[0], weight[0] = max(below, 0), 1 - share
    index[1], weight[1] = min(below + 1, size - 1), share
    return 2


@compiled
def tap_buffers() -> tuple[Array, Array]:
    """Room for the indices and weights of three axes."""
    return np.empty((3, MAX_TAPS), np.int64), np.empty((3, MAX_TAPS))
