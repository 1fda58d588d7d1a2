"""Saying which strategy is lowest, only where the intervals show it."""

from collections.abc import Mapping
from dataclasses import dataclass

_MOST_NAMED = 3


@dataclass(frozen=True)
class Estimate:
    """A Dice coefficient and the ends of its 95% interval, if it has one."""

    dice: float
    low: float | None
    high: float | None


def lowest(estimates: Mapping[str, Estimate]) -> list[str]:
    """The fewest strategies whose intervals all lie below all the others'; none if there are no
    such strategies."""
    names = sorted(estimates, key=lambda name: estimates[name].dice)
    lows, highs = [], []
    for name in names:
        low, high = estimates[name].low, estimates[name].high
        if low is None or high is None:
            return []
        lows.append(low)
        highs.append(high)
    for count in range(1, len(names)):
        if max(highs[:count]) < min(lows[count:]):
            return names[:count]
    return []


def ranking(estimates: Mapping[str, Estimate]) -> str:
    """Words that follow "Dice" or "it" in a sentence."""
    values = sorted(estimate.dice for estimate in estimates.values())
    if len(values) == 1:
        return f"is {values[0]:.3f}"
    is_level = f"{values[0]:.3f}" == f"{values[-1]:.3f}"
    span = f"runs from {values[0]:.3f} to {values[-1]:.3f}"
    if is_level:
        span = f"is {values[0]:.3f} under each strategy"
    if any(estimate.low is None for estimate in estimates.values()):
        return f"{span}, but a ranking needs two runs of each system"
    if is_level:
        return span
    mirrored = {
        name: Estimate(-x.dice, x.high and -x.high, x.low and -x.low)
        for name, x in estimates.items()
    }
    best, worst = lowest(estimates), lowest(mirrored)
    if 0 < len(best) <= _MOST_NAMED:
        return f"{span}, and is lowest under {_either(best)}"
    if 0 < len(worst) <= _MOST_NAMED:
        return f"{span}; it is highest under {_either(worst)}, and no strategy is clearly lowest"
    return f"{span}, and no strategy is clearly lowest"


def _either(names: list[str]) -> str:
    return " or ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
