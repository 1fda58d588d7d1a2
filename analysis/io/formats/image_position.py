"""Where an image's voxels lie, from whichever of its headers and side files says so."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
from nibabel.brikhead import AFNIHeader
from nibabel.freesurfer.mghformat import MGHHeader

from analysis.errors import InputError, warn
from analysis.geometry.grid import Grid, is_invertible, transform
from analysis.io.files import bare_name, read_bytes, reading
from analysis.types import Array

Shape = tuple[int, int, int, int]
_MM = {"meter": 1000.0, "micron": 0.001}
_LPS = np.diag([-1.0, -1, 1, 1])
_FROM_ZERO = np.eye(4) + np.outer([1, 1, 1, 0], [0, 0, 0, 1])  # MATLAB counts voxels from 1
_TEMPLATE_CODES = {3: "Talairach", 4: "MNI152", 5: "a template's"}
# The usual grids of FSL, TemplateFlow and SPM.
_MNI_SHAPES = ((91, 109, 91), (182, 218, 182), (97, 115, 97), (193, 229, 193), (79, 95, 79))
# Their boxes and that of SPM8, by the lowest and highest voxel centres, in mm.
_MNI_BOXES = (
    ((-90, -126, -72), (90, 90, 108)),
    ((-96, -132, -78), (96, 96, 114)),
    ((-78, -112, -70), (78, 76, 85)),
    ((-78, -112, -50), (78, 76, 85)),
)


@dataclass(frozen=True, eq=False)
class Position:
    """The ``grid`` of the first frame, and ``how`` it is known. If SPM's ``side_file`` gives each
    frame its own, ``frames`` (frames, 4, 4) take voxels to scanner RAS."""

    grid: Grid
    how: str
    side_file: Path | None = None
    frames: Array | None = None


def position_of(path: Path, header: Any, shape: Shape, unit: str) -> Position:
    """``unit`` is the header's, of length. Call within ``reading``."""
    if isinstance(header, AFNIHeader):
        return _afni(path, header.info, shape)
    side_file = path.with_name(f"{bare_name(path)}.mat")
    stated = {} if isinstance(header, MGHHeader) else _spm_matrices(side_file, shape[3])
    if 0 in stated:
        matrix, how = stated[0], f"SPM's {side_file.name}"
        if isinstance(header, nib.Nifti1Header) and _gap(shape, matrix, header.get_best_affine()):
            warn(
                f"its position is taken from {side_file.name}, not from its header, as in SPM", path
            )
    else:
        matrix, how = _in_header(path, header, shape)
        matrix = np.array(matrix, np.float64)
        matrix[:3] *= _MM.get(unit, 1)
    frames = np.array([stated.get(n, matrix) for n in range(shape[3] if stated else 1)])
    if not all(map(is_invertible, frames)):
        raise InputError(f"{how} is singular, so the voxels have no position")
    moves = np.abs(frames - matrix).max() > 1e-4
    grid = Grid(shape[:3], matrix)
    return Position(grid, how, side_file if stated else None, frames if moves else None)


def _gap(shape: Shape, first: Array, second: Array) -> float:
    """How far apart two placements put a corner, in mm; 0 if that is under 0.1 mm."""
    ends = [Grid(shape[:3], matrix).corners for matrix in (first, second)]
    gap = float(np.linalg.norm(ends[0] - ends[1], axis=1).max())
    return gap if gap > 0.1 else 0.0


def _in_header(path: Path, header: Any, shape: Shape) -> tuple[Array, str]:
    if isinstance(header, MGHHeader):
        return header.get_affine(), "the MGH header"
    if not isinstance(header, nib.Nifti1Header):
        warn("is Analyze with no .mat, so it is assumed to be LAS about its origin field", path)
        return header.get_best_affine(), "the voxel size and origin alone (assumed LAS)"
    if not (header["sform_code"] or header["qform_code"]):
        warn("has no sform or qform; assumed LAS and centred on the origin", path)
        return header.get_base_affine(), "the voxel size alone (assumed LAS and centred)"
    if not header["sform_code"]:
        return header.get_qform(), "the qform"
    sform = header.get_sform()
    try:
        gap = _gap(shape, sform, header.get_qform()) if header["qform_code"] else 0
    except ValueError:  # its qform is no rotation
        gap = 0
    if gap:
        warn(f"qform and sform differ by up to {gap:.1f} mm; using the sform", path)
    return sform, "the sform"


