"""The error of estimated motion against voxel size."""

from dataclasses import dataclass, replace
from itertools import cycle
from pathlib import Path
from typing import Annotated

import numpy as np

from analysis.motion.accuracy import Accuracy, motion_accuracy
from analysis.progress import Progress
from viewer.model.charts import FAINT, SERIES, Chart, Mark
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import Number
from viewer.tasks.core.outputs import Outputs
from viewer.tasks.core.result import Result, View
from viewer.tasks.core.task import Output, Place, Task
from viewer.tasks.core.uses import Section
from viewer.tasks.motion.estimate import PLOT, WITH_MOTION

_ERRORS = {"mm": "translation_rmse_mm", "°": "rotation_rmse_deg"}
_ORDERS = {"after": "resampled", "before": "as if acquired"}
_TRUE_COLOUR = "#f03e3e"
_SIZE_COLOURS = (SERIES[4], SERIES[2], SERIES[1], SERIES[0])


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
    outputs = (
        Output("Traces and plots", "accuracy", "The true and estimated traces, and the RMSE."),
        PLOT,
    )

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
        traces = {order: trace_charts(found, order) for order in _ORDERS}

        def write(outputs: Outputs, folder: Path) -> None:
            outputs.table(folder / "traces.csv", None, found.traces())
            for order, charts in traces.items():
                outputs.chart(folder / f"traces_{order}.png", None, *charts)
            outputs.chart(folder / "accuracy.png", None, chart)

        return Result(
            found.sentence(),
            {**found.summary(), "meaning": found.sentence()},
            charts=[chart],
            views=[
                View(f"Traces, {_ORDERS[order]}", charts=charts) for order, charts in traces.items()
            ],
            files={"-o": write, "--plot": lambda outputs, path: outputs.chart(path, None, chart)},
        )


def trace_charts(found: Accuracy, order: str) -> list[Chart]:
    """For the translation and the rotation that range most: the true trace over each voxel size's
    estimate, and then their errors, which are mostly too small to see there."""
    sizes = [(size, own) for (size, kind), own in found.estimated.items() if kind == order]
    lines = [
        (f"{size:g} mm", colour, own) for (size, own), colour in zip(sizes, cycle(_SIZE_COLOURS))
    ]
    native = found.as_acquired
    lines.append(("own voxels", FAINT, found.estimated[native.voxel_mm, native.resampled]))
    charts = []
    for first, kind, word, unit in (
        (0, "translation", "along", "mm"),
        (3, "rotation", "about", "°"),
    ):
        axis = int(np.ptp(found.true[:, first : first + 3], axis=0).argmax())
        true, name = found.true[:, first + axis], f"{kind} {word} {'RAS'[axis]}"
        for is_error in (False, True):
            base = true if is_error else 0
            marks = [
                Mark("line", found.frames, own[:, first + axis] - base, colour=colour, label=label)
                for label, colour, own in lines
            ]
            marks = [replace(mark, marker="o", size=3, width=1.1) for mark in marks]
            marks.append(
                Mark(
                    "line", found.frames, true - base, colour=_TRUE_COLOUR, style="--", label="true"
                )
            )
            charts.append(
                Chart(
                    f"{kind}_error" if is_error else kind,
                    "Frame",
                    f"Error ({unit})" if is_error else f"{kind.capitalize()} ({unit})",
                    marks,
                    title=f"Estimated less true {name}"
                    if is_error
                    else f"Simulated {name}, {_ORDERS[order]}",
                    legend="beside",
                    strip="Errors of the traces" if is_error else "Motion traces",
                    inches=6.5,
                )
            )
    return charts


def _chart(found: Accuracy) -> Chart:
    marks = []
    for order, style, marker in (("after", "-", "o"), ("before", "--", "s")):
        rows = [row for row in found.rows if row.resampled == order]
        for colour, (unit, key) in zip(SERIES, _ERRORS.items(), strict=False):
            x, y = [row.voxel_mm for row in rows], [getattr(row, key) for row in rows]
            label = f"{unit}, {_ORDERS[order]}"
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
