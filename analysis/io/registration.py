"""A registration between a functional volume and the anatomy, whichever tool wrote it."""

from pathlib import Path

import numpy as np

from analysis.errors import InputError, UnknownFormat, warn
from analysis.geometry.grid import Grid
from analysis.geometry.hemisphere import Hemisphere
from analysis.io.files import as_path
from analysis.io.formats import REGISTRATION_FORMATS
from analysis.io.formats.base import AffineFormat
from analysis.io.formats.itk import RAS_TO_LPS
from analysis.io.formats.lta import (
    require_centred,
    save_lta,
)
from analysis.io.formats.registry import AFFINES, REGISTRATIONS, recognise
from analysis.io.kinds import Kind, wrong_kind
from analysis.io.output import all_or_nothing
from analysis.io.volumes import load_volume
from analysis.sampling.run import Run
from analysis.types import AnyPath, Array


def load_registration(
    path: AnyPath,
    functional: Grid,
    hemisphere: Hemisphere,
    *,
    format: str | None = None,
    invert: bool = False,
    target: Path | None = None,
) -> Array:
    """(4, 4) the anatomy's scanner RAS to the functional's, in mm.

    ``format`` is one of ``REGISTRATION_FORMATS``. The functional is taken as the moving image,
    or with ``invert`` as the fixed one. ``target`` is the anatomical image that FLIRT or AFNI was
    given, which must share scanner space with ``hemisphere``.
    """
    source, frame = as_path(path), hemisphere.frame
    if format is not None and format not in REGISTRATION_FORMATS:
        choices = ", ".join(REGISTRATION_FORMATS)
        raise InputError(f"{format!r} is not a registration format; choose from {choices}")
    format = format or registration_format(source)
    if format is None:
        raise UnknownFormat("--reg-format", ("fsl", "afni"), source)
    affine = AFFINES.get(format)
    if target is not None and not (affine and affine.depends):
        warn(f"only FLIRT's and AFNI's matrices need a target; {target} is not used", source)
    if affine is None:
        return REGISTRATIONS[format](source, functional, frame, invert)

    matrix = read_affine(source, format)
    if invert != affine.leads_from_moving:
        matrix = np.linalg.inv(matrix)
    anatomy = _target_grid(source, affine, hemisphere, target) if affine.depends else None
    if frame.is_assumed:
        require_centred([anatomy], functional, source)
        warn("needs the surface's place in the scanner, which was assumed; give orig.mgz", source)
    start = RAS_TO_LPS if anatomy is None else affine.scanner_to_tool(anatomy)
    return np.asarray(np.linalg.inv(affine.scanner_to_tool(functional)) @ matrix @ start)


def check_registration_name(path: Path) -> None:
    """Refuse a name that would pass an LTA off as another format."""
    if path.suffix.lower() != ".lta":
        raise InputError("a registration is written as an LTA; the name must end in .lta", path)


def save_registration(path: AnyPath, hemisphere: Hemisphere, run: Run) -> None:
    """Write the run's registration as an LTA from the volume to the anatomy of ``hemisphere``."""
    target, anatomy = as_path(path), hemisphere.frame.anatomy
    check_registration_name(target)
    if anatomy is None:
        warn(
            "the surface does not give the anatomy's grid, so FreeSurfer cannot use this file; "
            "give the anatomy (orig.mgz) if it has to",
            target,
        )
    white = hemisphere.files.get("white")
    is_subject = white is not None and white.parent.name == "surf"
    with all_or_nothing(run.files):
        save_lta(
            target,
            np.linalg.inv(run.anatomy_to_scanner),
            run.grid,
            anatomy,
            (run.volume.path, hemisphere.files.get("anat")),
            white.absolute().parents[1].name if white and is_subject else None,
        )


def registration_format(path: Path) -> str | None:
    """The format that the content or name of ``path`` shows; None for a bare matrix."""
    found = recognise(path)
    if found.kind not in (Kind.AFFINE, Kind.LTA, Kind.REGISTER_DAT):
        raise wrong_kind(path, "a registration (LTA, register.dat, FLIRT, ITK or AFNI)")
    return found.format


def read_affine(path: Path, format: str) -> Array:
    """(4, 4) the one matrix of an ``fsl``, ``itk`` or ``afni`` file, in that tool's convention."""
    matrices = AFFINES[format].read(path)
    if len(matrices) > 1:
        raise InputError(f"holds {len(matrices):,} transforms; a registration has one", path)
    return np.asarray(matrices[0])


def _target_grid(
    path: Path, affine: AffineFormat, hemisphere: Hemisphere, target: Path | None
) -> Grid | None:
    """The grid of the anatomical image that the tool was given."""
    if target is not None:
        return load_volume(target).grid
    grid, name = hemisphere.frame.anatomy, "the anatomy in the surface's footer"
    if (anat := hemisphere.files.get("anat")) is not None:
        grid, name = load_volume(anat).grid, anat.name
    depends = affine.depends
    if grid is None and affine.needs_grid:
        raise InputError(f"{depends}, which is unknown; give that image with --reg-target", path)
    assumed = "not to be oblique" if grid is None else f"to be that of {name} ({grid.describe()})"
    warn(f"{depends}, assumed {assumed}; if not, give that image with --reg-target", path)
    return grid