def _spm_matrices(path: Path, count: int) -> dict[int, Array]:
    """(4, 4) voxels to scanner RAS, for each frame that has one. FLIRT, mcflirt and ANTs write
    other things under the same name."""
    is_unfetched = path.is_symlink() and not path.exists()
    if not (path.is_file() or is_unfetched):
        return {}
    with reading(path, "SPM position file"):
        start = read_bytes(path, 24)
        if not (start.startswith(b"MATLAB") or start[20:].startswith((b"M\0", b"mat\0"))):
            return {}
        if b"MATLAB 7.3" in start:
            raise InputError("may hold the image's position; save it from MATLAB with -v6")
        from scipy.io import loadmat
        from scipy.io.matlab import MatReadError

        try:
            content = loadmat(path, variable_names=("mat", "M"))
        except MatReadError as error:
            raise InputError(f"is not a valid MATLAB file ({error})") from error
        stored = content.get("mat", content.get("M"))
        if stored is None or stored.shape[:2] != (4, 4) or stored.dtype.kind not in "iuf":
            return {}
        matrices = np.moveaxis(stored.reshape(4, 4, -1), 2, 0) @ _FROM_ZERO
        if "mat" not in content:  # SPM99's M leaves out the flip of radiological storage
            matrices = np.diag([-1.0, 1, 1, 1]) @ matrices
            warn("does not say which side is left; taken as radiological, as SPM does", path)
        if len(matrices) > count:
            raise InputError(
                f"places {len(matrices)} frames, but its image has {count}; if it is of an earlier "
                "image, remove it"
            )
    return {n: matrix for n, matrix in enumerate(matrices) if matrix.any()}


def _afni(path: Path, info: dict[str, Any], shape: Shape) -> Position:
    """AFNI works on the grid of ORIGIN and DELTA. IJK_TO_DICOM_REAL keeps an oblique position."""
    cardinal = None
    names = ("ORIENT_SPECIFIC", "ORIGIN", "DELTA")
    if all(np.shape(info.get(name, 0)) == (3,) for name in names):
        rows, cardinal = np.array(info["ORIENT_SPECIFIC"], int) // 2, np.diag([0.0, 0, 0, 1])
        if sorted(rows) != [0, 1, 2]:
            raise InputError("its ORIENT_SPECIFIC does not name three axes")
        cardinal[rows, [0, 1, 2]], cardinal[rows, 3] = info["DELTA"], info["ORIGIN"]
        cardinal = _LPS @ cardinal
    matrix, how = cardinal, "the AFNI header"
    if np.shape(info.get("IJK_TO_DICOM_REAL", 0)) == (12,):
        real = _LPS @ np.vstack([np.reshape(info["IJK_TO_DICOM_REAL"], (3, 4)), [0, 0, 0, 1]])
        is_oblique = np.count_nonzero(np.abs(real[:3, :3]) > 1e-5) > 3
        if cardinal is None or is_oblique:
            matrix = real
        elif gap := _gap(shape, real, cardinal):
            warn(
                f"ORIGIN and IJK_TO_DICOM_REAL differ by {gap:.1f} mm; using ORIGIN, as AFNI does",
                path,
            )
    if matrix is None or not all(is_invertible(x) for x in (matrix, cardinal) if x is not None):
        raise InputError("its header gives the voxels no position")
    return Position(Grid(shape[:3], matrix, cardinal), how)


def template_of(path: Path, header: Any, grid: Grid) -> str | None:
    """The standard space that an image says or seems to be in, and how that shows."""
    if named := re.search(r"(?:^tpl|_space)-((?:MNI|Tal)[A-Za-z0-9]*)", path.name):
        return f"{named[1]} space, by its name"
    if isinstance(header, AFNIHeader) and "+tlrc" in path.name:
        return "a template's space, by its name"
    if isinstance(header, nib.Nifti1Header):
        code = int(header["sform_code"]) or int(header["qform_code"])
        if code in _TEMPLATE_CODES:
            return f"{_TEMPLATE_CODES[code]} space, by its header"
        if re.search(rb"normali[sz]ed|^Warped", header["descrip"].item()):
            return "MNI152 space, by SPM's description"
    return "MNI152 space, by its grid" if grid.shape in _MNI_SHAPES or _in_mni_box(grid) else None


def _in_mni_box(grid: Grid) -> bool:
    """Whether it is square to the axes and fills a usual box to a voxel, as no scan does."""
    steps = np.abs(grid.voxel_to_scanner[:3, :3])
    if np.count_nonzero(steps > 1e-4) > 3:
        return False
    ends = transform(grid.voxel_to_scanner, np.array([[0, 0, 0], np.array(grid.shape) - 1]))
    gaps = np.abs(np.sort(ends, axis=0) - np.array(_MNI_BOXES))
    return bool((gaps <= steps.max(axis=1) + 0.01).all(axis=(1, 2)).any())
