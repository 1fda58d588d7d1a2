"""The mesh that a recipe asks for."""

from collections.abc import Sequence

import numpy as np

from analysis.errors import InputError
from analysis.geometry.crossing import crossed_voxels, points_within
from analysis.geometry.grid import voxel_indices
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import faces_touching
from analysis.geometry.mesh import Mesh
from analysis.geometry.subdivide import MeshSize, insert_vertices, subdivide, subdivided_size
from analysis.geometry.triangles import corners_of
from analysis.progress import Progress, silent
from analysis.sampling.depth import depth_surfaces
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import Run
from analysis.types import Array


def refine(
    hemisphere: Hemisphere,
    recipe: Recipe,
    *,
    run: Run | None = None,
    label: Array | None = None,
    progress: Progress = silent,
) -> Mesh:
    """Refine a hemisphere's mesh: whole, within ``label`` (V0,) bool, or in the slab of ``run``."""
    if recipe.refine == "adaptive":
        progress(0, "Finding missed voxels")
        return insert_vertices(hemisphere.mesh, *_in_missed_voxels(hemisphere, recipe, run, label))
    region = _region(hemisphere, recipe, run, label)
    return subdivide(hemisphere.mesh, recipe.levels, region, progress)


def refine_for_all(
    hemisphere: Hemisphere, recipe: Recipe, runs: Sequence[Run], label: Array, progress: Progress
) -> Mesh:
    """One mesh for several runs. Adaptive refinement adds, run by run, what each still misses."""
    if recipe.refine != "adaptive":
        return refine(hemisphere, recipe, label=label, progress=progress)
    added = np.zeros(0, np.int64), np.zeros((0, 3))
    for run in runs:
        progress(0, "Finding missed voxels")
        faces, positions = _in_missed_voxels(hemisphere, recipe, run, label, added)
        added = np.concatenate([added[0], faces]), np.concatenate([added[1], positions])
    return insert_vertices(hemisphere.mesh, *added)


def refined_size(
    hemisphere: Hemisphere,
    recipe: Recipe,
    *,
    run: Run | None = None,
    label: Array | None = None,
    progress: Progress = silent,
) -> MeshSize:
    """The size of what ``refine`` would return, without building it."""
    progress(0, "Counting vertices")
    if recipe.refine == "adaptive":
        mesh = refine(hemisphere, recipe, run=run, label=label, progress=progress)
        return MeshSize(mesh.n_vertices, len(mesh.faces))
    return subdivided_size(hemisphere.mesh, recipe.levels, _region(hemisphere, recipe, run, label))


def label_mask(label: Array | None, mesh: Mesh) -> Array:
    """(V,) bool: the vertices of ``mesh`` in ``label`` (V0,) bool, or all if there is none."""
    check_label(label, mesh)
    return np.ones(mesh.n_vertices, bool) if label is None else mesh.carry_ids(label)


def check_label(label: Array | None, mesh: Mesh) -> None:
    """Refuse anything but a mask over the original vertices."""
    count = mesh.original.n_vertices
    if label is not None and (label.dtype != bool or label.shape != (count,)):
        raise InputError(f"a label must be a boolean array over the {count:,} original vertices")


def faces_near(voxels: Array, faces: Array, shape: tuple[int, int, int]) -> Array:
    """(F,) whether a face may reach a grid, given its corners ``voxels`` (V, depths, 3)."""
    beyond = np.hstack([(voxels < -0.5).all(axis=1), (voxels > np.array(shape) - 0.5).all(axis=1)])
    walls = np.packbits(beyond, axis=1)[:, 0]
    return np.asarray((walls[faces[:, 0]] & walls[faces[:, 1]] & walls[faces[:, 2]]) == 0)


def cortex_in_volume(
    hemisphere: Hemisphere, recipe: Recipe, run: Run, label: Array | None
) -> tuple[Array, Array]:
    """The recipe's surfaces (V0, depths, 3) in voxels, and the numbers (F,) of the faces that may
    reach the volume and lie wholly in the label."""
    check_label(label, hemisphere.mesh)
    surfaces = run.to_voxels(depth_surfaces(hemisphere, recipe))
    counted = faces_near(surfaces, hemisphere.mesh.faces, run.grid.shape)
    if label is not None:
        counted &= label[hemisphere.mesh.faces].all(axis=1)
    if not counted.any():
        raise run.misses("surface" if label is None else "label")
    return surfaces, np.flatnonzero(counted)


def _in_missed_voxels(
    hemisphere: Hemisphere,
    recipe: Recipe,
    run: Run | None,
    label: Array | None,
    added: tuple[Array, Array] | None = None,
) -> tuple[Array, Array]:
    """Faces (N,) and barycentric positions (N, 3) for new vertices, besides those ``added``."""
    if run is None:
        raise InputError("adaptive refinement needs a volume")
    surfaces, numbers = cortex_in_volume(hemisphere, recipe, run, label)
    faces = hemisphere.mesh.faces[numbers]
    missed = crossed_voxels(surfaces, faces, run.grid.shape)
    points = surfaces[corners_of(faces)].reshape(-1, 3)
    if added is not None:
        more = np.einsum("nk,nkdx->ndx", added[1], surfaces[hemisphere.mesh.faces[added[0]]])
        points = np.concatenate([points, more.reshape(-1, 3)])
    missed[tuple(voxel_indices(points[run.grid.contains(points)]).T)] = False
    rows, positions = points_within(surfaces, faces, missed)
    return numbers[rows], positions


def _region(
    hemisphere: Hemisphere, recipe: Recipe, run: Run | None, label: Array | None
) -> Array | None:
    check_label(label, hemisphere.mesh)
    within = recipe.within or ("whole" if label is None else "label")
    if within == "whole" or not recipe.refine:
        return None
    if within == "label":
        if label is None:
            raise InputError("refining within a label needs a label")
        return faces_touching(hemisphere.mesh, label)
    if run is None:
        raise InputError("refining within the slab needs a volume")
    # The whole ribbon counts, so that every depth gets the same mesh.
    ribbon = [points for points in (hemisphere.white, hemisphere.pial) if points is not None]
    voxels = run.to_voxels(np.stack(ribbon, axis=1))
    region = faces_near(voxels, hemisphere.mesh.faces, run.grid.shape)
    if not region.any():
        raise run.misses("surface")
    return region
