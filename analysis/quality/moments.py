"""The norm, centre and spread of each output's weights on acquired voxels, over all frames."""

import numpy as np

from analysis.compute import compiled, inlined
from analysis.sampling.kernels import is_inside, move
from analysis.sampling.upsampling import Upsampling, acquired_weights
from analysis.sampling.weights import Packed, Reads, fill_box, new_scratch
from analysis.types import Array

# Columns of the sums over frames. Offsets are from the intended point, in the reference's voxels.
_FRAMES, _POWER, _SHIFT, _SECOND, _STRAY, _COLUMNS = 0, 1, 2, 5, 14, 23


def weight_moments(
    reads: Reads, anchors: Array, matrices: Array, up: Upsampling
) -> tuple[Array, Array, Array, Array]:
    """Moments for outputs that are meant to lie at the mean of ``anchors`` (N, depths, 3).

    Returns the mean over frames of Σw² (N,); the mean offset of the weights' centroid (N, 3); the
    covariance of the voxels' offsets, pooled with the signed weights (N, 3, 3); and the mean outer
    product of the centroid's offset (N, 3, 3).
    Frames with an anchor outside the volume are left out.
    """
    sums = _sums(reads.packed(), anchors, matrices, np.linalg.inv(matrices), up)
    with np.errstate(invalid="ignore"):
        means = sums / sums[:, [_FRAMES]]
    centre = means[:, _SHIFT:_SECOND]
    covariance = means[:, _SECOND:_STRAY].reshape(-1, 3, 3) - centre[:, :, None] * centre[:, None]
    return means[:, _POWER], centre, covariance, means[:, _STRAY:].reshape(-1, 3, 3)


@inlined
def moved_centre(
    matrix: Array, anchors: Array, row: int, shape: tuple[int, ...], out: Array
) -> bool:
    """Put the mean of one output's moved ``anchors`` in ``out`` (3,); say if all are inside."""
    out[0] = out[1] = out[2] = 0
    inside, depths = True, anchors.shape[1]
    for d in range(depths):
        point = move(matrix, anchors[row, d, 0], anchors[row, d, 1], anchors[row, d, 2])
        inside &= is_inside(point[0], point[1], point[2], shape)
        for axis in range(3):
            out[axis] += point[axis] / depths
    return inside


@compiled
def _of_product(weights: Array, spans: Array, origin: Array, out: Array) -> None:
    """One point's weights are a product over axes, and so are their moments."""
    out[_POWER] = 1
    for axis in range(3):
        power = shift = second = 0.0
        for n in range(spans[axis, 1]):
            w, d = weights[axis, n], spans[axis, 0] + n - origin[axis]
            power, shift, second = power + w * w, shift + w * d, second + w * d * d
        out[_POWER] *= power
        out[_SHIFT + axis], out[_SECOND + 4 * axis] = shift, second
    for a in range(3):
        for b in range(3):
            if a != b:
                out[_SECOND + 3 * a + b] = out[_SHIFT + a] * out[_SHIFT + b]


@compiled
def _of_box(box: Array, bounds: Array, origin: Array, out: Array) -> None:
    for column in range(_POWER, _STRAY):
        out[column] = 0
    at = 0
    for i in range(bounds[0, 1]):
        for j in range(bounds[1, 1]):
            x, y = bounds[0, 0] + i - origin[0], bounds[1, 0] + j - origin[1]
            power = total = first = second = 0.0
            for k in range(bounds[2, 1]):
                w, z = box[at + k], bounds[2, 0] + k - origin[2]
                power, total = power + w * w, total + w
                first, second = first + w * z, second + w * z * z
            at += bounds[2, 1]
            line = (
                *(power, total * x, total * y, first),
                *(total * x * x, total * x * y, first * x),
                *(total * x * y, total * y * y, first * y),
                *(first * x, first * y, second),
            )
            for n in range(_STRAY - _POWER):
                out[_POWER + n] += line[n]


@compiled
def _add_frame(frame: Array, back: Array, spare: Array, total: Array) -> None:
    """Turn one frame's moments back to the reference's axes, and add them."""
    total[_FRAMES] += 1
    total[_POWER] += frame[_POWER]
    for a in range(3):
        shift = 0.0
        for k in range(3):
            shift += back[a, k] * frame[_SHIFT + k]
            spare[a, k] = 0
            for n in range(3):
                spare[a, k] += back[a, n] * frame[_SECOND + 3 * n + k]
        spare[3, a] = shift
        total[_SHIFT + a] += shift
    for a in range(3):
        for b in range(3):
            total[_STRAY + 3 * a + b] += spare[3, a] * spare[3, b]
            for k in range(3):
                total[_SECOND + 3 * a + b] += spare[a, k] * back[b, k]


@compiled
def _sums(reads: Packed, anchors: Array, matrices: Array, inverses: Array, up: Upsampling) -> Array:
    sums, frame = np.zeros((len(anchors), _COLUMNS)), np.zeros(_COLUMNS)
    scratch, box, origin, spare = new_scratch(reads), np.empty(64), np.empty(3), np.empty((4, 3))
    weights, spans = scratch.weights[0], scratch.spans[0]
    for f in range(len(matrices)):
        matrix, back = matrices[f], inverses[f]
        for row in range(len(anchors)):
            if not moved_centre(matrix, anchors, row, up.shape, origin):
                continue
            if reads.first[row + 1] - reads.first[row] == 1:
                p = reads.columns[reads.first[row]]
                point = move(matrix, reads.points[p, 0], reads.points[p, 1], reads.points[p, 2])
                acquired_weights(reads.kernel, point, up, weights, spans)
                _of_product(weights, spans, origin, frame)
            else:
                box = fill_box(reads, row, matrix, up, scratch, box)
                _of_box(box, scratch.bounds, origin, frame)
            _add_frame(frame, back, spare, sums[row])
    return sums
