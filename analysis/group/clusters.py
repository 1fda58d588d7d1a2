"""The clusters of a map: their sizes and places, and how they compare."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any

import numpy as np

from analysis.errors import InputError
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.regions import pieces
from analysis.geometry.triangles import vertex_areas
from analysis.sampling.meshing import label_mask
from analysis.types import Array

SMALLEST_CLUSTER = 1
FRAME = "scanner RAS in mm, on white"
_MOST_PAIRED = 20


@dataclass(frozen=True, eq=False)
class Cluster:
    """``vertices`` (N,) are of the map's mesh. ``peak_at`` and ``centre`` (3,) are in scanner RAS,
    mm. The centre is the mean of the white surface's vertices, weighted by area and value, so it
    need not lie on the surface.
    ``before`` is the cluster of the reference map that it shares most vertices with."""

    side: str
    vertices: Array = field(repr=False)
    area_mm2: float
    peak: float
    peak_vertex: int
    peak_at: Array
    centre: Array
    before: "Cluster | None" = None

    def row(self) -> dict[str, Any]:
        """Its line of the table."""
        row = {"hemi": self.side, "vertices": len(self.vertices), "area_mm2": self.area_mm2}
        row |= {"peak": self.peak, "peak_vertex": self.peak_vertex}
        for name, point in (("peak", self.peak_at), ("centre", self.centre)):
            row |= {f"{name}_{axis}": float(mm) for axis, mm in zip("xyz", point, strict=True)}
        row["peak_to_centre_mm"] = _apart(self.peak_at, self.centre)
        if old := self.before:
            row["size_change"] = 100 * (len(self.vertices) / len(old.vertices) - 1)
            row["peak_shift_mm"] = _apart(self.peak_at, old.peak_at)
            row["centre_shift_mm"] = _apart(self.centre, old.centre)
        return row

    def against(self, other: "Cluster") -> dict[str, float]:
        """Straight-line distances, and the asymmetry of their vertex counts in percent."""
        a, b = len(self.vertices), len(other.vertices)
        return {
            "peak_distance_mm": _apart(self.peak_at, other.peak_at),
            "centre_distance_mm": _apart(self.centre, other.centre),
            "asymmetry": 100 * abs(a - b) / (a + b),
        }


def _apart(a: Array, b: Array) -> float:
    return float(np.linalg.norm(a - b))


def find_clusters(
    hemisphere: Hemisphere,
    overlay: SurfaceMap,
    threshold: float,
    *,
    min_vertices: int = SMALLEST_CLUSTER,
    reference: SurfaceMap | None = None,
    label: Array | None = None,
) -> list[Cluster]:
    """The connected pieces above ``threshold``, or below it if it is negative; largest first."""
    mesh = overlay.mesh
    hemisphere.check_owns(mesh, overlay.path)
    if len(overlay.values) != 1:
        raise InputError(f"has {len(overlay.values)} frames; give a map of one", overlay.path)
    if not np.isfinite(threshold):
        raise InputError("the threshold must be a finite number")
    values, points = overlay.values[0].astype(float), mesh.carry(hemisphere.white)
    active = np.isfinite(values) & (values < threshold if threshold < 0 else values > threshold)
    ids = pieces(mesh.edges, active & label_mask(label, mesh))
    areas, inside = vertex_areas(points, mesh.faces), np.flatnonzero(ids >= 0)
    inside = inside[np.argsort(ids[inside], kind="stable")]
    found = []
    for own in np.split(inside, np.flatnonzero(np.diff(ids[inside])) + 1):
        if len(own) >= max(min_vertices, 1):
            peak = int(own[np.abs(values[own]).argmax()])
            centre = np.average(points[own], 0, areas[own] * np.abs(values[own]) + 1e-30)
            area, top = float(areas[own].sum()), float(values[peak])
            found.append(Cluster(hemisphere.side, own, area, top, peak, points[peak], centre))
    if reference is not None:
        old = find_clusters(hemisphere, reference.on(mesh), threshold, label=label)
        numbers = np.full(mesh.n_vertices, -1)
        for n, cluster in enumerate(old):
            numbers[cluster.vertices] = n
        for n, cluster in enumerate(found):
            if len(shared := (met := numbers[cluster.vertices])[met >= 0]):
                found[n] = replace(cluster, before=old[np.bincount(shared).argmax()])
    return sorted(found, key=lambda cluster: -cluster.area_mm2)


def cluster_sentence(clusters: Sequence[Cluster], threshold: float, min_vertices: int) -> str:
    """What was found."""
    past = f"{'below' if threshold < 0 else 'above'} {threshold:.3g}"
    if min_vertices > 1:
        past += f" with {min_vertices:,} vertices or more"
    if not clusters:
        return f"There is no cluster {past}."
    return f"Clusters {past}: {len(clusters):,}. Their sizes are not tested against chance."


def cluster_table(clusters: Sequence[Cluster]) -> list[dict[str, Any]]:
    """A numbered row for each."""
    return [
        {"cluster": n, **cluster.row(), "frame": FRAME} for n, cluster in enumerate(clusters, 1)
    ]


def pair_table(clusters: Sequence[Cluster]) -> list[dict[str, Any]]:
    """A row for each pair of the first twenty."""
    pairs = combinations(enumerate(clusters[:_MOST_PAIRED], 1), 2)
    return [{"first": i, "second": j, **a.against(b)} for (i, a), (j, b) in pairs]
