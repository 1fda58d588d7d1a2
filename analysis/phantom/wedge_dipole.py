"""Simulated retinotopy: the wedge-dipole model of V1, V2 and V3, laid along a calcarine sulcus.

Three copies of the hemifield, the second mirrored, are squeezed into adjoining wedges of a plane z,
and the cortex is k log((z + a) / (z + b)). The defaults are those that pulse2percept takes from
Polimeni and others (2006).
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from analysis.geometry.geodesic import geodesic_distance
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.triangles import vertex_areas
from analysis.types import Array

_LANDMARKS, _SHEET_MM = 24, 70.0
_NEIGHBOUR_MM, _NEIGHBOURS = 12.0, 2


@dataclass(frozen=True)
class WedgeDipole:
    """``k`` is in mm, and ``a`` and ``b`` in degrees of visual angle. ``wedges`` squeeze the polar
    angle of V1, V2 and V3, and add up to under 2. The stimulus covers the eccentricities
    ``stimulus``, in degrees."""

    k: float = 15.0
    a: float = 0.69
    b: float = 80.0
    wedges: tuple[float, float, float] = (1.0, 0.333, 0.25)
    stimulus: tuple[float, float] = (0.5, 12.0)

    def to_cortex(self, z: Array) -> Array:
        """Complex mm from the fovea, for complex ``z`` in the plane of the wedges."""
        return np.asarray(self.k * np.log((z + self.a) / (z + self.b) * self.b / self.a))

    def to_wedges(self, place: Array) -> Array:
        """The inverse of ``to_cortex``."""
        ratio = np.exp(place / self.k) * self.a / self.b
        return np.asarray((self.b * ratio - self.a) / (1 - ratio))


@dataclass(frozen=True, eq=False)
class TrueMaps:
    """``angle`` (V,) in degrees above the horizontal meridian and ``eccentricity`` (V,) in degrees,
    both NaN where the stimulus gives no response. ``area`` (V,) is 0, 1 and 2 in the parts of V1,
    V2 and V3 that respond, and -1 elsewhere."""

    angle: Array
    eccentricity: Array
    area: Array


def calcarine_sheet(hemisphere: Hemisphere, fovea: int, front: int) -> Array:
    """(V,) complex mm: the cortex around the calcarine sulcus laid flat, and NaN elsewhere. It is
    0 at the vertex ``fovea``, real towards the vertex ``front``, and imaginary on the dorsal side.

    Published flat maps are cut along this sulcus, through the middle of V1. This one has no cut:
    it is the plane that best keeps the distances over the inflated surface to a few landmarks.
    """
    smooth, faces = hemisphere.smoothest, hemisphere.mesh.faces
    ends = [geodesic_distance(smooth, faces, end, 2 * _SHEET_MM) for end in (fovea, front)]
    centre = np.maximum(2 * ends[0], ends[1]).argmin()
    inside = np.isfinite(geodesic_distance(smooth, faces, centre, _SHEET_MM))
    faces = faces[inside[faces].all(axis=1)]
    vertices, faces = np.unique(faces, return_inverse=True)
    faces, points = faces.reshape(-1, 3).astype(np.int32), smooth[vertices]
    marks, rows = [int(np.searchsorted(vertices, fovea))], []
    for _ in range(_LANDMARKS):
        rows.append(geodesic_distance(points, faces, marks[-1]) ** 2)
        marks.append(int(np.min(rows, axis=0).argmax()))
    squares = np.array(rows)
    among = squares[:, marks[:-1]]
    centring = np.eye(_LANDMARKS) - 1 / _LANDMARKS
    spread, axes = np.linalg.eigh(-centring @ (among + among.T) @ centring / 4)
    x, y = -(axes[:, -2:] / np.sqrt(spread[-2:])).T @ squares / 2
    flat_area = vertex_areas(np.column_stack([x, y, 0 * x]), faces).sum()
    scale = np.sqrt(vertex_areas(hemisphere.white[vertices], faces).sum() / flat_area)

    sheet = np.full(len(smooth), np.nan, complex)
    sheet[vertices] = scale * (x + 1j * y)
    sheet -= sheet[fovea]
    sheet *= np.abs(sheet[front]) / sheet[front]
    is_upright = np.cov(sheet[vertices].imag, hemisphere.white[vertices, 2])[0, 1] > 0
    return sheet if is_upright else sheet.conj()


def wedge_dipole_maps(sheet: Array, model: WedgeDipole) -> TrueMaps:
    """The model's maps at the places ``sheet`` (V,), in complex mm. Two more maps of the whole
    hemifield lie beyond each part of V3, as V3A and V4 do, to mislead a search for V1."""
    on_sheet = np.isfinite(sheet)
    place = np.where(on_sheet, sheet, 0)
    z = model.to_wedges(place)
    borders = np.cumsum([0, *model.wedges]) * np.pi / 2
    around = np.abs(np.angle(z))
    inside = on_sheet & (around < borders[-1]) & (np.abs(place.imag) < np.pi * model.k)
    area = np.where(inside, np.searchsorted(borders[1:], around), -1)
    from_horizontal, eccentricity = np.interp(around, borders, [0, 90, 0, 90]), np.abs(z)

    steps = np.geomspace(0.01, model.b, 2000)
    edge = model.to_cortex(steps * np.exp(1j * borders[-1]))
    beyond = np.flatnonzero(on_sheet & ~inside)
    tree = KDTree(np.column_stack([edge.real, edge.imag]))
    mm, nearest = tree.query(np.column_stack([place[beyond].real, np.abs(place[beyond].imag)]))
    maps_out = mm / _NEIGHBOUR_MM
    from_horizontal[beyond] = 180 * np.abs(maps_out % 2 - 1) - 90
    eccentricity[beyond] = np.where(maps_out < _NEIGHBOURS, steps[nearest], np.inf)

    responds = on_sheet & (eccentricity >= model.stimulus[0]) & (eccentricity <= model.stimulus[1])
    angle = -np.sign(place.imag) * from_horizontal  # the upper field lies below the sulcus
    return TrueMaps(
        np.where(responds, angle, np.nan),
        np.where(responds, eccentricity, np.nan),
        np.where(responds, area, -1),
    )
