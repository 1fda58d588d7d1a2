"""Head motion in and out."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis.errors import InputError, UnknownFormat, warn
from analysis.io.files import as_path, reading
from analysis.io.formats import MOTION_FORMATS, itk
from analysis.io.formats.base import Probe
from analysis.io.formats.confounds import holds_motion, load_confounds
from analysis.io.formats.registry import AFFINES, MOTION, recognise
from analysis.io.kinds import Kind, wrong_kind
from analysis.progress import Progress, silent
from analysis.sampling.motion import Motion
from analysis.sampling.run import Volume
from analysis.types import AnyPath, Array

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
    matrices, how = MOTION[format].convert(stored, volume, progress)
    _check_plausible(matrices, source, format)
    return Motion(matrices, source, how)


def load_corrected_motion(path: Path, volume: Volume) -> Motion | None:
    """From fMRIPrep's table of confounds; None for any other file. The table does not say what its
    rotations turn about, so this motion can be judged and fitted, but never applied."""
    if path.is_dir():
        return None
    with reading(path, "file"):
        if not holds_motion(Probe(path)):
            return None
    names = ("trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z")
    table = np.hstack([load_confounds(path, [name]) for name in names])
    if len(table) != volume.n_frames:
        raise InputError(
            f"has {len(table):,} rows, and {volume.name} has {volume.n_frames:,} frames", path
        )
    parameters = np.hstack([table[:, :3], np.degrees(table[:, 3:])])
    return replace(
        Motion.from_parameters(parameters, volume.grid.centre, "fMRIPrep's confounds"), path=path
    )


def save_motion(path: AnyPath, motion: Motion) -> None:
    """Write a list of ITK transforms, as fMRIPrep does."""
    itk.save_itk(path, itk.RAS_TO_LPS @ motion.reference_to_frame @ itk.RAS_TO_LPS)


def motion_format(path: Path) -> str | None:
    """The format that the content or name of ``path`` shows; None for a bare table."""
    found = recognise(path)
    if found.kind is Kind.MOTION:
        _refuse_confounds(path)
        return found.format
    if found.format in AFFINES and (format := AFFINES[found.format].as_motion):
        return format  # of a single frame
    raise wrong_kind(path, "a motion file")


def read_motion(path: Path, format: str) -> Array:
    """(frames, 4, 4) matrices or (frames, 6) parameters, in the convention of ``format``."""
    _refuse_confounds(path)
    return MOTION[format].read(path)


def _refuse_confounds(path: Path) -> None:
    if path.is_dir():
        return
    with reading(path, "file"):
        if holds_motion(Probe(path)):
            raise InputError(
                "is a table of confounds, which does not say what its rotations turn about; use "
                "fMRIPrep's ITK list (*_from-orig_to-boldref_*_xfm.txt)"
            )


def _check_plausible(matrices: Array, path: Path, format: str) -> None:
    linear = matrices[:, :3, :3]
    # Some slack, for motion that was estimated with more than six degrees of freedom.
    stretched = np.abs(np.linalg.svd(linear, compute_uv=False) - 1).max(axis=1) > 0.1
    if (bad := np.flatnonzero(stretched | (np.linalg.det(linear) < 0))).size:
        raise InputError(f"frame {bad[0]} is stretched or mirrored, but head motion is rigid", path)
    cosine = (np.trace(linear, axis1=1, axis2=2).min() - 1) / 2
    if (turn := np.degrees(np.arccos(np.clip(cosine, -1, 1)))) > _LARGE_TURN_DEGREES:
        warn(f"read as {format}, it turns the head by {turn:.0f}°; is that its format?", path)
