"""How well a flat map keeps the lengths of a surface."""

import numpy as np

from analysis.errors import InputError
from analysis.geometry.hemisphere import Flat, Hemisphere
from analysis.types import Array

SURFACES = ("white", "mid", "pial")


def surface_points(hemisphere: Hemisphere, surface: str) -> Array:
    """(V0, 3) mm of one of ``SURFACES``."""
    if surface not in SURFACES:
        raise InputError(f"the surface to flatten is white, mid or pial, not {surface}")
    if surface == "white":
        return hemisphere.white
    pial = hemisphere.surface("pial", f"flattening the {surface} surface")
    return pial if surface == "pial" else (hemisphere.white + pial) / 2


def edge_errors(points: Array, places: Array, edges: Array) -> tuple[Array, Array]:
    """Those of ``edges`` (E, 2) that have a length between ``points`` (V, 3), and for each the
    share of it by which its length between ``places`` (V, 2) differs."""
    true, flat = (np.linalg.norm(x[edges[:, 0]] - x[edges[:, 1]], axis=1) for x in (points, places))
    has_length = true > 1e-6
    return edges[has_length], np.abs(flat[has_length] / true[has_length] - 1)


def patch_errors(hemisphere: Hemisphere, flat: Flat) -> tuple[Array, Array]:
    """``edge_errors`` of a patch, against the surface that it is true to."""
    mesh = hemisphere.mesh
    edges = mesh.edges[np.unique(mesh.sides[flat.kept])]
    return edge_errors(surface_points(hemisphere, flat.true_to), flat.points, edges)
