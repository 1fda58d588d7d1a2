"""FLIRT's matrices, and mcflirt's matrices and parameters."""

import re
from itertools import islice
from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.geometry.grid import Grid, transform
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
from analysis.io.formats.lta import parse_matrix
from analysis.io.text import content_lines, read_motion_table, read_text
from analysis.progress import Progress
from analysis.sampling.run import Volume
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
    """(frames, 4, 4) each frame to the reference, in FSL's frame. A file means its folder."""
    if MAT_NAME.fullmatch(folder.name) and folder.is_file():
        folder = folder.parent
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


def _centre_of(volume: Volume, frame: int, progress: Progress) -> Array:
    for n, image in enumerate(islice(volume.frames(), frame + 1)):
        progress(n / (frame + 1), "Finding mcflirt's centre of rotation")
        reference = image
    try:
        return centroid(reference, volume.grid)
    except InputError as error:
        raise InputError(f"{error.cause}; give its MAT folder", volume.path) from None


def _from_parameters(parameters: Array, volume: Volume, progress: Progress) -> tuple[Array, str]:
    frame = reference_frame(parameters)
    moves = np.linalg.inv(par_matrices(parameters, _centre_of(volume, frame, progress)))
    assumed = f"assumed to turn about the intensity centroid of frame {frame} (counted from 0)"
    return in_scanner(moves, scanner_to_fsl(volume.grid)), f"mcflirt parameters, {assumed}"


def _from_matrices(matrices: Array, volume: Volume, progress: Progress) -> tuple[Array, str]:
    return in_scanner(np.linalg.inv(matrices), scanner_to_fsl(volume.grid)), "mcflirt matrices"


def _recognise(probe: Probe) -> Found | None:
    if not probe.text:
        return None
    if MAT_NAME.fullmatch(probe.path.name):
        return Found(Kind.MOTION, "mcflirt-mat")
    if probe.name.endswith((".mat", ".fsl")) and probe.widths[:1] == [4]:
        return Found(Kind.AFFINE, "fsl")
    return Found(Kind.MOTION, "mcflirt-par") if probe.ending == ".par" else None


FAMILY: Family = Family(
    _recognise,
    endings={".par": Found(Kind.MOTION, "mcflirt-par")},
    motion={
        "mcflirt-par": MotionFormat(read_motion_table, _from_parameters),
        "mcflirt-mat": MotionFormat(read_mat_folder, _from_matrices),
    },
    affines={
        "fsl": AffineFormat(
            lambda path: read_flirt(path)[None],
            "input to reference, in FSL's scaled voxels",
            leads_from_moving=True,
            scanner_to_tool=scanner_to_fsl,
            depends="FLIRT's matrix depends on the grid and storage order of the anatomical image",
            needs_grid=True,
        )
    },
)
