"""Figures 5 and 6: the overlap of thin and thick stripes, on the simulated demo."""

import numpy as np

from analysis.stats.overlap import P_VALUES
from analysis.study.strategies import STRATEGY_NAMES
from analysis.types import Array

from .page import Claim, Setting, listed, section

_BASES = STRATEGY_NAMES[:3]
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
        f"are in {_TABLES}. A claim holds if it does in every case, unless its row compares "
        "means. The simulated columns run straight from white to pial, so the last row says "
        "nothing about real ones that do not. "
        "A noisier map also looks more detailed, which is why detail is measured without noise."
    )
    return section("Figure 5: the stripes' maps", claims, note)


def _lower_than_default(name: str, doing: str) -> list[Claim]:
    claims = []
    for key, how in (("dice", "by Dice"), ("matched_dice", "at matched tSNR")):
        lower = _thresholds(name, key) < _thresholds("default", key)
        claims.append(_always(f"{doing} lessens overlap, {how}", lower, "below default"))
    lower = _seeds(name, "noise_free_dice") < _seeds("default", "noise_free_dice")
    return [*claims, _always(f"{doing} lessens overlap, without noise", lower, "below default")]


def _upsampling_is_best() -> list[Claim]:
    claims = []
    for key, how in (("dice", "by Dice"), ("matched_dice", "at matched tSNR")):
        *others, own = (_thresholds(name, key) for name in _BASES)
        best = own <= np.min(others, axis=0)
        claims.append(_always(f"Upsampling overlaps least, {how}", best, "lowest or tied"))
    *others, own = (_seeds(name, "noise_free_dice") for name in _BASES)
    best = own < np.min(others, axis=0)
    return [*claims, _always("Upsampling overlaps least, without noise", best, "lowest")]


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
        Claim(
            "Intracortical smoothing raises Dice",
            f"higher in {(smoothed > plain).sum()} of {plain.size}, and lower in "
            f"{(smoothed < plain).sum()}; by {(smoothed - plain).mean():+.3f} on average",
            bool((smoothed > plain).all()),
        ),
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
        *_lower_than_default("composed", "Composing"),
        *_lower_than_default("upsampled", "Upsampling"),
        *_upsampling_is_best(),
        _always(
            "A looser threshold gives more overlap",
            (np.diff(means, axis=1).max(axis=1) <= 0) & (means[:, 0] > means[:, -1]),
            "mean Dice rises, and falls at neither step,",
        ),
        Claim(
            "Composed and upsampled have nearly one Dice at p < 0.05 and 0.01 (within 20%)",
            f"at 0.01 they keep {listed(ratios, '.0%')} of their mean Dice",
            bool((np.abs(ratios - 1) < 0.2).all()),
        ),
        Claim(
            "Or, read the other way, they match each other at both (within 20%)",
            f"upsampled has {listed(alike, '.0%')} of composed's mean Dice",
            bool((np.abs(alike - 1) < 0.2).all()),
        ),
        *_other_steps(),
    ]
    equal = [_thresholds(n, "equal_area_dice") > _thresholds("default") for n in _BASES[1:]]
    note = (
        "A case is one seed at one of the three thresholds; without noise it is one seed. The rows "
        "on refinement and intracortical smoothing take default, composed and upsampled in turn, "
        "and the row on a looser threshold counts strategies. The paper uses plain Dice only. "
        "[Each measure rewards something else](stripes.md#what-each-measure-rewards): at equal "
        f"active area, composed and upsampled are above default in {np.sum(equal)} of "
        f"{np.size(equal)} cases. Dice is small on the demo, and a few vertices can turn a case."
    )
    return section("Figure 6: overlap", claims, note)
