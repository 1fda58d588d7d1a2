"""Signal that crosses a fold: patches of cortex are switched on, and followed."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.geometry.geodesic import geodesic_distance
from analysis.geometry.grid import transform, voxel_indices
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.triangles import vertex_areas
from analysis.progress import Progress
from analysis.sampling.run import Run, Volume
from analysis.types import Array

_PATCHES, _RADIUS_MM, _FAR_MM, _DETOUR, _REACH_MM = 24, 3.0, 6.0, 2.0, 40.0


@dataclass(frozen=True, eq=False)
class Patches:
    """``run`` has a frame for each patch, 1 in its voxels. ``across`` (patches, V0) marks the
    cortex that is a fold away from it, and ``areas`` (V0,) is in mm²."""

    run: Run
    across: Array
    areas: Array

    def leak(self, response: SurfaceMap) -> float:
        """The share of the patches' ``response`` that turns up across a fold."""
        amounts = np.nan_to_num(response.values[:, : len(self.areas)]) * self.areas
        return float(max(amounts[self.across].sum(), 0) / max(amounts.sum(), 1e-30))


def make_patches(hemisphere: Hemisphere, run: Run, among: Array, progress: Progress) -> Patches:
    """Patches of 3 mm radius, from white to pial, about some of the original vertices ``among``.

    Cortex is a fold away if the way there is over 6 mm, and over twice the straight line.
    """
    from scipy.spatial import KDTree

    white, faces = hemisphere.white, hemisphere.mesh.faces
    pial = white if hemisphere.pial is None else hemisphere.pial
    middle, shape = (white + pial) / 2, run.grid.shape
    tree, half = KDTree(middle), np.linalg.norm(pial - white, axis=1) / 2
    half = np.maximum(half, run.grid.voxel_size.mean() / 2)
    to_anatomy, across, cells = run.voxel_to_anatomy, [], []
    reach = np.ceil((_RADIUS_MM + 3) / run.grid.voxel_size).astype(int)
    box = np.indices(2 * reach + 1).reshape(3, -1).T - reach
    for n, seed in enumerate(np.random.default_rng(0).permutation(among)[:_PATCHES]):
        progress(n / _PATCHES, "Placing patches")
        straight = np.linalg.norm(middle - middle[seed], axis=1)
        along = geodesic_distance(middle, faces[straight[faces[:, 0]] < _REACH_MM], seed, _REACH_MM)
        across.append(
            (along > np.maximum(_FAR_MM, _DETOUR * straight)) & (straight < _REACH_MM / 2)
        )
        voxels = box + voxel_indices(transform(run.anatomy_to_voxel, middle[seed]))
        voxels = voxels[run.grid.contains(voxels.astype(float))]
        gap, owner = tree.query(transform(to_anatomy, voxels.astype(float)))
        patch = (along[owner] <= _RADIUS_MM) & (gap <= half[owner])
        if len(patch) and not patch.any():  # no centre of a large voxel need lie in the cortex
            places = transform(to_anatomy, voxels.astype(float))
            patch[np.linalg.norm(places - middle[seed], axis=1).argmin()] = True
        cells.append(voxels[patch])
    data = np.zeros((*shape, len(cells)), np.uint8, order="F")
    for n, voxels in enumerate(cells):
        data[(*voxels.T, n)] = 1
    volume = Volume.from_array(data, run.grid.voxel_to_scanner)
    still = replace(run, volume=volume, motion=None, warp=None)
    return Patches(still, np.array(across), vertex_areas(middle, faces))
