"""A run's head motion: estimated, or as it was given."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

from analysis.errors import warn
from analysis.io.motion import save_motion
from analysis.motion.estimate import estimate_motion
from analysis.progress import Progress
from analysis.sampling.motion import Motion
from analysis.types import Array
from viewer.model.charts import SERIES, Chart, Mark
from viewer.render.plots import check_plot_name
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import Choice, Whole
from viewer.tasks.core.result import Result
from viewer.tasks.core.task import Output, Place, Task, any_name
from viewer.tasks.core.uses import Need, Section, Uses

WITH_MOTION = Uses(volume=Need.YES, run_options=("motion", "motion_format"))
PLOT = Output(
    "Plot",
    "motion.png",
    "Draw the traces, or the accuracy, as .png, .svg or .pdf.",
    check_plot_name,
    flag="--plot",
)
_GRIDS = {1: "as acquired", **{n: f"upsampled {n}×" for n in (2, 3, 4)}}


@dataclass(frozen=True, kw_only=True)
class EstimateMotion(Task):
    """Estimate rigid head motion, or summarise and convert a motion file."""

    name = "motion"
    section = Section.CHECK
    place = Place("Check a run", "Head motion", "Estimate motion", "Estimating motion", rank=13)
    example = "--volume bold.nii.gz -o motion.txt"
    uses = WITH_MOTION
    outputs = (
        Output(
            "Motion", "motion.txt", "The motion as an ITK list, which --motion reads.", any_name
        ),
        PLOT,
    )

    upsample: Annotated[
        int,
        Choice(
            "Voxels to estimate on",
            "Estimate on a finer grid. It is slower, and was no more accurate in our tests.",
            _GRIDS,
        ),
    ] = 1
    reference: Annotated[
        int | None,
        Whole("Reference frame", "The frame to align to, from 0.", blank="the middle frame"),
    ] = None

    def lacks(self, inputs: Inputs) -> str:
        return "This volume has one frame." if inputs.volume.volume.n_frames == 1 else ""

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        run, motion = inputs.volume, inputs.volume.head_motion
        if motion is None:
            motion = estimate_motion(
                run.volume, upsample=self.upsample, reference=self.reference, progress=progress
            )
        elif self != EstimateMotion():
            warn("--upsample and --reference have no effect with --motion")
        centre = run.grid.centre
        facts = {**motion.summary(centre), "meaning": motion.sentence(centre)}
        charts = motion_charts(motion, centre)
        return Result(
            facts["meaning"],
            facts,
            brief={key: facts[key] for key in facts if key not in ("parameters", "fd_mm")},
            charts=charts,
            files={
                "-o": lambda outputs, path: outputs.add(
                    path, None, partial(save_motion, motion=motion)
                ),
                "--plot": lambda outputs, path: outputs.chart(path, None, *charts),
            },
            value=motion,
        )


def motion_charts(motion: Motion, centre: Array) -> list[Chart]:
    """Translation, rotation and framewise displacement against frame, about ``centre`` (3,)."""
    parameters, charts = motion.parameters(centre).T, []
    for name, unit, rows in (
        ("translation", "mm", parameters[:3]),
        ("rotation", "°", parameters[3:]),
    ):
        marks = [
            Mark("line", range(len(row)), row, colour=colour, width=1.1, label=axis)
            for row, colour, axis in zip(rows, SERIES, "RAS", strict=False)
        ]
        label = f"{name.capitalize()} ({unit})"
        charts.append(Chart(name, "Frame", label, marks, legend="above", strip="Motion"))
    steps = motion.framewise_displacement(centre)
    line = Mark("line", range(len(steps)), steps, colour=SERIES[3], width=1.1)
    return [
        *charts,
        Chart("displacement", "Frame", "FD (mm)", [line], ylim=(0, None), strip="Motion"),
    ]
