"""Head motion that is still in a run after its motion file, if any, has been applied."""

import numpy as np
import scipy  # its parts load on first use

from analysis.geometry.grid import transform
from analysis.registration.border import some_of
from analysis.sampling.run import Run
from analysis.types import Array

_COARSE_MM, _SIGMA, _POINTS = 2.5, 1.0, 20_000
_BEYOND_CHANCE = 3.0


class Stillness:
    """Takes each frame's difference from ``image`` (X, Y, Z), the run's mean in the reference,
    as a small rigid movement, by least squares on the image's slopes.

    Images are first blurred to about 6 mm, so that this holds for a few mm. Larger movements come
    out too small, which is enough for a warning and costs next to nothing.
    """

    def __init__(self, run: Run, image: Array, cortex: Array) -> None:
        """``cortex`` (N, 3) is where the movement matters, in voxels of the reference."""
        grid, self._run = run.grid, run
        fine = np.maximum(np.round(_COARSE_MM / grid.voxel_size), 1)
        self._block = np.minimum(fine, np.maximum(np.array(grid.shape) // 12, 1)).astype(int)
        to_fine = np.diag([*self._block, 1.0])
        to_fine[:3, 3] = (self._block - 1) / 2
        self._matrices = np.linalg.inv(to_fine) @ run.frame_matrices @ to_fine
        self._steps: list[Array] = []
        self._variances: list[float] = []

        coarse = self._coarse(image)
        inner = np.zeros(coarse.shape, bool)
        inner[2:-2, 2:-2, 2:-2] = True  # what the blur makes up at a face does not move
        inner &= np.isfinite(coarse)
        self._voxels = np.zeros((0, 3))
        if inner.sum() < 100:
            return
        slopes = np.moveaxis(np.array(np.gradient(coarse)), 0, -1)
        inner &= np.isfinite(slopes).all(axis=-1)
        if inner.sum() < 100:
            return
        cells = np.unravel_index(some_of(np.flatnonzero(inner), _POINTS), coarse.shape)
        self._voxels, self._values = np.column_stack(cells).astype(float), coarse[cells]
        to_scanner = grid.voxel_to_scanner @ to_fine
        points = transform(grid.voxel_to_scanner, cortex[:: max(len(cortex) // 500, 1)])
        arms = transform(to_scanner, self._voxels) - points.mean(axis=0)
        per_mm = slopes[cells] @ np.linalg.inv(to_scanner[:3, :3])
        # A gain and an offset take up the scanner's drift.
        self._design = np.column_stack(
            [per_mm, np.cross(arms, per_mm), self._values, np.ones(len(arms))]
        )
        # The mean squared movement of the cortex is step @ metric @ step.
        arms = points - points.mean(axis=0)
        self._metric = np.eye(6)
        self._metric[3:, 3:] = ((arms**2).sum() * np.eye(3) - arms.T @ arms) / len(arms)
        # Blurring makes neighbouring voxels one sample.
        self._shared = max((2 * np.sqrt(np.pi) * _SIGMA) ** 3 * len(self._voxels) / inner.sum(), 1)

    def _coarse(self, image: Array) -> Array:
        (a, b, c), (x, y, z) = self._block, np.array(image.shape) // self._block
        blocks = image.T[: z * c, : y * b, : x * a].reshape(z, c, y, b, x, a)
        means = blocks.sum(axis=1).sum(axis=2).sum(axis=3).T / (a * b * c)
        return np.asarray(scipy.ndimage.gaussian_filter(means, _SIGMA, truncate=2.5))

    def add(self, n: int, frame: Array) -> None:
        """Take in ``frame`` (X, Y, Z), number ``n``."""
        if not len(self._voxels):
            return
        at = transform(self._matrices[n % len(self._matrices)], self._voxels)
        seen = scipy.ndimage.map_coordinates(self._coarse(frame), at.T, order=1, cval=np.nan)
        known = np.isfinite(seen)
        if known.sum() < 100:
            return
        design, change = self._design[known], (seen - self._values)[known]
        inverse = np.linalg.pinv(design.T @ design, 1e-12, hermitian=True)
        step = inverse @ (design.T @ change)
        scatter = np.mean((change - design @ step) ** 2) * self._shared
        self._steps.append(step[:6])
        self._variances.append(float(scatter * np.trace(self._metric @ inverse[:6, :6])))

    @property
    def movement(self) -> float | None:
        """The root mean square distance of the cortex from its mean position, in mm; None if the
        images are too thin or too plain to tell a third of a mm from none."""
        if len(self._steps) < 2:
            return None
        steps = self._steps - np.mean(self._steps, axis=0)
        squared = float(np.einsum("fi,ij,fj->f", steps, self._metric, steps).mean())
        chance = float(np.mean(self._variances))
        if squared < _BEYOND_CHANCE**2 * chance and chance > 0.1**2:
            return None
        return float(np.sqrt(max(squared - chance, 0)))
