"""How far other stimuli reach into the trials of a condition."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.stats.averaging.trials import SLACK_S, Lags, Trials, mean_of
from analysis.stats.design import Event, gamma_response
from analysis.types import Array

_RESPONSE_ENDS_S = 20.0


@dataclass(frozen=True)
class Neighbours:
    """``trials`` have another stimulus between the first and last time of their window and
    baseline. ``next_onset`` is the earliest that one begins there after the trial's own, in
    seconds. ``share`` is how far their responses could shift the mean, over its own height."""

    trials: int
    next_onset: float | None
    share: float


def find_neighbours(trials: Trials, lags: Lags) -> Neighbours:
    """From the events alone."""
    first, last = lags.times[0] + SLACK_S, lags.times[-1] - SLACK_S
    count, later = 0, []
    for trial, others in zip(trials.events, trials.others, strict=True):
        spans = [(x.onset - trial.onset, x.onset + x.duration - trial.onset) for x in others]
        starts = [start for start, end in spans if start < last and end > first]
        count += bool(starts)
        later += [start for start in starts if start > SLACK_S]
    return Neighbours(count, min(later, default=None), _shift_share(trials, lags))


def _shift_share(trials: Trials, lags: Lags) -> float:
    """If every stimulus had the usual response. Each condition's part counts whatever its sign,
    since conditions need not respond alike."""
    gaps = 0 * trials.values
    alone = gaps.copy()
    parts: dict[str, Array] = {}
    for n, (trial, others) in enumerate(zip(trials.events, trials.others, strict=True)):
        begin, end = trial.onset + lags.times[[0, -1]]
        near = [x for x in others if begin - _RESPONSE_ENDS_S - x.duration < x.onset < end]
        alone[n] += _usual_response([trial], begin, lags)
        for name in {event.trial_type for event in near}:
            if name not in parts:
                parts[name] = gaps.copy()
            parts[name][n] += _usual_response(
                [x for x in near if x.trial_type == name], begin, lags
            )
    height = np.nan_to_num(mean_of(alone)[lags.shown]).max()
    if not height or not parts:
        return 0.0
    shifts = [np.abs(mean_of(lags.less_baseline(part))[lags.shown]) for part in parts.values()]
    return float(np.nansum(shifts, axis=0).max() / height)


def _usual_response(events: Sequence[Event], begin: float, lags: Lags) -> Array:
    """(T,) from the time ``begin``."""
    onsets = np.array([event.onset for event in events]) - begin
    durations = np.array([event.duration for event in events])
    return gamma_response(onsets, durations, np.ones(len(events)), len(lags.times), lags.step)
