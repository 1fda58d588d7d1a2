"""FLIRT's matrices, and mcflirt's matrices and parameters."""

import re
from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.geometry.grid import Grid, transform
from analysis.io.files import reading
from analysis.io.lta import parse_matrix
from analysis.io.text import content_lines, read_text
from analysis.types import Array

MAT_NAME = re.compile(r"MAT_(\d{4,})(\.gz)?")


def scanner_to_fsl(grid: Grid) -> Array:
    """(4, 4) scanner RAS to FSL's frame: voxel indices scaled to mm, always left-handed."""
    scaled = np.diag([*grid.voxel_size, 1.0])
    if np.linalg.det(grid.voxel_to_scanner) > 0:
        scaled[0] = -scaled[0, 0], 0, 0, (grid.shape[0] - 1) * scaled[0, 0]
    return np.asarray(scaled @ grid.scanner_to_voxel)


def read_flirt(path: Path) -> Array:
    """(4, 4) the input's FSL frame to the reference's, in mm."""
    with reading(path, "FLIRT matrix"):
        lines = content_lines(read_text(path))
        matrix = parse_matrix(lines)
        if len(lines) > 4:
            raise InputError(f"line {lines[4].number} follows the end of its 4 by 4 matrix")
    return matrix


def mat_files(folder: Path) -> dict[int, Path]:
    """mcflirt's ``MAT_0000`` and onwards in ``folder``, by frame."""
    names = ((MAT_NAME.fullmatch(path.name), path) for path in folder.glob("MAT_*"))
    return {int(found[1]): path for found, path in names if found}


def read_mat_folder(folder: Path) -> Array:
    """(frames, 4, 4) each frame to the reference, in FSL's frame."""
    files = mat_files(folder)
    if not files:
        raise InputError("is not a folder of mcflirt's MAT_0000, MAT_0001, ...", folder)
    missing = next((n for n in range(len(files)) if n not in files), None)
    if missing is not None:
        raise InputError(f"lacks MAT_{missing:04d}", folder)
    return np.array([read_flirt(files[n]) for n in range(len(files))])


def reference_frame(parameters: Array) -> int:
    """The frame that mcflirt aligned to, given its (frames, 6) parameters.

    It writes zeros for that frame. A reference from outside the run leaves no such row, and the
    middle frame, which is mcflirt's default, stands in.
    """
    middle = len(parameters) // 2
    still = np.flatnonzero(~parameters.any(axis=1)).tolist()
    return int(min(still, key=lambda frame: abs(frame - middle), default=middle))


def centroid(image: Array, grid: Grid) -> Array:
    """(3,) the centroid of ``image`` (X, Y, Z) above its minimum, in FSL's frame, mm."""
    finite = np.isfinite(image)
    weights = np.where(finite, image - image.min(where=finite, initial=np.inf), 0)
    total = weights.sum(dtype=float)
    if not total > 0:
        raise InputError("the reference frame is blank, so mcflirt's centre of rotation is unknown")
    profiles = (weights.sum(axis=others, dtype=float) for others in ((1, 2), (0, 2), (0, 1)))
    voxel = np.array([profile @ np.arange(len(profile)) for profile in profiles]) / total
    return transform(scanner_to_fsl(grid) @ grid.voxel_to_scanner, voxel)


def par_matrices(parameters: Array, centre: Array) -> Array:
    """(frames, 4, 4) each frame to the reference, in FSL's frame.

    ``parameters`` (frames, 6) are rx, ry, rz in radians about ``centre`` (3,), then tx, ty, tz.
    """
    from scipy.spatial.transform import Rotation

    matrices = np.tile(np.eye(4), (len(parameters), 1, 1))
    matrices[:, :3, :3] = Rotation.from_euler("XYZ", -parameters[:, :3]).as_matrix()
    matrices[:, :3, 3] = parameters[:, 3:] + centre - matrices[:, :3, :3] @ centre
    return matrices
