"""Standing a flattened band upright, for a figure that has many of them side by side."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from analysis.geometry.flattening.layout import side_by_side
from analysis.geometry.hemisphere import Flat, Hemisphere
from analysis.geometry.mesh import Mesh
from analysis.geometry.regions import pieces
from analysis.types import Array

_GAP_MM, _MOST_PIECES, _SPECK = 3.0, 3, 0.1


def in_a_column(hemisphere: Hemisphere, flat: Flat) -> Flat:
    """Each piece turned along its length, the superior ones above, and with the ends that are
    nearest in the brain facing. So V2's dorsal and ventral parts meet at the fovea. Specks go
    underneath, and a patch of many large pieces is left as it is."""
    mesh = Mesh(hemisphere.mesh.faces[flat.kept], hemisphere.mesh.n_vertices)
    ids = pieces(mesh.edges, np.isin(np.arange(mesh.n_vertices), mesh.faces))
    parts = [np.flatnonzero(ids == n) for n in np.unique(ids[ids >= 0])]
    least, white = _SPECK * max(map(len, parts)), hemisphere.white
    large = sorted((x for x in parts if len(x) >= least), key=lambda x: -white[x, 2].mean())
    if len(large) > _MOST_PIECES:
        return flat
    points, top = flat.points.copy(), 0.0
    for n, own in enumerate(large):
        rising = white[own, 2]
        if large[1:]:
            away = KDTree(white[large[n - 1 if n else 1]]).query(white[own])[0]
            rising = -away if n else away
        points[own] = _hung(_upright(flat.points[own], rising), top)
        top = points[own, 1].min() - _GAP_MM
    if specks := [own for own in parts if len(own) < least]:
        placed = side_by_side([flat.points[own] for own in specks])
        points[np.concatenate(specks)] = _hung(np.concatenate(placed), top)
    return replace(flat, points=points)


def _upright(places: Array, rising: Array) -> Array:
    """``places`` (N, 2) turned so that they are tallest, and ``rising`` (N,) grows upwards."""
    longest = np.linalg.eigh(np.cov(places.T))[1][:, -1]
    x, y = longest if np.cov(places @ longest, rising)[0, 1] >= 0 else -longest
    return np.asarray(places @ [[y, x], [-x, y]])


def _hung(places: Array, top: float) -> Array:
    """Centred on x = 0, and reaching up to ``top``."""
    low, high = places.min(axis=0), places.max(axis=0)
    return np.asarray(places - ((low[0] + high[0]) / 2, high[1] - top))
