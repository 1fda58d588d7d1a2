"""Figures 5 and 6: the overlap of thin and thick stripes, on the simulated demo."""

import numpy as np
from scipy import stats

from analysis.stats.overlap import P_VALUES
from analysis.study.strategies import STRATEGY_NAMES
from analysis.types import Array

from .page import UNCLEAR, Claim, Setting, listed, section

_BASES = STRATEGY_NAMES[:3]
_MEASURES = {
    "dice": "by Dice",
    "matched_dice": "at matched tSNR (our test)",
    "noise_free_dice": "without noise (our test)",
}
_TABLES = "[the study's tables](stripes.md#on-the-simulated-demo)"


def _seeds(strategy: str, key: str = "dice", p: float = 0.01) -> Array:
    """(seeds,) one column of the study's table."""
    from benchmarks.demo_study import by_seed

    return by_seed(strategy, key, p)


def _thresholds(strategy: str, key: str = "dice") -> Array:
    """(thresholds, seeds)."""
    return np.array([_seeds(strategy, key, p) for p in P_VALUES])


def _always(claim: str, true: Array, what: str) -> Claim:
    return Claim(claim, f"{what} in {true.sum()} of {true.size}", bool(true.all()))


def _change(ending: str, key: str) -> Array:
    """(bases, seeds) what adding ``ending`` to a strategy multiplies ``key`` by."""
    return np.array([_seeds(base + ending, key) / _seeds(base, key) for base in _BASES])


def figure_5(_: Setting) -> str:
    """What the maps look like."""
    least = {name: _seeds(name, "r").min() for name in STRATEGY_NAMES}
    worst = min(least, key=lambda name: least[name])
    sharper = _seeds("upsampled", "noise_free_dice") < _seeds("default", "noise_free_dice")
    tsnr, blur = _change("+intracortical", "tsnr"), _change("+intracortical", "noise_free_dice")
    claims = [
        Claim(
            "Every strategy shows the stripes (r with the truth over 0.5)",
            f"at least {least[worst]:.2f}, under {worst}",
            least[worst] > 0.5,
        ),
        _always("Upsampling keeps finer detail", sharper, "less overlap without noise"),
        Claim("Refinement draws the stripes better, as judged by eye", "nothing", None),
        Claim(
            "Intracortical smoothing raises tSNR",
            f"by {tsnr.min() - 1:.0%} to {tsnr.max() - 1:.0%}",
            bool((tsnr > 1).all()),
        ),
        Claim(
            "It costs no resolution (under 5% more overlap without noise)",
            f"a change of {np.abs(blur - 1).max():.1%} at most",
            bool((blur < 1.05).all()),
        ),
    ]
    note = (
        f"Figures 5 and 6 are tested on {len(sharper)} seeds of the simulated demo, whose values "
        f"are in {_TABLES}. A claim in this table holds if it does in every seed. "
        "The simulated columns run straight from white to pial, so the last row says "
        "nothing about real ones that do not. "
        "A noisier map also looks more detailed, which is why detail is measured without noise."
    )
    return section("Figure 5: the stripes' maps", claims, note)


def _exceeds(claim: str, more: Array, less: Array, what: str) -> Claim:
    """Whether ``more`` (..., seeds) is over ``less``, by the 95% interval over seeds."""
    gaps = (more - less).reshape(-1, more.shape[-1]).mean(axis=0)
    margin = stats.t.ppf(0.975, len(gaps) - 1) * stats.sem(gaps)
    holds = bool(gaps.mean() > 0) if abs(gaps.mean()) > margin else UNCLEAR
    return Claim(claim, f"{what} by {gaps.mean():.3f} ± {margin:.3f}", holds)


def _by_each_measure(claim: str, name: str, other: str) -> list[Claim]:
    return [
        _exceeds(
            f"{claim}, {how}", _thresholds(other, key), _thresholds(name, key), f"below {other}"
        )
        for key, how in _MEASURES.items()
    ]


