"""Smoothing in both spaces at several widths: what it gains, and what it costs."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np

from analysis.progress import Progress
from analysis.sampling.run import Run
from analysis.smoothing.sweep import SPACES, WIDTHS, Sweep, sweep_smoothing
from viewer.model.charts import SERIES, Chart, Mark
from viewer.model.findings import Table
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import Numbers
from viewer.tasks.core.outputs import Outputs
from viewer.tasks.core.result import Result, View, format_dice, sentences_of
from viewer.tasks.core.sources import Volume
from viewer.tasks.core.task import Output, Place, Task
from viewer.tasks.core.uses import A_RUN, PIPELINE, Section
from viewer.tasks.smooth.surface import OUTPUT_HELP

_COLUMNS = {
    "Space": "",
    "mm": "FWHM",
    "tSNR": "Times that without smoothing",
    "Leak": "The share of a patch's signal that turns up across a fold",
    "Dice": "Of the stripes, at their unsmoothed active areas. Removing noise lowers it even as "
    "blur grows, so it does not measure sharpness",
}
_PLOTTED = {
    "tsnr_gain": "tSNR gained (×)",
    "leak": "Across a fold (%)",
    "dice": "Dice at equal area",
}
_STRIPES = "stripes' signed -log10 p as a volume, for Dice."


@dataclass(frozen=True, kw_only=True)
class SweepSmoothing(Task):
    """Compare both spaces: tSNR gained, specificity lost."""

    name = "smooth --sweep"
    section = Section.SAMPLE
    place = Place("Smooth", "Compare smoothing widths", "Compare the widths", "Smoothing", rank=36)
    example = f"{A_RUN} --sweep -o sweep"
    uses = PIPELINE
    outputs = (Output("Table and plots", "sweep", OUTPUT_HELP, required=True),)

    fwhm: Annotated[tuple[float, ...], Numbers("Widths (mm)", "Several widths.", unit="mm")] = (
        WIDTHS
    )
    thin: Annotated[
        Run | None,
        Volume("Thin map", f"The thin {_STRIPES}", blank="none", hint="thin", placed=True),
    ] = None
    thick: Annotated[
        Run | None,
        Volume("Thick map", f"The thick {_STRIPES}", blank="none", hint="thick", placed=True),
    ] = None

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        sweep = partial(sweep_smoothing, widths=self.fwhm, thin=self.thin, thick=self.thick)
        found = inputs.analyse(sweep, progress)
        views = [
            View(
                side,
                sentence=f"{side}: {own.sentence()}" if len(found) > 1 else "",
                tables=[_table(own)],
                charts=[_chart(own, key) for key in _PLOTTED if own.rows[0][key] is not None],
            )
            for side, own in found.items()
        ]

        def write(outputs: Outputs, folder: Path) -> None:
            for view in views:
                outputs.table(folder / "sweep.csv", view.title, found[view.title].rows)
                for chart in view.charts:
                    outputs.chart(folder / f"{chart.name}.png", view.title, chart)

        return Result(
            sentences_of(found), inputs.explained(found), views=views, files={"-o": write}
        )


def _table(sweep: Sweep) -> Table:
    rows = [
        [
            row["space"],
            f"{row['fwhm_mm']:g}",
            f"{row['tsnr_gain']:.1f}×",
            f"{row['leak']:.1%}",
            format_dice(row["dice"]),
        ]
        for row in sweep.rows
    ]
    return Table(rows, _COLUMNS)


def _chart(sweep: Sweep, key: str) -> Chart:
    marks = []
    for space, colour in zip(SPACES, SERIES, strict=False):
        rows = [row for row in sweep.rows if row["space"] == space]
        values = np.array([row[key] for row in rows], float) * (100 if key == "leak" else 1)
        widths = [row["fwhm_mm"] for row in rows]
        marks.append(Mark("line", widths, values, colour=colour, marker="o", label=space))
    return Chart(
        key, "FWHM (mm)", _PLOTTED[key], marks, ylim=(0, None), legend="best", strip="Smoothing"
    )
