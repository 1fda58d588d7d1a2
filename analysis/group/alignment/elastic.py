"""Deforming a globe over a subject's sphere, as an elastic sheet, until their folds agree."""

import numpy as np
from scipy.optimize import minimize

from analysis.compute import compiled
from analysis.geometry.triangles import unit
from analysis.group.alignment.globe import Globe, Picture
from analysis.group.spheres import signed_areas
from analysis.types import Array

_SMALLEST = 0.15  # of a triangle's own area; below this its energy goes on as a parabola


class Sheet:
    """A globe that resists a change of each triangle's shape and area, by ``stiffness``."""

    def __init__(self, grid: Globe, stiffness: float) -> None:
        self._grid, self._stiffness, faces = grid, stiffness, grid.mesh.faces
        self._areas = signed_areas(grid.points, faces)
        corners = grid.points[faces]
        before, after = (np.roll(corners, n, axis=1) - corners for n in (1, -1))
        self._cotangents = (before * after).sum(axis=2) / (2 * self._areas[:, None])

    def fitted(self, places: Array, picture: Picture, target: Array, steps: int) -> Array:
        """From ``places`` (V, 3), unit vectors on the subject's sphere at which its ``picture`` is
        more like ``target`` (V, K). No triangle is turned over."""
        grid, shares = self._grid, self._grid.shares[:, None]
        # In these units, a first step of length 1 is a small part of an edge.
        scale = float(np.sqrt(self._areas.mean()))

        def energy(shifts: Array) -> tuple[float, Array]:
            free = places + scale * shifts.reshape(-1, 3)
            lengths = np.linalg.norm(free, axis=1, keepdims=True)
            points = free / lengths
            seen, slopes = picture.read_with_slopes(points)
            errors = shares * (seen - target)
            strain, pull = _strain(points, grid.mesh.faces, self._areas, self._cotangents)
            pull = self._stiffness * pull + 2 * np.einsum("nk,nkj->nj", errors, slopes)
            pull -= points * np.einsum("nj,nj->n", pull, points)[:, None]
            total = float(np.sum(errors * (seen - target))) + self._stiffness * strain
            return total, (pull * scale / lengths).ravel()

        options = {"maxiter": steps, "maxcor": 5, "gtol": 0, "ftol": 1e-7}
        best = minimize(energy, np.zeros(places.size), jac=True, method="L-BFGS-B", options=options)
        shifts = scale * best.x.reshape(-1, 3)
        for _ in range(10):
            if signed_areas(unit(places + shifts), grid.mesh.faces).min() > 0:
                return unit(places + shifts)
            shifts = shifts / 2
        return places


@compiled
def _strain(points: Array, faces: Array, areas: Array, cotangents: Array) -> tuple[float, Array]:
    """The mean energy over the sphere, and its gradient (V, 3). With stretches a and b, a
    triangle's is (a - b)² + ln²(ab) × (1 + ab) / 2."""
    total, gradient, whole = 0.0, np.zeros_like(points), areas.sum()
    normals = np.empty((3, 3))
    for f in range(len(faces)):
        squares = 0.0
        for k in range(3):
            b, c = faces[f, (k + 1) % 3], faces[f, (k + 2) % 3]
            for j in range(3):
                edge = points[b, j] - points[c, j]
                squares += cotangents[f, k] * edge * edge / 2
                gradient[b, j] += cotangents[f, k] * edge
                gradient[c, j] -= cotangents[f, k] * edge
                u, v = (j + 1) % 3, (j + 2) % 3
                normals[k, j] = (points[b, u] * points[c, v] - points[b, v] * points[c, u]) / 2
        a = faces[f, 0]
        area = points[a, 0] * normals[0, 0] + points[a, 1] * normals[0, 1]
        ratio = (area + points[a, 2] * normals[0, 2]) / areas[f]
        held = max(ratio, _SMALLEST)
        log, under = np.log(held), ratio - held
        # Both spheres count, so the square of the logarithm is weighted by the mean of both areas.
        size, slope = (1 + held) / 2 * log * log, log * log / 2 + (1 + held) * log / held
        size, slope = size + slope * under + 100 * under * under, slope + 200 * under
        total += squares + areas[f] * (size - 2 * ratio)
        for k in range(3):
            for j in range(3):
                gradient[faces[f, k], j] += (slope - 2) * normals[k, j]
    return total / whole, gradient / whole
