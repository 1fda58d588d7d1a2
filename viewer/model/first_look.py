"""The colours, range and threshold that a map opens with."""

import copy
import re
from dataclasses import replace
from typing import Any

import numpy as np

from viewer.model.layers import Display, ScalarLayer

SIGNIFICANCE = "−log10 p"
_UNITS = {"sig": SIGNIFICANCE, "thickness": "mm", "curv": "1/mm", "area": "mm²"}
_SCORE = re.compile(r"(?<![a-z0-9])(?:spm)?([tz])(?:(?:stat|map|score|val)[a-z]*\d*)?(?![a-z0-9])")
_EFFECT = re.compile(r"(?<![a-z])(betas?|cope|con|contrast|effect|pe|psc|fstat|spmf)(?![a-z])")
_SCORE_LEVEL = 3.1  # p < 0.001 on one side, for z
_SHOWN_PERCENT = 15


def unit_of(name: str) -> str:
    """As far as a file's name tells."""
    if score := _SCORE.search(name.lower()):
        return score[1]
    return next((_UNITS[x] for x in re.split(r"[^a-z]+", name.lower()) if x in _UNITS), "")


def names_a_statistic(name: str) -> bool:
    """As FSL, SPM, AFNI and BIDS name them."""
    return unit_of(name) in ("t", "z") or bool(_EFFECT.search(name.lower()))


def has_both_signs(layer: ScalarLayer) -> bool:
    """Beyond a little ringing."""
    low, high = layer.robust_range()
    return min(-low, high) > 0.05 * max(-low, high)


def first_look(layer: ScalarLayer, is_statistic: bool = False) -> Display:
    """Its display, with the colours that suit the frame that it shows."""
    display, (low, high) = layer.display, layer.robust_range()
    if is_statistic or layer.unit == SIGNIFICANCE:
        level, reach = _level_and_reach(layer)
        ends = (-reach, reach)
        return replace(
            display, colormap="heat", range=ends, threshold=(-level, level), thresholded=True
        )
    if has_both_signs(layer):
        reach = max(-low, high)
        ends, hidden = (-reach, reach), (-reach / 2, reach / 2)
        return replace(display, colormap="coolwarm", range=ends, threshold=hidden)
    # The threshold's lower end starts under every value, so only its upper end matters.
    below = float(layer.sample[0] - 0.01 * (high - low))
    return replace(
        display, colormap="viridis", range=(low, high), threshold=(below, (low + high) / 2)
    )


def _level_and_reach(layer: ScalarLayer) -> tuple[float, float]:
    """The threshold of a statistic, and the end of its range."""
    sizes = np.abs(layer.sample)
    if layer.unit == SIGNIFICANCE:
        return 2.0, float(np.clip(np.ceil(np.percentile(sizes, 99.5)), 5, 50))
    if not sizes.any():
        return 0.5, 1.0
    level = float(np.percentile(sizes[sizes > 0], 100 - _SHOWN_PERCENT))
    if (sizes == 0).mean() > 0.7:  # it was thresholded before
        level = 0.9 * sizes[sizes > 0].min()
    elif layer.unit in ("t", "z") and sizes.max() > _SCORE_LEVEL:
        level = _SCORE_LEVEL
    reach = max(float(np.percentile(sizes[sizes >= level], 98)), 1.5 * level)
    return float(f"{level:.2g}"), float(f"{reach:.2g}")


def look_at_frame(layer: ScalarLayer, frame: int) -> dict[str, Any]:
    """Display options that show ``frame`` with a range and a threshold that suit it."""
    if layer.table is not None or layer.display.cyclic:
        return {"frame": frame}
    other = copy.copy(layer)
    other.display = replace(layer.display, frame=frame, thresholded=False)
    names = layer.frame_names
    is_statistic = layer.display.colormap == "heat"
    if names:
        is_statistic = names_a_statistic(layer.name) or names_a_statistic(names[frame])
    found = first_look(other, is_statistic)
    chosen = ("frame", "range", "threshold", *(("colormap", "thresholded") if names else ()))
    return {name: getattr(found, name) for name in chosen}
