"""A region's signal around each onset."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.errors import InputError
from analysis.stats.design import Event
from analysis.types import Array

SLACK_S = 0.05
"""Times this close count as the same, since logged onsets stray a little from the frames."""
_LOCKED = 0.5


@dataclass(frozen=True, eq=False)
class Recording:
    """The frames of a run that are kept: ``values`` (frames,), less their drift, at ``times``
    (frames,) in seconds on the clock of its ``events``."""

    times: Array
    values: Array
    events: Sequence[Event]

    def at(self, times: Array) -> Array:
        """The signal at ``times`` (...), in seconds; NaN before the first frame and after the
        last."""
        from scipy.interpolate import CubicSpline

        inside = (times > self.times[0] - SLACK_S) & (times < self.times[-1] + SLACK_S)
        return np.where(inside, CubicSpline(self.times, self.values)(times), np.nan)


@dataclass(frozen=True, eq=False)
class Lags:
    """``times`` (T,) in seconds from onset, ``step`` apart. The masks (T,) mark those that are
    ``shown``, and those of the ``baseline``."""

    times: Array
    step: float
    shown: Array
    baseline: Array

    def less_baseline(self, values: Array) -> Array:
        """``values`` (trials, T), each less its own mean over the baseline."""
        return np.asarray(values - mean_of(values[:, self.baseline].T)[:, None])


@dataclass(frozen=True, eq=False)
class Trials:
    """Those of one condition that can be used. ``values`` (trials, T) are less their baseline, and
    NaN beyond the run. ``others`` has, for each of ``events``, the rest of its run's."""

    values: Array
    events: list[Event]
    others: list[list[Event]]
    left_out: int


def choose_lags(
    recordings: Sequence[Recording],
    conditions: Sequence[str],
    step: float,
    window: Sequence[float],
    baseline: Sequence[float],
) -> Lags:
    """If the onsets keep in step with the frames, the lags fall on the frames, so that nothing has
    to be interpolated. Otherwise one is at the onset."""
    delays = [
        own.times[0] - event.onset
        for own in recordings
        for event in own.events
        if event.trial_type in conditions
    ]
    direction = np.exp(2j * np.pi * np.array(delays) / step).mean()
    phase = step * np.angle(direction) / (2 * np.pi) if abs(direction) > _LOCKED else 0.0
    phase = phase if abs(phase) > SLACK_S else 0.0
    first = np.ceil((min(window[0], baseline[0]) - SLACK_S - phase) / step)
    last = np.floor((max(window[1], baseline[1]) + SLACK_S - phase) / step)
    times = (phase + step * np.arange(first, last + 1)).round(6) + 0.0  # no negative zero

    def enough(name: str, ends: Sequence[float], least: int) -> Array:
        found = within(times, ends)
        if found.sum() < least:
            raise InputError(
                f"the {name} from {ends[0]:g} to {ends[1]:g} s is too short for frames that are "
                f"{step:g} s apart; widen it"
            )
        return found

    return Lags(times, step, enough("window", window, 2), enough("baseline", baseline, 1))


def cut_trials(recordings: Sequence[Recording], condition: str, lags: Lags) -> Trials:
    """A trial is used if its run holds some of its baseline, and some of its window after onset."""
    rows, events, others, left_out = [], [], [], 0
    for run in recordings:
        places = [n for n, event in enumerate(run.events) if event.trial_type == condition]
        onsets = np.array([run.events[n].onset for n in places])
        values = lags.less_baseline(run.at(onsets[:, None] + lags.times))
        for n, row in zip(places, values, strict=True):
            if np.isnan(row[lags.shown & (lags.times > 0)]).all():
                left_out += 1
                continue
            rows.append(row)
            events.append(run.events[n])
            others.append([*run.events[:n], *run.events[n + 1 :]])
    return Trials(np.reshape(rows, (-1, len(lags.times))), events, others, left_out)


def within(times: Array, ends: Sequence[float]) -> Array:
    """Whether each of ``times`` (T,) lies between both ``ends``, which count."""
    return np.asarray((times >= ends[0] - SLACK_S) & (times <= ends[1] + SLACK_S))


def mean_of(values: Array) -> Array:
    """(...) over the first axis of ``values`` (N, ...), without the NaN; NaN where all are."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(values, axis=0) / np.isfinite(values).sum(axis=0))


def standard_error(values: Array) -> Array:
    """(...) of ``mean_of(values)``: the sample deviation over the root of the count. NaN where
    there are fewer than two."""
    counts = np.isfinite(values).sum(axis=0)
    squares = mean_of((values - mean_of(values)) ** 2)
    return np.asarray(np.sqrt(squares / np.where(counts > 1, counts - 1, np.nan)))
