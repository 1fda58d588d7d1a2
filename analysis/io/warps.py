"""Distortion from a displacement field, a B0 field map or gradient coefficients."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from analysis.distortion import WARP_FORMATS
from analysis.errors import InputError, warn
from analysis.geometry.grid import Grid
from analysis.io.files import as_path, reading
from analysis.io.formats.base import Probe, WarpRequest
from analysis.io.formats.itk import RAS_TO_LPS
from analysis.io.formats.registry import WARPS
from analysis.io.kinds import wrong_kind
from analysis.io.registration import read_affine
from analysis.io.volume_timing import encoding_fields
from analysis.progress import Progress, silent
from analysis.sampling.warp import Warp
from analysis.types import AnyPath


def load_warp(
    path: AnyPath,
    grid: Grid | None = None,
    *,
    format: str | None = None,
    readout: float | None = None,
    pe: str | None = None,
    volume: Path | None = None,
    reg: Path | None = None,
    progress: Progress = silent,
) -> Warp:
    """Read the distortion of a functional volume on ``grid``, in one of ``WARP_FORMATS``.

    A field map needs the functional's total ``readout`` time in seconds and its phase-encoding
    direction ``pe``, such as ``j-``. Either comes from the sidecars of that ``volume``, if not
    given.
    If the head lay elsewhere for it, ``reg`` is the ITK transform of the functional to it.
    """
    source = as_path(path)
    if format is not None and format not in WARP_FORMATS:
        raise InputError(f"the warp format is {format!r}; choose from {', '.join(WARP_FORMATS)}")
    with reading(source, "warp"):
        progress(0, "Reading the warp")
        if format is None:
            probe = Probe(source)
            reader = next((found for found in WARPS if found.claims(probe)), None)
        else:
            reader = next(found for found in WARPS if format in found.names)
        if reader is None:
            raise wrong_kind(source, "a warp, a field map or Siemens coefficients")
        if not reader.timed and (readout is not None or pe is not None):
            warn("is not a field map, so the readout time and phase encoding are unused", source)
        fields = partial(encoding_fields, volume)
        if reg is not None and not reader.timed:
            raise InputError("is not a field map, so it takes no --warp-reg")
        warp = reader.read(WarpRequest(source, grid, format, readout, pe, fields, progress))
    if reg is None:
        return warp
    # Only its voxels move. Its shifts run along the functional's own axis.
    to_functional = RAS_TO_LPS @ read_affine(reg, "itk") @ RAS_TO_LPS
    return replace(warp, grid=Grid(warp.grid.shape, to_functional @ warp.grid.voxel_to_scanner))
