"""Means over subjects, and paired differences, with t intervals."""

from dataclasses import dataclass

import numpy as np

from analysis.types import Array

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Mean:
    """Of ``subjects`` values, with the ends of its 95% interval and its two-sided ``p_value``
    against zero. These need two subjects."""

    subjects: int
    mean: float | None = None
    low: float | None = None
    high: float | None = None
    p_value: float | None = None


def mean_of(values: Array) -> Mean:
    """Of those of ``values`` (subjects,) that are not NaN."""
    from scipy.special import stdtr, stdtrit

    known = values[np.isfinite(values)]
    count = len(known)
    if count < 2:
        return Mean(count, float(known[0]) if count else None)
    mean, error = float(known.mean()), float(known.std(ddof=1) / np.sqrt(count))
    margin = float(stdtrit(count - 1, 0.975)) * error
    p_value: float | None
    if error > _ROUNDING:
        p_value = float(2 * stdtr(count - 1, -abs(mean) / error))
    else:  # two strategies that are one give no test, and all subjects agreeing leaves no doubt
        p_value = 0.0 if abs(mean) > _ROUNDING else None
    return Mean(count, mean, mean - margin, mean + margin, p_value)


def holm(p_values: dict[str, float | None]) -> dict[str, float | None]:
    """Holm's adjustment, for those that are tested. Equal values are one test, as those of a
    strategy and its refinement are where that changes nothing."""
    tested = sorted({p for p in p_values.values() if p is not None})
    adjusted, highest = {}, 0.0
    for rank, p in enumerate(tested):
        highest = adjusted[p] = max(highest, min((len(tested) - rank) * p, 1.0))
    return {name: None if p is None else adjusted[p] for name, p in p_values.items()}
