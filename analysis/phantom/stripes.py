"""A V2-like band around the calcarine sulcus, and stripes of known position across it."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from analysis.geometry.geodesic import geodesic_distance
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.triangles import relax
from analysis.phantom.anatomy import C_RAS
from analysis.types import Array

PERIOD_MM = 8.0
WIDTHS_MM = {"thin": 2.0, "thick": 3.0}
_CENTRES_MM = {"thin": 0.0, "thick": PERIOD_MM / 2}
BAND_MM = 12.0
# The back and front of fsaverage's calcarine fundus, in tkr RAS.
CALCARINE = np.array([[-12.0, -96.0, -2.0], [-18.0, -66.0, 6.0]])
_V1_HALF_WIDTH_MM = 14.0
_FRONT_TKR_Y = -68.0


@dataclass(frozen=True, eq=False)
class Stripes:
    """``v2`` (V,) bool, and ``along`` (V,): mm along the band's midline on the white surface.
    ``midline`` is some vertices along the middle of one arm. ``beyond_v1`` (V,) is in mm from the
    band's inner edge: it is below 0 in V1, and stops rising at 29."""

    v2: Array
    along: Array
    midline: tuple[int, ...]
    beyond_v1: Array

    def truth(self, system: str) -> Array:
        """(V,) whether each vertex lies in a ``thin`` or ``thick`` stripe."""
        return np.asarray(self.v2 & in_stripe(self.along, system))


def in_stripe(along: Array, system: str) -> Array:
    """Whether positions ``along`` the band, in mm, fall in a stripe of ``system``."""
    offset = (along - _CENTRES_MM[system] + PERIOD_MM / 2) % PERIOD_MM - PERIOD_MM / 2
    return np.asarray(np.abs(offset) < WIDTHS_MM[system] / 2)


def make_stripes(hemisphere: Hemisphere) -> Stripes:
    """Lay V1 along the calcarine as an ellipse, and V2 around its back half."""
    white, smooth, mesh = hemisphere.white, hemisphere.surface("inflated"), hemisphere.mesh
    tkr = white - C_RAS
    faces = mesh.faces[(tkr[mesh.faces, 1] < -40).all(axis=1)]
    foci = [np.linalg.norm(tkr - focus, axis=1).argmin() for focus in CALCARINE]
    back, front = (geodesic_distance(smooth, faces, focus, 100) for focus in foci)
    v1 = back + front < 2 * np.hypot(back[foci[1]] / 2, _V1_HALF_WIDTH_MM)
    outward = geodesic_distance(smooth, faces, np.flatnonzero(v1), 30).clip(max=30)
    edges = mesh.edges[(outward[mesh.edges] < 30).any(axis=1)]
    outward = relax(outward, edges, 10)

    strip = (np.abs(outward - BAND_MM / 2 - 1) < 1) & (tkr[:, 1] < _FRONT_TKR_Y + 8)
    strip_faces = mesh.faces[strip[mesh.faces].all(axis=1)]
    pole = np.where(strip, tkr[:, 1], np.inf).argmin()
    from_pole = geodesic_distance(white, strip_faces, pole)
    end = np.where(np.isfinite(from_pole), from_pole, -1).argmax()
    on_midline = geodesic_distance(white, strip_faces, end)
    midline = np.flatnonzero(np.isfinite(on_midline))

    # Stripes run across the band: each vertex takes its place from the nearest midline point.
    near = (outward > 0.01) & (outward < BAND_MM + 5)
    along = np.zeros(len(white))
    along[near] = on_midline[midline[KDTree(smooth[midline]).query(smooth[near])[1]]]
    along = relax(along, mesh.edges[near[mesh.edges].all(axis=1)], 30)
    behind = on_midline[midline[tkr[midline, 1] < _FRONT_TKR_Y]]
    v2 = (outward > 1) & (outward < BAND_MM + 1) & (along > behind.min()) & (along < behind.max())
    # Where the band's two ends face each other, smoothing invents a third piece.
    v2 &= np.isfinite(geodesic_distance(smooth, mesh.faces[v2[mesh.faces].all(axis=1)], pole))
    meander = 0.5 * np.sin(outward * 0.55 + along * 0.31)
    centred = np.flatnonzero(v2 & (np.abs(outward - BAND_MM / 2 - 1) < 0.3))
    stops = along[centred].min() + np.arange(4, 60, 9)
    line = tuple(int(centred[np.abs(along[centred] - stop).argmin()]) for stop in stops)
    return Stripes(v2, along + meander, line, outward - 1)
