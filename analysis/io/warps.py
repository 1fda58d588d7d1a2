"""Distortion from a displacement field, a B0 field map or gradient coefficients."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from analysis.compute import require_memory
from analysis.distortion import WARP_FORMATS
from analysis.distortion.fieldmap import check_pe, check_readout, fieldmap_displacement
from analysis.distortion.gradients import coil_warp
from analysis.distortion.phase import WRAPPED, count_wraps, scanner_radians
from analysis.errors import InputError, warn
from analysis.geometry.grid import Grid, transform
from analysis.io.files import as_path, bare_name, plain_name, read_bytes, reading
from analysis.io.formats.fsl import scanner_to_fsl
from analysis.io.formats.gradients import holds_coefficients, read_coil
from analysis.io.formats.images import Image, open_image
from analysis.io.kinds import wrong_kind
from analysis.io.sidecars import read_sidecar, sidecar_fields
from analysis.io.text import decode
from analysis.progress import Progress, silent
from analysis.sampling.warp import Warp
from analysis.types import AnyPath, Array

# NIfTI intent codes.
_RAS_VECTORS, _VECTORS, _FNIRT_FIELD, _TOPUP_FIELD = 1006, 1007, 2006, 2018
_FSL_COEFFICIENTS = (2007, 2008, 2009, 2016, 2017)
_HERTZ_PER = {"Hz": 1.0, "rad/s": 1 / math.tau, "T": 42.577478e6}


def load_warp(
    path: AnyPath,
    grid: Grid | None = None,
    *,
    format: str | None = None,
    readout: float | None = None,
    pe: str | None = None,
    sidecar: AnyPath | None = None,
    progress: Progress = silent,
) -> Warp:
    """Read the distortion of a functional volume on ``grid``, in one of ``WARP_FORMATS``.

    A field map needs the functional's total ``readout`` time in seconds and its phase-encoding
    direction ``pe``, such as ``j-``. Either comes from ``sidecar``, its BIDS JSON, if not given.
    """
    source = as_path(path)
    if format is not None and format not in WARP_FORMATS:
        raise InputError(f"the warp format is {format!r}; choose from {', '.join(WARP_FORMATS)}")
    with reading(source, "warp"):
        progress(0, "Reading the warp")
        image = None if format == "gradient" else open_image(source)
        if image is not None and image.intent in _FSL_COEFFICIENTS:
            raise InputError(
                "holds FSL's coefficients, not a field; give the output of fnirtfileutils, "
                "convertwarp or topup --fout"
            )
        if image is not None and image.holds_vertices:
            raise wrong_kind(source, "a displacement field or a field map")
        if image is not None and _is_field_map(image, format):
            timing = _timing(readout, pe, None if sidecar is None else as_path(sidecar))
            return _field_map(image, _needed(grid, "a field map"), format, timing, progress)
        if readout is not None or pe is not None:
            warn("is not a field map, so the readout time and phase encoding are unused", source)
        if image is not None:
            return _displacement_field(image, grid, format, progress)
        if format != "gradient" and (format or not _is_coil(source)):
            wanted = "an image" if format else "a warp, a field map or Siemens coefficients"
            raise wrong_kind(source, wanted)
        coil, functional = read_coil(source), _needed(grid, "a gradient coil")
        warn("assumed head first and supine, with the volume's origin at the isocentre", source)
        return coil_warp(coil, functional, progress)


def _needed(grid: Grid | None, what: str) -> Grid:
    if grid is None:
        raise InputError(f"the distortion of {what} needs the functional volume")
    return grid


def _is_coil(path: Path) -> bool:
    text = decode(read_bytes(path, 2**18)) or ""
    return plain_name(path).endswith(".grad") or holds_coefficients(text)


def _values(image: Image, progress: Progress) -> Array:
    """(X, Y, Z, frames) float32, all finite."""
    require_memory(16 * math.prod(image.shape), "this warp", "crop it")
    values = np.empty(image.shape, np.float32)
    for n, frame in enumerate(image.frames()):
        progress(n / image.shape[3], "Reading the warp")
        values[..., n] = frame
    if not np.isfinite(values).all():
        raise InputError("has values that are NaN or infinite; fill them from their neighbours")
    return values


def _is_field_map(image: Image, format: str | None) -> bool:
    frames = image.shape[3]
    allowed = (1, 3) if format is None else (1,) if format.startswith("fieldmap") else (3,)
    if frames not in allowed:
        raise InputError(
            f"has {frames} per voxel, where a displacement field has 3 values and a field map 1"
            + (f", so its format is not {format}" if format else "")
        )
    return frames == 1


def _timing(readout: float | None, pe: str | None, sidecar: Path | None) -> tuple[Any, Any]:
    """The readout time and phase-encoding direction; None for what nothing gives."""
    if sidecar is not None and (readout is None or pe is None):
        fields = read_sidecar(sidecar)
        with reading(sidecar, "BIDS sidecar", any_types=True):
            if readout is None and "TotalReadoutTime" in fields:
                readout = check_readout(fields["TotalReadoutTime"])
            if readout is None and {"EffectiveEchoSpacing", "ReconMatrixPE"} <= fields.keys():
                spacing = float(fields["EffectiveEchoSpacing"])
                readout = check_readout(spacing * (fields["ReconMatrixPE"] - 1))
            if pe is None and "PhaseEncodingDirection" in fields:
                pe = check_pe(fields["PhaseEncodingDirection"])
    return readout, pe


def _known_unit(stated: object) -> str | None:
    return next((unit for unit in _HERTZ_PER if unit.lower() == str(stated).lower()), None)


def _says_phase(path: Path, fields: dict[str, Any]) -> bool:
    """Whether a file's name or its sidecar's ``fields`` do. Units of a field overrule both."""
    kinds = fields.get("ImageType")
    return _known_unit(fields.get("Units")) is None and (
        fields.get("Units") == "rad"
        or (isinstance(kinds, list) and ("P" in kinds or "PHASE" in kinds))
        or bare_name(path).endswith(("_phasediff", "_phase1", "_phase2"))
    )


def _echo_gap(fields: dict[str, Any]) -> float:
    """Seconds between the two echoes of a phase difference."""
    try:
        gap = abs(float(fields["EchoTime2"]) - float(fields["EchoTime1"]))
    except (KeyError, TypeError, ValueError):
        raise InputError(
            "holds phase, which gives a field only as the difference of two echoes, with "
            "EchoTime1 and EchoTime2 in its sidecar"
        ) from None
    if not 1e-5 < gap < 0.1:
        raise InputError(f"its sidecar's echo times are {gap:g} apart; give them in seconds")
    return gap


def _from_phase(values: Array, fields: dict[str, Any], path: Path) -> tuple[Array, str]:
    """The field (X, Y, Z) in Hz of a phase difference, and in words what it was made from."""
    gap = _echo_gap(fields)
    radians = values if fields.get("Units") == "rad" else scanner_radians(values)
    if radians is None:
        raise InputError(
            f"is said to hold phase, but {values.min():g} to {values.max():g} is the range neither "
            "of radians nor of Siemens' phase; give its Units in its sidecar: rad, Hz or rad/s"
        )
    what = f"a phase difference over {1000 * gap:.4g} ms"
    if wraps := count_wraps(radians):
        what += f" ({WRAPPED})"
        warn(
            f"{WRAPPED} between {wraps:,} pairs of voxels, and beyond each wrap the field is off "
            f"by {1 / gap:.0f} Hz; unwrap it, as fsl_prepare_fieldmap does, and give the result "
            "with its units",
            path,
        )
    return radians / np.float32(math.tau * gap), what


def _hertz(image: Image, format: str | None, progress: Progress) -> tuple[Array, str]:
    """The field (X, Y, Z) in Hz, and in words what it was made from."""
    own = image.path.with_name(bare_name(image.path) + ".json")
    fields = read_sidecar(own) if own.exists() else {}
    fields, values = sidecar_fields(image.path) | fields, _values(image, progress)[..., 0]
    if _says_phase(image.path, fields):
        if format is None:
            return _from_phase(values, fields, image.path)
        if scanner_radians(values) is not None:
            raise InputError(
                "holds phase, not Hz or rad/s; give no --warp-format, and it is converted by its "
                "echo times. If it is a field after all, give its Units in its sidecar"
            )
        warn(f"read as {format} as asked, though its name or sidecar says phase", image.path)
    units = _units(image, format, fields.get("Units"), own)
    return values * _HERTZ_PER[units], f"a B0 field map in {units}"


def _units(image: Image, format: str | None, stated: object, own: Path) -> str:
    known = _known_unit(stated)
    if format is not None:
        given = "Hz" if format == "fieldmap" else "rad/s"
        if stated is not None and known != given:
            warn(f"read in {given} as asked, though {own.name} says {stated}", image.path)
        return given
    if known or (stated is None and image.intent == _TOPUP_FIELD):
        return known or "Hz"
    cause = "nothing gives its units" if stated is None else f"{own.name} gives Units {stated!r}"
    raise InputError(
        f"{cause}; for a B0 field map, give --warp-format fieldmap (Hz) or fieldmap-rad (rad/s). "
        "A phase difference needs EchoTime1, EchoTime2 and an ImageType of PHASE in its sidecar"
    )


def _field_map(
    image: Image, functional: Grid, format: str | None, timing: tuple[Any, Any], progress: Progress
) -> Warp:
    (hertz, what), (readout, pe) = _hertz(image, format, progress), timing
    # The field map's own sidecar times another scan, so it is never asked for these.
    options = {"--readout (seconds)": readout, "--pe (such as j-)": pe}
    if missing := [name for name, value in options.items() if value is None]:
        raise InputError(
            "a field map needs the functional's TotalReadoutTime and PhaseEncodingDirection; "
            f"give {' and '.join(missing)}"
        )
    if 0.1 < (hertz == 0).mean() < 1:
        warn("seems to be masked; distortion at and beyond the mask's edge is not real", image.path)
    moves = fieldmap_displacement(hertz, functional, readout, pe)
    how = f"{what}, readout {1000 * readout:.4g} ms, phase encoding {pe}"
    return Warp(image.placement()[0], moves, image.path, how)


def _displacement_field(
    image: Image, functional: Grid | None, format: str | None, progress: Progress
) -> Warp:
    grid, values = image.placement()[0], _values(image, progress)
    evident = _evident_format(image, grid, values)
    if format is None and evident is None:
        raise InputError(
            "its header does not say which convention its vectors follow; "
            "give --warp-format itk, fsl or fsl-absolute"
        )
    if format and evident and format != evident:
        warn(f"read as {format} as asked, though it looks like {evident}", image.path)
    format = format or evident
    if format == "itk":
        if image.intent == _RAS_VECTORS:
            warn("has intent code 1006, so its vectors are read as RAS, as ITK does", image.path)
        else:
            values[..., :2] *= -1
        return Warp(grid, values, image.path, "an ITK displacement field")
    if functional is None:
        warn("assumed that the volume it unwarps has the same grid", image.path)
    elif not functional.fills_same_box(grid):
        warn(
            "its grid is not the functional's; any registration in it counts as distortion",
            image.path,
        )
    to_scanner = (functional or grid).voxel_to_scanner @ np.linalg.inv(_to_fsl(functional or grid))
    plane = np.moveaxis(np.indices((1, *grid.shape[1:])), 0, -1)[0]
    for i in range(grid.shape[0]):
        progress(2 / 3 + i / grid.shape[0] / 3, "Reading the warp")
        voxels = plane + (i, 0, 0)
        seen = values[i] + (transform(_to_fsl(grid), voxels) if format == "fsl" else 0)
        values[i] = transform(to_scanner, seen) - transform(grid.voxel_to_scanner, voxels)
    how = "a relative" if format == "fsl" else "an absolute"
    return Warp(grid, values, image.path, f"{how} FSL field")


def _to_fsl(grid: Grid) -> Array:
    """(4, 4) from voxels to FSL's frame: scaled to mm, with x reversed on a right-handed grid."""
    return np.asarray(scanner_to_fsl(grid) @ grid.voxel_to_scanner)


def _evident_format(image: Image, grid: Grid, values: Array) -> str | None:
    if len(image.header.get_data_shape()) == 5:
        # NiftyReg shares ITK's layout and intent code, but writes RAS.
        is_itk = image.intent == _VECTORS and "NREG" not in image.header.get_intent()[2]
        return "itk" if is_itk else None
    if min(grid.shape) < 2:
        return None
    # FSL marks both kinds alike, but positions rise by 1 mm per mm and displacements hardly do.
    rises = [(values.take(-1, n) - values.take(0, n)).mean(axis=(0, 1)) for n in range(3)]
    slopes = np.column_stack(rises) / ((np.array(grid.shape) - 1) * np.diag(_to_fsl(grid))[:3])
    if abs(slopes - np.eye(3)).max() < 0.3:
        return "fsl-absolute"
    return "fsl" if image.intent == _FNIRT_FIELD and abs(slopes).max() < 0.3 else None
