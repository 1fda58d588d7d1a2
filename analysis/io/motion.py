"""Head motion in and out."""

from itertools import islice
from pathlib import Path

import numpy as np

from analysis.errors import InputError, UnknownFormat, warn
from analysis.io import afni, fsl, itk, spm
from analysis.io.files import as_path, reading
from analysis.io.formats import MOTION_FORMATS
from analysis.io.kinds import Kind, identify, transform_format, wrong_kind
from analysis.io.text import content_lines, parse_table, read_text
from analysis.progress import Progress, silent
from analysis.sampling.motion import Motion
from analysis.sampling.run import Volume
from analysis.types import AnyPath, Array

_HOW = {
    "mcflirt-par": "mcflirt parameters",
    "mcflirt-mat": "mcflirt matrices",
    "afni-1dfile": "3dvolreg parameters (-1Dfile)",
    "afni-dfile": "3dvolreg parameters (-dfile)",
    "afni-aff12": "AFNI matrices",
    "fsfast": "FS-FAST parameters",
    "spm": "SPM parameters",
    "itk": "ITK transforms",
}
_LARGE_TURN_DEGREES = 20


def load_motion(
    path: AnyPath, volume: Volume, format: str | None = None, *, progress: Progress = silent
) -> Motion:
    """Read the motion that another tool estimated on ``volume``, the run before correction.

    ``format`` is one of ``MOTION_FORMATS``. Without it, a file whose content and name do not tell
    raises ``UnknownFormat``.
    """
    source = as_path(path)
    if format is not None and format not in MOTION_FORMATS:
        raise InputError(
            f"{format!r} is not a motion format; choose from {', '.join(MOTION_FORMATS)}"
        )
    format = format or motion_format(source)
    if format is None:
        raise UnknownFormat("--motion-format", MOTION_FORMATS, source)
    stored = read_motion(source, format)
    if len(stored) != volume.n_frames:
        raise InputError(
            f"has the motion of {len(stored):,} frames, and {volume.name} has {volume.n_frames:,}",
            source,
        )
    how, grid = _HOW[format], volume.grid
    if format == "itk":
        to_tool, moves = itk.RAS_TO_LPS, stored
    elif format == "spm":
        to_tool, moves = np.eye(4), np.linalg.inv(spm.rp_matrices(stored))
    elif format == "mcflirt-mat":
        to_tool, moves = fsl.scanner_to_fsl(grid), np.linalg.inv(stored)
    elif format == "mcflirt-par":
        frame = fsl.reference_frame(stored)
        centre = _centroid(volume, frame, progress)
        to_tool, moves = fsl.scanner_to_fsl(grid), np.linalg.inv(fsl.par_matrices(stored, centre))
        how += f", assumed to turn about the intensity centroid of frame {frame} (counted from 0)"
    elif format == "afni-aff12":
        to_tool, moves = afni.scanner_to_afni(grid), stored
    else:
        to_tool = afni.scanner_to_afni(grid)
        moves = np.linalg.inv(afni.volreg_matrices(stored, grid))
    matrices = np.linalg.inv(to_tool) @ moves @ to_tool
    _check_plausible(matrices, source, format)
    return Motion(matrices, source, how)


def save_motion(path: AnyPath, motion: Motion) -> None:
    """Write a list of ITK transforms, as fMRIPrep does."""
    itk.save_itk(path, itk.RAS_TO_LPS @ motion.reference_to_frame @ itk.RAS_TO_LPS)


def motion_format(path: Path) -> str | None:
    """The format that the content or name of ``path`` shows; None for a bare table."""
    kind = identify(path)
    found = transform_format(path) if kind in (Kind.MOTION, Kind.AFFINE) else None
    if found == "afni":
        return "afni-aff12"
    if found == "confounds":
        raise _confounds_error(path)
    if kind is not Kind.MOTION and found != "itk":
        raise wrong_kind(path, "a motion file")
    return found


def read_motion(path: Path, format: str) -> Array:
    """(frames, 4, 4) matrices or (frames, 6) parameters, in the convention of ``format``."""
    if format == "mcflirt-mat":
        is_member = fsl.MAT_NAME.fullmatch(path.name) and path.is_file()
        return fsl.read_mat_folder(path.parent if is_member else path)
    if transform_format(path) == "confounds":
        raise _confounds_error(path)
    if format == "itk":
        return itk.read_itk(path)
    if format == "afni-aff12":
        return afni.read_aff12(path)
    if format in ("afni-dfile", "fsfast"):
        return afni.read_dfile(path, 9 if format == "afni-dfile" else 10)
    with reading(path, "motion table"):
        return parse_table(content_lines(read_text(path)), 6)


def _confounds_error(path: Path) -> InputError:
    return InputError(
        "is a table of confounds, which does not say what its rotations turn about; use "
        "fMRIPrep's ITK list (*_from-orig_to-boldref_*_xfm.txt)",
        path,
    )


def _centroid(volume: Volume, frame: int, progress: Progress) -> Array:
    for n, image in enumerate(islice(volume.frames(), frame + 1)):
        progress(n / (frame + 1), "Finding mcflirt's centre of rotation")
        reference = image
    try:
        return fsl.centroid(reference, volume.grid)
    except InputError as error:
        raise InputError(f"{error.cause}; give its MAT folder", volume.path) from None


def _check_plausible(matrices: Array, path: Path, format: str) -> None:
    linear = matrices[:, :3, :3]
    # Some slack, for motion that was estimated with more than six degrees of freedom.
    stretched = np.abs(np.linalg.svd(linear, compute_uv=False) - 1).max(axis=1) > 0.1
    if (bad := np.flatnonzero(stretched | (np.linalg.det(linear) < 0))).size:
        raise InputError(f"frame {bad[0]} is stretched or mirrored, but head motion is rigid", path)
    cosine = (np.trace(linear, axis1=1, axis2=2).min() - 1) / 2
    if (turn := np.degrees(np.arccos(np.clip(cosine, -1, 1)))) > _LARGE_TURN_DEGREES:
        warn(f"read as {format}, it turns the head by {turn:.0f}°; is that its format?", path)
