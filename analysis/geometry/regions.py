"""Regions of the original mesh: making them, and measuring them."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from analysis.errors import InputError
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap, blend_phases
from analysis.geometry.paths import edge_path, straight_path
from analysis.geometry.triangles import adjacency, vertex_areas
from analysis.types import Array


def pieces(edges: Array, mask: Array) -> Array:
    """(V,) a number for each connected piece of ``mask`` (V,); -1 outside it."""
    from scipy.sparse.csgraph import connected_components

    joined = adjacency(edges[mask[edges[:, 0]] & mask[edges[:, 1]]], len(mask))
    return np.where(mask, connected_components(joined, directed=False)[1], -1)


def fill_outline(hemisphere: Hemisphere, outline: Sequence[int]) -> Array:
    """(V0,) bool: a closed line through the vertices ``outline``, and its smaller side."""
    if len(set(outline)) < 3:
        raise InputError("an outline needs three or more vertices")
    mesh = hemisphere.mesh
    rim = np.zeros(mesh.n_vertices, bool)
    closed = list(outline) if outline[0] == outline[-1] else [*outline, outline[0]]
    rim[edge_path(hemisphere.smoothest, mesh, closed)] = True
    sides = pieces(mesh.edges, ~rim)
    touching = np.setdiff1d(sides[mesh.edges[rim[mesh.edges].any(axis=1)]], [-1])
    sizes = np.bincount(sides[sides >= 0])
    outside = max(touching, key=lambda piece: sizes[piece], default=-1)
    return np.asarray(rim | (np.isin(sides, touching) & (sides != outside)))


def grow_region(
    overlay: SurfaceMap, vertex: int, threshold: float, below: bool = False, frame: int = 0
) -> Array:
    """(V0,) bool: the original vertices joined to ``vertex`` through values at or above
    ``threshold``, or at or ``below`` it."""
    mesh, values = overlay.mesh, overlay.values[frame]
    if not 0 <= vertex < mesh.n_vertices:
        raise InputError(f"has no vertex {vertex}", overlay.path)
    found = pieces(mesh.edges, values <= threshold if below else values >= threshold)
    if np.isnan(values[vertex]):
        raise InputError(
            f"has no value at vertex {vertex}, or it lies outside the label", overlay.path
        )
    if found[vertex] < 0:
        raise InputError(
            f"vertex {vertex} has {values[vertex]:.4g}, which is not past the threshold "
            f"of {threshold:g}"
        )
    return np.asarray(found[: mesh.original.n_vertices] == found[vertex])


def measure_region(
    hemisphere: Hemisphere, label: Array, overlay: SurfaceMap | None = None, frame: int = 0
) -> dict[str, Any]:
    """The size of ``label`` (V0,) bool, and the statistics of ``overlay`` over its finite
    values."""
    facts: dict[str, Any] = {"vertices": int(label.sum())}
    for name in ("white", "pial"):
        points = hemisphere.surfaces.get(name)
        facts[f"{name}_area_mm2"] = (
            None
            if points is None
            else float(vertex_areas(points, hemisphere.mesh.faces)[label].sum())
        )
    if overlay is not None:
        values = overlay.values[frame, overlay.mesh.carry_ids(label)].astype(float)
        finite = values[np.isfinite(values)]
        measures: dict[str, Any] = {
            "mean": np.mean,
            "sd": np.std,
            "median": np.median,
            "min": np.min,
            "max": np.max,
        }
        facts["values"] = {
            name: float(of(finite)) if len(finite) else None for name, of in measures.items()
        }
        if overlay.period is not None and len(finite):
            mean = float(blend_phases(np.mean, finite, overlay.period))
            facts["values"] = dict.fromkeys(measures) | {"mean": mean}
        if overlay.holds_ids:  # their order and their sum mean nothing
            facts["values"] = dict.fromkeys(measures)
        facts["values"]["count"] = len(finite)
    return facts


def measure_distance(
    hemisphere: Hemisphere, vertices: Sequence[int], surface: str = "white"
) -> float:
    """mm over the ``white`` or ``pial`` surface, by the shortest way through original
    ``vertices``."""
    points = hemisphere.surface(surface, "this distance")
    if len(vertices) < 2:
        raise InputError("a distance needs two or more vertices")
    legs = [pair for pair in pairwise(vertices) if pair[0] != pair[1]]
    return float(
        sum(straight_path(points, hemisphere.mesh, leg).distances(points)[-1] for leg in legs)
    )
