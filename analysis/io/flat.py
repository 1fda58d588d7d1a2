"""Flat maps: FreeSurfer's binary patches, and GIFTI surfaces with a part of the faces."""

from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.geometry.flattening.measure import SURFACES
from analysis.geometry.hemisphere import Flat, Hemisphere
from analysis.geometry.mesh import Mesh
from analysis.geometry.triangles import corners_of
from analysis.io.files import as_path, plain_name, read_bytes, reading
from analysis.io.formats.base import StoredSurface
from analysis.io.formats.gifti_surfaces import TRUE_TO, write_surface
from analysis.io.formats.patch import read_patch
from analysis.io.kinds import Kind, identify
from analysis.io.output import all_or_nothing, writing
from analysis.io.surfaces import read_surface
from analysis.types import AnyPath


def load_flat(path: Path, mesh: Mesh) -> Flat:
    """The flat map of ``mesh`` in ``path``."""
    if identify(path) is Kind.PATCH:
        vertices, places = read_patch(path)
        if vertices.max() >= mesh.n_vertices:
            raise InputError(
                f"names vertex {vertices.max()}, but the surface has {mesh.n_vertices:,}", path
            )
        points = np.full((mesh.n_vertices, 3), np.nan)
        points[vertices] = places
        kept = np.isfinite(points[mesh.faces, 0]).all(axis=1)
    else:
        stored = read_surface(path)
        if len(stored.points) != mesh.n_vertices:
            raise InputError(
                f"has {len(stored.points):,} vertices, but the surface has {mesh.n_vertices:,}",
                path,
            )
        own, theirs = (
            np.sort(faces).astype(np.int64) @ [mesh.n_vertices**2 % 2**61, mesh.n_vertices, 1]
            for faces in (mesh.faces, stored.faces)
        )
        points, kept = stored.points, np.isin(own, theirs)
        # Workbench keeps the metadata of a file that it has moved or smoothed.
        if stored.true_to in SURFACES and kept.sum() == len(theirs) and not points[:, 2].any():
            return Flat(points[:, :2].copy(), kept, stored.true_to)
    corners = mesh.faces[kept]
    if len(corners) < 0.5 * len(corners_of(corners)) or not len(corners):
        raise InputError("shares too few triangles with the surface to be its flat map", path)
    used = points[corners_of(corners)]
    _, spread, axes = np.linalg.svd(used - used.mean(axis=0), full_matrices=False)
    if spread[2] > 0.02 * spread[1]:
        raise InputError("is not flat; give the output of mris_flatten", path)
    return Flat(np.nan_to_num(points - used.mean(axis=0)) @ axes[:2].T, kept)


def is_flattened_region(path: Path) -> bool:
    """Whether ``flatten`` wrote the surface in ``path``, whatever its name is now."""
    if not plain_name(path).endswith(".gii"):
        return False
    with reading(path, "surface"):
        return f">{TRUE_TO}<".encode() in read_bytes(path)


def check_flat_name(path: Path) -> None:
    """Refuse any name but a GIFTI surface's. FreeSurfer's patches list no faces, so lose cuts."""
    name = plain_name(path)
    if not name.endswith(".gii") or name.endswith((".func.gii", ".shape.gii", ".label.gii")):
        raise InputError("a flat patch is written as .surf.gii", path)


def save_flat(path: AnyPath, hemisphere: Hemisphere, flat: Flat) -> None:
    """Write a GIFTI surface with all the hemisphere's vertices, in the plane z = 0, and the faces
    of ``flat``."""
    target = as_path(path)
    check_flat_name(target)
    points = np.column_stack([flat.points, np.zeros(len(flat.points))])
    faces = hemisphere.mesh.faces[flat.kept]
    out = StoredSurface(points, faces, "", None, "", hemisphere.side, true_to=flat.true_to)
    with all_or_nothing(hemisphere.files.values()), writing(target) as file:
        write_surface(file, out, "flat", None)
