"""The overlap of two significance maps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import numpy as np

from analysis.geometry.maps import SurfaceMap
from analysis.io.files import plain_name
from analysis.io.overlays import check_overlay_name, is_cifti_name
from analysis.progress import Progress, each
from analysis.stats.overlap import P_VALUES, PALETTES, Overlap, OverlapRow, measure_overlap, pool
from analysis.stats.stripe_profile import StripeProfile, stripe_profile
from viewer.model.charts import Chart, Mark
from viewer.model.findings import Table
from viewer.model.layers import MapLayer, RegionLayer
from viewer.model.new_layers import regions_layer
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import Choice, Numbers, Share, Vertices
from viewer.tasks.core.outputs import Outputs
from viewer.tasks.core.result import Result, format_dice
from viewer.tasks.core.sources import Map
from viewer.tasks.core.task import PLOTS, LiveTask, Output, Place
from viewer.tasks.core.uses import Need, Section, Uses

STRICTEST = 10
"""In -log10 p, where the plot of Dice ends."""
_LEVELS = np.linspace(1, STRICTEST, 40)
_MAP = "stripes' signed -log10 p: an overlay, or a volume to project."
_TIP = "A layer of signed −log10 p: an overlay, or a volume once it is projected."
_COLUMNS = {
    "p <": "",
    "Dice": "By vertex",
    "By area": "Dice, with each vertex weighted by its area",
    "Thin mm²": "",
    "Thick mm²": "",
}


@dataclass(frozen=True, eq=False)
class Overlaps:
    """Each hemisphere's, all of them as one, and its Dice along the plot's thresholds."""

    sides: dict[str, Overlap]
    pooled: Overlap
    curve: list[float | None]
    profiles: dict[str, StripeProfile]

    @classmethod
    def of(cls, sides: dict[str, Overlap], profiles: dict[str, StripeProfile]) -> "Overlaps":
        """Pool them."""
        pooled = pool(list(sides.values()))
        return cls(sides, pooled, [pooled.at(10.0**-level).dice for level in _LEVELS], profiles)


def _is_label_file(path: Path) -> bool:
    return plain_name(path).endswith(".label.gii")


def _check_name(path: Path) -> None:
    if not _is_label_file(path):
        check_overlay_name(path)


@dataclass(frozen=True, kw_only=True)
class MeasureOverlap(LiveTask[Overlaps]):
    """Measure the overlap of thin and thick stripes, within a label."""

    name = "overlap"
    section = Section.STATISTICS
    place = Place("Stripes of V2", "Stripes", "Measure overlap", "Measuring overlap", rank=40)
    example = "--subject bert --thin lh.thin.mgh --thick lh.thick.mgh"
    uses = Uses(surface=Need.YES, label_hint="v2", projects=True)
    outputs = (
        Output(
            "Map",
            "overlap.label.gii",
            "The map: 1 thin, 2 thick, 3 both, a frame per threshold; or a .label.gii.",
            _check_name,
        ),
        PLOTS,
    )

    thin: Annotated[MapLayer, Map("Thin map", f"The thin {_MAP}", hint="thin", tip=_TIP)]
    thick: Annotated[
        MapLayer, Map("Thick map", f"The thick {_MAP}", hint="thick(?!ness)", tip=_TIP)
    ]
    p: Annotated[
        tuple[float, ...], Numbers("Table at p <", "Thresholds.", metavar="P,P,...", rare=True)
    ] = P_VALUES
    at: Annotated[
        float | None,
        Share(
            "Threshold",
            "The threshold of the sentence and of a .label.gii.",
            blank="the middle one for the sentence, and the first for the map",
            by_hand=True,
        ),
    ] = None
    palette: Annotated[
        str, Choice("Colours", "Of a .label.gii.", tuple(PALETTES), by_hand=True)
    ] = "paper"
    path: Annotated[
        tuple[int, ...], Vertices("Path", "Profile both maps through these vertices.")
    ] = ()

    def lacks(self, inputs: Inputs) -> str:
        return "Choose two different maps." if self.thin is self.thick else ""

    def compute(self, inputs: Inputs, progress: Progress) -> Overlaps:
        sides, profiles = {}, {}
        for side, step in each(inputs.sides, progress):
            hemisphere, label = inputs.hemispheres[side], inputs.labels.get(side)
            maps = self.thin.maps[side], self.thick.maps[side]
            sides[side] = measure_overlap(hemisphere, *maps, label=label, progress=step)
            if self.path:
                profiles[side] = stripe_profile(hemisphere, *maps, self.path)
        return Overlaps.of(sides, profiles)

    def present(self, found: Overlaps, inputs: Inputs) -> Result:
        p = self.at or self.p[len(self.p) // 2]
        listed = list(dict.fromkeys((*self.p, p)))
        facts = {
            s: own.summary(listed) | {"meaning": own.sentence(p)} for s, own in found.sides.items()
        }
        sentence = found.pooled.sentence(p)
        if len(facts) > 1:
            sentence = f"Both hemispheres. {sentence}"
            for own in facts.values():
                own["both_hemispheres"] = found.pooled.summary(listed)["overlap"]
        line = Mark("line", _LEVELS, found.curve)
        charts = [Chart("dice", "Threshold (−log10 p)", "Dice", [line], ylim=(0, None))]
        for side, profile in found.profiles.items():
            facts[side]["profile"] = {**profile.summary(), "meaning": profile.sentence()}
            charts.append(replace(profile_chart(profile), name=f"{side}.profile"))

        def write(outputs: Outputs, path: Path) -> None:
            if _is_label_file(path):
                at = self.at or self.p[0]
                outputs.regions(
                    path, {s: x.annotation(at, self.palette) for s, x in found.sides.items()}
                )
            else:
                maps = {side: classes_map(own, listed) for side, own in found.sides.items()}
                for side, own in found.sides.items() if is_cifti_name(path) else ():
                    outside = np.setdiff1d(np.arange(own.mesh.n_vertices), own.vertices)
                    maps[side].values[:, outside] = np.nan  # so that the file leaves them out
                outputs.maps(path, maps)

        return Result(
            sentence,
            inputs.keyed(facts),
            note=" ".join(profile.sentence() for profile in found.profiles.values()),
            tables=[overlap_table([found.pooled.at(each) for each in listed])],
            charts=charts,
            layers=lambda _: [overlap_layer(found.sides, p, self.palette)],
            files={"-o": write},
            value=found,
        )


def classes_map(found: Overlap, p_values: Sequence[float]) -> SurfaceMap:
    """1 thin, 2 thick and 3 both, with a frame for each threshold."""
    return SurfaceMap(found.mesh, np.array([found.classes(p) for p in p_values], np.float32))


def overlap_layer(overlaps: dict[str, Overlap], p: float, palette: str = "paper") -> RegionLayer:
    """The three-colour map at ``p``."""
    painted = {side: (own.mesh, own.annotation(p, palette)) for side, own in overlaps.items()}
    return replace(regions_layer(f"Stripes, p < {p:.2g}", painted), role="overlap")


def overlap_table(rows: Sequence[OverlapRow]) -> Table:
    """Dice and active areas by threshold."""
    cells = [
        [
            f"{row.p:.2g}",
            format_dice(row.dice),
            format_dice(row.area_dice),
            f"{row.thin_area_mm2:,.0f}",
            f"{row.thick_area_mm2:,.0f}",
        ]
        for row in rows
    ]
    return Table(cells, _COLUMNS)


EMPTY_PROFILE = Chart(
    "profile",
    "Distance on the white surface (mm)",
    "−log10 p",
    [],
    title="Click across the stripes",
    strip="Across the stripes",
)


def profile_chart(profile: StripeProfile, name: str = "") -> Chart:
    """Both maps along the path."""
    period = "" if profile.period is None else f"period {profile.period:.1f} mm"
    return replace(
        EMPTY_PROFILE,
        marks=[
            Mark("line", profile.distance, profile.thin, colour="#f03e3e", label="thin"),
            Mark("line", profile.distance, profile.thick, colour="#2fb344", label="thick"),
        ],
        title=": ".join(filter(None, (name, period))),
        xlim=(0, float(profile.distance[-1])),
        legend="beside",
    )
