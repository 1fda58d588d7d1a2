"""The surfaces that a recipe samples on."""

import numpy as np

from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.triangles import freesurfer_normals, vertex_areas
from analysis.sampling.recipe import Recipe
from analysis.types import Array

RIBBON_DEPTHS = 11
_THICKEST_MM = 5.0


def needs_pial(hemisphere: Hemisphere, recipe: Recipe) -> bool:
    """Whether the recipe cannot do without the pial surface."""
    has_thickness = recipe.depth_mode == "freesurfer" and hemisphere.thickness is not None
    along_normal = recipe.depth_mode == "mm" or has_thickness
    return recipe.ribbon or (any(recipe.depths) and not along_normal)


def depth_surfaces(hemisphere: Hemisphere, recipe: Recipe) -> Array:
    """(V0, depths, 3) the original vertices at each depth, in the anatomy's scanner RAS, mm.

    Eleven even depths stand for the ribbon.
    """
    white, faces = hemisphere.white, hemisphere.mesh.faces
    depths = np.linspace(0, 1, RIBBON_DEPTHS) if recipe.ribbon else np.array(recipe.depths)
    if not depths.any():
        return np.repeat(white[:, None], len(depths), axis=1)
    mode, shares = "linear" if recipe.ribbon else recipe.depth_mode, depths[None]
    if mode in ("mm", "freesurfer"):
        way = freesurfer_normals(white, faces) * (1 if hemisphere.winds_outward else -1)
        way *= 1 if mode == "mm" else thickness_of(hemisphere)[:, None]
    else:
        pial = hemisphere.surface("pial", "the ribbon" if recipe.ribbon else "a depth above 0")
        way = pial - white
        if mode == "equivolume":
            shares = _equivolume(vertex_areas(white, faces), vertex_areas(pial, faces), depths)
    return np.asarray(white[:, None] + shares[..., None] * way[:, None])


def _equivolume(inner: Array, outer: Array, volumes: Array) -> Array:
    """(V, depths) how far to go for each share of a column whose area changes linearly."""
    inner, outer = inner[:, None] + 1e-12, outer[:, None] + 1e-12
    reached = np.sqrt(volumes * outer**2 + (1 - volumes) * inner**2)
    return np.asarray(volumes * (inner + outer) / (inner + reached))


def thickness_of(hemisphere: Hemisphere) -> Array:
    """(V0,) mm: the thickness file's, or else the mean of the shortest distances from each
    surface to the other's vertices, at most 5 mm, which is close to FreeSurfer's measure."""
    if hemisphere.thickness is not None:
        return hemisphere.thickness
    from scipy.spatial import KDTree

    white, pial = hemisphere.white, hemisphere.surface("pial", "with no thickness file, this depth")
    both = KDTree(pial).query(white, workers=-1)[0] + KDTree(white).query(pial, workers=-1)[0]
    return np.asarray(np.minimum(both / 2, _THICKEST_MM))
