"""Event-related averages of a region."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle, product
from pathlib import Path
from typing import Annotated

import numpy as np

from analysis.errors import InputError
from analysis.io.timing import needed_tr
from analysis.progress import Progress, each, part
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import Run
from analysis.stats.averaging.averages import AFTER_S, BEFORE_S, event_averages
from analysis.stats.averaging.curves import FALLEN_S, RISEN_S, Averages
from analysis.stats.averaging.trials import SLACK_S
from viewer.model.charts import FAINT, SERIES, Chart, Mark
from viewer.model.findings import Table
from viewer.model.origin import Word
from viewer.render.plots import check_plot_name
from viewer.tasks.core.events import EVENTS, events_of_runs
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import FileSet, Numbers, Texts
from viewer.tasks.core.outputs import Outputs
from viewer.tasks.core.result import Facts, Result, by_side, sentences_of
from viewer.tasks.core.series import DROP_FRAMES, Runs, Series, volume_words
from viewer.tasks.core.sources import Volume
from viewer.tasks.core.task import Field, Given, Output, Place, Task, default_of
from viewer.tasks.core.uses import A_RUN, RECIPE_OPTIONS, Need, Section, Uses
from viewer.tasks.glm import DRIFT

_COLOURS = (*SERIES[:5], "#15aabf", "#b5651d", "#94b81e")
_IN_TERMINAL = ("condition", "trials", "response", "standard_error", "from_s", "to_s")


@dataclass(frozen=True, kw_only=True)
class Average(Task):
    """Plot a region's event-related average for each condition, with standard errors.

    Choose the region from other data. One that was chosen for its response in these runs gives
    curves that are too large.
    """

    name = "average"
    section = Section.STATISTICS
    place = Place(
        "Fit a time series", "Event-related averages", "Average", "Averaging trials", rank=43
    )
    example = f"{A_RUN} --events events.tsv --label lh.V2.label -o average"
    uses = Uses(surface=Need.OPTIONAL, projects=True, several=True)
    outputs = (
        Output("Tables and plot", "average", "average.csv, conditions.csv and average.png."),
        Output(
            "Plot",
            "average.svg",
            "The plot alone, as .png, .svg or .pdf.",
            check_plot_name,
            flag="--plot",
            sided=False,
        ),
    )

    series: Annotated[
        Series,
        Runs(
            "Runs",
            "A run that is already on the surface. Repeat for more.",
            and_volume=True,
            tip="Volumes are projected by the recipe. The trials of all runs are pooled.",
        ),
    ]
    events: Annotated[tuple[FileSet, ...], EVENTS]
    condition: Annotated[
        tuple[str, ...],
        Texts("Conditions", "A trial type to show.", blank="all", metavar="NAME"),
    ] = default_of(event_averages, "conditions")
    window: Annotated[
        tuple[float, ...],
        Numbers(
            "Window",
            "The first and last time to show, counted from onset.",
            unit="s",
            count=2,
            blank=f"{-BEFORE_S:g}, longest duration + {AFTER_S:g}",
            metavar="FROM,TO",
        ),
    ] = default_of(event_averages, "window")
    baseline: Annotated[
        tuple[float, ...],
        Numbers(
            "Baseline",
            "The first and last time whose mean is taken as 0, counted from onset.",
            unit="s",
            count=2,
            metavar="FROM,TO",
        ),
    ] = default_of(event_averages, "baseline")
    drift: Annotated[str, replace(DRIFT, rare=True)] = default_of(event_averages, "drift")
    drop_frames: Annotated[int, replace(DROP_FRAMES, rare=True)] = default_of(
        event_averages, "drop_frames"
    )
    mask: Annotated[
        Run | None,
        Volume(
            "Mask",
            "In place of a label, the voxels where this volume is not zero. It must be on the "
            "grid of the runs, which must be realigned already. No surface is used.",
            blank="none",
            rare=True,
        ),
    ] = None

    @classmethod
    def check_usage(cls, given: Given) -> None:
        if not given.keys() & {"volume", "series"}:
            raise InputError("give a run, with --volume or --series")
        if ("label" in given) == ("mask" in given):
            raise InputError("give the region, with one of --label and --mask")
        if "series_volume" in given:
            raise InputError("--series-volume is for motion regressors, which only glm fits")
        if "motion" in given and "volume" not in given:
            raise InputError("--motion needs --volume")
        if "mask" in given and (idle := [name for name in RECIPE_OPTIONS if name in given]):
            raise InputError(
                f"--{idle[0].replace('_', '-')} does not apply with --mask, which reads the "
                "voxels as they are"
            )

    def lacks(self, inputs: Inputs) -> str:
        if self.mask is None:
            return (
                "" if inputs.label else "Open or draw a label, and choose it above as the region."
            )
        return "Choose a region or a mask, not both." if inputs.label else ""

    def words_for(self, field: Field, inputs: Inputs) -> list[Word]:
        if field.name != "series":
            return super().words_for(field, inputs)
        inputs = replace(inputs, recipe=Recipe()) if self.mask else inputs
        return volume_words(self.series, inputs) or super().words_for(field, inputs)

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        found = self._averages(inputs, progress)
        charts = [average_chart(own, _title(self, inputs, side)) for side, own in found.items()]
        facts = {side: own.summary() for side, own in found.items()}
        brief = {side: _brief(own) for side, own in facts.items()}
        cautions = {side: " ".join(own.cautions) for side, own in found.items() if own.cautions}

        def write(outputs: Outputs, folder: Path) -> None:
            for (side, own), chart in zip(found.items(), charts, strict=True):
                outputs.table(folder / "average.csv", side, own.table())
                outputs.table(folder / "conditions.csv", side, own.conditions())
                outputs.chart(folder / "average.png", side, chart)

        return Result(
            sentences_of(found),
            facts[""] if self.mask else inputs.keyed(facts),
            brief=brief[""] if self.mask else inputs.keyed(brief),
            cautions=[_once(cautions, len(found))] if cautions else [],
            note=_once({side: " ".join(own.notes) for side, own in found.items()}, len(found)),
            alarms=[(text, None) for text in dict.fromkeys(cautions.values())],
            tables=[_table(found)],
            charts=charts,
            files={
                "-o": write,
                "--plot": lambda outputs, path: outputs.chart(path, None, *charts),
            },
            value=found,
        )

    def _averages(self, inputs: Inputs, progress: Progress) -> dict[str, Averages]:
        """By hemisphere. A mask is of none."""
        average = partial(
            event_averages,
            events=events_of_runs(self.events, len(self.series.runs)),
            conditions=self.condition,
            window=self.window,
            baseline=self.baseline,
            drift=self.drift,
            drop_frames=self.drop_frames,
        )
        if self.mask is not None:
            runs = [run for run in self.series.runs if isinstance(run, Run)]
            if len(runs) < len(self.series.runs):
                cause = "a mask is for volumes, and a label for runs on the surface"
                raise InputError(cause, self.mask.volume.path)
            for run in runs:
                needed_tr(run.volume, run.source.tr)
            return {"": average(runs, mask=self.mask, progress=progress)}
        series = self.series.on_surface(inputs, part(progress, 0, 0.9))
        return {
            side: average(series[side], label=inputs.labels[side], progress=step)
            for side, step in each(list(series), part(progress, 0.9, 1))
        }


def _brief(facts: Facts) -> Facts:
    rows = [{key: row[key] for key in _IN_TERMINAL} for row in facts["conditions"]]
    return {"meaning": facts["meaning"], "unit": facts["unit"], "conditions": rows}


def _title(task: Average, inputs: Inputs, side: str) -> str:
    if task.mask is not None:
        return task.mask.volume.name
    return f"{side} {inputs.label.name}" if inputs.label else side


def _once(texts: dict[str, str], sides: int) -> str:
    """One text if all hemispheres have the same, else each under its hemisphere's name."""
    if len(texts) == sides:
        return by_side(texts) if len(set(texts.values())) > 1 else next(iter(texts.values()))
    return "\n".join(f"{side}: {text}" for side, text in texts.items())


