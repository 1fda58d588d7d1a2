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
_KINDS = ((0, "translation", "along", "mm"), (3, "rotation", "about", "°"))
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
    charts = []
    for first, kind, way, unit in _KINDS:
        axis = int(np.ptp(found.true[:, first : first + 3], axis=0).argmax())
        name, column = f"{kind} {way} {'RAS'[axis]}", first + axis
        traces = Chart(
            kind,
            "Frame",
            f"{kind.capitalize()} ({unit})",
            _lines(found, order, column, as_errors=False),
            title=f"Simulated {name}, {_ORDERS[order]}",
            legend="beside",
            strip="Motion traces",
            inches=6.5,
        )
        errors = replace(
            traces,
            name=f"{kind}_error",
            ylabel=f"Estimate − true ({unit})",
            marks=_lines(found, order, column, as_errors=True),
            title=f"Error in simulated {name}",
            strip="Errors of the traces",
        )
        charts += [traces, errors]
    return charts


def _lines(found: Accuracy, order: str, column: int, as_errors: bool) -> list[Mark]:
    """Each estimate has larger rings than the last, so that all show where they coincide."""
    native, true = found.as_acquired, found.true[:, column]
    named = {f"{size:g} mm": own for (size, how), own in found.estimated.items() if how == order}
    colours = dict(zip(named, cycle(_SIZE_COLOURS), strict=False))
    named["own voxels"] = found.estimated[native.voxel_mm, native.resampled]
    zero, marks = true if as_errors else 0, []
    for n, (label, own) in enumerate(named.items()):
        line = Mark("line", found.frames, own[:, column] - zero, label=label, width=1)
        marker, size = ("o", 3.0) if as_errors else ("ring", 1.5 + 1.6 * n)
        marks.append(replace(line, colour=colours.get(label, FAINT), marker=marker, size=size))
    truth = Mark("line", found.frames, true - zero, colour=_TRUE_COLOUR, style="--", label="true")
    return [*marks, truth]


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
        title="Error in simulated motion",
        ylim=(0, None),
        legend="best",
        strip="Motion accuracy",
    )
