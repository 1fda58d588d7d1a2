"""The distortion of a gradient coil, from its spherical harmonics."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.compute import in_chunks
from analysis.errors import InputError, warn
from analysis.geometry.grid import Grid, transform
from analysis.limits import require_memory
from analysis.progress import Progress, silent
from analysis.sampling.warp import Warp
from analysis.types import Array

SPACING = 2.0
"""Millimetres between the points at which a coil's field is tabulated."""

_RAS_TO_COIL = np.array([-1.0, 1.0, -1.0])  # left, anterior, inferior, when head first and supine


@dataclass(frozen=True, eq=False)
class Coil:
    """Siemens coefficients by (axis, degree n, order m), about a reference ``radius`` in mm.

    ``cosine`` holds A(n, m) and ``sine`` B(n, m), each (3, N, N). They describe the departure
    from a linear gradient.
    """

    radius: float
    cosine: Array
    sine: Array
    path: Path | None = None

    def displacement(self, points: Array) -> Array:
        """(..., 3) how far true ``points`` (..., 3) move in the image; both in scanner RAS, mm."""
        x, y, z = (points.reshape(-1, 3) * _RAS_TO_COIL / self.radius).T.copy()
        squared, total = x * x + y * y + z * z, np.zeros((3, len(x)))
        used = (self.cosine != 0) | (self.sine != 0)
        for m in map(int, np.flatnonzero(used.any(axis=(0, 1)))):
            # r^n P(n, m) exp(i m phi) is (x + iy)^m times a polynomial, which is finite at 0.
            around = (x + 1j * y) ** m
            before, legendre = np.zeros_like(z), np.full_like(z, math.prod(range(1, 2 * m, 2)))
            for n in range(m, used.shape[1]):
                if n > m:
                    rise = (2 * n - 1) * z * legendre - (n + m - 1) * squared * before
                    before, legendre = legendre, rise / (n - m)
                for axis in np.flatnonzero(used[:, n, m]):
                    a, b = self.cosine[axis, n, m], self.sine[axis, n, m]
                    total[axis] += _norm(n, m) * legendre * (a * around.real + b * around.imag)
        return np.asarray(self.radius * total.T * _RAS_TO_COIL).reshape(points.shape)


def _norm(n: int, m: int) -> float:
    """Siemens normalises every order but the zeroth."""
    return math.sqrt((n + 0.5) * math.factorial(n - m) / math.factorial(n + m)) if m else 1.0


def coil_warp(coil: Coil, functional: Grid, progress: Progress = silent) -> Warp:
    """Tabulate a coil's displacement over all the tissue that ``functional`` can show."""
    reach = np.linalg.norm(functional.corners, axis=1).max()
    if reach > coil.radius:
        warn(
            f"the volume reaches {reach:.0f} mm from the isocentre, beyond the coil's reference "
            f"radius of {coil.radius:.0f} mm, where its coefficients may not hold",
            coil.path,
        )
    grid = _padded(coil, functional)
    count = math.prod(grid.shape)
    require_memory(12 * count, "the gradient coil's field", "check the volume's voxel size")
    moves = np.empty((count, 3), np.float32)

    def tabulate(rows: slice) -> None:
        voxels = np.column_stack(np.unravel_index(np.arange(rows.start, rows.stop), grid.shape))
        with np.errstate(over="ignore"):
            moves[rows] = coil.displacement(transform(grid.voxel_to_scanner, voxels))

    in_chunks(tabulate, count, 30_000, progress, "Computing the gradient coil's field")
    if not np.isfinite(moves).all():
        raise InputError("its coefficients give no finite displacement in this volume", coil.path)
    return Warp(grid, moves.reshape(*grid.shape, 3), coil.path, "Siemens gradient coefficients")


def _padded(coil: Coil, functional: Grid) -> Grid:
    """A grid around ``functional``, with room for tissue that is displaced into it."""
    shape = np.array(functional.shape)
    probes = np.moveaxis(np.indices((9, 9, 9)), 0, -1) / 8 * shape - 0.5
    moves = coil.displacement(transform(functional.voxel_to_scanner, probes))
    # Displacement grows outwards, hence twice; the series diverges far out, hence the limit.
    margin = np.fmin(2 * np.linalg.norm(moves, axis=-1).max(), 60) + 2 * SPACING
    counts = np.ceil((shape * functional.voxel_size + 2 * margin) / SPACING) + 1
    return Grid.from_centre(counts, np.full(3, SPACING), functional.axes, functional.centre)
