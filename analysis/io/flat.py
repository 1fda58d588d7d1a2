"""Flat maps: FreeSurfer's binary patches, and GIFTI surfaces with a part of the faces."""

from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.geometry.hemisphere import Flat
from analysis.geometry.mesh import Mesh
from analysis.geometry.triangles import corners_of
from analysis.io.formats.patch import read_patch
from analysis.io.kinds import Kind, identify
from analysis.io.surfaces import read_surface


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
