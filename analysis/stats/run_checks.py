"""Warnings about runs that a GLM would fit without complaint, and badly."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from analysis.errors import warn
from analysis.geometry.maps import SurfaceMap
from analysis.stats.design import Design
from analysis.stats.fit import usable_vertices
from analysis.types import Array

_SAMPLE = 2000
_MOST_UNSETTLED, _OUTLYING_SD, _LEAST_EXCESS = 10, 5, 0.01
_UNLIKE_BRIGHTNESS = 1.5


def _brightness(series: Array) -> Array:
    """(frames,) the mean over some vertices of ``series`` (frames, N); empty if none varies."""
    columns = np.flatnonzero(np.isfinite(series[-1]))
    sample = series[:, columns[:: len(columns) // _SAMPLE + 1]]
    sample = sample[:, usable_vertices(sample)]
    return np.asarray(sample.mean(axis=1, dtype=float)) if sample.size else np.zeros(0)


def check_first_frames(series: Array, design: Design, path: Path | None) -> None:
    """Warn if ``series`` (frames, N) starts brighter than the design can explain, as a run does
    before the magnetisation has settled."""
    means = _brightness(series[design.dropped :])
    if len(means) < 2 * _MOST_UNSETTLED or np.median(means) < 10 * means.std():
        return
    # What follows says how bright the run is and how much it wavers.
    start = means[:_MOST_UNSETTLED]
    later = means[_MOST_UNSETTLED : 4 * _MOST_UNSETTLED]
    excess = start - np.median(later)
    bright = excess > max(_OUTLYING_SD * later.std(), _LEAST_EXCESS * np.median(later))
    count = len(start) if bright.all() else int(bright.argmin())
    # A response or a confound that is there for those frames accounts for them.
    left = means - design.matrix @ (np.linalg.pinv(design.matrix, 1e-8) @ means)
    if count and left[0] > excess[0] / 4:
        warn(
            f"its first frame is {excess[0] / np.median(later):.0%} brighter than later ones, as "
            f"before the steady state; drop the first {design.dropped + count} frames",
            path,
        )


def repeated_runs(series: Sequence[SurfaceMap]) -> dict[int, int]:
    """For each run that holds the same values as an earlier one, that one's place."""

    def same(first: Array, second: Array) -> bool:
        return first.shape == second.shape and all(
            np.array_equal(a, b, equal_nan=True) for a, b in zip(first, second, strict=True)
        )

    return {
        n: earlier
        for n, run in enumerate(series)
        for earlier in reversed(range(n))
        if same(run.values, series[earlier].values)
    }


def check_brightness(series: Sequence[SurfaceMap]) -> None:
    """Warn of runs on different scales, whose betas are not one quantity."""
    if len(series) < 2:
        return
    levels = {}
    for run in series:
        means = _brightness(run.values)
        if len(means) and means.mean() > 10 * means.std():
            levels[run] = means.mean()
    if levels and (ratio := max(levels.values()) / min(levels.values())) > _UNLIKE_BRIGHTNESS:
        warn(
            f"is {ratio:.1f} times as bright as another run, so it counts for too little and "
            "their betas are in different units; scale the runs alike",
            max(levels, key=lambda run: levels[run]).path,
        )