def _table(found: dict[str, Averages]) -> Table:
    rows = []
    for side, own in found.items():
        for row in own.conditions():
            name = f"{side} {row['condition']}" if len(found) > 1 else row["condition"]
            response = ["–", "–"]
            if row["response"] is not None:
                span = dict.fromkeys(f"{row[key]:.3g}" for key in ("from_s", "to_s"))
                response = [own.amount(row["response"], row["standard_error"]), "–".join(span)]
            rows.append([name, row["response_trials"], *response])
    columns = {
        "Condition": "The trial type",
        "Trials": "Those whose run holds all the times of the response",
        "Response": "The mean over these times and trials, ± one standard error over trials",
        "Times (s)": f"From {RISEN_S:g} s after the onset to {FALLEN_S:g} s after the stimulus",
    }
    return Table(rows, columns)


def average_chart(found: Averages, title: str) -> Chart:
    """A line in a band of one standard error for each condition, and how long its trials last."""
    curves = {name: own for name, own in found.curves.items() if len(own.trials)}
    marks = [Mark("level", y=[0], colour=FAINT, width=0.6)]
    looks = dict(zip(curves, cycle(product(("-", "--", ":"), _COLOURS)), strict=False))
    for name, own in curves.items():
        (style, colour), label = looks[name], f"{name} (n = {len(own.trials)})"
        low, high = own.mean - own.error, own.mean + own.error
        marks.append(Mark("band", found.times, low, high, colour=colour, opacity=0.18))
        line = Mark("line", found.times, own.mean, colour=colour, style=style, label=label)
        marks.append(replace(line, marker="o", size=2.5))
    durations = [own.duration for own in curves.values()]
    if np.ptp(durations) > SLACK_S:
        marks += _duration_bars(found, {name: colour for name, (_, colour) in looks.items()})
    elif durations[0]:
        marks.append(Mark("span", [0, durations[0]], colour=FAINT, opacity=0.13, label="stimulus"))
    marks.append(Mark("place", [0], colour=FAINT, width=0.6))
    later = [x.neighbours.next_onset for x in curves.values() if x.neighbours.next_onset]
    if later:
        label = "earliest next stimulus"
        marks.append(Mark("place", [min(later)], colour=FAINT, style=":", width=1.2, label=label))
    return Chart(
        "average",
        "Time from onset (s)",
        "Signal change (%)" if found.in_percent else "Change (data units)",
        marks,
        title=f"{title}: mean ± SE over trials",
        xlim=(float(found.times[0]), float(found.times[-1])),
        legend="beside",
        strip="Averages",
        inches=6.8,
    )


def _duration_bars(found: Averages, colours: dict[str, str]) -> list[Mark]:
    """Under the curves, one for each condition."""
    curves = [found.curves[name] for name in colours]
    edges = [own.mean + sign * np.nan_to_num(own.error) for own in curves for sign in (-1, 1)]
    low, gap = np.nanmin(edges), 0.05 * (np.nanmax(edges) - np.nanmin(edges))
    marks = []
    for n, (own, colour) in enumerate(zip(curves, colours.values(), strict=True), 1):
        ends, heights = [0, own.duration], [low - n * gap] * 2
        marks.append(Mark("line", ends, heights, colour=colour, width=3, marker="s", size=2))
    return [*marks, Mark("line", colour=FAINT, width=3, label="stimulus")]
