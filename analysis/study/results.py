"""What a study found."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.mesh import Mesh
from analysis.quality.columns import too_fine_for
from analysis.sampling.recipe import LEVELS, Recipe
from analysis.stats.overlap import Overlap
from analysis.stats.stripe_profile import StripeProfile
from analysis.study.checks import Checks
from analysis.study.estimates import Placed, placing_sentence
from analysis.study.noise_free import PERIOD_MM, THRESHOLD, NoiseFree
from analysis.study.plan import Study
from analysis.study.ranking import Estimate, lowest, ranking
from analysis.study.strategies import unrefined_name
from analysis.types import Array

CURVE_LEVELS = np.arange(10, 101, 2) / 10
CURVE_SHARES = np.arange(10, 61, 5) / 100
REWARDS = (
    "Dice rewards sharp maps but also weak ones, even at matched tSNR. At equal area it rewards "
    "low noise, even where that comes from blur. Without noise it rewards sharpness alone."
)
_MATCHED_KEYS = ("dice", "dice_low", "dice_high", "thin_area_mm2", "thick_area_mm2")


@dataclass(frozen=True, eq=False)
class Matched:
    """A strategy's ``result`` at the original vertices, after each run is smoothed to the tSNR of
    the quietest strategy. ``fwhm`` is the mean width over runs, in mm."""

    fwhm: float
    result: "StrategyResult"


@dataclass(frozen=True, eq=False)
class StrategyResult:
    """``values`` (N,) at ``overlap.vertices``: each system's beta, t, sig and tsnr, by names such
    as ``thin.sig``. ``margins`` is half the 95% interval of Dice at each threshold. ``truth`` has
    each system's correlation with the true stripes, and its Dice with them at each threshold.
    ``tsnr`` is the mean over runs of the median at the original vertices."""

    name: str
    values: dict[str, Array]
    overlap: Overlap
    margins: Array | None
    split_half: dict[str, float | None]
    truth: dict[str, dict[str, Any]] | None
    profile: StripeProfile | None
    tsnr: float
    matched: Matched | None = None
    noise_free: NoiseFree | None = None
    recipe: Recipe = field(default_factory=Recipe)

    @property
    def mesh(self) -> Mesh:
        """The strategy's mesh."""
        return self.overlap.mesh

    def map(self, name: str) -> SurfaceMap:
        """One of ``values`` on the whole mesh."""
        return SurfaceMap.spread(self.mesh, self.overlap.vertices, self.values[name])

    def row(self, n: int, p: float) -> dict[str, Any]:
        """The overlap at ``p``, which is threshold number ``n``, with the interval of its Dice."""
        row = asdict(self.overlap.at(p))
        row["dice_low"] = row["dice_high"] = None
        if self.margins is not None and row["thin_vertices"] and row["thick_vertices"]:
            row["dice_low"] = max(row["dice"] - float(self.margins[n]), 0.0)
            row["dice_high"] = min(row["dice"] + float(self.margins[n]), 1.0)
        return row

    def matched_row(self, n: int, p: float) -> dict[str, Any]:
        """Dice and the active areas of ``row``, at matched tSNR."""
        row = self.matched.result.row(n, p) if self.matched else {}
        return {f"matched_{key}": row.get(key) for key in _MATCHED_KEYS}

    def weak_at(self, p_values: Sequence[float]) -> list[float]:
        """Those thresholds at which a map is empty, or could be mostly noise."""
        return [p for p in p_values if self.overlap.is_weak(p)]

    def facts(self) -> dict[str, float | None]:
        """What does not depend on the threshold."""
        matched, noise_free = self.matched, self.noise_free
        return {
            "tsnr": self.tsnr,
            "matched_fwhm_mm": matched.fwhm if matched else None,
            "matched_tsnr": matched.result.tsnr if matched else None,
            "noise_free_dice": noise_free.dice if noise_free else None,
            "noise_free_margin": noise_free.margin if noise_free else None,
        }


