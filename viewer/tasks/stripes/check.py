"""Looking for mistakes in a study without running it."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

from analysis.progress import Progress, part
from analysis.study.checks import check_study
from analysis.study.file import load_study
from analysis.study.prepare import prepare, study_timing
from analysis.study.strategies import strategy_recipes
from analysis.words import counted
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.result import Result
from viewer.tasks.core.task import Place, Task
from viewer.tasks.core.uses import Section
from viewer.tasks.stripes.study import STRATEGIES, STUDY, strategy_names


@dataclass(frozen=True, kw_only=True)
class CheckStudy(Task):
    """Only look for mistakes in the study."""

    name = "stripes --check"
    section = Section.STATISTICS
    place = Place("Stripes of V2", "Stripe study", "Check the study", "Checking the study", rank=42)
    example = "demo/study.toml --check"
    lets_pass = ("period", "out")

    study: Annotated[Path, STUDY]
    strategies: Annotated[tuple[str, ...], replace(STRATEGIES, by_hand=True)] = ()

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        study = load_study(self.study)
        recipes = strategy_recipes(strategy_names(self.strategies, study))
        ready = prepare(study, recipes, part(progress, 0, 0.2))
        checks, timing = check_study(ready, part(progress, 0.2, 1)), study_timing(study)
        found = counted(len(checks.cautions), "caution") if checks.cautions else "no mistake"
        sentence = (
            f"These checks of {counted(len(ready.runs), 'run')} found {found}. {checks.limit()}"
        )
        facts = {
            "meaning": sentence.strip(),
            "runs": len(ready.runs),
            "timing": timing,
            "cautions": list(checks.cautions),
            "unchecked_runs": checks.unchecked,
        }
        return Result(
            sentence.strip(),
            facts,
            cautions=checks.cautions,
            note=timing,
            simulated=study.simulated,
        )
