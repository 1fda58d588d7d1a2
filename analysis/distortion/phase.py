"""A field map from the difference in phase between two echoes."""

import numpy as np

from analysis.types import Array

WRAPPED = "the phase is wrapped"
_SIEMENS_STEPS, _LEAST_FILLED = 4096, 0.9
_COHERENT = 0.8


def scanner_radians(values: Array) -> Array | None:
    """``values`` (X, Y, Z) in radians, if they look like phase as a scanner stores it; else None.

    Siemens spreads -π to π over 0 to 4095, which rescales to -4096 to 4094. Noise in air fills
    whichever range it is.
    """
    low, high = float(values.min()), float(values.max())
    if max(-low, high) <= 2 * np.pi + 1e-3:
        return values
    if (values == values.round()).all():
        for first in (0, -_SIEMENS_STEPS):
            span = _SIEMENS_STEPS - first
            if first <= low and high <= _SIEMENS_STEPS and high - low >= _LEAST_FILLED * span:
                return np.asarray((values - first) * np.float32(2 * np.pi / span) - np.pi)
    return None


def centred(radians: Array) -> tuple[Array, str] | None:
    """Phase (X, Y, Z) that fills 0 to 2π, taken to -π to π, and which of 0 and π stood for no
    field; None for any other. After shimming, most of a head lies near that one."""
    low, high = radians.min(), radians.max()
    if low < -1e-3 or not _LEAST_FILLED * 2 * np.pi < high < 2 * np.pi + 1e-3:
        return None
    measured = radians != 0  # the rest may be masked
    if np.cos(radians[measured]).mean() < 0:
        return np.where(measured, radians - np.pi, 0), "π"
    return np.where(radians > np.pi, radians - 2 * np.pi, radians), "0"


def count_wraps(radians: Array) -> int:
    """The pairs of neighbouring voxels of ``radians`` (X, Y, Z) that lie over half a turn apart,
    where the phase is otherwise smooth, as it is in tissue and not in air."""
    from scipy.ndimage import uniform_filter

    waves = np.exp(1j * radians).astype(np.complex64)
    # Steps are compared, not phases, so that a steep field is as smooth as a flat one.
    count = 0
    for axis in range(3):
        along, turned = np.moveaxis(radians, axis, 0), np.moveaxis(waves, axis, 0)
        smooth = np.abs(uniform_filter(turned[1:] * turned[:-1].conj(), 3)) > _COHERENT
        count += int((smooth & (np.abs(np.diff(along, axis=0)) > np.pi)).sum())
    return count
