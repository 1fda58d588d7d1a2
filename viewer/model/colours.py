"""Colour maps, and colours for labels."""

from functools import cache

import numpy as np

from analysis.types import Array

COLORMAPS = (
    *("heat", "viridis", "inferno", "magma", "plasma", "cividis", "turbo"),
    *("gray", "hot", "autumn", "winter", "coolwarm", "RdBu_r", "twilight", "hsv"),
)
LABEL_COLOURS = ((15, 15, 15), (255, 214, 10), (0, 200, 230), (255, 110, 200), (120, 230, 90))
MISSED_COLOUR = (255, 45, 150)
STEPS = 256
MOST_KEYS = 8
"""The regions that a legend has room for."""


@cache
def colour_table(name: str) -> Array:
    """(256, 3) uint8, from the low end of the range to the high end."""
    if name == "heat":
        # For signed statistics: cyan to blue below the middle, red to yellow above it.
        rise = np.linspace(0, 1, STEPS // 2)
        warm = np.column_stack([np.minimum(0.75 + rise, 1), rise, np.zeros_like(rise)])
        return (np.vstack([warm[::-1, ::-1], warm]) * 255).round().astype(np.uint8)
    from matplotlib import colormaps

    return np.asarray(colormaps[name].resampled(STEPS)(np.arange(STEPS), bytes=True)[:, :3])
