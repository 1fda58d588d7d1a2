"""Voxels that the cortex crosses and no vertex lands in."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from analysis.geometry.grid import transform
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.progress import Progress, part, silent
from analysis.quality.crossing import crossing_faces
from analysis.quality.lattice import Lattice
from analysis.sampling.depth import depth_surfaces
from analysis.sampling.kernels import kernel_code
from analysis.sampling.meshing import faces_near, refine, refined_size
from analysis.sampling.recipe import REFINEMENTS, Recipe
from analysis.sampling.run import Run
from analysis.types import Array

_NO_KERNEL = -1


@dataclass(frozen=True, eq=False)
class Coverage:
    """How a mesh of ``vertices`` vertices samples the acquired grid.

    ``crossed`` (X, Y, Z) marks voxels that a triangle intersects and ``hits`` counts the samples
    in each. ``unweighted`` marks crossed voxels that get no weight at all from the kernel.
    ``sampled_by_level`` counts sampled voxels at each level of refinement. ``vertex_map()``
    builds the mesh and gives each vertex the number of missed voxels that it is nearest to.
    """

    vertices: int
    crossed: Array
    hits: Array
    unweighted: Array
    sampled_by_level: tuple[int, ...]
    vertex_map: Callable[..., SurfaceMap] = field(repr=False)

    @property
    def missed(self) -> Array:
        """(X, Y, Z) crossed and not sampled."""
        return np.asarray(self.crossed & (self.hits == 0))

    @property
    def missed_share(self) -> float:
        """Missed over crossed."""
        return float(self.missed.sum() / self.crossed.sum())

    def summary(self) -> dict[str, object]:
        """The counts."""
        return {
            "vertices": self.vertices,
            "crossed_voxels": int(self.crossed.sum()),
            "sampled_voxels": int(np.count_nonzero(self.hits)),
            "missed_voxels": int(self.missed.sum()),
            "missed_share": self.missed_share,
            "unweighted_voxels": int(self.unweighted.sum()),
            "sampled_by_level": list(self.sampled_by_level),
        }

    def sentence(self) -> str:
        """What the result means."""
        if not self.missed.any():
            return "Every voxel that this surface crosses holds a vertex."
        text = f"{self.missed_share:.1%} of the voxels that this surface crosses hold no vertex"
        best = 1 - self.sampled_by_level[-1] / self.crossed.sum()
        if best < self.missed_share:
            text += f"; {len(self.sampled_by_level) - 1} levels of refinement leave {best:.1%}"
        return text + "."


def measure_coverage(
    hemisphere: Hemisphere,
    run: Run,
    recipe: Recipe | None = None,
    *,
    label: Array | None = None,
    progress: Progress = silent,
) -> Coverage:
    """Count crossed, sampled and missed voxels, over all of the recipe's depths together.

    With ``label`` (V0,) bool, only triangles that lie wholly in it count.
    """
    recipe = recipe or Recipe()
    progress(0, "Finding crossed voxels")
    size = refined_size(hemisphere, recipe, run=run, label=label)
    surfaces = transform(run.anatomy_to_voxel, depth_surfaces(hemisphere, recipe))
    counted = faces_near(surfaces, hemisphere.mesh.faces, run.grid.shape)
    if label is not None:
        counted &= label[hemisphere.mesh.faces].all(axis=1)
    face_ids = np.flatnonzero(counted)
    faces = hemisphere.mesh.faces[face_ids]
    owner = crossing_faces(surfaces, faces, run.grid.shape)
    crossed = owner >= 0
    if not crossed.any():
        raise run.misses("surface" if label is None else "label")

    lattice = Lattice(surfaces, faces, run.grid.shape)
    sampled = []
    for level in REFINEMENTS:
        kernel = kernel_code(recipe.interp) if level <= recipe.refine else _NO_KERNEL
        done = 0.9 * 4.0 ** (level - REFINEMENTS[-1])
        lattice.add_level(level, kernel, part(progress, 0.1 + done / 4, 0.1 + done))
        sampled.append(int(np.count_nonzero(lattice.hits)))
        if level == recipe.refine:
            hits = lattice.hits.copy()
    missed = np.argwhere(crossed & (hits == 0))
    depth, face = np.divmod(owner[tuple(missed.T)], len(faces))

    def vertex_map(progress: Progress = silent) -> SurfaceMap:
        mesh = refine(hemisphere, recipe, run=run, label=label, progress=progress)
        positions = _nearest_position(surfaces[faces[face], depth[:, None]], missed)
        corners, weights = mesh.locate(face_ids[face], positions)
        nearest = corners[np.arange(len(corners)), weights.argmax(axis=1)]
        counts = np.bincount(nearest, minlength=mesh.n_vertices).astype(np.float32)
        measured = np.zeros(mesh.n_vertices, bool)
        measured[mesh.faces[mesh.children(face_ids)[0]]] = True
        rows = np.flatnonzero(measured)
        measured[rows] = run.grid.contains(mesh.carry(surfaces, rows)).any(axis=1)
        counts[~measured & (counts == 0)] = np.nan
        return SurfaceMap(mesh, counts[None])

    unweighted = crossed & ~lattice.weighted
    return Coverage(size.vertices, crossed, hits, unweighted, tuple(sampled), vertex_map)


def _nearest_position(triangles: Array, points: Array) -> Array:
    """(N, 3) barycentric: each point dropped onto its triangle (N, 3, 3) and kept within it."""
    sides = (triangles[:, 1:] - triangles[:, :1]).transpose(0, 2, 1)
    along = (np.linalg.pinv(sides) @ (points - triangles[:, 0])[:, :, None])[:, :, 0]
    weights = np.column_stack([1 - along.sum(axis=1), along]).clip(0)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
