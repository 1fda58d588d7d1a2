"""Event-related averages of a region, by condition."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analysis.errors import InputError
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.timing import Timing
from analysis.progress import Progress, silent
from analysis.sampling.run import Run
from analysis.stats.averaging.course import Course, Region, surface_region, volume_region
from analysis.stats.averaging.curves import Averages, Curve
from analysis.stats.averaging.notes import (
    baseline_cautions,
    input_cautions,
    notes_on,
    overlap_cautions,
    trial_cautions,
)
from analysis.stats.averaging.trials import Recording, choose_lags, cut_trials
from analysis.stats.design import Event, make_design
from analysis.stats.model import Model
from analysis.stats.run_checks import check_first_frames
from analysis.types import Array

BEFORE_S, AFTER_S = 4.0, 16.0
"""The usual window: from so long before the onset to so long after the longest stimulus ends."""
_LEAST_MEAN_OVER_SD = 5


def event_averages(
    series: Sequence[SurfaceMap] | Sequence[Run],
    events: Sequence[Sequence[Event]],
    *,
    label: Array | None = None,
    mask: Run | None = None,
    conditions: Sequence[str] = (),
    window: Sequence[float] = (),
    baseline: Sequence[float] = (-BEFORE_S, 0.0),
    drift: str = Model.drift,
    drop_frames: int = Model.drop_frames,
    progress: Progress = silent,
) -> Averages:
    """A region's signal change against time from onset, from a list of ``events`` for each run.

    ``series`` are maps, averaged over ``label`` (V0,) bool or else wherever they have data; or
    runs, averaged over a ``mask`` on their grid. ``window`` and ``baseline`` are each a first and
    last time in seconds from onset. All ``conditions`` are given unless some are named.
    """
    model = Model(drift=drift, drop_frames=drop_frames)
    names = _chosen_conditions(events, len(series), conditions)
    longest = max(x.duration for own in events for x in own if x.trial_type in names)
    window = window if len(window) else (-BEFORE_S, longest + AFTER_S)
    region = _region(series, label, mask, drop_frames, progress)
    _check_spans(window, baseline, region.courses)
    in_percent = _has_a_mean(region.courses)
    recordings = [
        _recording(course, own, model, in_percent)
        for course, own in zip(region.courses, events, strict=True)
    ]
    lags = choose_lags(recordings, names, max(own.tr for own in region.courses), window, baseline)
    curves = {name: Curve.of(cut_trials(recordings, name, lags), lags) for name in names}
    if not any(len(curve.trials) for curve in curves.values()):
        raise InputError(
            "no trial has both its baseline and its response within the run; give another "
            "baseline or window",
            events[0][0].path,
        )
    ends = float(lags.times[lags.baseline][0]), float(lags.times[lags.baseline][-1])
    return Averages(
        times=lags.times[lags.shown],
        curves=curves,
        in_percent=in_percent,
        baseline=ends,
        runs=len(series),
        size=region.used,
        of=region.of,
        cautions=[
            *baseline_cautions(curves),
            *overlap_cautions(curves),
            *trial_cautions(curves),
            *input_cautions(region, recordings, names, in_percent),
        ],
        notes=notes_on(region, curves, ends, model),
    )


def _chosen_conditions(
    events: Sequence[Sequence[Event]], runs: int, wanted: Sequence[str]
) -> list[str]:
    if not runs:
        raise InputError("give at least one run")
    if len(events) != runs:
        raise InputError(f"there are {runs} runs and {len(events)} sets of events")
    for n, own in enumerate(events, 1):
        if not own:
            raise InputError(f"run {n} has no events")
    known = sorted({event.trial_type for own in events for event in own})
    for name in wanted:
        if name not in known:
            raise InputError(
                f"has no trial type {name!r}, only {', '.join(known)}", events[0][0].path
            )
    return list(dict.fromkeys(wanted)) or known


def _region(
    series: Sequence[SurfaceMap] | Sequence[Run],
    label: Array | None,
    mask: Run | None,
    dropped: int,
    progress: Progress,
) -> Region:
    maps = [own for own in series if isinstance(own, SurfaceMap)]
    runs = [own for own in series if isinstance(own, Run)]
    if mask is None and not runs:
        return surface_region(maps, label, dropped)
    if mask is None:
        raise InputError("is a volume; project it first, or give a mask", runs[0].volume.path)
    if maps or label is not None:
        raise InputError("a mask is for volumes, and a label for the surface", mask.volume.path)
    return volume_region(runs, mask, dropped, progress)


def _check_spans(
    window: Sequence[float], baseline: Sequence[float], courses: Sequence[Course]
) -> None:
    length = max(own.tr * len(own.values) for own in courses)
    for name, ends in (("window", window), ("baseline", baseline)):
        if len(ends) != 2 or not all(map(math.isfinite, ends)) or ends[0] > ends[1]:
            raise InputError(f"the {name} must be a first and then a last time, in seconds")
        if max(map(abs, ends)) > length + AFTER_S:
            raise InputError(
                f"the {name} from {ends[0]:g} to {ends[1]:g} s reaches further than the longest "
                f"run lasts, {length:g} s; give it in seconds from onset"
            )
    if window[1] <= 0:
        raise InputError("the window must end after the onset, which is at 0 s")


def _has_a_mean(courses: Sequence[Course]) -> bool:
    """Whether percent means anything. It does not once a run is demeaned or z-scored."""
    has = [np.nanmean(x.values) > _LEAST_MEAN_OVER_SD * np.nanstd(x.values) for x in courses]
    if any(has) and not all(has):
        raise InputError(
            "has no mean to take a percentage of, as if it were demeaned, while other runs have "
            "one; give runs that were scaled alike",
            courses[has.index(False)].path,
        )
    return all(has)


def _recording(
    course: Course, events: Sequence[Event], model: Model, in_percent: bool
) -> Recording:
    """The drift is fitted together with the usual response to each condition, so that it does not
    take up the responses."""
    unit_events = [replace(event, height=1.0) for event in events]
    timing = Timing(course.timing.start, (course.start - course.timing.start,))
    design = make_design(unit_events, len(course.values), course.tr, model, timing=timing)
    check_first_frames(course.values[:, None], design, course.path)
    values = course.values[model.drop_frames :]
    values = 100 * values / values.mean() if in_percent else values
    betas = np.linalg.pinv(design.matrix, 1e-8) @ values
    drift = design.nuisance @ betas[len(design.trial_types) :]
    return Recording(course.times[model.drop_frames :], values - drift, events)