@dataclass(frozen=True, eq=False)
class StudyResult:
    """``strategies`` by name. ``reused_runs`` were taken from an earlier pass. ``period`` is that
    of the noise-free columns, in mm. ``voxels`` is as ``count_voxels`` gives it, and ``placed`` has
    the runs with what was estimated for them."""

    study: Study
    hemisphere: Hemisphere
    label: Array
    strategies: dict[str, StrategyResult]
    reused_runs: int
    period: float = PERIOD_MM
    checks: Checks = field(default_factory=Checks)
    longest_voxel_mm: float = 0.0
    voxels: Array = field(default_factory=lambda: np.zeros(len(LEVELS) + 1))
    placed: Sequence[Placed] = ()

    def rows(self, name: str) -> list[dict[str, Any]]:
        """A strategy's overlap at each threshold. For ``equal_area_dice`` its maps are cut to the
        areas that the first strategy's have there."""
        found, first, rows = self.strategies[name], next(iter(self.strategies.values())), []
        for n, p in enumerate(self.study.p_values):
            row, reference = found.row(n, p), first.overlap.at(p)
            areas = (reference.thin_area_mm2, reference.thick_area_mm2)
            equal = found.overlap.dice_at_areas(*areas) if all(areas) else None
            interval = {key: row.pop(key) for key in ("dice_low", "dice_high")}
            rows.append(row | {"equal_area_dice": equal} | interval | found.matched_row(n, p))
        return rows

    def table(self) -> list[dict[str, Any]]:
        """One flat row per strategy and threshold."""
        table = []
        for name, found in self.strategies.items():
            for n, row in enumerate(self.rows(name)):
                # These go last, so that a script may count the columns before them.
                last = {key: row.pop(key) for key in list(row) if key.startswith("matched_")}
                row |= {f"split_half_{system}": r for system, r in found.split_half.items()}
                for system, agreement in (found.truth or {}).items():
                    row |= {
                        f"truth_r_{system}": agreement["r"],
                        f"truth_dice_{system}": agreement["dice"][n],
                    }
                if self.study.simulated:
                    row["simulated"] = True
                last |= found.facts() | {"noise_free_period_mm": self.period}
                table.append({"strategy": name} | row | last)
        return table

    def summary(self) -> dict[str, Any]:
        """Everything but the maps."""
        strategies, p_values = [], self.study.p_values
        for name, found in self.strategies.items():
            overlap, area = found.overlap, found.overlap.areas.sum()
            strategies.append(
                {
                    "name": name,
                    "recipe": replace(found.recipe, content="auto").options(),
                    "recipe_words": found.recipe.describe(),
                    "overlap": self.rows(name),
                    "weak_at": found.weak_at(p_values),
                    "matched_weak_at": found.matched and found.matched.result.weak_at(p_values),
                    "split_half": found.split_half,
                    "truth": found.truth,
                    "matched_truth": found.matched.result.truth if found.matched else None,
                    **found.facts(),
                    "period_mm": found.profile.period if found.profile else None,
                    "dice_by_threshold": [
                        {"p": 10.0**-x, "dice": overlap.at(10.0**-x).dice} for x in CURVE_LEVELS
                    ],
                    "dice_by_area": [
                        {"share": s, "dice": overlap.dice_at_areas(s * area, s * area)}
                        for s in CURVE_SHARES.tolist()
                    ],
                }
            )
        facts = {
            "simulated": self.study.simulated,
            "runs": len(self.study.runs),
            "reused_runs": self.reused_runs,
            "noise_free_period_mm": self.period,
            "noise_free_threshold": THRESHOLD,
            "sampled_by_level": self.voxels[:-1].tolist(),
            "crossed_voxels": float(self.voxels[-1]),
            "placed": [run.summary() for run in self.placed],
            "cautions": list(self.checks.cautions),
            "findings": self.comparisons(),
            "placing": self.placing(),
        }
        return {"strategies": strategies, **facts, "meaning": self.sentence()}

    def sentence(self) -> str:
        """What the measures show at the middle threshold, and what each of them rewards."""
        return f"{self.findings()} {REWARDS}"

    def findings(self) -> str:
        """The cautions, what the measures show, and what was estimated."""
        return " ".join(filter(None, [*self.checks.cautions, *self.comparisons(), self.placing()]))

    def comparisons(self) -> list[str]:
        """What each measure shows at the middle threshold."""
        n = len(self.study.p_values) // 2
        p = self.study.p_values[n]
        # Refinement changes nothing at the original vertices, so it has no place of its own there.
        plainest: dict[str, StrategyResult] = {}
        for found in sorted(self.strategies.values(), key=lambda own: len(own.name)):
            plainest.setdefault(unrefined_name(found.name, found.recipe.ribbon), found)
        bases = {found.name: found for found in plainest.values()}
        parts = ["Until then, the measured maps rank nothing."]
        if not self.checks.has_repeats:
            parts = [f"At p < {p:g}, {_compared('Dice', self.strategies, n, p)}."]
            parts.append(_at_matched_tsnr(bases, n, p))
        parts.append(_without_noise(bases, self.period))
        corrects = any(own.run.motion or own.run.warp for own in self.placed)
        if self.placed and not corrects and {"default", "composed"} <= bases.keys():
            parts.append("With no motion or distortion to correct, default and composed are one.")
        parts += too_fine_for(self.period, self.longest_voxel_mm)
        return list(filter(None, [*parts, self.coverage_warning()]))

    def coverage_warning(self) -> str:
        """If much of the label has no data under the first strategy."""
        p_values, first = self.study.p_values, next(iter(self.strategies.values()))
        return first.overlap.coverage_warning(p_values[len(p_values) // 2])

    def placing(self) -> str:
        """What was estimated or assumed of the runs' motion and registration, or not checked."""
        rows = [run.summary() for run in self.placed]
        return f"{placing_sentence(rows)} {self.checks.limit()}".strip()


def _at_matched_tsnr(bases: dict[str, StrategyResult], n: int, p: float) -> str:
    matched = {name: found.matched for name, found in bases.items() if found.matched}
    if len(matched) < len(bases):
        return "tSNR could not be matched: a run has no mean signal, or stays too noisy."
    if len(matched) < 2:
        return ""
    widest = max(found.fwhm for found in matched.values())
    if widest < 0.05:
        return "The strategies have one tSNR already."
    results = {name: found.result for name, found in matched.items()}
    return (
        f"At matched tSNR, after up to {widest:.1f} mm of smoothing, "
        f"{_compared('it', results, n, p)}."
    )


def _without_noise(results: dict[str, StrategyResult], period: float) -> str:
    """Which of ``results`` keeps simulated columns furthest apart, and what tSNR that costs."""
    exact = {}
    for name, found in results.items():
        if (own := found.noise_free) is None:
            return ""
        exact[name] = Estimate(own.dice, own.dice - own.margin, own.dice + own.margin)
    text = (
        f"Without noise, on simulated abutting columns with a period of {period:g} mm, Dice "
        f"{ranking(exact)}"
    )
    sharpest = max((results[name].tsnr for name in lowest(exact)), default=np.inf)
    quietest = max(found.tsnr for found in results.values())
    # Where tSNR cannot be matched it may mean nothing.
    if sharpest < 0.95 * quietest and all(found.matched for found in results.values()):
        text += f". That costs tSNR: it is at most {sharpest / quietest:.0%} of the highest"
    return f"{text}."


def _compared(subject: str, results: dict[str, StrategyResult], n: int, p: float) -> str:
    """A clause on the Dice of ``results`` at ``p``, which is threshold number ``n``."""
    weak = [name for name, found in results.items() if found.overlap.is_weak(p)]
    if weak:
        which = weak[0] if len(weak) == 1 else f"{len(weak)} of the {len(results)} strategies"
        return f"a map is empty or could be mostly noise under {which}, so Dice ranks nothing"
    rows = {name: found.row(n, p) for name, found in results.items()}
    estimates = {k: Estimate(r["dice"], r["dice_low"], r["dice_high"]) for k, r in rows.items()}
    return f"{subject} {ranking(estimates)}"
