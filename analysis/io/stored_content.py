"""What an overlay's values are, as a note inside it: labels or phases must not be blended."""

import json
from typing import Any

from analysis.geometry.maps import SurfaceMap
from analysis.sampling.recipe import PERIODS

VERSION = 1


def encode_content(overlay: SurfaceMap) -> str:
    """As JSON. Empty for plain numbers."""
    phases = (name for name, period in PERIODS.items() if period == overlay.period)
    if holds := "labels" if overlay.holds_ids else next(phases, None):
        return json.dumps({"format": "surfscope content", "version": VERSION, "holds": holds})
    return ""


def decode_content(text: str | None) -> str | None:
    """``labels``, ``degrees`` or ``radians``; None for numbers, or a note that is of no use."""
    try:
        content: Any = json.loads(text or "{}")
    except ValueError:
        return None
    return content["holds"] if content.get("holds") in ("labels", *PERIODS) else None
