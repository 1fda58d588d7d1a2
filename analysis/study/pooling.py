"""A subject's result: each hemisphere's, and both as one region."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from analysis.stats.overlap import pool
from analysis.study.checks import Checks
from analysis.study.noise_free import NoiseFree
from analysis.study.plan import SYSTEMS
from analysis.study.results import Matched, StrategyResult, StudyResult


@dataclass(frozen=True, eq=False)
class SubjectResult:
    """``sides`` has the result of each hemisphere, with its maps."""

    sides: dict[str, StudyResult]

    @cached_property
    def whole(self) -> StudyResult:
        """The one hemisphere's, or the numbers of both as one region, without maps."""
        first, *others = sides = list(self.sides.values())
        if not others:
            return first
        sizes = [int(own.label.sum()) for own in sides]
        strategies = {
            name: _pooled([own.strategies[name] for own in sides], sizes, first.study.p_values)
            for name in first.strategies
        }
        return replace(
            first,
            strategies=strategies,
            reused_runs=min(own.reused_runs for own in sides),
            checks=pooled_checks({side: own.checks for side, own in self.sides.items()}),
            voxels=np.sum([own.voxels for own in sides], axis=0),
        )

    def table(self) -> list[dict[str, Any]]:
        """One flat row per strategy and threshold; with two hemispheres, of each and of both."""
        if len(self.sides) == 1:
            return self.whole.table()
        parts = self.sides | {"both": self.whole}
        return [{"hemi": side} | row for side, own in parts.items() for row in own.table()]

    def summary(self) -> dict[str, Any]:
        """Everything but the maps; with two hemispheres, each one's under its name too."""
        if len(self.sides) == 1:
            return self.whole.summary()
        return self.whole.summary() | {side: own.summary() for side, own in self.sides.items()}

    def sentence(self) -> str:
        """What the measures show."""
        return self.whole.sentence()


def _mean(values: Sequence[float | None], weights: Sequence[float]) -> float | None:
    if any(value is None for value in values) or not sum(weights):
        return None
    return float(np.average(np.array(values, float), weights=weights))


def _pooled(
    sides: Sequence[StrategyResult], sizes: Sequence[int], p_values: Sequence[float]
) -> StrategyResult:
    """Dice is of the summed counts. Its margin is the weighted mean of the two margins, which
    allows for the runs that they share. The rest are means, weighted by the labels' ``sizes``."""
    first, margins, matched, noise_free = sides[0], None, None, None
    if all(own.margins is not None for own in sides):
        counts = [[sum(map(np.sum, own.overlap.active(p))) + 1 for p in p_values] for own in sides]
        margins = np.average(np.array([own.margins for own in sides]), axis=0, weights=counts)
    if len(smoothed := [own.matched for own in sides if own.matched]) == len(sides):
        width = float(np.average([own.fwhm for own in smoothed], weights=sizes))
        matched = Matched(width, _pooled([own.result for own in smoothed], sizes, p_values))
    if len(exact := [own.noise_free for own in sides if own.noise_free]) == len(sides):
        pairs = [(own.dice, own.margin) for own in exact]
        noise_free = NoiseFree(*np.average(pairs, axis=0, weights=sizes).tolist())
    return StrategyResult(
        first.name,
        {},
        pool([own.overlap for own in sides]),
        margins,
        {system: _mean([own.split_half[system] for own in sides], sizes) for system in SYSTEMS},
        _pooled_truth([own.truth for own in sides], sizes),
        None,
        float(np.average([own.tsnr for own in sides], weights=sizes)),
        matched,
        noise_free,
        first.recipe,
    )


def _pooled_truth(
    sides: Sequence[dict[str, dict[str, Any]] | None], sizes: Sequence[int]
) -> dict[str, dict[str, Any]] | None:
    known = [own for own in sides if own]
    if len(known) < len(sides):
        return None
    found = {}
    for system in SYSTEMS:
        by_threshold = zip(*(own[system]["dice"] for own in known), strict=True)
        found[system] = {
            "r": _mean([own[system]["r"] for own in known], sizes),
            "dice": [_mean(pair, sizes) for pair in by_threshold],
        }
    return found


def pooled_checks(sides: dict[str, Checks]) -> Checks:
    """A caution that is of one hemisphere says which."""
    cautions = [
        text if all(text in other.cautions for other in sides.values()) else f"{side}: {text}"
        for side, own in sides.items()
        for text in own.cautions
    ]
    return Checks(
        tuple(dict.fromkeys(cautions)),
        any(own.has_repeats for own in sides.values()),
        max(own.unchecked for own in sides.values()),
    )
