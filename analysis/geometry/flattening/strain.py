"""How far flat faces are from their true shapes: the symmetric Dirichlet energy.

A face that is stretched by s and t along its two main directions costs its area times
s² + t² + 1/s² + 1/t² - 4. That is 0 for the true shape, and has no bound as the face collapses.
``places`` are always (N, 2) mm.
"""

import numpy as np

from analysis.compute import compiled
from analysis.geometry.flattening.patch import Patch
from analysis.types import Array

_LEAST_SLACK = 1e-3  # of the mean edge, by which two sides of a face exceed the third


def true_shapes(patch: Patch) -> Array:
    """(F, 3) mm: a, b and c of each face, if its corners lie at (0, 0), (a, 0) and (b, c). A face
    without area is given a little."""
    lengths = patch.lengths.reshape(-1, 3)
    slack = lengths.sum(axis=1) - 2 * lengths.max(axis=1)
    lengths = lengths + np.maximum(_LEAST_SLACK * lengths.mean() - slack, 0)[:, None]
    base, far, near = lengths.T
    along = (base**2 + near**2 - far**2) / (2 * base)
    return np.column_stack([base, along, np.sqrt(near**2 - along**2)])


@compiled
def _jacobian(
    places: Array, faces: Array, shapes: Array, f: int
) -> tuple[float, float, float, float]:
    """Row by row, the matrix that takes a face's true shape to its flat one."""
    i, j, k = faces[f, 0], faces[f, 1], faces[f, 2]
    a = (places[j, 0] - places[i, 0]) / shapes[f, 0]
    c = (places[j, 1] - places[i, 1]) / shapes[f, 0]
    b = (places[k, 0] - places[i, 0] - a * shapes[f, 1]) / shapes[f, 2]
    d = (places[k, 1] - places[i, 1] - c * shapes[f, 1]) / shapes[f, 2]
    return a, b, c, d


@compiled
def strain(places: Array, faces: Array, shapes: Array, slope: Array) -> float:
    """The energy in mm², infinite if a face is flipped. Adds its gradient to ``slope`` (N, 2)."""
    total = 0.0
    for f in range(len(faces)):
        a, b, c, d = _jacobian(places, faces, shapes, f)
        det, size = a * d - b * c, a * a + b * b + c * c + d * d
        if not det > 0:
            return np.inf
        area, inverse = shapes[f, 0] * shapes[f, 2] / 2, 1 / det
        total += area * (size * (1 + inverse * inverse) - 4)
        own, other = (
            2 * area * (1 + inverse * inverse),
            2 * area * size * inverse * inverse * inverse,
        )
        for axis in range(2):
            first = own * a - other * d if axis == 0 else own * c + other * b
            second = own * b + other * c if axis == 0 else own * d - other * a
            third = second / shapes[f, 2]
            next_ = (first - third * shapes[f, 1]) / shapes[f, 0]
            slope[faces[f, 0], axis] -= next_ + third
            slope[faces[f, 1], axis] += next_
            slope[faces[f, 2], axis] += third
    return total


@compiled
def stiffness(places: Array, faces: Array, shapes: Array, springs: Array) -> None:
    """Set ``springs`` (F, 3): for each side, one that stands in for the energy near ``places``.

    A direction that is stretched by s weighs 1 + 1/s + 1/s² + 1/s³, with which one step would
    bring a lone face to its true shape.
    """
    for f in range(len(faces)):
        a, b, c, d = _jacobian(places, faces, shapes, f)
        xx, xy, yy = a * a + c * c, a * b + c * d, b * b + d * d
        most = np.sqrt((xx + yy) / 2 + np.hypot((xx - yy) / 2, xy))
        angle = np.arctan2(2 * xy, xx - yy) / 2
        cos, sin = np.cos(angle), np.sin(angle)
        p, q = 1 / most, most / (a * d - b * c)
        p, q = (1 + p) * (1 + p * p), (1 + q) * (1 + q * q)
        base, along, height = shapes[f, 0], shapes[f, 1], shapes[f, 2]
        # The gradients of the corners' weights, times twice the area.
        x, y = (-height, height, 0.0), (along - base, -along, base)
        for k in range(3):
            n = (k + 1) % 3
            first = (cos * x[k] + sin * y[k]) * (cos * x[n] + sin * y[n])
            second = (cos * y[k] - sin * x[k]) * (cos * y[n] - sin * x[n])
            springs[f, k] = -(p * first + q * second) / (base * height)


@compiled
def until_flip(places: Array, step: Array, faces: Array) -> float:
    """The multiple of ``step`` (N, 2) at which the first face collapses."""
    soonest = np.inf
    for f in range(len(faces)):
        i, j, k = faces[f, 0], faces[f, 1], faces[f, 2]
        ux, uy = places[j, 0] - places[i, 0], places[j, 1] - places[i, 1]
        vx, vy = places[k, 0] - places[i, 0], places[k, 1] - places[i, 1]
        px, py = step[j, 0] - step[i, 0], step[j, 1] - step[i, 1]
        qx, qy = step[k, 0] - step[i, 0], step[k, 1] - step[i, 1]
        a, b, c = px * qy - py * qx, ux * qy - uy * qx + px * vy - py * vx, ux * vy - uy * vx
        below = np.sqrt(b * b - 4 * a * c) - b  # NaN if its area never reaches 0
        if below > 0:
            soonest = min(soonest, 2 * c / below)
    return soonest
