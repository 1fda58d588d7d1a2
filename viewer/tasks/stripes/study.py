"""Running a stripe study."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from analysis.errors import warn
from analysis.progress import Progress, part
from analysis.study.file import Study, load_study
from analysis.study.noise_free import PERIOD_MM, THRESHOLD, check_period
from analysis.study.prepare import study_hemisphere, study_timing
from analysis.study.results import StudyResult
from analysis.study.run import run_study
from analysis.study.strategies import STRATEGY_NAMES
from viewer.model.layers import Layer
from viewer.render.figure import check_picture_name, save_picture
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import File, Number, Share, Texts, Vertices
from viewer.tasks.core.outputs import Outputs
from viewer.tasks.core.result import Result, View
from viewer.tasks.core.task import LiveTask, Output, Place, any_name
from viewer.tasks.core.uses import Section
from viewer.tasks.overlap import classes_map, profile_chart
from viewer.tasks.stripes.charts import comparison_charts, study_charts, view_title
from viewer.tasks.stripes.figure import strategy_layers, study_figure, v2_layer
from viewer.tasks.stripes.tables import brief_facts, strategy_tables

STUDY = File("Study", "The study file.", positional=True, metavar="STUDY", by_hand=True)
STRATEGIES = Texts(
    "Strategies",
    "Such as default,composed+refined; or all.",
    blank="those that the study names",
    metavar="NAMES",
    also=("--strategy",),
    offers=(", ".join(STRATEGY_NAMES[:3]), "all"),
)


def strategy_names(chosen: Sequence[str], study: Study) -> list[str]:
    """Those that are ``chosen``, or else the study's."""
    names = [name.strip() for text in chosen for name in text.split(",")]
    return list(STRATEGY_NAMES) if names == ["all"] else names or list(study.strategies)


@dataclass(frozen=True, eq=False)
class Studied:
    """A study's result, its facts, and a sentence on its timing."""

    result: StudyResult
    summary: dict[str, Any]
    timing: str


@dataclass(frozen=True, kw_only=True)
class RunStudy(LiveTask[Studied]):
    """Run a stripe study: raw runs to Dice under each strategy."""

    name = "stripes"
    section = Section.STATISTICS
    place = Place("Stripes of V2", "Stripe study", "Run the study", "Running the study", rank=41)
    example = "demo/study.toml -o results"
    outputs = (
        Output(
            "All maps and plots",
            "results",
            "Maps, table and figures. An interrupted study resumes from here.",
            required=True,
        ),
        Output("Table", "dice.csv", "The table alone, as a .csv.", any_name, flag="--table"),
        Output("Figure", "stripes.png", "The figure alone.", check_picture_name, flag="--figure"),
    )

    study: Annotated[Path, STUDY]
    strategies: Annotated[tuple[str, ...], STRATEGIES] = ()
    period: Annotated[
        float,
        Number(
            "Column period",
            "Of the simulated columns that give Dice without noise. The two systems abut, and each "
            f"counts as active where it keeps {THRESHOLD:.0%} of its response.",
            unit="mm",
        ),
    ] = PERIOD_MM
    path: Annotated[
        tuple[int, ...], Vertices("Path", "Across the stripes, for a study that has none.")
    ] = ()
    at: Annotated[
        float | None,
        Share("Threshold", "The figure's threshold.", blank="the study's middle one", by_hand=True),
    ] = None

    def __post_init__(self) -> None:
        check_period(self.period)

    def compute(self, inputs: Inputs, progress: Progress) -> Studied:
        study = load_study(self.study)
        study = replace(study, line=study.line or self.path)
        hemisphere = inputs.reusing(study_hemisphere(study, part(progress, 0, 0.02)))
        result = run_study(
            study,
            strategy_names(self.strategies, study),
            store=inputs.store,
            hemisphere=hemisphere,
            period=self.period,
            progress=part(progress, 0.02, 1),
        )
        return Studied(result, result.summary(), study_timing(study))

    def present(self, found: Studied, inputs: Inputs) -> Result:
        result, p_values = found.result, found.result.study.p_values
        middle = p_values[len(p_values) // 2]
        sentence = f"{found.summary['meaning']} {found.timing}"
        notice = "Simulated data. " if result.study.simulated else ""
        views = [
            _view(found, inputs, name, n)
            for name in result.strategies
            for n in range(len(p_values))
        ]

        def write_table(outputs: Outputs, path: Path) -> None:
            outputs.inputs += [*result.study.files, *result.hemisphere.files.values()]
            outputs.table(path, None, result.table())

        def write_figure(outputs: Outputs, path: Path) -> None:
            picture = study_figure(result, self.at or middle, outputs.drawing)
            outputs.add(path, None, partial(save_picture, picture=picture))

        def write_all(outputs: Outputs, folder: Path) -> None:
            write_table(outputs, folder / "dice.csv")
            _write_strategies(found, outputs, folder)
            write_figure(outputs, folder / "figure.png")

        return Result(
            sentence,
            found.summary | {"timing": found.timing},
            brief={"meaning": notice + sentence, **brief_facts(result, middle)},
            charts=comparison_charts(found.summary),
            layers=lambda _: [v2_layer(result)],
            views=views,
            shown=len(p_values) // 2,
            files={"-o": write_all, "--table": write_table, "--figure": write_figure},
            subject={result.hemisphere.side: result.hemisphere},
            simulated=result.study.simulated,
            value=found,
        )


def _view(found: Studied, inputs: Inputs, name: str, n: int) -> View:
    """One strategy at the threshold numbered ``n``."""
    result, p = found.result, found.result.study.p_values[n]

    def layers(progress: Progress) -> Sequence[Layer]:
        made = strategy_layers(result, name, p)
        for layer, kind in zip(made, ("thin.sig", "thick.sig", "overlap"), strict=True):
            layer.origin = inputs.step.writes(f"{name}/{kind}.func.gii")
        return made

    charts = study_charts(found.summary, name)
    if profile := result.strategies[name].profile:
        charts.append(profile_chart(profile, name))
    tables = strategy_tables(found.summary, name, n)
    return View(view_title(name, p), layers, tables=tables, charts=charts)


def _write_strategies(found: Studied, outputs: Outputs, folder: Path) -> None:
    result, side = found.result, found.result.hemisphere.side
    for name, own in result.strategies.items():
        maps = {kind: own.map(kind) for kind in own.values}
        maps["overlap"] = classes_map(own.overlap, result.study.p_values)
        outputs.named(folder / name, {side: maps})
        if own.profile:
            outputs.chart(folder / name / "profile.png", None, profile_chart(own.profile))
    for chart in (*study_charts(found.summary), *comparison_charts(found.summary)):
        outputs.chart(folder / f"{chart.name}.png", None, chart)
    if old := [x for x in STRATEGY_NAMES if x not in result.strategies and (folder / x).is_dir()]:
        warn(f"still holds the maps of an earlier study, under {', '.join(old)}", folder)
