"""Runs of the simulated subject whose trials are far enough apart to be averaged."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree
from scipy.special import gammainc

from analysis.io.output import write_text
from analysis.io.volumes import save_frames
from analysis.phantom import NOTICE
from analysis.phantom.build import REGISTRATION, Phantom
from analysis.phantom.slab import mean_image
from analysis.progress import Progress, each, silent
from analysis.sampling.run_files import RunFiles
from analysis.types import Array

RUNS = 2
PERCENT = {"colour": 2.0, "luminance": 1.0}
"""The height of each condition's response to a long stimulus."""
_FRAMES, _TR, _DURATION_S = 73, 2.5, 10.0
_ONSETS = (5, 35, 65, 95, 125, 155)
_REACH_VOXELS = 4
# Against grey matter's 1000: a tSNR of 33, and a share of the signal that wavers in all voxels.
_NOISE, _SHARED_NOISE = 30.0, 0.003


def spaced_run(folder: Path, number: int) -> tuple[RunFiles, Path]:
    """The files and the events of a run, which is counted from 0."""
    stem = f"simulated-trials-{number + 1}"
    files = RunFiles(folder / f"{stem}.nii.gz", folder / REGISTRATION)
    return files, folder / f"{stem}_events.tsv"


def _near_v2(phantom: Phantom) -> Array:
    """(X, Y, Z) bool, wide enough that any recipe reads only such voxels in V2."""
    hemisphere, epi = phantom.hemisphere, phantom.runs["epi"]
    middle = (hemisphere.white + hemisphere.surface("pial"))[phantom.stripes.v2] / 2
    voxels = np.moveaxis(np.indices(epi.grid.shape), 0, -1)
    gaps = KDTree(epi.to_voxels(middle)).query(voxels, distance_upper_bound=_REACH_VOXELS)[0]
    return np.asarray(np.isfinite(gaps))


def _frames(
    still: Array, active: Array, trials: list[tuple[int, str]], noise: np.random.Generator
) -> Iterator[Array]:
    def rise(since: float) -> float:
        return float(gammainc(3, max(since - 2.25, 0) / 1.25))

    for time in _TR * np.arange(_FRAMES):
        change = sum(
            PERCENT[name] / 100 * (rise(time - onset) - rise(time - onset - _DURATION_S))
            for onset, name in trials
        )
        gain = 1 + change * active + noise.normal(0, _SHARED_NOISE)
        yield np.round(still * gain + _NOISE * noise.standard_normal(still.shape, np.float32))


def save_spaced_runs(folder: Path, phantom: Phantom, progress: Progress = silent) -> None:
    """Write the runs and their events. The conditions take turns, and the head is still."""
    epi, noise, names = phantom.runs["epi"], np.random.default_rng(2), list(PERCENT)
    progress(0, "Simulating trials")
    still = mean_image(phantom.hemisphere, epi.anatomy_to_voxel, epi.grid.shape)
    active = _near_v2(phantom)
    for number, step in each(range(RUNS), progress):
        files, events = spaced_run(folder, number)
        assert files.volume is not None
        trials = [(onset, names[(n + number) % 2]) for n, onset in enumerate(_ONSETS)]
        frames = _frames(still, active, trials, noise)
        save_frames(files.volume, frames, _FRAMES, epi.grid, _TR, NOTICE, np.int16, step)
        rows = "".join(f"{onset}\t{_DURATION_S:g}\t{name}\n" for onset, name in trials)
        write_text(events, f"onset\tduration\ttrial_type\n{rows}")
    phantom.save_registration(folder / REGISTRATION)
