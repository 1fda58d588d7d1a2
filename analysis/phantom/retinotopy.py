"""Simulated phase maps, as a rotating wedge and an expanding ring would measure them."""

import numpy as np

from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.mesh import Mesh
from analysis.phantom.wedge_dipole import TrueMaps
from analysis.smoothing.surface import smooth_surface
from analysis.types import Array

NOISE_DEG = 8.0
# Those of a run of 96 frames, other than the mean's and the stimulus's.
_OTHER_FREQUENCIES = 46
_RING_SHARE = 0.9  # of the cycle; the screen is blank for the rest


def true_waves(truth: TrueMaps, side: str) -> Array:
    """(2, V) complex: the responses to a wedge that turns anticlockwise from the right horizontal
    meridian, and to a ring that expands exponentially. They are 0 where nothing responds."""
    steps = np.log(truth.eccentricity)
    ring = (steps - np.nanmin(steps)) / (np.nanmax(steps) - np.nanmin(steps))
    wedge = np.radians(truth.angle if side == "lh" else 180 - truth.angle)
    phases = np.array([wedge, 2 * np.pi * _RING_SHARE * ring])
    return np.asarray(np.nan_to_num(np.cos(phases)) + 1j * np.nan_to_num(np.sin(phases)))


def maps_of_waves(mesh: Mesh, waves: Array, spread: float) -> dict[str, SurfaceMap]:
    """``angle`` and ``eccentricity`` as phases in degrees, and the wedge's ``coherence``, for
    ``waves`` (2, V) whose real and imaginary parts hold white noise of the SD ``spread``."""
    degrees = (np.degrees(np.angle(waves)) % 360).astype(np.float32)
    power = np.abs(waves[:1]) ** 2
    coherence = np.sqrt(power / (power + _OTHER_FREQUENCIES * 2 * spread**2 + 1e-12))
    return {
        "angle": SurfaceMap(mesh, degrees[:1], period=360.0),
        "eccentricity": SurfaceMap(mesh, degrees[1:], period=360.0),
        "coherence": SurfaceMap(mesh, coherence.astype(np.float32)),
    }


def measured_maps(
    hemisphere: Hemisphere,
    truth: TrueMaps,
    noise: float = NOISE_DEG,
    *,
    noise_fwhm: float = 0.0,
    seed: int = 0,
) -> dict[str, SurfaceMap]:
    """As ``maps_of_waves``. Noise is added to the complex response at every vertex, so that cortex
    which does not respond has random phases. It is ``noise`` degrees of phase, to first order, and
    is smooth over ``noise_fwhm`` mm."""
    mesh, random = hemisphere.mesh, np.random.default_rng(seed)
    errors = random.standard_normal((4, mesh.n_vertices), np.float32)
    if noise_fwhm:
        errors = smooth_surface(hemisphere, SurfaceMap(mesh, errors), noise_fwhm).values
    spread = float(np.radians(noise))
    errors = spread * errors / errors.std()
    waves = true_waves(truth, hemisphere.side) + errors[:2] + 1j * errors[2:]
    return maps_of_waves(mesh, waves, spread)
