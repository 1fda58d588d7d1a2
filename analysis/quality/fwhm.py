"""The look-up between the noise that survives a pipeline and the equivalent Gaussian."""

from functools import lru_cache

import numpy as np

from analysis.types import Array

FWHM_PER_SIGMA = float(np.sqrt(8 * np.log(2)))


def tstd_of_fwhm(fwhm: Array, voxel_size: Array) -> Array:
    """(N,) the standard deviation of unit white noise after smoothing by ``fwhm`` (N,) mm.

    The Gaussian is FSL's: sampled at the centres of voxels of ``voxel_size`` (3,) mm, normalised.
    """
    variance = np.ones(len(fwhm))
    for size in voxel_size:
        sigma = np.maximum(np.asarray(fwhm) / FWHM_PER_SIGMA / size, 1e-6)
        reach = int(np.ceil(5 * sigma.max()))
        gaussian = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma[:, None]) ** 2)
        variance *= (gaussian**2).sum(axis=1) / gaussian.sum(axis=1) ** 2
    return np.sqrt(variance)


def fwhm_of_tstd(tstd: Array, voxel_size: Array) -> Array:
    """The FWHM in mm that leaves ``tstd`` (any shape). A TSTD of 1 or more is 0; NaN stays."""
    table, widths = _look_up(tuple(voxel_size))
    return np.interp(tstd, table, widths, right=0.0)


@lru_cache(16)
def _look_up(voxel_size: tuple[float, ...]) -> tuple[Array, Array]:
    """(N,) rising TSTD, and (N,) the FWHM in mm that leaves each."""
    widths = np.geomspace(0.4 * min(voxel_size), 30 * max(voxel_size), 2000)
    return tstd_of_fwhm(widths, np.array(voxel_size))[::-1], widths[::-1]


def unresolved_below(voxel_size: Array) -> float:
    """The FWHM in mm under which the look-up is too flat to tell widths apart: half a voxel."""
    return float(voxel_size.min() / 2)
