"""One-sample t across subjects."""

import math
from dataclasses import dataclass, replace
from typing import Annotated

from analysis.group.inference import GroupTest, group_ttest
from analysis.progress import Progress, each
from viewer.model.first_look import SIGNIFICANCE
from viewer.model.layers import MapLayer
from viewer.model.new_layers import (
    map_layer,
)
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import (
    Choice,
    Share,
    Whole,
)
from viewer.tasks.core.outputs import map_name
from viewer.tasks.core.result import Result, sentences_of
from viewer.tasks.core.sources import (
    subjects_of,
)
from viewer.tasks.core.task import (
    Output,
    Place,
    Task,
    default_of,
)
from viewer.tasks.core.uses import (
    TEMPLATE,
    Section,
)
from viewer.tasks.group.subjects import COHORT, VERTEX, listed

_CORRECTIONS = {
    "fdr": "false discovery rate",
    "bonferroni": "Bonferroni",
    "cluster": "cluster area, by sign flips",
    "none": "none",
}
_BY_CLUSTER = ("correction", ("cluster",))


@dataclass(frozen=True, kw_only=True)
class TestGroup(Task):
    """One-sample t, corrected for the many vertices."""

    name = "group ttest"
    section = Section.STATISTICS
    place = Place(
        "Groups and maps", "Group t test", "Test against zero", "Testing the cohort", rank=51
    )
    example = "'sub-*/lh.beta.mgh' -o test"
    uses = TEMPLATE
    outputs = (Output("Maps", "ttest", "mean, t, sig and corrected, as .func.gii.", required=True),)

    maps: Annotated[MapLayer, COHORT]
    correction: Annotated[str, Choice("Correction", "For the many vertices.", _CORRECTIONS)] = (
        default_of(group_ttest, "correction")
    )
    alpha: Annotated[float, Share("Error rate", "The corrected error rate, two-sided.")] = (
        default_of(group_ttest, "alpha")
    )
    cluster_p: Annotated[
        float, Share("Cluster p", "The uncorrected p that forms clusters.", when=_BY_CLUSTER)
    ] = default_of(group_ttest, "cluster_p")
    flips: Annotated[
        int, Whole("Sign flips", "For clusters.", low=1, high=10**6, when=_BY_CLUSTER)
    ] = default_of(group_ttest, "flips")
    seed: Annotated[int, Whole("Seed", "Of the sign flips.", when=_BY_CLUSTER)] = default_of(
        group_ttest, "seed"
    )
    vertex: Annotated[int | None, VERTEX] = None

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        found = {
            side: group_ttest(
                subjects_of(self.maps, side),
                self.correction,
                alpha=self.alpha,
                hemisphere=inputs.hemispheres.get(side),
                label=inputs.labels.get(side),
                cluster_p=self.cluster_p,
                flips=self.flips,
                seed=self.seed,
                spaces=len(inputs.sides),
                progress=step,
            )
            for side, step in each(inputs.sides, progress)
        }
        maps = {side: own.maps for side, own in found.items()}
        return Result(
            sentences_of(found),
            inputs.explained(found) | listed(self.maps, self.vertex, inputs),
            layers=lambda _: [self._layer(inputs, found)],
            files={"-o": lambda outputs, folder: outputs.named(folder, maps)},
        )

    def _layer(self, inputs: Inputs, found: dict[str, GroupTest]) -> MapLayer:
        """The corrected significance, thresholded at its level."""
        maps = {side: own.maps["corrected"] for side, own in found.items()}
        layer = map_layer(f"Group test ({self.correction})", maps, SIGNIFICANCE)
        level = -math.log10(self.alpha) - 1e-6
        layer.display = replace(layer.display, threshold=(-level, level))
        layer.role, layer.origin = "group test", inputs.step.writes(map_name("corrected"))
        return layer
