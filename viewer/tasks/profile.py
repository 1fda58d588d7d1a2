"""A volume against cortical depth."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np

from analysis.errors import InputError
from analysis.progress import Progress
from analysis.sampling.profile import DepthProfile, depth_profile
from viewer.model.charts import SERIES, Chart, Mark
from viewer.model.layers import RegionLayer
from viewer.model.new_layers import label_layer
from viewer.render.plots import check_plot_name
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import Whole
from viewer.tasks.core.outputs import Outputs
from viewer.tasks.core.result import Result, sentences_of
from viewer.tasks.core.task import Output, Place, Task
from viewer.tasks.core.uses import A_RUN, PIPELINE, Section


@dataclass(frozen=True, kw_only=True)
class Profile(Task):
    """Plot a volume against cortical depth, for a vertex or a label."""

    name = "profile"
    section = Section.SAMPLE
    place = Place(
        "Sample the cortex",
        "Depth profile",
        "Plot against depth",
        "Sampling depths",
        rank=3,
        shows_recipe=True,
    )
    example = f"{A_RUN} --label lh.V2.label"
    uses = PIPELINE
    outputs = (Output("Plot", "profile.png", "The plot, as .png, .svg or .pdf.", check_plot_name),)

    vertex: Annotated[
        int | None, Whole("Vertex", "One original vertex instead of --label.", by_hand=True)
    ] = None

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        if self.vertex is not None:
            inputs = inputs.within(_at_vertex(inputs, self.vertex))
        found = inputs.analyse(depth_profile, progress)

        def write(outputs: Outputs, path: Path) -> None:
            for side, profile in found.items():
                outputs.chart(path, side, _chart({side: profile}))

        return Result(
            sentences_of(found),
            inputs.explained(found),
            charts=[_chart(found)],
            files={"-o": write},
        )


def _at_vertex(inputs: Inputs, vertex: int) -> RegionLayer:
    hemisphere = inputs.hemispheres[inputs.only_side("--vertex")]
    if vertex >= hemisphere.mesh.n_vertices:
        raise InputError(f"has no vertex {vertex}", hemisphere.files.get("white"))
    mask = np.arange(hemisphere.mesh.n_vertices) == vertex
    return label_layer("vertex", {hemisphere.side: (hemisphere.mesh, mask)})


def _chart(found: dict[str, DepthProfile]) -> Chart:
    """Mean against depth, in a band of one standard deviation between vertices."""
    marks = []
    for colour, (side, profile) in zip(SERIES, found.items(), strict=False):
        low, high = profile.mean - profile.spread, profile.mean + profile.spread
        marks += [
            Mark("band", profile.depths, low, high, colour=colour, opacity=0.2),
            Mark(
                "line", profile.depths, profile.mean, colour=colour, marker="o", size=3, label=side
            ),
        ]
    depth = "mm from white" if profile.mode == "mm" else "0 white, 1 pial"
    legend = "best" if len(found) > 1 else ""
    return Chart("profile", f"Depth ({depth})", "Mean ± SD", marks, legend=legend)
