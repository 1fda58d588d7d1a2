"""Where a recipe reads the volume."""

from dataclasses import dataclass

import numpy as np

from analysis.compute import require_memory
from analysis.geometry.grid import transform
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.mesh import Mesh
from analysis.progress import Progress, part
from analysis.sampling.depth import depth_surfaces
from analysis.sampling.meshing import refine
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import Run
from analysis.types import Array

_CHUNK = 500_000


@dataclass(frozen=True, eq=False)
class Samples:
    """The ``vertices`` (N,) of ``mesh`` that get a value, and their ``points`` (N, depths, 3) in
    acquired voxels."""

    mesh: Mesh
    vertices: Array
    points: Array

    def spread(self, values: Array) -> Array:
        """Put ``values`` (N,) on the whole mesh: (1, V) float32, NaN elsewhere."""
        whole = np.full((1, self.mesh.n_vertices), np.nan, np.float32)
        whole[0, self.vertices] = values
        return whole


def place_samples(
    hemisphere: Hemisphere, run: Run, recipe: Recipe, label: Array | None, progress: Progress
) -> Samples:
    """Refine, and keep the vertices that are in the label and, at every depth, in the volume."""
    original = transform(run.anatomy_to_voxel, depth_surfaces(hemisphere, recipe))
    mesh = refine(hemisphere, recipe, run=run, label=label, progress=part(progress, 0, 0.6))
    wanted = np.arange(mesh.n_vertices) if label is None else np.flatnonzero(mesh.carry_ids(label))
    require_memory(
        48 * len(wanted) * len(recipe.depths) * run.grid.contains(original).mean(),
        f"sampling {len(wanted):,} vertices at {len(recipe.depths)} depths",
        "use fewer depths, less refinement or a label",
    )
    vertices, points = [], []
    for start in range(0, len(wanted), _CHUNK):
        progress(0.6 + 0.4 * start / len(wanted), "Placing vertices in the volume")
        chunk = wanted[start : start + _CHUNK]
        voxels = mesh.carry(original, chunk)
        inside = run.grid.contains(voxels).all(axis=1)
        vertices.append(chunk[inside])
        points.append(voxels[inside])
    if not any(map(len, vertices)):
        raise run.misses("surface" if label is None else "label")
    return Samples(mesh, np.concatenate(vertices), np.concatenate(points))
