"""Which of several maps is largest."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Self

import numpy as np

from analysis.errors import InputError
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.mesh import finest
from analysis.group.cohort import subject_names
from analysis.group.relations import winner_sentence, winner_take_all
from analysis.progress import Progress
from viewer.model.layers import MapLayer
from viewer.model.new_layers import (
    regions_layer,
)
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import (
    Number,
    Texts,
)
from viewer.tasks.core.result import Result, by_side
from viewer.tasks.core.sources import (
    Conditions,
    subjects_of,
)
from viewer.tasks.core.task import Output, Place, Task
from viewer.tasks.core.uses import (
    TEMPLATE,
    Section,
)


def _check_name(path: Path) -> None:
    if not path.name.lower().endswith(".label.gii"):
        raise InputError("the name must end in .label.gii", path)


@dataclass(frozen=True, kw_only=True)
class FindWinner(Task):
    """Which condition's map is largest at each vertex."""

    name = "group winner"
    section = Section.STATISTICS
    place = Place(
        "Groups and maps", "Winner takes all", "Find the winner", "Comparing maps", rank=54
    )
    example = "lh.faces.mgh lh.houses.mgh -o lh.winner.label.gii"
    uses = TEMPLATE
    outputs = (Output("Map", "winner.label.gii", "A .label.gii.", _check_name, required=True),)

    maps: Annotated[
        tuple[MapLayer, ...],
        Conditions("Maps", "A map for each condition.", positional=True, metavar="MAPS..."),
    ]
    threshold: Annotated[
        float | None, Number("Threshold", "A winner must be above this.", blank="none")
    ] = None
    names: Annotated[
        tuple[str, ...],
        Texts(
            "Names",
            "The name of each condition, in turn.",
            blank="from the maps' names",
            metavar="NAME",
        ),
    ] = ()

    def lacks(self, inputs: Inputs) -> str:
        return "" if len(self.maps) > 1 else "Tick a map for each condition."

    def settled(self) -> Self:
        return replace(self, names=self.names or tuple(layer.name for layer in self.maps))

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        threshold = -math.inf if self.threshold is None else self.threshold
        painted, facts = {}, {}
        for side in inputs.sides:
            mesh = finest(*(layer.meshes[side] for layer in self.maps))
            values = np.concatenate([subjects_of(x, side).on(mesh).values for x in self.maps])
            names = self.names or subject_names(self.maps[0].files_of(side), len(values))
            if len(set(names)) < len(names):
                raise InputError("two of the maps have one name; give each its own")
            won = winner_take_all(
                SurfaceMap(mesh, values), names, threshold, label=inputs.labels.get(side)
            )
            counts = {name: int((won.ids == n).sum()) for n, name in enumerate(won.names)}
            painted[side], facts[side] = (
                (mesh, won),
                {"vertices": counts, "meaning": winner_sentence(won)},
            )
        regions = {side: won for side, (_, won) in painted.items()}
        return Result(
            by_side({side: winner_sentence(won) for side, won in regions.items()}),
            inputs.keyed(facts),
            layers=lambda _: [regions_layer("Winner", painted)],
            files={"-o": lambda outputs, path: outputs.regions(path, regions)},
        )
