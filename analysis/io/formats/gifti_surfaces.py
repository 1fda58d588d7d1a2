"""GIFTI surfaces. Which frame one is in depends on the program that wrote it."""

from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from nibabel import gifti

from analysis.errors import InputError, warn
from analysis.geometry.grid import Grid, is_invertible, transform
from analysis.io.formats.base import StoredSurface
from analysis.io.formats.gifti_xml import history_metadata, read_image, side_in, side_metadata
from analysis.io.text import number_in
from analysis.types import Array

_UNKNOWN, _SCANNER, _ALIGNED = 0, 1, 2  # NIfTI's codes; the higher ones are templates
_SHAPE_KEYS = [f"VolGeom{name}" for name in ("Width", "Height", "Depth")]
_SIZE_KEYS = [f"VolGeom{axis}size" for axis in "XYZ"]
_VECTOR_KEYS = [f"VolGeom{vector}_{axis}" for vector in "XYZC" for axis in "RAS"]
_GEOMETRY_KEYS = _SHAPE_KEYS + _SIZE_KEYS + _VECTOR_KEYS
TRUE_TO = "FlattenedSurface"


def read_surface(path: Path) -> StoredSurface:
    """Read a surface, and work out from who wrote it which frame it is in."""
    image = read_image(path)
    points, faces = (image.get_arrays_from_intent(name) for name in ("pointset", "triangle"))
    if not points or not faces:
        raise InputError("holds values per vertex, not a surface")
    if points[0].data.shape[1:] != (3,):
        raise InputError("its points do not have three coordinates")
    meta = {**image.meta, **points[0].meta}
    anatomy = _geometry(meta)
    plain = StoredSurface(points[0].data, faces[0].data, "scanner", anatomy, "", side_in(image))
    if TRUE_TO in meta:
        return replace(plain, why="it is flat", true_to=meta[TRUE_TO])
    if any(system.dataspace == _SCANNER for system in points[0].systems):
        is_real = anatomy is not None and not _is_centred(anatomy)
        why = "its DataSpace is SCANNER_ANAT"
        return replace(plain, anatomy=anatomy if is_real else None, why=why)
    # fMRIPrep adds c_ras, and then zeroes or removes it. The anatomy's own position is lost.
    if anatomy is not None and _is_centred(anatomy):
        return replace(plain, anatomy=None, why="its VolGeom centre is zero")
    if _SHAPE_KEYS[0] in meta and _VECTOR_KEYS[0] not in meta:
        return replace(plain, why="its VolGeom has no position, as fMRIPrep leaves it")
    if anatomy is not None and {"ProgramProvenance", "Provenance"} & image.meta.keys():
        # HCP adds c_ras with Workbench, which keeps the VolGeom entries as they were.
        if any("-surface-apply-" in text for text in image.meta.values()):
            return replace(plain, why="Workbench moved it")
        doubt = "was saved by Workbench, so its points are taken as scanner RAS"
        return replace(plain, why="Workbench wrote it", is_sure=False, doubt=doubt)
    if (matrix := _own_matrix(points[0].systems, anatomy, path)) is not None:
        return _by_matrix(plain, matrix, path)
    if anatomy is None:
        return replace(plain, why="it has no VolGeom metadata", is_sure=False)
    doubt = (
        "is taken as tkr RAS, but up to FreeSurfer 7.3, mris_convert --to-scanner wrote scanner "
        "RAS under the same header"
    )
    return replace(plain, stored="tkr", why="its VolGeom metadata", is_sure=False, doubt=doubt)


def _is_centred(anatomy: Grid) -> bool:
    return bool(np.abs(anatomy.centre).max() < 1e-6)


def _own_matrix(systems: list[Any], anatomy: Grid | None, path: Path) -> Array | None:
    """(4, 4) the file's matrix that leads to the scanner, if it has one."""
    for system in sorted(systems, key=lambda system: system.xformspace != _SCANNER):
        matrix = np.array(system.xform, float)
        if matrix.size != 16 or np.allclose(matrix.reshape(4, 4), np.eye(4), atol=1e-6):
            continue
        matrix = matrix.reshape(4, 4)
        if not matrix[:3, 3].any() and matrix[3, :3].any():  # SPM writes it column by column
            matrix = matrix.T
        if system.xformspace != _SCANNER and anatomy is not None:
            continue  # older versions of FreeSurfer give the way to Talairach
        if system.xformspace not in (_UNKNOWN, _SCANNER, _ALIGNED):
            warn("its matrix leads to a template's space, and is not applied", path)
            continue
        if not is_invertible(matrix):
            raise InputError("its coordinate matrix is singular")
        if system.xformspace != _SCANNER:
            warn("its matrix is applied, and is assumed to lead to scanner RAS", path)
        return matrix
    return None


def _by_matrix(plain: StoredSurface, matrix: Array, path: Path) -> StoredSurface:
    if plain.anatomy is not None:
        corners = np.array([[-80, -80, -80], [80, 80, 80], [80, -80, 80]], float)
        ends = [transform(way, corners) for way in (matrix, plain.anatomy.tkr_to_scanner)]
        if (gap := np.linalg.norm(ends[0] - ends[1], axis=1).max()) < 0.1:
            return replace(plain, stored="tkr", why="its VolGeom metadata")
        warn(f"its matrix and its VolGeom differ by up to {gap:.1f} mm; using the matrix", path)
    return replace(plain, why="its own matrix leads there", matrix=matrix)


def _geometry(meta: dict[str, str]) -> Grid | None:
    if not any(key in meta for key in _VECTOR_KEYS):
        return None
    if missing := [key for key in _GEOMETRY_KEYS if key not in meta]:
        raise InputError(f"its volume geometry is incomplete: {missing[0]} is missing")
    numbers = [number_in(meta[key], key) for key in _GEOMETRY_KEYS]
    shape, size, *axes, centre = np.reshape(numbers, (6, 3))
    grid = Grid.from_centre(shape, size, np.column_stack(axes), centre)
    return grid if min(grid.shape) > 0 and is_invertible(grid.voxel_to_scanner) else None


def write_surface(file: BinaryIO, surface: StoredSurface, kind: str, anat: Path | None) -> None:
    """Write a surface whose points are in scanner RAS, or in tkr RAS with no known anatomy."""
    meta = side_metadata(surface.side)
    meta["GeometricType"] = (
        kind.title() if kind in ("inflated", "flat", "spherical") else "Anatomical"
    )
    if surface.true_to:
        meta[TRUE_TO] = surface.true_to
    if (grid := surface.anatomy) is not None:
        numbers = [*grid.shape, *grid.voxel_size, *grid.axes.T.ravel(), *grid.centre]
        meta |= {key: f"{value:.12g}" for key, value in zip(_GEOMETRY_KEYS, numbers, strict=True)}
        meta["VolGeomFname"] = anat.name if anat else "unknown"  # FreeSurfer 8 insists on one
    space = _SCANNER if surface.stored == "scanner" else _UNKNOWN
    system = gifti.GiftiCoordSystem(space, space, np.eye(4))
    arrays = [
        gifti.GiftiDataArray(surface.points.astype("f4"), "pointset", coordsys=system, meta=meta),
        gifti.GiftiDataArray(surface.faces.astype("i4"), "triangle"),
    ]
    arrays[1].coordsys = None
    history = gifti.GiftiMetaData(history_metadata())
    file.write(gifti.GiftiImage(meta=history, darrays=arrays).to_xml())