def _alike(claim: str, measured: str, ratios: Array) -> Claim:
    """A ratio says nothing if the Dice that it is made of lies within its own margin."""
    dice, high = _seeds("composed"), _seeds("composed", "dice_high")
    if dice.mean() < (high - dice).mean():
        return Claim(claim, f"{measured}, which is within its margin of 0", UNCLEAR)
    return Claim(claim, measured, bool((np.abs(ratios - 1) < 0.2).all()))


def _other_steps() -> list[Claim]:
    plain = np.array([_thresholds(base) for base in _BASES])
    refined = np.array([_thresholds(f"{base}+refined") for base in _BASES])
    smoothed = np.array([_thresholds(f"{base}+intracortical") for base in _BASES])
    by_refining = np.abs((refined - plain).mean(axis=(1, 2))).max()
    by_composing = (plain[0] - plain[1]).mean()
    areas = _change("+refined+intracortical", "thin_area_mm2")
    together, default = _seeds("upsampled+refined+intracortical"), _seeds("default")
    return [
        Claim(
            "Refinement changes Dice little (under half as much as composing)",
            f"by {by_refining:.3f} at most against {by_composing:.3f}, as means over the cases",
            by_refining < by_composing / 2,
        ),
        _exceeds("Intracortical smoothing raises Dice slightly", smoothed, plain, "higher"),
        Claim(
            "With refinement it activates more cortex",
            f"{areas.min() - 1:.0%} to {areas.max() - 1:.0%} more thin area",
            bool((areas > 1).all()),
        ),
        Claim(
            "Upsampling with both has about default's Dice (within 25%)",
            f"{together.mean() / default.mean():.0%} of it, as a mean",
            abs(together.mean() / default.mean() - 1) < 0.25,
        ),
    ]


def figure_6(_: Setting) -> str:
    """Dice by strategy and threshold."""
    means = np.array([_thresholds(name).mean(axis=1) for name in STRATEGY_NAMES])
    ratios, alike = means[1:3, 1] / means[1:3, 0], means[2, :2] / means[1, :2]
    claims = [
        *_by_each_measure("Composing lessens overlap", "composed", "default"),
        *_by_each_measure("Upsampling lessens overlap", "upsampled", "default"),
        *_by_each_measure("Upsampling does more than composing", "upsampled", "composed"),
        _always(
            "A looser threshold gives more overlap",
            (np.diff(means, axis=1).max(axis=1) <= 0) & (means[:, 0] > means[:, -1]),
            "mean Dice rises, and falls at neither step,",
        ),
        _alike(
            "Composed and upsampled have nearly one Dice at p < 0.05 and 0.01 (within 20%)",
            f"at 0.01 they keep {listed(ratios, '.0%')} of their mean Dice",
            ratios,
        ),
        _alike(
            "Or, read the other way, they match each other at both (within 20%)",
            f"upsampled has {listed(alike, '.0%')} of composed's mean Dice",
            alike,
        ),
        *_other_steps(),
    ]
    equal = [_thresholds(n, "equal_area_dice") > _thresholds("default") for n in _BASES[1:]]
    note = (
        "A difference is a mean over the three thresholds, with its 95% interval over seeds. If "
        "that interval includes 0, the claim is not shown, which does not make it false. A case is "
        "one seed at one threshold. The rows "
        "on refinement and intracortical smoothing take default, composed and upsampled in turn, "
        "and the row on a looser threshold counts strategies. The paper uses plain Dice only. "
        "[Each measure rewards something else](stripes.md#what-each-measure-rewards): at equal "
        f"active area, composed and upsampled are above default in {np.sum(equal)} of "
        f"{np.size(equal)} cases. Dice is small on the demo, so it cannot show a small gain at "
        "matched tSNR. Stronger responses might."
    )
    return section("Figure 6: overlap", claims, note)
