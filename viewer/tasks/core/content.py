"""What a map's values are, for the tasks that blend them. Only our own files say."""

import math
from dataclasses import replace

from analysis.geometry.maps import SurfaceMap
from analysis.sampling.recipe import CONTENTS, PERIODS
from viewer.model.layers import MapLayer
from viewer.tasks.core.options import (
    Choice,
)

CONTENT = Choice(
    "Content",
    "What the values are. Labels are never averaged. Phases are averaged as angles.",
    CONTENTS,
)


def content_of(layer: MapLayer, chosen: str) -> str:
    """What is ``chosen``, or for ``auto`` what the layer is shown as."""
    found = next(iter(layer.maps.values()))
    if chosen != "auto":
        return chosen
    if found.holds_ids:
        return "labels"
    if layer.display.cyclic:
        low, high = layer.display.range
        return "degrees" if high - low > 2 * math.tau else "radians"
    return next((name for name, turn in PERIODS.items() if turn == found.period), chosen)


def with_content(overlay: SurfaceMap, content: str) -> SurfaceMap:
    """The map, known to hold ``content``. With ``auto`` it stays as it is."""
    if content == "auto":
        return overlay
    return replace(overlay, holds_ids=content == "labels", period=PERIODS.get(content))
