"""An inflated surface for a hemisphere that has none."""

import numpy as np

from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.triangles import relax, vertex_areas
from analysis.progress import Progress, silent
from analysis.types import Array


def inflate(hemisphere: Hemisphere, *, progress: Progress = silent) -> Array:
    """(V, 3) float64 mm in the white surface's frame, with its centre and total area."""
    white, mesh = hemisphere.white, hemisphere.mesh
    points = white
    for step in range(10):
        progress(step / 10, "Inflating")
        points = relax(points, mesh.edges, max(len(white) // 2500, 1))
    before, after = vertex_areas(white, mesh.faces), vertex_areas(points, mesh.faces)
    points = (points - np.average(points, 0, after)) * np.sqrt(before.sum() / after.sum())
    return np.asarray(points + np.average(white, 0, before))
