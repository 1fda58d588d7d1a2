"""Running the study of one hemisphere, once its runs are placed."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from analysis.compute import small_matrices
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.mesh import Mesh
from analysis.progress import Progress, each, part, silent
from analysis.sampling.meshing import refine_for_all
from analysis.sampling.recipe import Recipe
from analysis.stats.fit import fixed_effects, mean_of_present
from analysis.stats.overlap import Overlap, dice_of, measure_overlap
from analysis.stats.stripe_profile import profile_along
from analysis.study.checks import Checker, reversed_contrasts
from analysis.study.evidence import correlation, dice_margins, split_half
from analysis.study.fitting import RunFit, fit_strategies
from analysis.study.matching import MatchedRun, label_patch, median_tsnr
from analysis.study.noise_free import (
    NoiseFree,
    column_ways,
    noise_free_overlap,
)
from analysis.study.plan import SYSTEMS, Study
from analysis.study.prepare import ReadyStudy
from analysis.study.results import Matched, StrategyResult, StudyResult
from analysis.study.strategies import unrefined
from analysis.study.voxels import count_voxels
from analysis.types import Array


def run_hemisphere(
    study: Study,
    ready: ReadyStudy,
    recipes: dict[str, Recipe],
    folder: Path | None,
    period: float,
    progress: Progress,
) -> StudyResult:
    """Project, fit and compare under each strategy, reading each run once."""
    vertices, runs = {}, [own.run for own in ready.runs]
    for name, recipe in recipes.items():
        mesh = refine_for_all(ready.hemisphere, recipe, runs, ready.label, part(progress, 0, 0))
        vertices[name] = mesh, np.flatnonzero(mesh.carry_ids(ready.label))
    voxels = count_voxels(label_patch(ready), runs, part(progress, 0, 0.05))
    fits: dict[str, dict[str, list[RunFit]]] = {
        name: {system: [] for system in SYSTEMS} for name in recipes
    }
    smoothed: dict[Recipe, dict[str, list[MatchedRun]]] = {
        unrefined(recipe): {system: [] for system in SYSTEMS} for recipe in recipes.values()
    }
    reused, noise = 0, study.model.noise
    checker = Checker(ready, noise, folder)
    with small_matrices():
        for run, step in each(ready.runs, part(progress, 0.05, 0.75)):
            step(0, run.run.volume.name)
            image, fitting = checker.image_for(run), part(step, 0, 0.8)
            found = fit_strategies(ready, run, recipes, vertices, noise, folder, image, fitting)
            checker.check(run, image, part(step, 0.8, 1))
            reused += found.reused
            for name, fit in found.plain.items():
                fits[name][run.system].append(fit)
            for base, own in found.matched.items():
                smoothed[base][run.system].append(own)
        matched, noise_free = {}, {}
        for base, step in each(list(smoothed), part(progress, 0.75, 0.85)):
            noise_free[base] = _noise_free(ready, base, period, step)
            matched[base] = _combine_matched(study, ready, smoothed[base])
    results = {}
    for name, step in each(list(recipes), part(progress, 0.85, 1)):
        plain = _combine(study, ready, name, *vertices[name], fits.pop(name), step)
        plain = replace(plain, recipe=recipes[name])
        base = unrefined(recipes[name])
        results[name] = replace(plain, matched=matched[base], noise_free=noise_free[base])
    voxel = max(float(own.run.grid.voxel_size.max()) for own in ready.runs)
    first, checks = next(iter(results.values())), checker.finish()
    sigs = {system: first.values[f"{system}.sig"] for system in SYSTEMS}
    doubts = reversed_contrasts(sigs, study.p_values[len(study.p_values) // 2])
    return StudyResult(
        study,
        ready.hemisphere,
        ready.label,
        results,
        reused,
        period,
        replace(checks, cautions=(*checks.cautions, *doubts)),
        voxel,
        voxels,
    )


def _noise_free(
    ready: ReadyStudy, recipe: Recipe, period: float, progress: Progress
) -> NoiseFree | None:
    systems = [[own.run for own in ready.runs if own.system == system] for system in SYSTEMS]
    ways = column_ways(ready.hemisphere)[ready.label]
    return noise_free_overlap(label_patch(ready), ways, systems, recipe, period, progress)


def _combine_matched(
    study: Study, ready: ReadyStudy, runs: dict[str, list[MatchedRun]]
) -> Matched | None:
    """None unless every run reached its tSNR."""
    widths = [run.fwhm for system in SYSTEMS for run in runs[system]]
    if np.isnan(widths).any():
        return None
    fits = {system: [(run.fit, run.tsnr) for run in runs[system]] for system in SYSTEMS}
    mesh, vertices = ready.hemisphere.mesh, np.flatnonzero(ready.label)
    found = _combine(study, replace(ready, way=None), "matched", mesh, vertices, fits, silent)
    return Matched(float(np.mean(widths)), found)


def _combine(
    study: Study,
    ready: ReadyStudy,
    name: str,
    mesh: Mesh,
    vertices: Array,
    runs: dict[str, list[RunFit]],
    progress: Progress,
) -> StrategyResult:
    progress(0, f"Combining runs: {name}")
    fits = {system: [fit for fit, _ in runs[system]] for system in SYSTEMS}
    values: dict[str, Array] = {}
    for system in SYSTEMS:
        combined = fixed_effects(fits[system])
        kinds = {"beta": combined.effect, "t": combined.t, "sig": combined.significance}
        kinds["tsnr"] = mean_of_present([tsnr for _, tsnr in runs[system]])
        values |= {f"{system}.{kind}": found.astype(np.float32) for kind, found in kinds.items()}
    thin, thick = (SurfaceMap.spread(mesh, vertices, values[f"{system}.sig"]) for system in SYSTEMS)
    overlap = measure_overlap(ready.hemisphere, thin, thick, label=ready.label)
    return StrategyResult(
        name,
        values,
        overlap,
        dice_margins(list(fits.values()), mesh, vertices, study.p_values),
        {system: split_half(fits[system]) for system in SYSTEMS},
        _agreement(study, ready, overlap, values),
        profile_along(ready.way, ready.hemisphere, thin, thick) if ready.way else None,
        _tsnr(ready, runs),
    )


def _tsnr(ready: ReadyStudy, runs: dict[str, list[RunFit]]) -> float:
    """The mean over runs of the median tSNR at the original vertices."""
    count = int(ready.label.sum())
    return float(np.mean([median_tsnr(tsnr[:count]) for own in runs.values() for _, tsnr in own]))


def _agreement(
    study: Study, ready: ReadyStudy, overlap: Overlap, values: dict[str, Array]
) -> dict[str, dict[str, Any]] | None:
    if ready.truth is None:
        return None
    # On the original vertices, where the truth is known and every strategy has a value.
    original = overlap.vertices < len(ready.label)
    found = {}
    for n, system in enumerate(SYSTEMS):
        true = ready.truth.ids[overlap.vertices[original]] == ready.truth.names.index(system)
        masks = [overlap.active(p)[n][original] for p in study.p_values]
        dice = [
            dice_of(int(mask.sum()), int(true.sum()), int((mask & true).sum())) for mask in masks
        ]
        found[system] = {"r": correlation(values[f"{system}.t"][original], true), "dice": dice}
    return found
