"""Reading frames at fixed points, which motion moves from frame to frame."""

import math
from itertools import product

import numpy as np

from analysis.compute import compiled, in_chunks, inlined
from analysis.geometry.grid import coarse_to_fine, transform
from analysis.limits import require_memory
from analysis.progress import Progress
from analysis.sampling.kernels import (
    B_SPLINE,
    LINEAR,
    NEAREST,
    RADII,
    SPLINE,
    axis_weights,
    is_inside,
    move,
    nearest_index,
    tap_buffers,
)
from analysis.sampling.upsampling import Upsampling, upsample_box
from analysis.types import Array

_SPLINE_REACH = 13  # further off, a voxel's pull on a coefficient is under float32's precision


def reach_of(kernel: int) -> int:
    """How many voxels around a point its value depends on."""
    return _SPLINE_REACH if kernel == SPLINE else RADII[kernel]


class Sampler:
    """Reads ``points`` (P, 3), in acquired voxels and moved by one of ``matrices`` (frames, 4, 4),
    on the upsampled grid. Only the box of it from ``low`` up to ``high`` is ever made."""

    def __init__(self, points: Array, kernel: int, matrices: Array, up: Upsampling) -> None:
        self._points, self._kernel, self._up = points, kernel, up
        self._matrices = coarse_to_fine(up.factor) @ matrices
        self._shape = tuple(size * up.factor for size in up.shape)
        corners = np.array(list(product(*zip(points.min(axis=0), points.max(axis=0), strict=True))))
        moved = np.concatenate([transform(matrix, corners) for matrix in self._matrices])
        moved = moved.clip(0, np.array(self._shape) - 1)
        self.low = np.maximum(np.floor(moved.min(axis=0)).astype(int) - reach_of(kernel), 0)
        self.high = np.minimum(
            np.ceil(moved.max(axis=0)).astype(int) + reach_of(kernel) + 1, self._shape
        )
        require_memory(
            16 * np.prod(self.high - self.low),
            "one upsampled frame",
            "upsample less, or use a label",
        )

    def read_frame(self, frame: Array, n: int, progress: Progress) -> Array:
        """(P,) float32 from acquired frame number ``n``."""
        if self._up.factor == 1 and self._kernel != SPLINE:
            return self._read(frame, np.zeros(3, int), n, progress)
        return self.read_box(upsample_box(frame, self._up, self.low, self.high), n, progress)

    def read_box(self, box: Array, n: int, progress: Progress) -> Array:
        """(P,) float32 from the box of a frame that is on the upsampled grid already."""
        return self._read(
            _coefficients(box) if self._kernel == SPLINE else box, self.low, n, progress
        )

    def _read(self, data: Array, low: Array, n: int, progress: Progress) -> Array:
        kernel = B_SPLINE if self._kernel == SPLINE else self._kernel
        matrix, flat = self._matrices[n % len(self._matrices)], data.ravel(order="F")
        strides = np.cumprod([1, *data.shape[:2]])
        layout = (int(strides[1]), int(strides[2]), int(low @ strides))
        out = np.empty(len(self._points), np.float32)

        def read(rows: slice) -> None:
            _sample(flat, layout, self._shape, self._points[rows], matrix, kernel, out[rows])

        in_chunks(read, len(out), 4_000_000 // RADII[kernel] ** 3, progress)
        return out


def _coefficients(box: Array) -> Array:
    """The interpolating B-spline's coefficients. A NaN stays in its own voxel."""
    from scipy import ndimage

    bad = ~np.isfinite(box)
    if bad.all():
        return box
    filled = (
        box[tuple(ndimage.distance_transform_edt(bad, None, False, True))] if bad.any() else box
    )
    # scipy's mirror is inexact on an axis of a few voxels, so such an axis is mirrored first.
    pad = [_SPLINE_REACH if size < _SPLINE_REACH else 0 for size in box.shape]
    filled = np.pad(filled, np.transpose([pad, pad]), "symmetric") if any(pad) else filled
    found = ndimage.spline_filter(filled.T, 3, np.float32, "reflect").T
    found = found[tuple(slice(p, p + size) for p, size in zip(pad, box.shape, strict=True))]
    found[bad] = np.nan
    return np.asarray(found)


@inlined
def _trilinear(data: Array, at: int, row: int, plane: int, x: float, y: float, z: float) -> float:
    """The commonest case, written out. Unsigned indices spare numba's test for negative ones."""
    total = 0.0
    for step, share in (
        (0, (1 - y) * (1 - z)),
        (row, y * (1 - z)),
        (plane, (1 - y) * z),
        (row + plane, y * z),
    ):
        total += share * ((1 - x) * data[np.uint64(at + step)] + x * data[np.uint64(at + step + 1)])
    return total


@compiled
def _sample(
    data: Array,
    layout: tuple[int, int, int],
    shape: tuple[int, ...],
    points: Array,
    matrix: Array,
    kernel: int,
    out: Array,
) -> None:
    weights = tap_buffers()[0]
    row, plane, offset = layout
    for p in range(len(points)):
        x, y, z = move(matrix, points[p, 0], points[p, 1], points[p, 2])
        if kernel == NEAREST and is_inside(x, y, z, shape):
            at = nearest_index(x) + nearest_index(y) * row + nearest_index(z) * plane - offset
            out[p] = data[np.uint64(at)]
            continue
        if (
            kernel == LINEAR
            and 0 < x < shape[0] - 1
            and 0 < y < shape[1] - 1
            and 0 < z < shape[2] - 1
        ):
            i, j, k = int(x), int(y), int(z)
            out[p] = _trilinear(
                data, i + j * row + k * plane - offset, row, plane, x - i, y - j, z - k
            )
            if not math.isnan(out[p]):  # else the general way decides whether the NaN had weight
                continue
        i, nx = axis_weights(kernel, x, shape[0], weights, 0)
        j, ny = axis_weights(kernel, y, shape[1], weights, 1)
        k, nz = axis_weights(kernel, z, shape[2], weights, 2)
        total = 0.0
        for c in range(nz):
            for b in range(ny):
                at, line = i + (j + b) * row + (k + c) * plane - offset, 0.0
                for a in range(nx):
                    line += weights[0, a] * data[at + a]
                total += weights[1, b] * weights[2, c] * line
        out[p] = total
