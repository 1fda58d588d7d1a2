"""Where a rigid fit is not enough: how far each patch of cortex would still move by itself."""

import numpy as np

from analysis.compute import in_chunks
from analysis.geometry.grid import transform, voxel_indices
from analysis.geometry.triangles import unit
from analysis.progress import Progress
from analysis.registration.border import contrast_of, some_of
from analysis.registration.climb import cubes_of
from analysis.registration.fit import Registration
from analysis.types import Array

_LENGTHS_MM = (0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 3, 4, 5)
_WAYS, _POINTS = 40, 25_000
_PATCH_VOXELS, _SMALLEST_PATCH_MM = 3.0, 5.0
_CLEAR, _PRICE = 4.0, 1.0  # in standard errors of a patch's score


def residual_shifts(fitted: Registration, progress: Progress) -> Array:
    """(N,) mm at each point of the border: the length of the shift that fits the patch around it
    best. NaN outside the volume, and where the patch shows no border at any shift.

    A patch is a Gaussian of three voxels' sigma. A shift has to earn its length, so that a patch
    does not slide along a flat wall of cortex, or follow noise.
    """
    from scipy.spatial import KDTree

    target, grid = fitted.target, fitted.run.grid
    border, to_voxel = target.border, fitted.run.anatomy_to_voxel
    contrast = contrast_of(target.image, to_voxel, border.close)
    covered = np.flatnonzero(np.isfinite(contrast))
    rows = some_of(covered, _POINTS * len(target.hemispheres))
    pairs, points = border.close[rows], border.white[rows]
    scale = fitted.sign * 0.7 * max(np.median(np.abs(contrast[rows])), 1e-3)
    voxel = float(np.prod(grid.voxel_size) ** (1 / 3))
    sigma = max(_PATCH_VOXELS * voxel, _SMALLEST_PATCH_MM)

    # Points are pooled in cubes first, and patches are weighted sums of cubes.
    cubes = cubes_of(points, sigma)
    sizes = np.bincount(cubes)
    centres = np.column_stack([np.bincount(cubes, axis) for axis in points.T]) / sizes[:, None]
    tree = KDTree(centres)
    patches = tree.sparse_distance_matrix(tree, 3 * sigma, output_type="coo_matrix").tocsr()
    patches.data = np.exp(-0.5 * (patches.data / sigma) ** 2)

    shifts = np.vstack([np.zeros(3), *(length * _directions() for length in _LENGTHS_MM)])
    totals = np.empty((len(centres), len(shifts)))

    def try_shifts(chunk: slice) -> None:
        for n in range(chunk.start, chunk.stop):
            moved = to_voxel.copy()
            moved[:3, 3] += to_voxel[:3, :3] @ shifts[n]
            votes = np.tanh(contrast_of(target.image, moved, pairs) / scale)
            totals[:, n] = np.bincount(cubes, np.nan_to_num(votes))

    in_chunks(try_shifts, len(shifts), 20, progress, "Fitting patches of cortex")
    weight = patches @ sizes
    scores = (patches @ totals) / weight[:, None]
    # Points in one voxel are one sample, and a vote scatters by about 0.7.
    voxels = voxel_indices(transform(to_voxel, border.white[covered]))
    cells = np.unique(np.ravel_multi_index(tuple(voxels.T), grid.shape, "clip"))
    per_point = min(len(cells) / len(rows), 1)
    error = 0.7 * np.sqrt((patches.power(2) @ sizes) / per_point) / weight
    lengths = np.linalg.norm(shifts, axis=1)
    best = (scores - _PRICE * error[:, None] * lengths / voxel).argmax(axis=1)
    height = scores[np.arange(len(best)), best] - scores[:, -_WAYS:].mean(axis=1)
    is_clear = height > _CLEAR * error

    gaps, nearest = tree.query(border.white[covered], min(8, len(centres)))
    gaps, nearest = gaps.reshape(len(covered), -1), nearest.reshape(len(covered), -1)
    near = np.exp(-2 * (gaps / sigma) ** 2) + 1e-30
    known = near * is_clear[nearest]
    out = np.full(len(border.white), np.nan)
    enough = known.sum(axis=1) > 0.5 * near.sum(axis=1)
    blended = (known * lengths[best][nearest]).sum(axis=1)[enough] / known.sum(axis=1)[enough]
    out[covered[enough]] = blended
    return out


def _directions() -> Array:
    """(K, 3) unit vectors, spread evenly on a spiral."""
    height = 1 - (2 * np.arange(_WAYS) + 1) / _WAYS
    angle = np.arange(_WAYS) * np.pi * (3 - np.sqrt(5))
    ring = np.sqrt(1 - height**2)
    return unit(np.column_stack([ring * np.cos(angle), ring * np.sin(angle), height]))
