"""The mean time course of a region, on the surface or in a volume mask."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.errors import InputError, warn
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.timing import Timing
from analysis.progress import Progress, each
from analysis.sampling.masks import given_mask
from analysis.sampling.meshing import label_mask
from analysis.sampling.run import Run
from analysis.stats.fit import usable_vertices
from analysis.types import Array


@dataclass(frozen=True, eq=False)
class Course:
    """One run's mean over a region: ``values`` (frames,), of which the dropped ones are NaN.

    ``start`` is the mean time at which the region's first frame was acquired, in seconds on the
    events' clock. ``timing`` is the run's own.
    """

    values: Array
    tr: float
    start: float
    timing: Timing
    path: Path | None

    @property
    def times(self) -> Array:
        """(frames,) seconds on the events' clock."""
        return self.start + self.tr * np.arange(len(self.values))


@dataclass(frozen=True, eq=False)
class Region:
    """Each run's course over the same ``used`` of a region's ``size`` vertices or voxels."""

    courses: list[Course]
    used: int
    size: int
    of: str


def surface_region(series: Sequence[SurfaceMap], label: Array | None, dropped: int) -> Region:
    """Over ``label`` (V0,) bool, or with none over every vertex that has data."""
    mesh = series[0].mesh
    inside = np.flatnonzero(label_mask(label, mesh))
    for run in series:
        if run.mesh is not mesh:
            raise InputError("is on another mesh than the first run", run.path)
        _check_length(len(run.values), run.tr, dropped, run.path)
    used = inside
    for run in series:
        used = _still_usable(used, run.values[dropped:, used], "vertex", run.path)
    courses = [
        _course(run.values[:, used], run.tr, run.timing, used, dropped, run.path) for run in series
    ]
    return Region(courses, len(used), len(used if label is None else inside), "vertices")


def volume_region(runs: Sequence[Run], mask: Run, dropped: int, progress: Progress) -> Region:
    """Over the voxels where ``mask``, on the runs' grid, is not 0. Nothing is interpolated."""
    inside = given_mask(mask, runs[0].volume)
    first = runs[0].grid
    for run in runs:
        volume = run.volume
        _check_length(volume.n_frames, volume.tr, dropped, volume.path)
        if run.motion is not None:
            raise InputError(
                "its motion cannot be applied under a mask; use a label, or a run that is "
                "realigned already",
                volume.path,
            )
        is_alike = np.allclose(run.grid.voxel_to_scanner, first.voxel_to_scanner, atol=0.01)
        if run.grid.shape != first.shape or not is_alike:
            raise InputError("is on another grid than the first run", volume.path)
    voxels, tables = np.argwhere(inside), []
    used = np.arange(len(voxels))
    for run, step in each(runs, progress):
        table = np.empty((run.volume.n_frames, len(voxels)), np.float32)
        for n, frame in enumerate(run.volume.frames()):
            step(n / len(table), f"Reading {run.volume.name}")
            table[n] = frame[inside]
        used = _still_usable(used, table[dropped:, used], "voxel", run.volume.path)
        tables.append(table)
    courses = []
    for run, table in zip(runs, tables, strict=True):
        volume = run.volume
        slices = voxels[used, volume.slice_axis]
        courses.append(
            _course(table[:, used], volume.tr, volume.timing, slices, dropped, volume.path)
        )
    return Region(courses, len(used), len(voxels), "voxels")


def _check_length(frames: int, tr: float | None, dropped: int, path: Path | None) -> None:
    if frames - dropped < 4:
        less = f", less {dropped} dropped," if dropped else ""
        raise InputError(f"a run of {frames} frames{less} is too short to average", path)
    if tr is None:
        raise InputError("has no TR; give it", path)


def _still_usable(places: Array, values: Array, noun: str, path: Path | None) -> Array:
    """Those of ``places`` (N,) whose ``values`` (frames, N) vary and are never NaN."""
    left = places[usable_vertices(values)]
    if not len(left):
        raise InputError(
            f"no {noun} of the region varies and has a value in every frame of every run", path
        )
    return np.asarray(left)


def _course(
    values: Array,
    tr: float | None,
    timing: Timing | None,
    places: Array,
    dropped: int,
    path: Path | None,
) -> Course:
    """``values`` is (frames, N). ``places`` (N,) numbers each column's weights in ``timing``."""
    assert tr is not None
    timing = timing or Timing()
    if timing.doubt:
        warn(timing.doubt, path)
    mix = timing.mix(places)
    start = timing.times[0] if mix is None else mix.mean(axis=1) @ timing.times
    means = np.full(len(values), np.nan)
    means[dropped:] = values[dropped:].mean(axis=1, dtype=float)
    return Course(means, tr, float(start), timing, path)
