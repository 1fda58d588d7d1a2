"""The error of estimated motion against voxel size."""

from dataclasses import dataclass
from typing import Annotated

from analysis.motion.accuracy import Accuracy, motion_accuracy
from analysis.progress import Progress
from viewer.model.charts import SERIES, Chart, Mark
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import Number
from viewer.tasks.core.result import Result
from viewer.tasks.core.task import Place, Task
from viewer.tasks.core.uses import Section
from viewer.tasks.motion.estimate import PLOT, WITH_MOTION

_ERRORS = {"mm": "translation_rmse_mm", "°": "rotation_rmse_deg"}


@dataclass(frozen=True, kw_only=True)
class MotionAccuracy(Task):
    """Test the estimate of motion against voxel size.

    Known motion is applied to the middle frame, noise is added, and the motion is estimated.
    """

    name = "motion --accuracy"
    section = Section.CHECK
    place = Place(
        "Check a run",
        "Accuracy of motion estimates",
        "Test accuracy",
        "Testing accuracy",
        rank=14,
    )
    example = "--volume bold.nii.gz --accuracy"
    uses = WITH_MOTION
    lets_pass = ("upsample", "reference")
    outputs = (PLOT,)

    noise: Annotated[
        float | None,
        Number(
            "Added noise",
            "As a share of the signal, such as 0.03. A 3D volume has none of its own.",
            low=0,
            blank="as in this run",
            metavar="SHARE",
        ),
    ] = None

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        run = inputs.volume
        found = motion_accuracy(run.volume, run.head_motion, noise=self.noise, progress=progress)
        chart = _chart(found)
        return Result(
            found.sentence(),
            {**found.summary(), "meaning": found.sentence()},
            charts=[chart],
            files={"--plot": lambda outputs, path: outputs.chart(path, None, chart)},
        )


def _chart(found: Accuracy) -> Chart:
    marks = []
    for order, style, marker, name in (
        ("after", "-", "o", "resampled"),
        ("before", "--", "s", "as if acquired"),
    ):
        rows = [row for row in found.rows if row.resampled == order]
        for colour, (unit, key) in zip(SERIES, _ERRORS.items(), strict=False):
            x, y = [row.voxel_mm for row in rows], [getattr(row, key) for row in rows]
            label = f"{unit}, {name}"
            marks.append(Mark("line", x, y, colour=colour, style=style, marker=marker, label=label))
    return Chart(
        "accuracy",
        "Voxel size (mm)",
        "RMSE",
        marks,
        ylim=(0, None),
        legend="best",
        strip="Motion accuracy",
    )
