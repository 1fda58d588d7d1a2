"""Flat maps: FreeSurfer's binary patches, and GIFTI surfaces with a part of the faces."""

from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.geometry.hemisphere import Flat
from analysis.geometry.mesh import Mesh
from analysis.geometry.triangles import corners_of
from analysis.io.binary import Cursor
from analysis.io.files import read_bytes, reading
from analysis.io.kinds import Kind, identify
from analysis.io.output import writing
from analysis.io.surfaces import read_surface
from analysis.types import Array


def read_patch(path: Path) -> tuple[Array, Array]:
    """The vertices (N,) of a patch, and their positions (N, 3) in mm."""
    with reading(path, "patch"):
        cursor = Cursor(read_bytes(path))
        count = cursor.integer()
        is_new = count == -1
        count, kind = cursor.integer() if is_new else count, ">f4" if is_new else ">i2"
        record = np.dtype([("id", ">i4"), ("point", kind, 3)])
        rows = cursor.array("u1", count * record.itemsize).view(record)
        points = rows["point"].astype(float) / (1 if is_new else 100)
        # Numbers start at 1, and are negative on the border.
        vertices = np.abs(rows["id"].astype(np.int64)) - 1
        if count < 3 or vertices.min() < 0 or not (np.abs(points) < 1e5).all():
            raise InputError("is not a valid patch")
    return vertices, points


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
    corners = mesh.faces[kept]
    if len(corners) < 0.5 * len(corners_of(corners)) or not len(corners):
        raise InputError("shares too few triangles with the surface to be its flat map", path)
    used = points[corners_of(corners)]
    _, spread, axes = np.linalg.svd(used - used.mean(axis=0), full_matrices=False)
    if spread[2] > 0.02 * spread[1]:
        raise InputError("is not flat; give the output of mris_flatten", path)
    return Flat(np.nan_to_num(points - used.mean(axis=0)) @ axes[:2].T, kept)


def save_patch(path: Path, flat: Flat, mesh: Mesh) -> None:
    """Write a flat map as a FreeSurfer patch."""
    vertices = corners_of(mesh.faces[flat.kept])
    rows = np.zeros(len(vertices), [("id", ">i4"), ("point", ">f4", 3)])
    rows["id"], rows["point"][:, :2] = vertices + 1, flat.points[vertices]
    with writing(path) as file:
        file.write(np.array([-1, len(rows)], ">i4").tobytes() + rows.tobytes())
