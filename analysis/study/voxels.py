"""How many voxels a label's vertices land in as its mesh is refined (Wang et al. 2022, 4c)."""

from collections.abc import Sequence

import numpy as np

from analysis.errors import OutsideVolume
from analysis.geometry.crossing import crossed_voxels
from analysis.geometry.hemisphere import Hemisphere
from analysis.progress import Progress, each, part
from analysis.quality.lattice import Lattice
from analysis.sampling.meshing import cortex_in_volume
from analysis.sampling.recipe import LEVELS, Recipe
from analysis.sampling.run import Run
from analysis.types import Array


def count_voxels(patch: Hemisphere, runs: Sequence[Run], progress: Progress) -> Array:
    """(levels + 1,) the voxels that the white surface of ``patch`` samples at each level, and then
    those that it crosses, as means over ``runs``. No frame is read, so padding counts too."""
    counts = np.zeros((len(runs), len(LEVELS) + 1))
    for n, step in each(range(len(runs)), progress):
        run, recipe = runs[n], Recipe()
        try:
            surfaces, numbers = cortex_in_volume(patch, recipe, run, None)
        except OutsideVolume:  # it holds no whole triangle
            continue
        faces = patch.mesh.faces[numbers]
        lattice = Lattice(surfaces, faces, run.grid, recipe)
        for level in LEVELS:
            lattice.add_level(level, False, part(step, 0, 0))
            counts[n, level] = np.count_nonzero(lattice.hits)
        counts[n, -1] = crossed_voxels(surfaces, faces, run.grid.shape).sum()
    return np.asarray(counts.mean(axis=0))
