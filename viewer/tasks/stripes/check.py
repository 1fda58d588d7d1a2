"""Looking for mistakes in a study without running it."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from analysis.errors import InputError, warn
from analysis.progress import Progress, each, part
from analysis.study.checks import check_study, shared_files, unfitted_proviso
from analysis.study.files.reading import load_study
from analysis.study.plan import Study
from analysis.study.pooling import pooled_checks
from analysis.study.prepare import prepare_sides, study_timing, within_reach
from analysis.study.run import subject_of
from analysis.study.strategies import strategy_recipes
from analysis.words import counted, listed
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.result import Result
from viewer.tasks.core.task import Place, Task
from viewer.tasks.core.uses import Section
from viewer.tasks.stripes.study import ONLY, STRATEGIES, STUDY, chosen_names

_LACKS = {"motion": "motion", "reg": "registration"}


@dataclass(frozen=True, kw_only=True)
class CheckStudy(Task):
    """Only look for mistakes in the study."""

    name = "stripes --check"
    section = Section.STATISTICS
    place = Place("Stripes of V2", "Stripe study", "Check the study", "Checking the study", rank=42)
    example = "demo/study.toml --check"
    lets_pass = ("period", "out", "surface", "workers", "scheduler")

    study: Annotated[Path, STUDY]
    strategies: Annotated[tuple[str, ...], replace(STRATEGIES, by_hand=True)] = ()
    only: Annotated[str | None, ONLY] = None

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        study = load_study(self.study)
        names, found, failed = chosen_names(self.strategies, study), {}, {}
        subjects = {self.only: subject_of(study, self.only)} if self.only else study.subjects
        for name, step in each(list(subjects), progress):
            try:
                found[name] = _check(subjects[name], names, step)
            except InputError as error:
                if len(subjects) == 1:
                    raise
                failed[name] = str(error)
        if not found:
            name, cause = next(iter(failed.items()))
            raise InputError(f"no subject can be run; {name}: {cause}", self.study)
        cautions = [f"{name} cannot be run: {cause}." for name, cause in failed.items()]
        cautions += [
            f"{name}: {text}" if name else text
            for name in found
            for text in found[name]["cautions"]
        ]
        cautions += shared_files(study)
        for text in cautions:
            warn(text)
        counts = ("runs", "unchecked_runs")
        facts: dict[str, Any] = {key: sum(x[key] for x in found.values()) for key in counts}
        facts |= {
            "to_estimate": {key: sum(own[key] for own in found.values()) for key in _LACKS},
            "timing": study_timing([run for name in found for run in subjects[name][0].runs]),
            "cautions": cautions,
            "failed": [{"name": name, "cause": cause} for name, cause in failed.items()],
        }
        sentence = _sentence(facts)
        return Result(
            sentence,
            {"meaning": sentence} | facts,
            cautions=cautions,
            note=facts["timing"],
            simulated=study.first.simulated,
        )


def _check(sides: tuple[Study, ...], names: tuple[str, ...], progress: Progress) -> dict[str, Any]:
    recipes = strategy_recipes(names, sides[0].recipes)
    readies = prepare_sides(sides, recipes, part(progress, 0, 0.2))
    readies, missed = within_reach(readies, [own.run for own in readies[0].runs])
    steps = each(readies, part(progress, 0.2, 1))
    checks = pooled_checks({own.hemisphere.side: check_study(own, step) for own, step in steps})
    runs = readies[0].runs
    lacking = {key: sum(key in run.lacks for run in runs) for key in _LACKS}
    cautions = [*(text + unfitted_proviso(readies[0]) for text in missed), *checks.cautions]
    facts = {"runs": len(runs), "unchecked_runs": checks.unchecked, "cautions": cautions}
    return facts | lacking


def _sentence(facts: dict[str, Any]) -> str:
    found = counted(len(facts["cautions"]), "caution") if facts["cautions"] else "no mistake"
    parts = [f"These checks of {counted(facts['runs'], 'run')} found {found}."]
    if failed := [own["name"] for own in facts["failed"]]:
        parts.insert(0, f"{listed(failed, 12)} cannot be run.")
    if count := facts["unchecked_runs"]:
        parts.append(f"The registration of {counted(count, 'run')} could not be checked.")
    lacking = [
        f"the {_LACKS[k]} of {counted(n, 'run')}" for k, n in facts["to_estimate"].items() if n
    ]
    if lacking:
        parts.append(f"The study will estimate {listed(lacking)}, and judge the estimates then.")
    return " ".join(parts)
