"""Running a stripe study."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

from analysis.errors import InputError
from analysis.progress import Progress, part
from analysis.study.files.reading import load_study
from analysis.study.noise_free import PERIOD_MM, THRESHOLD, check_period
from analysis.study.plan import AnyStudy, is_of_one_subject
from analysis.study.prepare import study_hemisphere
from analysis.study.run import run_subject, subject_of
from analysis.study.strategies import STRATEGY_NAMES, strategy_names
from analysis.study.subjects.cohort import run_subjects
from viewer.model.cortex import SHAPES
from viewer.render.figure import check_picture_name
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import Choice, File, Number, Share, Text, Texts, Vertices, Whole
from viewer.tasks.core.result import Result
from viewer.tasks.core.task import LiveTask, Output, Place, any_name
from viewer.tasks.core.uses import Section
from viewer.tasks.stripes.group import StudiedGroup, present_group
from viewer.tasks.stripes.report import Look
from viewer.tasks.stripes.subject import Studied, present_subject

STUDY = File("Study", "The study file.", positional=True, metavar="STUDY", by_hand=True)
STRATEGIES = Texts(
    "Strategies",
    "Such as default,composed+refined,ribbon,recommended; a recipe of the study's; or all.",
    blank="those that the study names",
    metavar="NAMES",
    also=("--strategy",),
    offers=(", ".join(STRATEGY_NAMES[:3]), "default, recommended, ribbon", "all"),
)
ONLY = Text(
    "Subject", "One of the study's subjects alone.", blank="all", metavar="NAME", by_hand=True
)


def chosen_names(chosen: Sequence[str], study: AnyStudy) -> tuple[str, ...]:
    """The strategies that are ``chosen``, or else the study's."""
    names = [name for text in chosen for name in text.split(",")]
    return strategy_names(names or study.first.strategies, study.first.recipes)


@dataclass(frozen=True, kw_only=True)
class RunStudy(LiveTask[Studied | StudiedGroup]):
    """Run a stripe study: raw runs to Dice under each strategy, in one subject or many."""

    name = "stripes"
    section = Section.STATISTICS
    place = Place("Stripes of V2", "Stripe study", "Run the study", "Running the study", rank=41)
    example = "demo/study.toml -o results"
    outputs = (
        Output(
            "Report, maps and plots",
            "results",
            "report.html, maps, tables and figures. An interrupted study resumes from here.",
            required=True,
        ),
        Output("Report", "report.html", "The report alone.", any_name, flag="--report"),
        Output("Table", "dice.csv", "The table alone, as a .csv.", any_name, flag="--table"),
        Output("Figure", "stripes.png", "The figure alone.", check_picture_name, flag="--figure"),
    )

    study: Annotated[Path, STUDY]
    strategies: Annotated[tuple[str, ...], STRATEGIES] = ()
    surface: Annotated[
        str, Choice("Figure on", "The figures' surface. Flat shows all of V2, to scale.", SHAPES)
    ] = "inflated"
    period: Annotated[
        float,
        Number(
            "Column period",
            "Of the simulated columns that give Dice without noise. The two systems abut, and each "
            f"counts as active where it keeps {THRESHOLD:.0%} of its response.",
            unit="mm",
            rare=True,
        ),
    ] = PERIOD_MM
    path: Annotated[
        tuple[int, ...], Vertices("Path", "Across the stripes, for a study that has none.")
    ] = ()
    at: Annotated[
        float | None,
        Share("Threshold", "The figure's threshold.", blank="the study's middle one", by_hand=True),
    ] = None
    only: Annotated[str | None, ONLY] = None
    workers: Annotated[
        int | None,
        Whole(
            "Workers",
            "Subjects to run at once.",
            low=1,
            blank="as cores and memory allow",
            rare=True,
        ),
    ] = None
    scheduler: Annotated[
        str | None,
        Text(
            "Dask cluster",
            "Run the subjects on this Dask cluster.",
            blank="this computer",
            metavar="ADDRESS",
            rare=True,
        ),
    ] = None

    def __post_init__(self) -> None:
        check_period(self.period)

    def compute(self, inputs: Inputs, progress: Progress) -> Studied | StudiedGroup:
        study = load_study(self.study)
        names, store = chosen_names(self.strategies, study), inputs.store
        is_group = self.only is None and not is_of_one_subject(study)
        if self.path and (is_group or len(subject_of(study, self.only)) > 1):
            raise InputError("is of several hemispheres, so give each one's path in it", self.study)
        if is_group:
            how = (self.workers, self.scheduler, progress)
            return StudiedGroup(run_subjects(study, names, store, self.period, *how), store)
        sides = [replace(x, line=x.line or self.path) for x in subject_of(study, self.only)]
        loaded = [inputs.reusing(study_hemisphere(x, part(progress, 0, 0.02))) for x in sides]
        result = run_subject(sides, names, store, self.period, part(progress, 0.02, 1), loaded)
        return Studied.of(study, self.only or "", result)

    def present(self, found: Studied | StudiedGroup, inputs: Inputs) -> Result:
        p_values = found.study.first.p_values
        look = Look(self.at or p_values[len(p_values) // 2], self.surface)
        if isinstance(found, StudiedGroup):
            return present_group(found, look)
        return present_subject(found, look, inputs)
