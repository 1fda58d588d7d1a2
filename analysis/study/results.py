"""What a study found."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.mesh import Mesh
from analysis.stats.overlap import Overlap
from analysis.stats.stripe_profile import StripeProfile
from analysis.study.file import Study
from analysis.types import Array

CURVE_LEVELS = np.arange(10, 101, 2) / 10
CURVE_SHARES = np.arange(10, 61, 5) / 100


@dataclass(frozen=True, eq=False)
class StrategyResult:
    """``values`` (N,) at ``overlap.vertices``: each system's beta, t, sig and tsnr, by names such
    as ``thin.sig``. ``margins`` is half the 95% interval of Dice at each threshold. ``truth`` has
    each system's correlation with the true stripes, and its Dice with them at each threshold."""

    name: str
    values: dict[str, Array]
    overlap: Overlap
    margins: Array | None
    split_half: dict[str, float | None]
    truth: dict[str, dict[str, Any]] | None
    profile: StripeProfile | None

    @property
    def mesh(self) -> Mesh:
        """The strategy's mesh."""
        return self.overlap.mesh

    def map(self, name: str) -> SurfaceMap:
        """One of ``values`` on the whole mesh."""
        return SurfaceMap.spread(self.mesh, self.overlap.vertices, self.values[name])


@dataclass(frozen=True, eq=False)
class StudyResult:
    """``strategies`` by name. ``reused_runs`` were taken from an earlier pass."""

    study: Study
    hemisphere: Hemisphere
    label: Array
    strategies: dict[str, StrategyResult]
    reused_runs: int

    def rows(self, name: str) -> list[dict[str, Any]]:
        """A strategy's overlap at each threshold. For ``equal_area_dice`` its maps are cut to the
        areas that the first strategy's have there."""
        found, first, rows = self.strategies[name], next(iter(self.strategies.values())), []
        for n, p in enumerate(self.study.p_values):
            row, reference = asdict(found.overlap.at(p)), first.overlap.at(p)
            areas = (reference.thin_area_mm2, reference.thick_area_mm2)
            row["equal_area_dice"] = found.overlap.dice_at_areas(*areas) if all(areas) else None
            row |= {"dice_low": None, "dice_high": None}
            if found.margins is not None and row["dice"] is not None:
                row["dice_low"] = max(row["dice"] - float(found.margins[n]), 0.0)
                row["dice_high"] = min(row["dice"] + float(found.margins[n]), 1.0)
            rows.append(row)
        return rows

    def table(self) -> list[dict[str, Any]]:
        """One flat row per strategy and threshold."""
        table = []
        for name, found in self.strategies.items():
            for n, row in enumerate(self.rows(name)):
                row |= {f"split_half_{system}": r for system, r in found.split_half.items()}
                for system, agreement in (found.truth or {}).items():
                    row |= {
                        f"truth_r_{system}": agreement["r"],
                        f"truth_dice_{system}": agreement["dice"][n],
                    }
                table.append(
                    {
                        "strategy": name,
                        **row,
                        **({"simulated": True} if self.study.simulated else {}),
                    }
                )
        return table

    def summary(self) -> dict[str, Any]:
        """Everything but the maps."""
        strategies = []
        for name, found in self.strategies.items():
            overlap, area = found.overlap, found.overlap.areas.sum()
            strategies.append(
                {
                    "name": name,
                    "overlap": self.rows(name),
                    "split_half": found.split_half,
                    "truth": found.truth,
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
        }
        return {"strategies": strategies, **facts, "meaning": self.sentence()}

    def sentence(self) -> str:
        """Which strategy keeps the stripes furthest apart, at the middle threshold."""
        middle = len(self.study.p_values) // 2
        rows = {name: self.rows(name)[middle] for name in self.strategies}
        p, first = self.study.p_values[middle], next(iter(rows))
        fair = {name: row["equal_area_dice"] for name, row in rows.items()}
        if None in fair.values():
            return f"At p < {p:g} a map is empty, so these runs cannot rank the strategies."
        best, plain = min(fair, key=fair.__getitem__), min(rows, key=lambda n: rows[n]["dice"] or 0)
        text = f"At p < {p:g}, {plain} has the lowest Dice ({rows[plain]['dice'] or 0:.3f})"
        if best == plain:
            return f"{text}, and keeps it at equal active area ({fair[best]:.3f})."
        return (
            f"{text}. At the active area of {first}, which is the fairer test, it has "
            f"{fair[plain]:.3f}, and {best} is lowest ({fair[best]:.3f})."
        )
