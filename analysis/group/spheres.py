"""Reading a hemisphere's sphere, and finding directions on it."""

from pathlib import Path

import numpy as np
from scipy import sparse

from analysis.errors import InputError
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.triangles import unit
from analysis.io.surfaces import read_surface
from analysis.progress import Progress, silent
from analysis.types import Array

_SLACK = 1e-6


def directions(hemisphere: Hemisphere, path: Path) -> Array:
    """(V0, 3) unit vectors."""
    sphere = read_surface(path)
    if not np.array_equal(sphere.faces, hemisphere.mesh.faces):
        raise InputError("has other triangles than the white surface that it is given with", path)
    if (points := on_a_sphere(sphere.points)) is None:
        raise InputError("is not a sphere", path)
    return unit(points)


def on_a_sphere(points: Array) -> Array | None:
    """``points`` (V, 3) about their centre, if they lie on a sphere. Some converters move one by
    c_ras, so its centre is fitted."""
    terms = np.column_stack([2 * points, np.ones(len(points))])
    centred = points - np.linalg.lstsq(terms, (points**2).sum(axis=1))[0][:3]
    radii = np.linalg.norm(centred, axis=1)
    return centred if np.ptp(radii) <= 0.05 * radii.mean() else None


def locate(
    points: Array, faces: Array, wanted: Array, progress: Progress = silent
) -> tuple[Array, Array]:
    """For directions ``wanted`` (N, 3): the face (N,) that each pierces, and where (N, 3)."""
    from scipy.spatial import KDTree

    corners = points[faces]
    tree = KDTree(unit(corners.mean(axis=1)))
    sides = np.cross(np.roll(corners, -1, axis=1), np.roll(corners, -2, axis=1))
    found, weights = np.zeros(len(wanted), int), np.full((len(wanted), 3), -np.inf)
    left = np.arange(len(wanted))
    for n, count in enumerate((2, 8, 32, 128, 512)):
        progress(n / 5, "Matching the spheres")
        near = tree.query(wanted[left], min(count, len(faces)), workers=-1)[1]
        for tried in near.T:
            shares = np.einsum("nij,nj->ni", sides[tried], wanted[left])
            with np.errstate(invalid="ignore", divide="ignore"):
                shares /= shares.sum(axis=1, keepdims=True)
            better = shares.min(axis=1) > weights[left].min(axis=1)
            better &= (corners[tried, 0] * wanted[left]).sum(axis=1) > 0  # not the far side
            found[left[better]], weights[left[better]] = tried[better], shares[better]
        left = left[weights[left].min(axis=1) < -_SLACK]
        if not len(left):
            weights[weights < _SLACK] = 0
            return found, weights / weights.sum(axis=1, keepdims=True)
    raise InputError(f"the sphere has holes, in which {len(left):,} vertices fall")


def blending(points: Array, faces: Array, wanted: Array) -> sparse.csr_array:
    """(N, V) the weights that read values on a sphere's ``points`` (V, 3) in the directions
    ``wanted`` (N, 3)."""
    found, weights = locate(points, faces, wanted)
    rows = np.arange(0, weights.size + 1, 3)
    return sparse.csr_array(
        (weights.ravel(), faces[found].ravel(), rows), (len(wanted), len(points))
    )


def signed_areas(points: Array, faces: Array) -> Array:
    """(F,) on the unit sphere; above 0 where a face runs anticlockwise seen from outside."""
    a, b, c = (points[corner] for corner in faces.T)
    return np.asarray(np.einsum("ij,ij->i", a, np.cross(b, c)) / 2)
