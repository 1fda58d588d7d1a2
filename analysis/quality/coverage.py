"""Voxels that the cortex crosses and no vertex lands in."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from analysis.geometry.crossing import crossed_voxels, points_within
from analysis.geometry.grid import voxel_indices
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.triangles import face_normals
from analysis.progress import Progress, part, silent
from analysis.quality.lattice import Lattice, area_shares
from analysis.sampling.gaps import padding_of, warn_of_empty_slices
from analysis.sampling.meshing import cortex_in_volume, refine, refined_size
from analysis.sampling.recipe import LEVELS, Recipe
from analysis.sampling.run import Run
from analysis.sampling.samples import place_samples
from analysis.types import Array

MOST_LOST = 0.01
"""The share of the surface that may lie in lost voxels before it is worth a word."""


@dataclass(frozen=True, eq=False)
class Coverage:
    """How a mesh of ``vertices`` vertices samples the acquired grid.

    ``crossed`` (X, Y, Z) marks voxels that a triangle intersects and ``hits`` counts the samples
    in each. ``unweighted`` marks crossed voxels that get no weight at all from the kernel.
    ``lost`` adds those that only the far tail of a wide kernel reaches, a voxel or more away.
    The area shares are of the surface within the volume that lies in missed and in lost voxels.
    ``sampled_by_level`` counts sampled voxels at each level of refinement, and ``first_level``
    (X, Y, Z) is the lowest of those at which each is sampled, or -1. What was measured is ``faces``
    (F, 3) on ``surfaces`` (V0, depths, 3), in voxels. ``vertex_map()`` builds the mesh and gives
    each vertex the number of missed voxels that it is nearest to.
    """

    vertices: int
    crossed: Array
    hits: Array
    unweighted: Array
    lost: Array
    missed_area_share: float
    lost_area_share: float
    by_ribbon: bool
    sampled_by_level: tuple[int, ...]
    first_level: Array = field(repr=False)
    surfaces: Array = field(repr=False)
    faces: Array = field(repr=False)
    vertex_map: Callable[..., SurfaceMap] = field(repr=False)

    @property
    def missed(self) -> Array:
        """(X, Y, Z) crossed and not sampled."""
        return np.asarray(self.crossed & (self.hits == 0))

    @property
    def missed_share(self) -> float:
        """Missed over crossed."""
        return float(self.missed.sum() / self.crossed.sum())

    def summary(self) -> dict[str, Any]:
        """The counts."""
        return {
            "vertices": self.vertices,
            "crossed_voxels": int(self.crossed.sum()),
            "sampled_voxels": int(np.count_nonzero(self.hits)),
            "missed_voxels": int(self.missed.sum()),
            "missed_share": self.missed_share,
            "missed_area_share": self.missed_area_share,
            "unweighted_voxels": int(self.unweighted.sum()),
            "lost_voxels": int(self.lost.sum()),
            "lost_area_share": self.lost_area_share,
            "sampled_by_level": list(self.sampled_by_level),
        }

    @property
    def _lost_area(self) -> str:
        """A voxel that is only grazed can slip between the points that measure area."""
        return percent(max(self.lost_area_share, 1e-9) if self.lost.any() else 0)

    def sentence(self) -> str:
        """What the result means."""
        missed, lost = int(self.missed.sum()), int(self.lost.sum())
        if self.by_ribbon:
            return (
                f"Ribbon weights need no vertex in a voxel. They read all but {lost:,} of the "
                f"{int(self.crossed.sum()):,} voxels that the cortex crosses, and "
                f"{self._lost_area} of the cortex lies in those."
            )
        if not missed:
            return "Every voxel that this surface crosses holds a vertex."
        text = (
            f"{missed:,} of the {int(self.crossed.sum()):,} voxels that this surface crosses "
            f"({percent(self.missed_share)}) hold no vertex, and {percent(self.missed_area_share)} "
            "of its area lies in them."
        )
        if not lost:
            return f"{text} None is lost: this recipe reads each from the vertices around it."
        if lost >= missed:
            return f"{text} This recipe loses them all; adaptive refinement recovers them."
        return (
            f"{text} This recipe loses {lost:,} of them ({self._lost_area} of the area) and reads "
            "the others from the vertices around. Adaptive refinement recovers them all."
        )


def percent(share: float) -> str:
    """To one decimal, and never 0.0% for something."""
    return "under 0.1%" if 0 < share < 0.001 else f"{share:.1%}"


def measure_coverage(
    hemisphere: Hemisphere,
    run: Run,
    recipe: Recipe | None = None,
    *,
    label: Array | None = None,
    curve: bool = True,
    progress: Progress = silent,
) -> Coverage:
    """Count crossed, sampled and missed voxels, over all of the recipe's depths together.

    With ``label`` (V0,) bool, only triangles that lie wholly in it count. The head is taken
    where it lies in the reference frame. Without ``curve``, finer levels than the recipe's are not
    counted.
    """
    recipe = recipe or Recipe()
    progress(0, "Finding crossed voxels")
    size = refined_size(hemisphere, recipe, run=run, label=label)
    surfaces, numbers = cortex_in_volume(hemisphere, recipe, run, label)
    faces = hemisphere.mesh.faces[numbers]
    crossed = crossed_voxels(surfaces, faces, run.grid.shape)
    warn_of_empty_slices(run.volume, recipe, np.argwhere(crossed))
    padding = padding_of(run.volume, recipe)
    has_data = np.ones(run.grid.shape, bool) if padding is None else ~padding
    if run.volume.path is not None:
        has_data &= np.isfinite(next(run.volume.frames()))
    has_gaps = not has_data[crossed].all()
    crossed &= has_data
    if not crossed.any():
        raise run.misses("surface" if label is None else "label")

    lattice = Lattice(surfaces, faces, run.grid, recipe)
    sampled, first_level = [], np.full(run.grid.shape, -1, np.int8)
    for level in LEVELS if curve else LEVELS[: recipe.levels + 1]:
        done = 0.9 * 4.0 ** (level - LEVELS[-1])
        weigh = level <= recipe.levels and not recipe.ribbon
        lattice.add_level(level, weigh, part(progress, 0.1 + done / 4, 0.1 + done))
        reached = (lattice.hits > 0) & has_data
        first_level[reached & (first_level < 0)] = level
        sampled.append(int(np.count_nonzero(reached)))
        if level == recipe.levels:
            hits = lattice.hits.copy()
    if recipe.refine == "adaptive":
        mesh = refine(hemisphere, recipe, run=run, label=label)
        lattice.hits = hits
        lattice.add_points(mesh.carry(surfaces, np.arange(len(surfaces), mesh.n_vertices)))
    hits[~has_data] = 0
    weighted = lattice.weighted
    if recipe.ribbon:
        still = replace(run, motion=None)
        samples = place_samples(
            hemisphere, still, replace(recipe, upsample=1), label, part(progress, 1, 1)
        )
        weighted[tuple(voxel_indices(samples.reads.points).T)] = True
    missed = crossed & (hits == 0)
    unweighted = crossed & ~weighted
    lost = unweighted if recipe.ribbon else unweighted | (missed & ~lattice.beside)
    depth = recipe.typical_depth
    outer = hemisphere.white if hemisphere.pial is None else hemisphere.pial
    middle = hemisphere.white + depth * (outer - hemisphere.white)
    areas = np.linalg.norm(face_normals(middle, faces), axis=1)
    shares = area_shares(
        surfaces, faces, areas, [missed, lost, crossed] if has_gaps else [missed, lost]
    )
    if has_gaps:  # of the cortex that has data
        shares = [share / shares[2] if shares[2] else 0.0 for share in shares]

    def vertex_map(progress: Progress = silent) -> SurfaceMap:
        mesh = refine(hemisphere, recipe, run=run, label=label, progress=progress)
        rows, positions = points_within(surfaces, faces, missed)
        corners, weights = mesh.locate(numbers[rows], positions)
        nearest = corners[np.arange(len(corners)), weights.argmax(axis=1)]
        counts = np.bincount(nearest, minlength=mesh.n_vertices).astype(np.float32)
        measured = np.zeros(mesh.n_vertices, bool)
        measured[mesh.faces[mesh.children(numbers)[0]]] = True
        rows = np.flatnonzero(measured)
        measured[rows] = run.grid.contains(mesh.carry(surfaces, rows)).any(axis=1)
        counts[~measured & (counts == 0)] = np.nan
        return SurfaceMap(mesh, counts[None])

    return Coverage(
        vertices=size.vertices,
        crossed=crossed,
        hits=hits,
        unweighted=unweighted,
        lost=lost,
        missed_area_share=shares[0],
        lost_area_share=shares[1],
        by_ribbon=recipe.ribbon,
        sampled_by_level=tuple(sampled),
        first_level=first_level,
        surfaces=surfaces,
        faces=faces,
        vertex_map=vertex_map,
    )
