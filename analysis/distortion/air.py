"""The part of a measured field that is noise, because there was only air to measure."""

from dataclasses import replace

import numpy as np

from analysis.geometry.grid import Grid, transform, voxel_indices
from analysis.sampling.warp import Warp
from analysis.types import Array


def noise_in_air(warp: Warp, head: Array, grid: Grid) -> Array:
    """(X, Y, Z) bool on the warp's grid: outside ``head``, a mask on ``grid``, and ragged.

    A smooth field outside the mask is kept: distortion moves tissue away from where it is, so
    the image can be dark at the very places that fold.
    """
    from scipy.ndimage import maximum_filter

    ragged = np.zeros(warp.grid.shape, bool)
    for axis, spacing in enumerate(warp.grid.voxel_size):
        bend = np.linalg.norm(np.diff(warp.displacement, 2, axis), axis=-1)
        np.moveaxis(ragged, axis, 0)[1:-1] |= np.moveaxis(bend > spacing, axis, 0)
    # Noise is now and then straight by chance, but not beside straight neighbours.
    nodes = np.argwhere(maximum_filter(ragged, 3))
    voxels = transform(grid.scanner_to_voxel @ warp.grid.voxel_to_scanner, nodes.astype(float))
    noise = np.zeros(warp.grid.shape, bool)
    noise[tuple(nodes.T)] = ~holds(head, grid, voxels)
    return noise


def holds(mask: Array, grid: Grid, voxels: Array) -> Array:
    """(N,) whether each of ``voxels`` (N, 3), in voxel units, lies in ``mask`` on ``grid``."""
    found = grid.contains(voxels)
    found[found] = mask[tuple(voxel_indices(voxels[found]).T)]
    return found


def bridged(warp: Warp, noise: Array) -> Warp:
    """The warp with its ``noise`` (X, Y, Z) bool replaced by the nearest measured value, so that
    it neither enters a slope nor leads the search for a true position astray."""
    from scipy.ndimage import distance_transform_edt

    if not noise.any() or noise.all():
        return warp
    nearest = distance_transform_edt(
        noise, warp.grid.voxel_size, return_distances=False, return_indices=True
    )
    return replace(warp, displacement=warp.displacement[tuple(nearest)])
