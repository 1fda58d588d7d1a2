"""Running a study."""

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from analysis.errors import InputError, warn
from analysis.geometry.hemisphere import Hemisphere
from analysis.io.files import as_path
from analysis.progress import Progress, each, part, silent
from analysis.quality.compare import compare_recipes
from analysis.sampling.recipe import Recipe
from analysis.study.cohort import run_subjects
from analysis.study.estimates import Placed, place_run, placing_cautions
from analysis.study.group import GroupResult
from analysis.study.hemisphere import run_hemisphere
from analysis.study.noise_free import PERIOD_MM, check_period
from analysis.study.plan import AnyStudy, Study, is_of_one_subject
from analysis.study.pooling import SubjectResult
from analysis.study.prepare import ReadyStudy, prepare_sides, with_run, within_reach
from analysis.study.results import StudyResult
from analysis.study.store import Store
from analysis.study.strategies import strategy_names, strategy_recipes
from analysis.types import AnyPath
from analysis.words import listed


def run_study(
    study: AnyStudy,
    strategies: Iterable[str] | None = None,
    *,
    store: AnyPath | None = None,
    hemisphere: Hemisphere | None = None,
    period: float = PERIOD_MM,
    only: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> StudyResult | SubjectResult | GroupResult:
    """Project, fit and compare under each strategy.

    Finished runs are kept in the folder ``store`` and used again while their inputs are the same.
    ``hemisphere`` is the study's own, if it is already loaded. ``period`` is that of the simulated
    columns which measure overlap without noise, in mm. Subjects run side by side, so many
    ``workers`` at once or on a Dask ``scheduler``, unless ``only`` names one.
    """
    check_period(period)
    shared, folder = study.first, None if store is None else as_path(store)
    names = strategy_names(shared.strategies if strategies is None else strategies, shared.recipes)
    if only is None and not is_of_one_subject(study):
        return run_subjects(study, names, folder, period, workers, scheduler, progress)
    known = [hemisphere] if hemisphere else []
    sides = subject_of(study, only)
    found = run_subject(sides, names, folder, period, progress, known)
    return found if len(sides) > 1 else found.whole


def subject_of(study: AnyStudy, name: str | None) -> tuple[Study, ...]:
    """The hemispheres of the subject of this ``name``, or of the only one."""
    if (name or "") in study.subjects:
        return study.subjects[name or ""]
    has = "names none" if is_of_one_subject(study) else f"has {listed([*study.subjects], 12)}"
    raise InputError(f"has no subject {name}; it {has}", study.first.path)


def run_subject(
    sides: Sequence[Study],
    names: Sequence[str],
    folder: Path | None,
    period: float,
    progress: Progress,
    loaded: Sequence[Hemisphere] = (),
) -> SubjectResult:
    """One subject's hemispheres, some of which may be ``loaded`` already."""
    first = sides[0]
    stand_ins = strategy_recipes(names, first.recipes)
    readies = prepare_sides(sides, stand_ins, part(progress, 0, 0.04), loaded)
    studies = {own.hemisphere.side: study for own, study in zip(readies, sides, strict=True)}
    within_reach(readies, [own.run for own in readies[0].runs if "reg" not in own.lacks])
    middle = 0.5 if any(run.lacks for run in readies[0].runs) else 0.04
    placed = _place(readies, folder, part(progress, 0.04, middle))
    runs = [
        with_run(first, entry, ready, own.run)
        for entry, ready, own in zip(first.runs, readies[0].runs, placed, strict=True)
    ]
    readies = [replace(ready, runs=runs) for ready in readies]
    readies, missed = within_reach(readies, [own.run for own in runs])
    advising = part(progress, middle, middle)
    recommend: Callable[[Recipe], Recipe] = partial(_recommended, readies[0], folder, advising)
    recipes = strategy_recipes(names, first.recipes, cache(recommend))
    results, cautions = {}, (*missed, *placing_cautions(placed))
    for ready, step in each(readies, part(progress, middle, 1)):
        found = run_hemisphere(studies[ready.hemisphere.side], ready, recipes, folder, period, step)
        checks = replace(found.checks, cautions=(*found.checks.cautions, *cautions))
        results[found.hemisphere.side] = replace(found, checks=checks, placed=placed)
    result = SubjectResult(results)
    for caution in result.whole.checks.cautions:
        warn(caution)
    return result


def _place(readies: list[ReadyStudy], folder: Path | None, progress: Progress) -> list[Placed]:
    hemispheres = {ready.hemisphere.side: ready.hemisphere for ready in readies}
    labels = {ready.hemisphere.side: ready.label for ready in readies}
    return [
        place_run(run, hemispheres, labels, folder, step)
        for run, step in each(readies[0].runs, progress)
    ]


def _recommended(
    ready: ReadyStudy, folder: Path | None, progress: Progress, depths: Recipe
) -> Recipe:
    """What a comparison of recipes recommends for the first run in the label, at the ``depths`` of
    another recipe."""
    hemisphere, run, key = ready.hemisphere, ready.runs[0].run, ("recommended", depths)
    store = Store.of_run(folder, run, [hemisphere.white, hemisphere.pial, ready.label])
    if (known := store.recall(key, "fields")) is not None:
        return Recipe(**json.loads(str(known[0])))
    found = compare_recipes(hemisphere, run, depths, label=ready.label, progress=progress)
    store.keep(key, fields=np.array(json.dumps(asdict(found.ranking[0].recipe))))
    return found.ranking[0].recipe
