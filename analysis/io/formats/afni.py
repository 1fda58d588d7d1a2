"""AFNI's matrices, and 3dvolreg's parameters, which FS-FAST also writes."""

from collections.abc import Callable
from functools import partial
from itertools import permutations
from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.geometry.grid import Grid, is_invertible, transform
from analysis.io.files import reading
from analysis.io.formats.base import (
    AffineFormat,
    Family,
    Found,
    Kind,
    MotionFormat,
    Probe,
    in_scanner,
)
from analysis.io.formats.itk import RAS_TO_LPS
from analysis.io.text import content_lines, parse_table, read_motion_table, read_text
from analysis.progress import Progress
from analysis.sampling.run import Volume
from analysis.types import Array


def scanner_to_afni(grid: Grid) -> Array:
    """(4, 4) scanner RAS to the LPS in which AFNI takes ``grid`` to lie.

    AFNI drops obliquity: it turns each voxel axis to the nearest cardinal one, about voxel 0,
    unless its own header says where.
    """
    if grid.cardinal is not None:
        return np.asarray(RAS_TO_LPS @ grid.cardinal @ grid.scanner_to_voxel)
    axes, columns = grid.axes, [0, 1, 2]
    rows = max(permutations(columns), key=lambda order: np.abs(axes[order, columns]).sum())
    cardinal = grid.voxel_to_scanner.astype(float)
    cardinal[:3, :3] = 0
    cardinal[rows, columns] = np.copysign(grid.voxel_size, axes[rows, columns])
    return np.asarray(RAS_TO_LPS @ cardinal @ grid.scanner_to_voxel)


def read_aff12(path: Path) -> Array:
    """(count, 4, 4) base to input, in AFNI's LPS, mm."""
    with reading(path, "AFNI matrix file"):
        text = read_text(path)
        if "3dAllineate parameters" in text:
            raise InputError("holds 3dAllineate's parameters; give what -1Dmatrix_save wrote")
        lines = content_lines(text)
        # cat_matvec writes a single matrix as three rows.
        is_block = [len(line.words) for line in lines[:4]] == [4, 4, 4]
        rows = parse_table(lines, 4 if is_block else 12).reshape(-1, 3, 4)
        matrices = np.tile(np.eye(4), (len(rows), 1, 1))
        matrices[:, :3] = rows
        for line, matrix in zip(lines, matrices, strict=False):
            if not is_invertible(matrix):
                raise InputError(f"the matrix on line {line.number} is singular")
    return matrices


def read_dfile(path: Path, columns: int) -> Array:
    """(frames, 6) the parameters in a table of ``columns`` that starts with the frame's number."""
    with reading(path, "motion table"):
        lines = content_lines(read_text(path))
        table = parse_table(lines, columns)
        if (wrong := np.flatnonzero(np.diff(table[:, 0]) != 1)).size:
            raise InputError(f"line {lines[wrong[0] + 1].number} is not the next frame's")
    return table[:, 1:7]


def volreg_matrices(parameters: Array, grid: Grid) -> Array:
    """(frames, 4, 4) each frame to the base, in AFNI's LPS.

    ``parameters`` (frames, 6) are roll, pitch, yaw in degrees about the middle of ``grid``, then
    dS, dL, dP in mm.
    """
    from scipy.spatial.transform import Rotation

    middle = (np.array(grid.shape) - 1) / 2
    centre = transform(scanner_to_afni(grid) @ grid.voxel_to_scanner, middle)
    matrices = np.tile(np.eye(4), (len(parameters), 1, 1))
    matrices[:, :3, :3] = Rotation.from_euler("zxy", parameters[:, :3], degrees=True).as_matrix()
    matrices[:, :3, 3] = parameters[:, [4, 5, 3]] + centre - matrices[:, :3, :3] @ centre
    return matrices


def _from_matrices(matrices: Array, volume: Volume, progress: Progress) -> tuple[Array, str]:
    return in_scanner(matrices, scanner_to_afni(volume.grid)), "AFNI matrices"


def _parameters(what: str, read: Callable[[Path], Array]) -> MotionFormat:
    def convert(parameters: Array, volume: Volume, progress: Progress) -> tuple[Array, str]:
        moves = np.linalg.inv(volreg_matrices(parameters, volume.grid))
        return in_scanner(moves, scanner_to_afni(volume.grid)), what

    return MotionFormat(read, convert)


def _recognise(probe: Probe) -> Found | None:
    if not probe.text:
        return None
    if "matrices (DICOM-to-DICOM" in probe.text or probe.name.endswith(".aff12.1d"):
        return (
            Found(Kind.AFFINE, "afni") if probe.is_one_matrix else Found(Kind.MOTION, "afni-aff12")
        )
    return Found(Kind.MOTION, "fsfast") if probe.ending == ".mcdat" else None


FAMILY: Family = Family(
    _recognise,
    endings={".mcdat": Found(Kind.MOTION, "fsfast")},
    motion={
        "afni-1dfile": _parameters("3dvolreg parameters (-1Dfile)", read_motion_table),
        "afni-dfile": _parameters("3dvolreg parameters (-dfile)", partial(read_dfile, columns=9)),
        "fsfast": _parameters("FS-FAST parameters", partial(read_dfile, columns=10)),
        "afni-aff12": MotionFormat(read_aff12, _from_matrices),
    },
    affines={
        "afni": AffineFormat(
            read_aff12,
            "base to input, in LPS on the nearest cardinal grids",
            leads_from_moving=False,
            scanner_to_tool=scanner_to_afni,
            depends="AFNI's matrix depends on the obliquity of the anatomical image",
            as_motion="afni-aff12",
        )
    },
)
