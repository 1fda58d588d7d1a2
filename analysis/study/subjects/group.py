"""What a study of many subjects found. The subject is the unit: its hemispheres count as one."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from analysis.study.checks import shared_files
from analysis.study.estimates import placing_sentence
from analysis.study.noise_free import THRESHOLD
from analysis.study.plan import AnyStudy
from analysis.study.results import REWARDS
from analysis.study.subjects.paired import holm, mean_of
from analysis.study.subjects.words import group_cautions, group_findings
from analysis.types import Array

AT_A_THRESHOLD = ("dice", "equal_area_dice", "matched_dice", "thin_area_mm2", "thick_area_mm2")
AT_NONE = ("noise_free_dice", "tsnr")
_CURVES = ("dice_by_threshold", "dice_by_area")

Facts = dict[str, Any]


@dataclass(frozen=True, eq=False)
class GroupResult:
    """By name, the summaries of the ``subjects`` that were run and their ``tables``, and why each
    of the others ``failed``. ``period`` is that of the noise-free columns, in mm."""

    study: AnyStudy
    subjects: dict[str, Facts]
    tables: dict[str, list[Facts]]
    failed: dict[str, str]
    period: float

    @property
    def names(self) -> list[str]:
        """The strategies."""
        return [own["name"] for own in next(iter(self.subjects.values()))["strategies"]]

    def values(self, name: str, measure: str, n: int | None = None) -> Array:
        """(subjects,) a strategy's measure, at threshold number ``n`` if it has one; NaN where a
        subject has none."""
        found = [own["strategies"][self.names.index(name)] for own in self.subjects.values()]
        return np.array([(x if n is None else x["overlap"][n])[measure] for x in found], float)

    def in_all(self, measure: str, n: int | None = None) -> dict[str, Array]:
        """``values`` by strategy, with NaN throughout for a subject that lacks one, so that all
        means are of the same people. A strategy under which nobody has one leaves out nobody."""
        values = np.array([self.values(name, measure, n) for name in self.names])
        lacking = np.isnan(values)
        if measure.endswith("mm2"):  # areas are read beside Dice
            lacking = np.isnan([self.values(name, "dice", n) for name in self.names])
        values[:, lacking[~lacking.all(axis=1)].any(axis=0)] = np.nan
        return dict(zip(self.names, values, strict=True))

    @cached_property
    def differences(self) -> list[Facts]:
        """For each measure and threshold, each strategy minus each earlier one. ``p_holm`` allows
        for all that are set ``against`` the same one."""
        thresholds = list(enumerate(self.study.first.p_values))
        cases: list[tuple[str, int | None, float | None]] = [
            (measure, n, p) for measure in AT_A_THRESHOLD for n, p in thresholds
        ]
        cases += [(measure, None, None) for measure in AT_NONE]
        rows = []
        for measure, n, p in cases:
            values = self.in_all(measure, n)
            means = {(a, b): mean_of(values[b] - values[a]) for a, b in combinations(values, 2)}
            adjusted = {
                against: holm({b: x.p_value for (a, b), x in means.items() if a == against})
                for against in values
            }
            rows += [
                {
                    "measure": measure,
                    "p": p,
                    "strategy": name,
                    "against": against,
                    "subjects": found.subjects,
                    "difference": found.mean,
                    "low": found.low,
                    "high": found.high,
                    "p_value": found.p_value,
                    "p_holm": adjusted[against][name],
                }
                for (against, name), found in means.items()
            ]
        return rows

    def _means(self, name: str, measures: tuple[str, ...], n: int | None = None) -> Facts:
        facts: Facts = {}
        for measure in measures:
            found = mean_of(self.in_all(measure, n)[name])
            facts[measure] = found.mean
            if measure.endswith("dice"):
                facts[f"{measure}_subjects"] = found.subjects
                facts[f"{measure}_low"] = None if found.low is None else max(found.low, 0.0)
                facts[f"{measure}_high"] = None if found.high is None else min(found.high, 1.0)
        return facts

    def strategy(self, name: str) -> Facts:
        """Its means over subjects, with their 95% intervals."""
        thresholds = enumerate(self.study.first.p_values)
        rows = [{"p": p, **self._means(name, AT_A_THRESHOLD, n)} for n, p in thresholds]
        return {"name": name, "overlap": rows, **self._means(name, AT_NONE)}

    def means_table(self) -> list[Facts]:
        """One flat row per strategy and threshold."""
        rows = []
        for found in map(self.strategy, self.names):
            name, overlap = found.pop("name"), found.pop("overlap")
            rows += [{"strategy": name} | row | found for row in overlap]
        return rows

    def table(self) -> list[Facts]:
        """One flat row per subject, hemisphere, strategy and threshold."""
        return [
            {"subject": name, "hemi": self.subjects[name]["hemispheres"][0]} | row
            for name, rows in self.tables.items()
            for row in rows
        ]

    def summary(self) -> Facts:
        """The means, the differences, and each subject's numbers."""
        subjects = [{"name": name, **_without_curves(own)} for name, own in self.subjects.items()]
        voxels = {
            key: np.mean([own[key] for own in subjects], axis=0).tolist()
            for key in ("sampled_by_level", "crossed_voxels")
        }
        facts = {
            "strategies": [self.strategy(name) for name in self.names],
            "differences": self.differences,
            **voxels,
            "subjects": subjects,
            "failed": [{"name": name, "cause": cause} for name, cause in self.failed.items()],
            "simulated": self.study.first.simulated,
            "runs": sum(own["runs"] for own in subjects),
            "reused_runs": sum(own["reused_runs"] for own in subjects),
            "noise_free_period_mm": self.period,
            "noise_free_threshold": THRESHOLD,
        }
        facts["cautions"] = [*shared_files(self.study), *group_cautions(facts)]
        facts["findings"] = group_findings(facts)
        facts["placing"] = placing_sentence([run for own in subjects for run in own["placed"]])
        words = [*facts["cautions"], *facts["findings"], facts["placing"], REWARDS]
        return facts | {"meaning": " ".join(filter(None, words))}

    def sentence(self) -> str:
        """What the measures show at the middle threshold, and what each of them rewards."""
        return str(self.summary()["meaning"])


def _without_curves(summary: Facts) -> Facts:
    """They would be most of a large study's JSON, and each subject's folder has their plots."""
    strategies = [{k: v for k, v in x.items() if k not in _CURVES} for x in summary["strategies"]]
    sides = {side: _without_curves(summary[side]) for side in ("lh", "rh") if side in summary}
    return summary | {"strategies": strategies} | sides
