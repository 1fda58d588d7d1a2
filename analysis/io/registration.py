"""A registration between a functional volume and the anatomy, whichever tool wrote it."""

from pathlib import Path

import numpy as np

from analysis.errors import InputError, UnknownFormat, warn
from analysis.geometry.grid import Grid
from analysis.geometry.hemisphere import Hemisphere
from analysis.io import afni, fsl, itk
from analysis.io.files import as_path
from analysis.io.formats import REGISTRATION_FORMATS
from analysis.io.kinds import Kind, identify, transform_format, wrong_kind
from analysis.io.lta import lta_to_functional, read_lta, register_dat_to_functional, save_lta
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
    if target is not None and format not in ("fsl", "afni"):
        warn(f"only FLIRT's and AFNI's matrices need a target; {target} is not used", source)
    if format == "lta":
        matrix = lta_to_functional(source, functional, frame.anatomy, invert)
        if frame.is_assumed:
            lta = read_lta(source)
            _require_centred([lta.source, lta.destination], functional, source)
        return matrix
    if format == "register.dat":
        if invert:
            raise InputError("a register.dat has only one direction and is not inverted", source)
        return register_dat_to_functional(source, functional, frame.anatomy)

    matrix = read_affine(source, format)
    # FLIRT's matrix leads from the moving image, and the others' lead to it.
    if invert != (format == "fsl"):
        matrix = np.linalg.inv(matrix)
    if format == "itk":
        start = end = itk.RAS_TO_LPS
    else:
        to_tool = fsl.scanner_to_fsl if format == "fsl" else afni.scanner_to_afni
        anatomy = _target_grid(source, format, hemisphere, target)
        if frame.is_assumed:
            _require_centred([anatomy], functional, source)
        start = itk.RAS_TO_LPS if anatomy is None else to_tool(anatomy)
        end = to_tool(functional)
    if frame.is_assumed:
        warn("needs the surface's place in the scanner, which was assumed; give orig.mgz", source)
    return np.asarray(np.linalg.inv(end) @ matrix @ start)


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
    kind = identify(path)
    if kind is Kind.AFFINE:
        return transform_format(path)
    if kind not in (Kind.LTA, Kind.REGISTER_DAT):
        raise wrong_kind(path, "a registration (LTA, register.dat, FLIRT, ITK or AFNI)")
    return "lta" if kind is Kind.LTA else "register.dat"


def read_affine(path: Path, format: str) -> Array:
    """(4, 4) the one matrix of an ``fsl``, ``itk`` or ``afni`` file, in that tool's convention."""
    if format == "fsl":
        return fsl.read_flirt(path)
    matrices = itk.read_itk(path) if format == "itk" else afni.read_aff12(path)
    if len(matrices) > 1:
        raise InputError(f"holds {len(matrices):,} transforms; a registration has one", path)
    return np.asarray(matrices[0])


def _target_grid(
    path: Path, format: str, hemisphere: Hemisphere, target: Path | None
) -> Grid | None:
    """The grid of the anatomical image that the tool was given."""
    if target is not None:
        return load_volume(target).grid
    grid, name = hemisphere.frame.anatomy, "the anatomy in the surface's footer"
    if (anat := hemisphere.files.get("anat")) is not None:
        grid, name = load_volume(anat).grid, anat.name
    depends = (
        "FLIRT's matrix depends on the grid and storage order of the anatomical image"
        if format == "fsl"
        else "AFNI's matrix depends on the obliquity of the anatomical image"
    )
    if grid is None and format == "fsl":
        raise InputError(f"{depends}, which is unknown; give that image with --reg-target", path)
    assumed = "not to be oblique" if grid is None else f"to be that of {name} ({grid.describe()})"
    warn(f"{depends}, assumed {assumed}; if not, give that image with --reg-target", path)
    return grid


def _require_centred(grids: list[Grid | None], functional: Grid, path: Path) -> None:
    """Refuse an anatomy that shows tkr and scanner RAS to differ, if the surface assumes not."""
    for grid in grids:
        if grid and not grid.fills_same_box(functional) and abs(grid.centre).max() > 0.01:
            raise InputError(
                "its anatomy is not centred on the scanner's origin, and the surface has no "
                "geometry to place it by; give the anatomy (orig.mgz)",
                path,
            )
