"""Both maps along a path across the stripes, and the stripes' period."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.paths import Path, straight_path
from analysis.progress import Progress, silent
from analysis.types import Array

_STEP_MM, _SHORTEST_MM = 0.2, 2.0
# Over k cycles, the best sinusoid explains a share of noise that falls as 1 / k, even if the
# noise is just as smooth as suits that period. Share times k seldom passes this by chance.
_BEYOND_CHANCE = 1.5


@dataclass(frozen=True, eq=False)
class StripeProfile:
    """``thin`` and ``thick`` (N,) at ``distance`` (N,) mm along the white surface. ``period`` is
    None unless the two maps alternate more regularly than noise does."""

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
        known = np.isfinite(self.thin) & np.isfinite(self.thick)
        if not known.any():
            return "The two maps share no values on this path."
        along = f"{known.mean() * self.distance[-1]:.1f} mm of folded cortex"
        if not known.all():
            along += " with values"
        if self.period is None:
            return (
                f"No period stands out from noise over {along}. If there are stripes, draw a "
                "longer path across them: three cycles if they are clear, more if they are faint."
            )
        return (
            f"Thin and thick alternate with a period of {self.period:.1f} mm, over {along}. "
            "A path that crosses stripes at a slant lengthens it."
        )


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
    return profile_along(way, hemisphere, thin, thick)


def profile_along(
    way: Path, hemisphere: Hemisphere, thin: SurfaceMap, thick: SurfaceMap
) -> StripeProfile:
    """``stripe_profile`` on a path that has been found already."""
    along = way.distances(hemisphere.white)
    distance = np.linspace(0, along[-1], max(round(along[-1] / _STEP_MM), 1) + 1)
    values = []
    for found in (thin, thick):
        corners, weights = found.mesh.locate(way.faces, way.positions)
        at_points = np.where(weights > 0, found.values[0, corners] * weights, 0).sum(axis=1)
        values.append(np.interp(distance, along, at_points))
    return StripeProfile(distance, values[0], values[1], _period(distance, *values))


def _period(distance: Array, thin: Array, thick: Array) -> float | None:
    """The period of the sinusoid that best fits thin minus thick, each less its linear trend and
    scaled to one deviation."""
    known = np.isfinite(thin) & np.isfinite(thick)
    x = distance[known]
    if len(x) < 10 or np.ptp(x) < 2.1 * _SHORTEST_MM:
        return None
    trend = np.linalg.qr(np.vander(x, 2))[0]

    def detrended(values: Array) -> Array:
        return np.asarray(values - trend @ (trend.T @ values))

    maps = np.column_stack([thin[known], thick[known]]).astype(float)
    sizes = np.linalg.norm(detrended(maps), axis=0)
    if (sizes <= 1e-6 * np.linalg.norm(maps, axis=0)).any():
        return None
    # Its sum of squares is 1 if the maps are exact opposites, and a half if they are unrelated.
    signal = detrended(maps) / sizes @ (0.5, -0.5)
    periods, explained = np.geomspace(_SHORTEST_MM, np.ptp(x) / 1.9, 600), []
    for period in periods:
        turn = 2 * np.pi * x / period
        waves = detrended(np.column_stack([np.cos(turn), np.sin(turn)]))
        explained.append(((waves @ np.linalg.lstsq(waves, signal)[0]) ** 2).sum())
    best = int(np.argmax(explained))
    cycles = np.ptp(x) / periods[best]
    clear = 0 < best < len(periods) - 1 and explained[best] * cycles > _BEYOND_CHANCE
    return float(periods[best]) if clear else None
