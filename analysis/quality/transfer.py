"""What a recipe's weights make of a sinusoidal grating: its transfer function, at each output."""

import math

import numpy as np

from analysis.compute import compiled
from analysis.quality.moments import moved_centre
from analysis.sampling.kernels import move
from analysis.sampling.upsampling import Upsampling, acquired_weights
from analysis.sampling.weights import Packed, Reads, fill_box, new_scratch
from analysis.types import Array


def transfer(
    reads: Reads, anchors: Array, matrices: Array, up: Upsampling, waves: Array
) -> tuple[Array, Array]:
    """For gratings that are fixed in the head, with wave vectors ``waves`` (N, K, 3) in radians per
    voxel of the reference.

    Returns (N, K) the complex gain, averaged over frames, which is 1 if the output is the grating
    at the mean of its ``anchors`` (N, depths, 3); and (N, K) the mean of |gain - 1|². Frames with
    an anchor outside the volume are left out.
    """
    inverses, waves = np.linalg.inv(matrices), np.ascontiguousarray(waves, float)
    gains, errors, counts = _sums(reads.packed(), anchors, matrices, inverses, up, waves)
    with np.errstate(invalid="ignore"):
        return gains / counts[:, None], errors / counts[:, None]


@compiled
def _gain(box: Array, bounds: Array, origin: Array, wave: Array) -> complex:
    """Σ w exp(i wave · offset) over a box of weights, by Horner's rule along each axis."""
    along_x = complex(math.cos(wave[0]), math.sin(wave[0]))
    along_y = complex(math.cos(wave[1]), math.sin(wave[1]))
    along_z = complex(math.cos(wave[2]), math.sin(wave[2]))
    at, total = bounds[0, 1] * bounds[1, 1] * bounds[2, 1], 0j
    for _ in range(bounds[0, 1]):
        plane = 0j
        for _ in range(bounds[1, 1]):
            line = 0j
            for _ in range(bounds[2, 1]):
                at -= 1
                line = line * along_z + box[at]
            plane = plane * along_y + line
        total = total * along_x + plane
    phase = 0.0
    for axis in range(3):
        phase += wave[axis] * (bounds[axis, 0] - origin[axis])
    return total * complex(math.cos(phase), math.sin(phase))


@compiled
def _gain_of_product(weights: Array, spans: Array, origin: Array, wave: Array) -> complex:
    """One point's weights are a product over axes, and so is their gain."""
    total, phase = 1 + 0j, 0.0
    for axis in range(3):
        count = spans[axis, 1]
        line = complex(weights[axis, count - 1])
        if count > 1:
            along = complex(math.cos(wave[axis]), math.sin(wave[axis]))
            for n in range(count - 2, -1, -1):
                line = line * along + weights[axis, n]
        total *= line
        phase += wave[axis] * (spans[axis, 0] - origin[axis])
    return total * complex(math.cos(phase), math.sin(phase))


@compiled
def _sums(
    reads: Packed, anchors: Array, matrices: Array, inverses: Array, up: Upsampling, waves: Array
) -> tuple[Array, Array, Array]:
    gains, errors = np.zeros(waves.shape[:2], np.complex128), np.zeros(waves.shape[:2])
    counts, origin, wave = np.zeros(len(anchors)), np.empty(3), np.empty(3)
    scratch, box = new_scratch(reads), np.empty(64)
    weights, spans = scratch.weights[0], scratch.spans[0]
    for f in range(len(matrices)):
        matrix, back = matrices[f], inverses[f]
        for row in range(len(anchors)):
            if not moved_centre(matrix, anchors, row, up.shape, origin):
                continue
            is_one_point = reads.first[row + 1] - reads.first[row] == 1
            if is_one_point:
                p = reads.columns[reads.first[row]]
                point = move(matrix, reads.points[p, 0], reads.points[p, 1], reads.points[p, 2])
                acquired_weights(reads.kernel, point, up, weights, spans)
            else:
                box = fill_box(reads, row, matrix, up, scratch, box)
            counts[row] += 1
            for k in range(waves.shape[1]):
                for axis in range(3):  # the grating turns with the head
                    wave[axis] = 0
                    for other in range(3):
                        wave[axis] += waves[row, k, other] * back[other, axis]
                if is_one_point:
                    gain = _gain_of_product(weights, spans, origin, wave)
                else:
                    gain = _gain(box, scratch.bounds, origin, wave)
                gains[row, k] += gain
                errors[row, k] += (gain.real - 1) ** 2 + gain.imag**2
    return gains, errors, counts
