"""B0 field maps, in Hz or rad/s or as a phase difference."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from analysis.distortion.fieldmap import check_pe, check_readout, fieldmap_displacement
from analysis.distortion.phase import WRAPPED, centred, count_wraps, scanner_radians
from analysis.errors import InputError, warn
from analysis.io.files import bare_name
from analysis.io.formats.base import Family, Probe, WarpFormat, WarpRequest
from analysis.io.formats.fields import warp_image, warp_values
from analysis.io.formats.images import Image, open_image
from analysis.io.sidecars import sidecar_fields
from analysis.io.text import number_in
from analysis.progress import Progress
from analysis.sampling.warp import Warp
from analysis.types import Array

_TOPUP_FIELD = 2018  # a NIfTI intent code
_HERTZ_PER = {"Hz": 1.0, "rad/s": 1 / math.tau, "T": 42.577478e6}


def _timing(request: WarpRequest) -> tuple[Any, Any]:
    """The readout time and phase-encoding direction; None for what nothing gives."""
    readout, pe = request.readout, request.pe
    fields = request.fields() if readout is None or pe is None else {}

    def number(key: str) -> float:
        return number_in(str(fields[key]), key)

    try:
        if readout is None and "TotalReadoutTime" in fields:
            readout = check_readout(number("TotalReadoutTime"))
        if readout is None and {"EffectiveEchoSpacing", "ReconMatrixPE"} <= fields.keys():
            readout = check_readout(number("EffectiveEchoSpacing") * (number("ReconMatrixPE") - 1))
        if pe is None and "PhaseEncodingDirection" in fields:
            pe = check_pe(fields["PhaseEncodingDirection"])
    except InputError as error:
        raise InputError(f"cannot be timed by the functional's sidecar: {error.cause}") from None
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
            "of radians nor of Siemens' phase; give its Units in its sidecar: rad, Hz or rad/s. "
            "If it is a Siemens map that was masked, give the one from before the masking"
        )
    if (moved := centred(radians)) is not None:
        radians, zero = moved
        warn(f"runs from 0 to 2π; no field is taken to be at {zero}, where most of it lies", path)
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
    fields, values = sidecar_fields(image.path), warp_values(image, progress)[..., 0]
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


def _read(request: WarpRequest) -> Warp:
    image = warp_image(request, 1)
    readout, pe = _timing(request)
    functional = request.needed_grid("a field map")
    hertz, what = _hertz(image, request.format, request.progress)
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
    return Warp(image.position().grid, moves, image.path, how)


def _claims(probe: Probe) -> bool:
    return open_image(probe.path) is not None


FAMILY: Family = Family(warp=WarpFormat(("fieldmap", "fieldmap-rad"), _claims, _read, timed=True))
