"""How far a strategy's blur alone makes two systems of columns overlap.

The columns are simulated: two systems that abut and never overlap, each half a period wide, running
from white to pial. They are averaged into each run's voxels and read with the strategy's weights
under that run's registration and motion. That is linear, so it is done one harmonic at a time.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.errors import InputError, OutsideVolume
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.triangles import unit
from analysis.progress import Progress, each, silent
from analysis.quality.spread import frame_matrices, tangents_of, voxels_to_mm
from analysis.quality.transfer import transfer
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import Run
from analysis.sampling.samples import place_samples
from analysis.sampling.upsampling import upsampling_of
from analysis.stats.fit import mean_of_present
from analysis.types import Array

PERIOD_MM = 8.0
"""A cycle of human V2's stripes."""
THRESHOLD = 0.25
"""A system is active where it keeps this share of its true response."""
_PERIODS_MM = (1, 30)
_VERTICES, _FRAMES, _PLACES = 600, 12, 256
_CYCLES_PER_VOXEL = 2  # averaging into voxels leaves next to nothing of finer harmonics
_LEAST_MARGIN = 0.005  # allows for the frames and harmonics that are left out


@dataclass(frozen=True)
class NoiseFree:
    """``dice`` of the two systems, and half its 95% interval over the vertices that were tried."""

    dice: float
    margin: float


def check_period(period: float) -> None:
    """Refuse a period that no columns have."""
    low, high = _PERIODS_MM
    if not low <= period <= high:
        raise InputError(f"the period is {period:g}; give {low} to {high} mm")


def column_ways(hemisphere: Hemisphere) -> Array:
    """(V0, 3) unit vectors along the columns, in scanner RAS."""
    if hemisphere.pial is None:
        return hemisphere.normals
    # The normal stands in where the cortex has no thickness.
    return unit(hemisphere.pial - hemisphere.white + 1e-3 * hemisphere.normals)


def noise_free_overlap(
    patch: Hemisphere,
    ways: Array,
    systems: Sequence[Sequence[Run]],
    recipe: Recipe,
    period: float,
    progress: Progress = silent,
) -> NoiseFree | None:
    """Dice on ``patch`` of columns along ``ways`` (V0, 3), with a ``period`` in mm, as the runs of
    the two ``systems`` would show them. None if the systems share under two vertices.

    Each vertex has columns at an angle of its own, and is tried at every place in their cycle.
    """
    source = np.random.default_rng(0)
    vertices = np.sort(source.permutation(patch.mesh.n_vertices)[:_VERTICES])
    angles = source.uniform(0, np.pi, len(vertices))[:, None]
    tangents = tangents_of(ways[vertices])
    across = np.cos(angles) * tangents[:, 0] + np.sin(angles) * tangents[:, 1]
    finest = min(run.grid.voxel_size.min() for runs in systems for run in runs)
    harmonics = np.arange(1, _CYCLES_PER_VOXEL * period / finest + 2, 2)
    waves = 2 * np.pi / period * harmonics[:, None] * across[:, None]

    places = 2 * np.pi * (np.arange(_PLACES) + 0.5) / _PLACES
    square_wave = 2 / (np.pi * harmonics[:, None]) * np.exp(1j * np.outer(harmonics, places))
    responses = []
    for (runs, step), sign in zip(each(systems, progress), (1, -1), strict=True):
        swings = [
            (_gains(patch, run, recipe, vertices, waves, own) @ square_wave).imag
            for run, own in each(runs, step)
        ]
        responses.append(0.5 + sign * mean_of_present(swings))
    shared = np.isfinite(responses).all(axis=(0, 2))
    if shared.sum() < 2:
        return None
    thin, thick = (response[shared] > THRESHOLD for response in responses)
    both, sizes = (thin & thick).mean(axis=1), thin.mean(axis=1) + thick.mean(axis=1)
    dice = 2 * both.sum() / sizes.sum()
    error = np.std(2 * both - dice * sizes, ddof=1) / sizes.mean() / np.sqrt(len(both))
    return NoiseFree(float(dice), max(1.96 * float(error), _LEAST_MARGIN))


def _gains(
    patch: Hemisphere, run: Run, recipe: Recipe, vertices: Array, waves: Array, progress: Progress
) -> Array:
    """(N, K) the complex gain at ``vertices`` (N,) of gratings with ``waves`` (N, K, 3), in radians
    per mm of the anatomy. NaN outside the run."""
    progress(0, "Sending columns through the strategies")
    gains = np.full(waves.shape[:2], np.nan, complex)
    try:
        samples = place_samples(patch, run, recipe, None, silent, vertices)
    except OutsideVolume:  # the run holds so little of the label that none of it was drawn
        return gains
    rows = np.searchsorted(vertices, samples.vertices)
    per_voxel = waves[rows] @ voxels_to_mm(run, samples.anchors)
    matrices, up = frame_matrices(run, _FRAMES), upsampling_of(run.grid.shape, recipe)
    read = transfer(samples.of_frames(slice(None)), samples.anchors, matrices, up, per_voxel)[0]
    gains[rows] = read * np.sinc(per_voxel / (2 * np.pi)).prod(axis=2)  # a voxel is a box
    return gains
