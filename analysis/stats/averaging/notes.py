"""What is said beside event-related averages: how they were made, and why they may mislead."""

from collections.abc import Mapping, Sequence

import numpy as np

from analysis.geometry.timing import timing_sentence
from analysis.stats.averaging.course import Course, Region
from analysis.stats.averaging.curves import Curve
from analysis.stats.averaging.trials import Recording, mean_of, standard_error
from analysis.stats.model import Model
from analysis.stats.nuisance import nuisance_sentence
from analysis.words import counted

_MOST_OVERLAP = 0.1
_FEW_TRIALS = 5
_MOST_SLOPE, _SLOPE_P = 0.25, 0.001
_UNLIKE_SCALES = 2


def input_cautions(
    region: Region, recordings: Sequence[Recording], conditions: Sequence[str], in_percent: bool
) -> list[str]:
    """Of the runs and their events."""
    found = []
    if not in_percent:
        found.append(
            "The region has no mean to take a percentage of, as after demeaning, so the curves "
            "are in the data's own units."
        )
        spreads = [own.values.std() for own in recordings]
        if max(spreads) > _UNLIKE_SCALES * min(spreads):
            found.append("The runs vary by very different amounts; check that they share one unit.")
    for n in range(len(recordings)):
        twins = [k for k in range(n) if _same_values(region.courses[k], region.courses[n])]
        if twins:
            found.append(
                f"Run {n + 1} has the values of run {twins[0] + 1}, so the errors are too small; "
                "give each run once."
            )
    for name in conditions:
        trials = [x for own in recordings for x in own.events if x.trial_type == name]
        durations = [trial.duration for trial in trials]
        if np.ptp(durations) > max(own.tr for own in region.courses):
            found.append(
                f"Trials of {name} last from {min(durations):g} to {max(durations):g} s, so its "
                "curve blends responses of different lengths."
            )
        if len({trial.height for trial in trials}) > 1:
            found.append(f"Trials of {name} have different heights, but all count alike here.")
        onsets = [[x.onset for x in own.events if x.trial_type == name] for own in recordings]
        if any(len(set(own)) < len(own) for own in onsets):
            found.append(f"Some trials of {name} share an onset, and so count twice.")
    return found


def _same_values(first: Course, second: Course) -> bool:
    return np.array_equal(first.values, second.values, equal_nan=True)


def overlap_cautions(curves: Mapping[str, Curve]) -> list[str]:
    """Of trials that follow each other too closely for a plain mean."""
    found, near = [], {name: own.neighbours for name, own in curves.items()}
    if count := sum(own.trials for own in near.values()):
        total = sum(len(own.trials) for own in curves.values())
        later = [own.next_onset for own in near.values() if own.next_onset is not None]
        soonest = f", and the next can begin {min(later):.3g} s after onset" if later else ""
        found.append(
            f"Trials overlap: {count} of {total} have another stimulus within their window or "
            f"baseline{soonest}."
        )
    worst = max(near, key=lambda name: near[name].share)
    if near[worst].share > _MOST_OVERLAP:
        found.append(
            f"If all stimuli gave the usual response, neighbouring ones could shift the curve of "
            f"{worst} by {near[worst].share:.0%} of its height. The errors do not cover that; a "
            "GLM tells such responses apart."
        )
    return found


def baseline_cautions(curves: Mapping[str, Curve]) -> list[str]:
    """Of a signal that is clearly on the move when it should be at rest."""
    from scipy.stats import t

    slopes = np.concatenate([own.slopes for own in curves.values()])
    count, slope = int(np.isfinite(slopes).sum()), float(mean_of(slopes))
    if count < 2 or abs(slope) <= t.isf(_SLOPE_P / 2, count - 1) * standard_error(slopes):
        return []
    height = max(np.nanmax(np.abs(own.mean)) for own in curves.values() if len(own.trials))
    if abs(slope) < _MOST_SLOPE * height:
        return []
    return [
        f"Within the baseline the signal {'rises' if slope > 0 else 'falls'} by "
        f"{abs(slope) / height:.0%} of the largest change, so it is not at rest. Check the events' "
        "timing, and whether an earlier response lasts into it."
    ]


def trial_cautions(curves: Mapping[str, Curve]) -> list[str]:
    """Of conditions with too few trials."""

    def with_trials(least: int, most: int) -> str:
        return ", ".join(name for name, own in curves.items() if least <= len(own.trials) <= most)

    found = []
    if names := with_trials(0, 0):
        found.append(f"No trial of {names} lies far enough within its run to give a curve.")
    if names := with_trials(1, 1):
        found.append(f"There is only one trial of {names}, and so no standard error.")
    if names := with_trials(2, _FEW_TRIALS - 1):
        found.append(f"With under {_FEW_TRIALS} trials, the standard error of {names} is rough.")
    return found


def notes_on(
    region: Region,
    curves: Mapping[str, Curve],
    baseline: tuple[float, float],
    model: Model,
) -> list[str]:
    """What the errors are over, what was left out, and what was assumed."""
    first, last = baseline
    span = f"value at {first:.3g} s" if first == last else f"mean from {first:.3g} to {last:.3g} s"
    found = [
        f"Each trial is measured from its own {span}. ± is one standard error over trials, for "
        "this subject and region only."
    ]
    if left_out := sum(own.left_out for own in curves.values()):
        found.append(f"Left out, as too near a run's start or end: {counted(left_out, 'trial')}.")
    if cut := sum(own.cut for own in curves.values()):
        found.append(f"Counted only as far as the run goes: {counted(cut, 'trial')}.")
    if region.used < region.size:
        found.append(
            f"Left out, as constant or without data in some frame: {region.size - region.used:,} "
            f"of the region's {region.size:,} {region.of}."
        )
    found.append(nuisance_sentence(model, []))
    found.append(timing_sentence([own.timing for own in region.courses]))
    if any(own.timing.weights is not None for own in region.courses):
        found.append("The region is taken at the mean time of its slices.")
    return found
