"""Whether two maps go together."""

from dataclasses import dataclass
from typing import Annotated

from analysis.group.relations import correlate_maps
from analysis.progress import Progress, each
from viewer.model.layers import MapLayer
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.result import Result, sentences_of
from viewer.tasks.core.sources import MapPair
from viewer.tasks.core.task import Place, Task
from viewer.tasks.core.uses import Need, Section, Uses


@dataclass(frozen=True, kw_only=True)
class Correlate(Task):
    """Correlate two maps, allowing for their smoothness."""

    name = "group correlate"
    section = Section.STATISTICS
    place = Place("Groups and maps", "Correlate two maps", "Correlate", "Correlating maps", rank=55)
    example = "lh.faces.mgh lh.houses.mgh --subject fsaverage"
    uses = Uses(surface=Need.YES)

    maps: Annotated[
        tuple[MapLayer, MapLayer],
        MapPair("Maps", "Two maps.", positional=True, metavar="FIRST SECOND"),
    ]

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        first, second = self.maps
        found = {
            side: correlate_maps(
                inputs.hemispheres[side],
                first.maps[side],
                second.maps[side],
                label=inputs.labels.get(side),
                progress=step,
            )
            for side, step in each(inputs.sides, progress)
        }
        return Result(sentences_of(found), inputs.explained(found))
