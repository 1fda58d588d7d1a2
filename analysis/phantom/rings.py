"""Travelling-wave runs of the simulated subject: a ring that expands, and one that contracts."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from analysis.geometry.geodesic import geodesic_distance
from analysis.geometry.hemisphere import Hemisphere
from analysis.io.volumes import save_frames
from analysis.phantom import NOTICE
from analysis.phantom.build import REGISTRATION, Phantom
from analysis.phantom.slab import mean_image, of_nearest_cortex
from analysis.progress import Progress, each, silent
from analysis.sampling.run_files import RunFiles
from analysis.types import Array

CYCLES, DELAY_S, REACH_MM = 4, 4.0, 45.0
_FRAMES, _TR = 48, 2.0
_DIRECTIONS = {"expanding": 1, "contracting": -1}
# Against grey matter's 1000: a 3% response and a tSNR of 33.
_RESPONSE, _NOISE = 30.0, 30.0


def distance_from_pole(hemisphere: Hemisphere) -> Array:
    """(V,) mm over the white surface from its hindmost vertex; NaN beyond ``REACH_MM``."""
    white = hemisphere.white
    found = geodesic_distance(white, hemisphere.mesh.faces, white[:, 1].argmin(), REACH_MM)
    return np.where(np.isfinite(found), found, np.nan)


def ring_run(folder: Path, direction: str) -> RunFiles:
    """The files of the ``expanding`` or the ``contracting`` ring."""
    return RunFiles(folder / f"simulated-{direction}-ring.nii.gz", folder / REGISTRATION)


def _phases(phantom: Phantom) -> Array:
    """(X, Y, Z) in radians, of the nearest cortex; NaN where that is far or does not respond."""
    hemisphere, epi = phantom.hemisphere, phantom.runs["epi"]
    distance = of_nearest_cortex(hemisphere, epi, distance_from_pole(hemisphere), np.nan)
    return np.asarray(2 * np.pi * distance / REACH_MM)


def _frames(still: Array, phases: Array, noise: np.random.Generator) -> Iterator[Array]:
    for n in range(_FRAMES):
        turn = 2 * np.pi * CYCLES * (n - DELAY_S / _TR) / _FRAMES
        wave = np.nan_to_num(np.cos(turn - phases))
        yield np.round(still + _RESPONSE * wave + noise.normal(0, _NOISE, still.shape))


def save_rings(folder: Path, phantom: Phantom, progress: Progress = silent) -> None:
    """Write both runs. In a cycle the response travels between the pole and ``REACH_MM``."""
    epi, noise = phantom.runs["epi"], np.random.default_rng(1)
    progress(0, "Simulating rings")
    still = mean_image(phantom.hemisphere, epi.anatomy_to_voxel, epi.grid.shape)
    phases = _phases(phantom)
    for direction, step in each(list(_DIRECTIONS), progress):
        path = ring_run(folder, direction).volume
        assert path is not None
        frames = _frames(still, _DIRECTIONS[direction] * phases, noise)
        save_frames(path, frames, _FRAMES, epi.grid, _TR, NOTICE, np.int16, step)
    phantom.save_registration(folder / REGISTRATION)
