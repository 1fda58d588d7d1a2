"""The rigid movement that brings pairs of points onto the nearest border, and how sure it is."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from analysis.geometry.grid import transform
from analysis.registration.border import add_pulls, distance
from analysis.types import Array

_BLOCK_MM, _PROBE_MM = 8.0, 0.4
_USUAL_SHIFT_MM, _USUAL_TURN, _PRICE_PER_MM = 3.0, np.radians(1.5), 0.01


class Tether(NamedTuple):
    """Holds a fit near ``to_voxel`` (4, 4), as a prior of 3 mm and 1.5° would against so many
    independent ``samples``. Distortion moves a region that much, and a small one fits anywhere."""

    to_voxel: Array
    samples: float


def rigid(shift: Array, turn: Array, centre: Array) -> Array:
    """(4, 4): a ``turn`` (3,), as a vector in radians, about ``centre``; then a ``shift`` in mm."""
    from scipy.spatial.transform import Rotation

    matrix = np.eye(4)
    matrix[:3, :3] = Rotation.from_rotvec(turn).as_matrix()
    matrix[:3, 3] = centre + shift - matrix[:3, :3] @ centre
    return matrix


@dataclass(frozen=True, eq=False)
class Slope:
    """The mean of tanh(contrast / ``scale``) over ``pairs`` (N, 2, 3) with ``weights`` (N,), as the
    cortex moves from where ``to_voxel`` (4, 4) puts it in ``image``.

    A negative ``scale`` looks for grey matter that is darker than white. A movement (6,) is a
    shift and a turn, both in mm: the turn by its arc at the points' typical radius.
    """

    image: Array
    to_voxel: Array
    pairs: Array
    weights: Array
    scale: float

    @cached_property
    def _centre(self) -> Array:
        return np.asarray(np.average(self.pairs[:, 0], 0, self.weights))

    @cached_property
    def _radius(self) -> float:
        squares = ((self.pairs[:, 0] - self._centre) ** 2).sum(axis=1)
        return max(float(np.sqrt(np.average(squares, weights=self.weights) * 2 / 3)), 1.0)

    def _matrix(self, movement: Array) -> Array:
        return rigid(movement[:3], movement[3:] / self._radius, self._centre)

    def _pulls(self, matrix: Array, groups: Array) -> Array:
        """(G, 7) what the pairs of each of ``groups`` (N,), counted from 0, give to the score and
        to its slopes along and about the axes of the cortex that ``matrix`` (4, 4) has moved."""
        to_voxel, sums = self.to_voxel @ matrix, np.zeros((groups.max() + 1, 7))
        add_pulls(
            self.image, to_voxel, self.pairs, self.weights, self.scale, self._centre, groups, sums
        )
        return np.asarray(sums / self.weights.sum())

    def _score(self, movement: Array) -> tuple[float, Array]:
        """The score after ``movement``, and (6,) its slope."""
        matrix = self._matrix(movement)
        (total,) = self._pulls(matrix, np.zeros(len(self.pairs), np.intp))
        along = matrix[:3, :3] @ total[1:4]
        return float(total[0]), np.concatenate([along, total[4:] / self._radius])

    def climb(self, steps: int, tether: Tether | None = None) -> Array:
        """(4, 4) the movement of the cortex, in the anatomy, to the top of the nearest peak."""
        from scipy.optimize import minimize
        from scipy.spatial.transform import Rotation

        made, stiffness = np.zeros(6), np.zeros(6)
        if tether is not None:
            moved = np.linalg.inv(tether.to_voxel) @ self.to_voxel
            turn = Rotation.from_matrix(moved[:3, :3]).as_rotvec()
            made = np.r_[transform(moved, self._centre) - self._centre, turn * self._radius]
            usual = np.repeat([_USUAL_SHIFT_MM, _USUAL_TURN * self._radius], 3)
            stiffness = 1 / (tether.samples * usual**2)

        def cost(movement: Array) -> tuple[float, Array]:
            score, slope = self._score(movement)
            pull = stiffness * (made + movement)
            return float(pull @ (made + movement)) / 2 - score, pull - slope

        options = {"maxfun": steps, "ftol": 1e-8, "gtol": 1e-6}
        found = minimize(cost, np.zeros(6), jac=True, method="L-BFGS-B", options=options)
        return self._matrix(found.x)

    def best_shift(self, reach: int) -> Array:
        """(4, 4) the best shift of whole millimetres within ``reach``, with a lean to the short."""
        shifts = np.array(list(product(range(-reach, reach + 1), repeat=3)), float)
        shifts = shifts[np.linalg.norm(shifts, axis=1) <= reach]
        scores = [self._score(np.r_[shift, 0, 0, 0])[0] for shift in shifts]
        best = np.argmax(scores - _PRICE_PER_MM * np.linalg.norm(shifts, axis=1))
        return self._matrix(np.r_[shifts[best], 0, 0, 0])

    def height(self, aside: float) -> float:
        """How much of the score goes when the cortex is moved ``aside`` mm along each axis."""
        ways = aside * np.vstack([np.eye(6)[:3], -np.eye(6)[:3]])
        around = float(np.mean([self._score(way)[0] for way in ways]))
        return self._score(np.zeros(6))[0] - max(around, 0)

    def uncertainty(self, points: Array) -> float:
        """The standard error, in mm, of where a fit that ended here puts ``points`` (M, 3).

        Neighbouring pairs share voxels and any distortion, so blocks of cortex are taken as the
        independent samples (Huber's sandwich). Infinite if some movement costs nothing.
        """
        probes = _PROBE_MM * np.eye(6)
        slopes = [self._score(-probe)[1] - self._score(probe)[1] for probe in probes]
        curvature = np.array(slopes) / (2 * _PROBE_MM)
        curvature = (curvature + curvature.T) / 2
        if np.linalg.eigvalsh(curvature)[0] <= 1e-6:
            return np.inf
        summed = self._pulls(np.eye(4), cubes_of(self.pairs[:, 0], _BLOCK_MM))[:, 1:]
        summed[:, 3:] /= self._radius
        if len(summed) <= 6:
            return np.inf
        steps = np.linalg.solve(curvature, summed.T)
        variances, ways = np.linalg.eigh(steps @ steps.T * len(summed) / (len(summed) - 6))
        moves = [distance(self._matrix(way), np.eye(4), points) for way in ways.T]
        return float(np.sqrt(variances.clip(0) @ np.square(moves)))


def cubes_of(points: Array, side: float) -> Array:
    """(N,) a number from 0 up for the cube of ``side`` mm that holds each of ``points`` (N, 3)."""
    cells = np.floor((points - points.min(axis=0)) / side).astype(int)
    numbers = np.ravel_multi_index(tuple(cells.T), tuple(cells.max(axis=0) + 1))
    return np.asarray(np.unique(numbers, return_inverse=True)[1])


def well_inside(shape: tuple[int, ...], to_voxel: Array, pairs: Array) -> Array:
    """(N,) whether both points of a pair lie between voxel centres. In the outer half voxel the
    image is flat, which would pull the cortex inward. A single slice has no such room."""
    sizes = np.array(shape)
    margin = np.where(sizes > 2, 0, 0.5)
    voxels = transform(to_voxel, pairs.reshape(-1, 3)).reshape(pairs.shape)  # one product, not N
    return np.asarray(((voxels >= -margin) & (voxels <= sizes - 1 + margin)).all(axis=(1, 2)))
