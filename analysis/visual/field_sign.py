"""The visual field sign: whether the cortex shows the visual field as it is, or mirrored."""

from dataclasses import dataclass

import numpy as np

from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.triangles import face_normals, relax, unit, vertex_areas
from analysis.progress import Progress, part
from analysis.smoothing.surface import smooth_surface
from analysis.types import Array
from analysis.visual.conventions import Responses, wrapped

# Eccentricity does not reverse at these borders, so it bears more smoothing than the angle.
_ECCENTRICITY_WIDTHS, _SIGN_WIDTHS = 2.0, 0.75
_LEAST_USABLE, _LEAST_ALIKE = 0.4, 0.5
_GAP_RINGS = 4


@dataclass(frozen=True, eq=False)
class Field:
    """Smoothed retinotopy at the N original ``vertices`` that have it.

    ``points`` (N, 3) are on the white surface, ``areas`` (N,) in mm², and ``edges`` (E, 2) and
    ``faces`` (F, 3) index these N. ``angle`` and ``eccentricity`` (N,) are phases in radians.
    ``outward`` (N, 3) is the direction in which eccentricity rises, and ``around`` (N, 3) is a
    quarter turn anticlockwise from it, seen from outside. ``sign`` (N,), from -1 to 1, is above 0
    where the angle rises along ``around``: it is ``sine`` (N,), that of the angle between the two
    gradients, smoothed.
    """

    vertices: Array
    points: Array
    areas: Array
    edges: Array
    faces: Array
    angle: Array
    eccentricity: Array
    outward: Array
    around: Array
    sine: Array
    sign: Array


def measure_field(
    hemisphere: Hemisphere, responses: Responses, fwhm: float, progress: Progress
) -> Field:
    """Smooth both maps by ``fwhm`` mm, across small gaps, and compare their gradients."""
    mesh, usable = hemisphere.mesh, responses.usable

    def smoothed(rows: list[Array], within: Array, width: float, step: Progress) -> Array:
        if not within.any():
            return np.zeros((len(rows), mesh.n_vertices))
        maps = SurfaceMap(mesh, np.array(rows, np.float32))
        found = smooth_surface(hemisphere, maps, width, label=within, progress=step)
        return np.nan_to_num(found.values).astype(float)

    def directions(phases: Array) -> list[Array]:
        return [usable * np.cos(phases), usable * np.sin(phases)]

    near = relax(usable.astype(float), mesh.edges, _GAP_RINGS) > 0
    rows = [usable, *directions(responses.angle), *directions(responses.eccentricity)]
    share, *parts = smoothed(rows, near, fwhm, part(progress, 0, 0.5))
    turn, distance = parts[0] + 1j * parts[1], parts[2] + 1j * parts[3]
    # Noise points every way, so its mean direction is short.
    alike = np.minimum(np.abs(turn), np.abs(distance)) > _LEAST_ALIKE * share
    mapped = (share > _LEAST_USABLE) & alike
    faces = mesh.faces[mapped[mesh.faces].all(axis=1)]
    mapped = np.bincount(faces.ravel(), minlength=mesh.n_vertices) > 0

    width = fwhm * np.sqrt(_ECCENTRICITY_WIDTHS**2 - 1)
    x, y = smoothed([distance.real, distance.imag], mapped, width, part(progress, 0.5, 0.8))
    angle, eccentricity = np.angle(turn), np.arctan2(y, x)
    outward = unit(_gradient(hemisphere.white, faces, eccentricity))
    around = unit(np.cross(hemisphere.normals, outward))
    sine = (around * unit(_gradient(hemisphere.white, faces, angle))).sum(axis=1)
    (sign,) = smoothed([sine], mapped, _SIGN_WIDTHS * fwhm, part(progress, 0.8, 1))

    number = (np.cumsum(mapped) - 1).astype(np.int32)
    return Field(
        np.flatnonzero(mapped),
        hemisphere.white[mapped],
        vertex_areas(hemisphere.white, mesh.faces)[mapped],
        number[mesh.edges[mapped[mesh.edges].all(axis=1)]],
        number[faces],
        angle[mapped],
        eccentricity[mapped],
        outward[mapped],
        around[mapped],
        sine[mapped],
        sign[mapped].clip(-1, 1),
    )


def _gradient(points: Array, faces: Array, phases: Array) -> Array:
    """(V, 3) the gradient of ``phases`` (V,) in each face times its area, summed at its corners."""
    normals = unit(face_normals(points, faces))
    rises = wrapped(phases[faces[:, 1:]] - phases[faces[:, :1]])
    sides = points[faces[:, 1:]] - points[faces[:, :1]]
    in_faces = np.cross(normals, rises[:, 1:] * sides[:, 0] - rises[:, :1] * sides[:, 1]) / 2
    return np.column_stack(
        [np.bincount(faces.ravel(), np.repeat(axis, 3), len(points)) for axis in in_faces.T]
    )
