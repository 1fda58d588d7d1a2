"""What an alignment found."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.group.alignment.average import Average
from analysis.group.alignment.subjects import Subject
from analysis.types import Array
from analysis.words import counted, listed

_MUCH_LOWER = 0.15


@dataclass(frozen=True, eq=False)
class Aligned:
    """A ``subject`` with its registered ``sphere`` (V, 3) of unit vectors, and the log2
    ``area_ratio`` (V,) of that to its own. ``distortion`` is the mean size of that over faces.
    Its depth correlates with the target's, or the others' mean, by ``r_before`` and ``r``."""

    subject: Subject
    sphere: Array
    area_ratio: Array
    distortion: float
    rotation_deg: float
    new_folds: int
    r_before: float
    r: float

    def summary(self) -> dict[str, Any]:
        """Its numbers."""
        return {
            "depth_r_before": self.r_before,
            "depth_r": self.r,
            "rotation_deg": self.rotation_deg,
            "area_distortion": self.distortion,
            "new_folds": self.new_folds,
        }


@dataclass(frozen=True, eq=False)
class Alignment:
    """One hemisphere of the ``subjects``, by name, and their averages ``before`` and ``after``.
    ``area_distortion`` (V,) is the mean size of their log2 area ratios, on the average.
    ``without_sulc`` names those that have none. An r under ``least_r`` is poor."""

    subjects: dict[str, Aligned]
    before: Average
    after: Average
    area_distortion: Array
    target: Subject | None
    without_sulc: list[str]
    least_r: float

    def summary(self) -> dict[str, Any]:
        """Agreement before and after, its cost, and each subject's numbers."""
        facts: dict[str, Any] = {}
        for key, name in (("depth_r",) * 2, ("curvature_r",) * 2, ("surfaces_apart_mm", "apart")):
            facts[key] = {"before": getattr(self.before, name), "after": getattr(self.after, name)}
        facts["area_distortion"] = float(np.mean([x.distortion for x in self.subjects.values()]))
        facts["subjects"] = [{"name": name, **x.summary()} for name, x in self.subjects.items()]
        return facts | {"cautions": self.cautions()}

    def sentence(self) -> str:
        """What was gained, and at what cost."""
        before, after, count = self.before, self.after, len(self.subjects)
        parts = []
        if self.target is not None:
            r = np.mean([(x.r_before, x.r) for x in self.subjects.values()], axis=0)
            parts.append(f"Depth correlates with the target's by {r[1]:.2f}, from {r[0]:.2f}.")
        if count > 1:
            parts.append(
                f"Between the {count} subjects, depth correlates by {after.depth_r:.2f}, from "
                f"{before.depth_r:.2f}. The fit is driven by that, so a fairer test is that their "
                f"white surfaces lie {after.apart:.1f} mm apart, from {before.apart:.1f} mm."
            )
        factor = 2 ** self.summary()["area_distortion"]
        return " ".join(
            [*parts, f"A triangle's area typically changes by a factor of {factor:.2f}."]
        )

    def cautions(self) -> list[str]:
        """Subjects that fit badly, and what was lacking."""
        found, usual = [], np.median([own.r for own in self.subjects.values()])
        if poor := [
            x for x, own in self.subjects.items() if own.r < max(self.least_r, usual - _MUCH_LOWER)
        ]:
            found.append(
                f"The folds of {listed(poor, 12)} fit poorly, and are in the average all the same. "
                "Check that the sphere and sulc are of that surface and hemisphere."
            )
        first_with: dict[int, str] = {}
        for name, own in self.subjects.items():
            if own.subject.is_on_other_side:
                found.append(f"{name} lies across the midline, so it may be the other hemisphere.")
            if (other := first_with.setdefault(hash(own.subject.sphere.tobytes()), name)) != name:
                found.append(f"{name} has the very sphere of {other}; one person may count twice.")
            if own.new_folds:
                found.append(f"{name} has {counted(own.new_folds, 'new folded triangle')}.")
        if self.without_sulc:
            found.append(
                f"There is no sulc file for {listed(self.without_sulc)}, so smoothed curvature "
                "stands in for depth in all."
            )
        return found
