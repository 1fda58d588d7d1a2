"""Surfaces of either format, and the way between their frames and scanner RAS."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.geometry.grid import transform
from analysis.geometry.hemisphere import Frame, Hemisphere
from analysis.geometry.mesh import Mesh
from analysis.io.files import as_path, plain_name, reading
from analysis.io.formats import freesurfer, gifti_surfaces
from analysis.io.formats.base import StoredSurface
from analysis.io.formats.registry import family_of
from analysis.io.kinds import wrong_kind
from analysis.io.links import followed
from analysis.io.output import all_or_nothing, writing
from analysis.io.sides import side_of
from analysis.types import AnyPath, Array

SPHERE_RADIUS_MM, _LARGEST_MM = 100.0, 1e5


def read_surface(path: Path) -> StoredSurface:
    """Read and check a FreeSurfer or GIFTI surface, leaving its points as they are stored."""
    source = followed(path)
    with reading(source, "surface"):
        read = family_of(source).surface
        if read is None or (surface := read(source)) is None:
            raise wrong_kind(source, "a FreeSurfer or GIFTI surface")
        points, faces = surface.points, surface.faces
        if points.shape[1:] != (3,) or faces.shape[1:] != (3,) or not len(faces):
            raise InputError("holds no triangles")
        if faces.min() < 0 or faces.max() >= len(points):
            worst = faces.min() if faces.min() < 0 else faces.max()
            raise InputError(f"a face names vertex {worst}, and there are {len(points):,}")
        if (faces == np.roll(faces, 1, axis=1)).any():
            raise InputError("a face names the same vertex twice")
        if not (np.abs(points) < _LARGEST_MM).all():
            raise InputError("some vertex positions are not finite numbers of a plausible size")
    return replace(
        surface,
        points=np.ascontiguousarray(points, np.float64),
        faces=np.ascontiguousarray(faces, np.int32),
        side=surface.side or side_of(path),
    )


def to_tkr(points: Array, frame: Frame) -> Array:
    """Take ``points`` (..., 3) from scanner RAS to the anatomy's tkr RAS, where that is known."""
    if frame.anatomy is None:
        return points
    return transform(np.linalg.inv(frame.anatomy.tkr_to_scanner), points)


def check_surface_name(path: Path) -> None:
    """Refuse a name that promises a format which surfaces are not written in."""
    others = (".nii", ".mgh", ".mgz", ".func.gii", ".shape.gii", ".label.gii", ".png", ".asc")
    if plain_name(path).endswith((*others, ".vtk", ".stl", ".obj", ".ply")):
        raise InputError("surfaces are written as .surf.gii, or else in FreeSurfer's format", path)


def save_surface(
    path: AnyPath, hemisphere: Hemisphere, mesh: Mesh | None = None, surface: str = "white"
) -> None:
    """Write the ``white``, ``pial`` or ``inflated`` surface on ``mesh``, with its geometry.

    A name ending in ``.gii`` gives GIFTI in scanner RAS. Any other gives FreeSurfer's format, in
    the frame that the surface was read from.
    """
    target, mesh, frame = as_path(path), mesh or hemisphere.mesh, hemisphere.frame
    check_surface_name(target)
    as_gifti = plain_name(target).endswith(".gii")
    points = hemisphere.surface(surface, "saving it")
    stored = "scanner" if as_gifti and not frame.is_assumed else frame.stored
    if stored == "tkr":
        points = to_tkr(points, frame)
    out = StoredSurface(mesh.carry(points), mesh.faces, stored, frame.anatomy, "", hemisphere.side)
    with all_or_nothing(hemisphere.files.values()), writing(target) as file:
        if as_gifti:
            gifti_surfaces.write_surface(file, out, surface, hemisphere.files.get("anat"))
        else:
            freesurfer.write_surface(file, out)


def save_sphere(path: AnyPath, hemisphere: Hemisphere, sphere: Array) -> None:
    """Write ``sphere`` (V, 3), which is unit vectors, with FreeSurfer's radius of 100 mm about the
    origin. A name ending in ``.gii`` gives GIFTI."""
    target, faces = as_path(path), hemisphere.mesh.faces
    check_surface_name(target)
    is_gifti = plain_name(target).endswith(".gii")
    # A sphere has no place in the scanner, so GIFTI gets no geometry that a reader might apply.
    anatomy = None if is_gifti else hemisphere.frame.anatomy
    out = StoredSurface(SPHERE_RADIUS_MM * sphere, faces, "tkr", anatomy, "", hemisphere.side)
    with all_or_nothing(hemisphere.files.values()), writing(target) as file:
        if is_gifti:
            gifti_surfaces.write_surface(file, out, "spherical", None)
        else:
            freesurfer.write_surface(file, out)
