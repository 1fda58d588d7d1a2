"""Event-related averages as a result: the curves, their tables, and what they mean."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.stats.averaging.neighbours import Neighbours, find_neighbours
from analysis.stats.averaging.trials import Lags, Trials, mean_of, standard_error, within
from analysis.types import Array
from analysis.words import counted

RISEN_S, FALLEN_S = 4.0, 6.0
"""A response is measured from so long after the onset to so long after the stimulus ends."""
_MOST_NAMED = 3


@dataclass(frozen=True, eq=False)
class Curve:
    """One condition's ``trials`` (trials, T), each less its baseline and NaN beyond its run.

    ``responses`` (trials,) is each one's mean over the times ``span``, NaN if the run ends within
    it. ``slopes`` (trials,) is each one's change from the start of its baseline to the end.
    ``duration`` is the stimuli's median, in seconds. ``left_out`` more could not be used.
    """

    trials: Array
    responses: Array
    span: tuple[float, float] | None
    slopes: Array
    duration: float
    left_out: int
    neighbours: Neighbours

    @classmethod
    def of(cls, trials: Trials, lags: Lags) -> "Curve":
        """The span is fixed by the design, since the largest of many noisy points is too large."""
        duration = float(np.median([event.duration for event in trials.events] or 0))
        inside = lags.shown & within(lags.times, (RISEN_S, duration + FALLEN_S))
        times = lags.times[inside].tolist()
        responses = trials.values[:, inside].mean(axis=1) if times else np.zeros(0)
        baselines = trials.values[:, lags.baseline]
        return cls(
            trials.values[:, lags.shown],
            responses,
            (times[0], times[-1]) if times else None,
            baselines[:, -1] - baselines[:, 0],
            duration,
            trials.left_out,
            find_neighbours(trials, lags),
        )

    @property
    def mean(self) -> Array:
        """(T,) NaN where no trial reaches."""
        return mean_of(self.trials)

    @property
    def error(self) -> Array:
        """(T,) the standard error of the mean over trials; NaN with fewer than two."""
        return standard_error(self.trials)

    @property
    def counts(self) -> Array:
        """(T,) the trials that reach each time."""
        return np.asarray(np.isfinite(self.trials).sum(axis=0))

    @property
    def cut(self) -> int:
        """The trials whose run holds only part of the window."""
        return int(np.isnan(self.trials).any(axis=1).sum())

    def summary(self) -> dict[str, Any]:
        """The counts and the mean response."""
        return {
            "trials": len(self.trials),
            "cut_trials": self.cut,
            "left_out_trials": self.left_out,
            "overlapping_trials": self.neighbours.trials,
            "overlap_share": self.neighbours.share,
            "duration_s": self.duration,
            "response": _number(mean_of(self.responses)),
            "standard_error": _number(standard_error(self.responses)),
            "response_trials": int(np.isfinite(self.responses).sum()),
            "from_s": self.span and self.span[0],
            "to_s": self.span and self.span[1],
        }


@dataclass(frozen=True, eq=False)
class Averages:
    """``curves`` by condition at ``times`` (T,), in seconds from onset; in percent of each run's
    mean if ``in_percent``, else in the data's own units.

    They are of ``size`` vertices or voxels, as ``of`` says. ``baseline`` is its first and last
    time. ``cautions`` says why they may mislead, and ``notes`` how they were made.
    """

    times: Array
    curves: dict[str, Curve]
    in_percent: bool
    baseline: tuple[float, float]
    runs: int
    size: int
    of: str
    cautions: list[str]
    notes: list[str]

    @property
    def unit(self) -> str:
        """Of the curves."""
        return "percent" if self.in_percent else "data units"

    def table(self) -> list[dict[str, Any]]:
        """A row for each condition and time."""
        return [
            {
                "condition": name,
                "time_s": float(time),
                "mean": _number(mean),
                "standard_error": _number(error),
                "trials": int(count),
                "unit": self.unit,
            }
            for name, own in self.curves.items()
            for time, mean, error, count in zip(
                self.times, own.mean, own.error, own.counts, strict=True
            )
        ]

    def conditions(self) -> list[dict[str, Any]]:
        """A row for each condition."""
        return [{"condition": name, **own.summary()} for name, own in self.curves.items()]

    def summary(self) -> dict[str, Any]:
        """The conditions and their curves, ready for JSON."""
        return {
            "runs": self.runs,
            self.of: self.size,
            "unit": self.unit,
            "baseline_s": list(self.baseline),
            "conditions": self.conditions(),
            "time_s": self.times.tolist(),
            "curves": {
                name: {
                    "mean": [_number(value) for value in own.mean],
                    "standard_error": [_number(value) for value in own.error],
                    "trials": own.counts.tolist(),
                }
                for name, own in self.curves.items()
            },
            "cautions": self.cautions,
            "meaning": " ".join([self.sentence(), *self.cautions, *self.notes]),
        }

    def sentence(self) -> str:
        """The largest responses."""
        rows = [row for row in self.conditions() if row["response"] is not None]
        rows.sort(key=lambda row: -abs(row["response"]))
        named = [
            f"{self.amount(row['response'], row['standard_error'])} for {row['condition']}"
            for row in rows[:_MOST_NAMED]
        ]
        one = "1 vertex" if self.of == "vertices" else "1 voxel"
        size = one if self.size == 1 else f"{self.size:,} {self.of}"
        where = f"Over {size} and {counted(self.runs, 'run')}"
        if not named:
            return (
                f"{where}, the curves give no mean response, which is taken from {RISEN_S:g} s "
                f"after the onset to {FALLEN_S:g} s after the stimulus."
            )
        spans = {f"{row['from_s']:.3g} to {row['to_s']:.3g} s" for row in rows}
        is_shared = len(spans) == 1 and rows[0]["from_s"] < rows[0]["to_s"]
        when, listed = f" from {spans.pop()}" if is_shared else "", ", ".join(named)
        if len(rows) > _MOST_NAMED:
            return f"{where}, the largest of {len(rows)} mean responses{when} are {listed}."
        return f"{where}, the mean response{when} is {listed}."

    def amount(self, value: float, error: float | None) -> str:
        """Such as ``+1.25 ± 0.08%``."""
        decimals = ".3f" if error and error < 0.01 else ".2f"
        digits, sign = (decimals, "%") if self.in_percent else (".3g", "")
        spread = "" if error is None else f" ± {error:{digits}}"
        return f"{value:+z{digits}}{spread}{sign}"


def _number(value: float | Array) -> float | None:
    return float(value) if np.isfinite(value) else None
