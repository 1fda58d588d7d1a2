"""The shift along the phase-encoding axis that an off-resonance field gives to EPI."""

from numbers import Real

import numpy as np

from analysis.distortion import PE_DIRECTIONS
from analysis.errors import InputError
from analysis.geometry.grid import Grid
from analysis.types import Array


def check_readout(readout: object) -> float:
    """A total readout time in seconds. One of a second or more was given in milliseconds."""
    if isinstance(readout, bool) or not isinstance(readout, Real) or not 0 < float(readout) < 1:
        raise InputError(f"the readout time is {readout!r}; give it in seconds, such as 0.035")
    return float(readout)


def check_pe(pe: object) -> str:
    """A phase-encoding direction as BIDS writes it."""
    if pe not in PE_DIRECTIONS:
        raise InputError(
            f"the phase-encoding direction is {pe!r}; choose from {', '.join(PE_DIRECTIONS)}"
        )
    return str(pe)


def fieldmap_displacement(hertz: Array, functional: Grid, readout: float, pe: str) -> Array:
    """(..., 3) float32 shifts in scanner RAS, mm, of tissue that is ``hertz`` (...) off resonance.

    It moves by ``hertz * readout`` functional voxels: up the axis for ``j``, down it for ``j-``.
    """
    voxel = functional.voxel_to_scanner[:3, "ijk".index(check_pe(pe)[0])]
    per_hertz = check_readout(readout) * (-voxel if pe.endswith("-") else voxel)
    return np.asarray(hertz[..., None] * per_hertz.astype(np.float32), np.float32)
