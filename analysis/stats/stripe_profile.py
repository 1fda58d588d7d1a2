"""Both maps along a path across the stripes, and the stripes' period."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.paths import straight_path
from analysis.progress import Progress, silent
from analysis.types import Array

_STEP_MM, _SHORTEST_MM, _LEAST_EXPLAINED = 0.2, 2.0, 0.2


@dataclass(frozen=True, eq=False)
class StripeProfile:
    """``thin`` and ``thick`` (N,) at ``distance`` (N,) mm along the white surface. ``period`` is
    None if the path is too short for two cycles, or shows no clear one."""

    distance: Array
    thin: Array
    thick: Array
    period: float | None

    def summary(self) -> dict[str, Any]:
        """The period and the profile."""
        lists = {
            "distance_mm": self.distance.tolist(),
            "thin": self.thin.tolist(),
            "thick": self.thick.tolist(),
        }
        return {"length_mm": float(self.distance[-1]), "period_mm": self.period, **lists}

    def sentence(self) -> str:
        """What the result means."""
        along = f"{self.distance[-1]:.1f} mm of folded cortex"
        if self.period is None:
            return f"No clear period shows over {along}; cross at least two cycles of stripes."
        return f"The stripes repeat every {self.period:.1f} mm, over {along}."


def stripe_profile(
    hemisphere: Hemisphere,
    thin: SurfaceMap,
    thick: SurfaceMap,
    path: Sequence[int],
    *,
    progress: Progress = silent,
) -> StripeProfile:
    """The path runs through the original vertices ``path``, straight on the inflated surface if
    there is one, and is measured on the white one."""
    progress(0, "Following the path")
    way = straight_path(hemisphere.smoothest, hemisphere.mesh, path)
    along = way.distances(hemisphere.white)
    distance = np.linspace(0, along[-1], max(round(along[-1] / _STEP_MM), 1) + 1)
    values = []
    for found in (thin, thick):
        corners, weights = found.mesh.locate(way.faces, way.positions)
        at_points = np.where(weights > 0, found.values[0, corners] * weights, 0).sum(axis=1)
        values.append(np.interp(distance, along, at_points))
    return StripeProfile(distance, values[0], values[1], _period(distance, *values))


def _period(distance: Array, *maps: Array) -> float | None:
    """The period of the sinusoid that best fits thin minus thick, each scaled to one deviation."""
    known = np.isfinite(maps).all(axis=0)
    if (
        known.sum() < 10
        or np.ptp(distance[known]) < 2.1 * _SHORTEST_MM
        or not np.ptp(np.array(maps)[:, known], axis=1).all()
    ):
        return None
    x, signal = (
        distance[known],
        maps[0][known] / maps[0][known].std() - maps[1][known] / maps[1][known].std(),
    )
    periods = np.geomspace(_SHORTEST_MM, np.ptp(x) / 1.9, 600)
    left = []
    for period in (np.inf, *periods):
        model = np.column_stack(
            [np.ones(len(x)), x, np.cos(2 * np.pi * x / period), np.sin(2 * np.pi * x / period)]
        )
        left.append(((signal - model @ np.linalg.lstsq(model, signal)[0]) ** 2).sum())
    best = int(np.argmin(left[1:]))
    clear = 0 < best < len(periods) - 1 and left[1 + best] < (1 - _LEAST_EXPLAINED) * left[0]
    return float(periods[best]) if clear else None
