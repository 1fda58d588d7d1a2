"""Where subjects agree."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np

from analysis.group.overlap import (
    FEWEST_VERTICES,
    SHOWN_BEYOND,
    SHOWN_FROM,
    GroupOverlap,
    group_overlap,
)
from analysis.progress import Progress, each
from viewer.model.findings import Table
from viewer.model.layers import Display, Layer, MapLayer, RegionLayer
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import Number, Whole
from viewer.tasks.core.outputs import Outputs, map_name
from viewer.tasks.core.result import Result, View, format_dice, sentences_of
from viewer.tasks.core.sources import Cohort, Parcels, parcels_of, subjects_of
from viewer.tasks.core.task import Output, Place, Task
from viewer.tasks.core.uses import TEMPLATE, Section
from viewer.tasks.group.subjects import COHORT, VERTEX, listed

_SHOWN = {
    "probability_shown": "Probability",
    "conjunction": "Conjunction",
    "peak_count": "Peak count",
    "difference_shown": "Probability difference",
}
_COLUMNS = {"Parcel": "", "Dice": "Mean over pairs", "Active": "Subjects"}


@dataclass(frozen=True, kw_only=True)
class MeasureGroupOverlap(Task):
    """Conjunction, probability and mean Dice."""

    name = "group overlap"
    section = Section.STATISTICS
    place = Place(
        "Groups and maps",
        "Overlap of subjects",
        "Measure overlap",
        "Measuring group overlap",
        rank=50,
    )
    example = "'sub-*/lh.t.mgh' --threshold 3 -o overlap"
    uses = TEMPLATE
    outputs = (
        Output(
            "Maps",
            "overlap",
            "conjunction, probability and peak_count, as .func.gii.",
            required=True,
        ),
    )

    maps: Annotated[MapLayer, COHORT]
    threshold: Annotated[
        float, Number("Threshold", "A subject counts where its value is above this.", suggested=3)
    ]
    against: Annotated[
        MapLayer | None,
        Cohort(
            "Cohort to subtract",
            "A second cohort, whose probability is subtracted.",
            blank="nothing",
        ),
    ] = None
    annot: Annotated[
        RegionLayer | None,
        Parcels("Parcels", "Parcels, for Dice in each.", blank="none", hint="parc"),
    ] = None
    min_cluster: Annotated[
        int,
        Whole(
            "Smallest patch",
            "Smaller patches are left out of the maps that are shown. Needs a surface.",
            unit="vertices",
            low=1,
            rare=True,
        ),
    ] = FEWEST_VERTICES
    vertex: Annotated[int | None, VERTEX] = None

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        found = {}
        for side, step in each(inputs.sides, progress):
            maps = subjects_of(self.maps, side)
            found[side] = group_overlap(
                maps,
                self.threshold,
                against=subjects_of(self.against, side) if self.against else None,
                annotation=parcels_of(self.annot, side, maps) if self.annot else None,
                label=inputs.labels.get(side),
                min_cluster=self.min_cluster,
                progress=step,
            )

        def write(outputs: Outputs, folder: Path) -> None:
            for side, own in found.items():
                if own.parcels:
                    outputs.table(folder / "parcel_dice.csv", side, own.parcels)
            outputs.named(folder, {side: own.maps for side, own in found.items()})

        names = [name for name in _SHOWN if name in next(iter(found.values())).maps]
        return Result(
            sentences_of(found),
            inputs.explained(found) | listed(self.maps, self.vertex, inputs),
            tables=[_table(found)] if self.annot else [],
            views=[View(_SHOWN[name], partial(_layers, inputs, found, name)) for name in names],
            files={"-o": write},
        )


def _table(found: dict[str, GroupOverlap]) -> Table:
    ranked = [
        (row, f"{row['parcel']} ({side})" if len(found) > 1 else row["parcel"])
        for side, own in found.items()
        for row in own.parcels
        if row["mean_dice"] is not None
    ]
    ranked.sort(key=lambda pair: -pair[0]["mean_dice"])
    rows = [[name, format_dice(row["mean_dice"]), row["active_subjects"]] for row, name in ranked]
    return Table(rows, _COLUMNS)


def _layers(
    inputs: Inputs, found: dict[str, GroupOverlap], name: str, progress: Progress
) -> list[Layer]:
    maps = {side: own.maps[name] for side, own in found.items()}
    layer = MapLayer(name=_SHOWN[name], maps=maps, unit="subjects", role="group overlap")
    layer.origin, top = (
        inputs.step.writes(map_name(name)),
        float(max(np.abs(layer.sample).max(), 1)),
    )
    layer.display = Display(
        colormap="plasma", range=(0, top), threshold=(-1, 0.5), thresholded=True, smooth=False
    )
    if name == "probability_shown":
        layer.unit = "%"
        layer.display = Display(colormap="plasma", range=(SHOWN_FROM, 100), threshold=(0, 50))
    elif name == "difference_shown":
        layer.unit, reach = "points", max(top, 2 * SHOWN_BEYOND)
        layer.display = Display(
            colormap="coolwarm", range=(-reach, reach), threshold=(-reach / 2, reach / 2)
        )
    return [layer]
