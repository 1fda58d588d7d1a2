"""Recipes side by side, and the one to choose."""

from dataclasses import replace
from typing import Any

import numpy as np

from analysis.compute import small_matrices
from analysis.errors import InputError
from analysis.geometry.hemisphere import Hemisphere
from analysis.progress import Progress, each, part, silent
from analysis.quality.blur import blur_of_samples, lookup_size
from analysis.quality.buyback import smoothing_to_match
from analysis.quality.columns import column_contrast, column_period
from analysis.quality.comparison import (
    MOST_OWN_NOISE,
    SAME_TSNR,
    Comparison,
    Contender,
    Price,
)
from analysis.quality.coverage import MOST_LOST, Coverage, measure_coverage
from analysis.quality.fwhm import FWHM_PER_SIGMA
from analysis.quality.trial import Trial, make_trial
from analysis.quality.voxel_blur import upsampling_table
from analysis.sampling.depth import RIBBON_DEPTHS
from analysis.sampling.kernels import B_SPLINE, SPLINE, kernel_code, taps_of
from analysis.sampling.projection import Projector
from analysis.sampling.recipe import Recipe, at_depths_of
from analysis.sampling.run import Run
from analysis.sampling.samples import Samples, place_samples
from analysis.stats.running import Trend
from analysis.types import Array

DEFAULT = "composed linear"
_VERTICES, _CURVE_VERTICES, _CURVE_FRAMES = 3000, 400, 8
_CURVE_VOXELS = (2, 2.25, 2.5, 3, 3.5, 4, 5, 6, 8, 12)
_AS_SHARP = 0.01
_CANDIDATES: dict[str, dict[str, Any]] = {
    "sequential linear": {"strategy": "sequential"},
    "sequential nearest": {"strategy": "sequential", "interp": "nearest"},
    "upsampled linear": {"strategy": "sequential", "upsample": 2},
    DEFAULT: {},
    "composed cubic": {"interp": "cubic"},
    "composed quintic": {"interp": "quintic"},
    "composed spline": {"interp": "spline"},
    "composed sinc": {"interp": "sinc"},
    "composed nearest": {"interp": "nearest"},
    "composed nearest, adaptive": {"interp": "nearest", "refine": "adaptive"},
}


@small_matrices()
def compare_recipes(
    hemisphere: Hemisphere,
    run: Run,
    recipe: Recipe | None = None,
    *,
    label: Array | None = None,
    lookup: str = "acquired",
    period: float | None = None,
    progress: Progress = silent,
) -> Comparison:
    """Try ``recipe`` and the usual ones, at its depths, on a sample of vertices and frames.

    Of those that add no noise of their own, the one that keeps most of the contrast of columns
    with ``period`` mm is recommended. By default the period is four voxels.
    """
    recipe, period = recipe or Recipe(), column_period(run, period)
    if recipe.content in ("labels", "degrees", "radians") or run.volume.marked_as_labels:
        raise InputError("holds labels or phases; compare recipes on the raw run", run.volume.path)
    named, own = _candidates(recipe)
    whole = place_samples(
        hemisphere, run, replace(named[DEFAULT], refine=0), label, part(progress, 0, 0)
    )
    trial = make_trial(run, whole.anchors.reshape(-1, 3), part(progress, 0, 0.2))
    chosen = np.sort(np.random.default_rng(0).permutation(whole.vertices)[:_VERTICES])
    voxel = float(np.prod(run.grid.voxel_size) ** (1 / 3))
    periods = sorted({period, *(round(voxel * n, 2) for n in _CURVE_VOXELS)})
    rows = {}
    for name, step in each(list(named), part(progress, 0.2, 0.8)):
        coverage = measure_coverage(
            hemisphere, run, named[name], label=label, curve=False, progress=part(step, 0, 0.2)
        )
        # New vertices fall among the voxels as the original ones do, so those are measured.
        plain = replace(named[name], refine=0, within=None, content="numbers")
        samples = place_samples(hemisphere, trial.noisy, plain, None, part(step, 0.2, 0.2), chosen)
        size = lookup_size(run, plain, lookup)
        rows[name] = Contender(
            name,
            named[name],
            **_noise(samples, trial, part(step, 0.2, 0.7)),
            **_sharpness(hemisphere, samples, period, periods, part(step, 0.7, 0.9)),
            **_blur(hemisphere, samples, size, part(step, 0.9, 1)),
            **_losses(coverage),
            cost=_cost(samples, coverage),
        )
    unit_cost = rows[DEFAULT].cost
    rows = {name: replace(row, cost=row.cost / unit_cost) for name, row in rows.items()}

    best = _recommended(list(rows.values()), rows[own])
    if best.lost_area >= MOST_LOST:
        finer = replace(best.recipe, refine="adaptive", within=None)
        coverage = measure_coverage(
            hemisphere, run, finer, label=label, curve=False, progress=part(progress, 0.8, 0.8)
        )
        name = f"{best.name}, adaptive"
        best = rows.get(name) or replace(best, name=name, recipe=finer, **_losses(coverage))
    baseline = rows[DEFAULT] if best is rows[own] else rows[own]
    price = _price(hemisphere, trial, best, baseline, whole.vertices, part(progress, 0.8, 0.9))
    others = [row for row in rows.values() if row is not best]
    others.sort(key=lambda row: (row.adds_noise, -row.contrast_kept))
    edges = hemisphere.mesh.edges
    edges = edges[np.isin(edges[:, 0], chosen)] if len(chosen) > 10 else edges
    lengths = np.linalg.norm(np.diff(hemisphere.white[edges], axis=1), axis=2)
    return Comparison(
        ranking=[best, *others],
        yours=rows[own],
        baseline=baseline,
        period=period,
        periods=periods,
        price=price,
        spacing=float(lengths.mean()) / 2**best.recipe.levels,
        table=upsampling_table(trial.noisy, lookup, None, part(progress, 0.9, 1)),
        voxel_size=run.grid.voxel_size,
        simulated_motion=trial.simulated_motion,
        simulated_noise=trial.simulated_noise,
    )


def _candidates(recipe: Recipe) -> tuple[dict[str, Recipe], str]:
    """The usual recipes at the depths and on the mesh of ``recipe``, and its name among them."""
    plain = replace(
        at_depths_of(recipe), refine=recipe.refine, within=recipe.within, content=recipe.content
    )
    named = {name: replace(plain, **changes) for name, changes in _CANDIDATES.items()}
    # A kernel that is never used does not make it another recipe.
    used = recipe if recipe.strategy == "sequential" else replace(recipe, motion_interp="linear")
    used = used if used.upsample > 1 else replace(used, upsample_interp="nearest")
    own = next((name for name, other in named.items() if other == used), "your recipe")
    return {**named, own: recipe}, own


def _recommended(rows: list[Contender], yours: Contender) -> Contender:
    """The sharpest of the quiet ones. Among those within a point of it: yours, which spares a
    change, or else the one with the best tSNR."""
    least = min(row.own_noise for row in rows)
    limit = MOST_OWN_NOISE if least <= MOST_OWN_NOISE else 1.1 * least
    quiet = [row for row in rows if row.own_noise <= limit]
    sharpest = max(row.contrast_kept for row in quiet)
    sharp = [row for row in quiet if row.contrast_kept >= sharpest - _AS_SHARP]
    return yours if yours in sharp else max(sharp, key=lambda row: row.tsnr)


def _price(
    hemisphere: Hemisphere,
    trial: Trial,
    best: Contender,
    baseline: Contender,
    among: Array,
    progress: Progress,
) -> Price:
    """What ``best`` costs in tSNR on the frames that it will be used on."""
    recipes = [replace(row.recipe, content="numbers") for row in (best, baseline)]
    tsnrs = [best.tsnr, baseline.tsnr]
    if (run := trial.as_given) is not None:
        some, step = (
            np.sort(np.random.default_rng(0).permutation(among)[:_VERTICES]),
            part(progress, 0, 0),
        )
        for n, recipe in enumerate(recipes):
            plain = replace(recipe, refine=0, within=None)
            samples = place_samples(hemisphere, run, plain, None, step, some)
            tsnrs[n] = _tsnr(_series(samples, run, step), trial)
        trial = replace(trial, noisy=run)
    smoothing: float | None = 0.0
    if tsnrs[0] < (1 - SAME_TSNR) * tsnrs[1]:
        smoothing = smoothing_to_match(hemisphere, trial, recipes[0], recipes[1], among, progress)
    return Price(tsnrs[0], tsnrs[1], smoothing, run is not None)


def _series(samples: Samples, run: Run, progress: Progress) -> Array:
    """(frames, N) ``run`` at the samples, which must have its motion."""
    projector, rows = Projector(samples), []
    for n, frame in enumerate(run.volume.frames()):
        progress(n / run.volume.n_frames, f"Trying {samples.recipe.describe()}")
        rows.append(projector.apply(frame, n))
    return np.array(rows)


def _tsnr(series: Array, trial: Trial) -> float:
    found = np.abs(Trend.of(series, trial.numbers).tsnr)
    if not np.isfinite(found).any():
        raise InputError("has no value at any vertex in every frame", trial.noisy.volume.path)
    return float(np.nanmedian(found))


def _noise(samples: Samples, trial: Trial, progress: Progress) -> dict[str, Any]:
    """Own noise is judged by the tSNR that the run would have without it."""
    noisy = _series(samples, trial.noisy, part(progress, 0, 0.5))
    clean = _series(samples, trial.clean, part(progress, 0.5, 1))
    tsnr, without = _tsnr(noisy, trial), _tsnr(noisy - clean + clean.mean(axis=0), trial)
    return {"tsnr": tsnr, "own_noise": max(1 - (tsnr / without) ** 2, 0.0)}


def _sharpness(
    hemisphere: Hemisphere,
    samples: Samples,
    period: float,
    periods: list[float],
    progress: Progress,
) -> dict[str, Any]:
    kept, error = column_contrast(hemisphere, samples, [period], None, part(progress, 0, 0.5))
    rows = np.arange(0, len(samples.vertices), max(len(samples.vertices) // _CURVE_VERTICES, 1))
    few = replace(
        samples,
        vertices=samples.vertices[rows],
        anchors=samples.anchors[rows],
        reads=samples.reads.rows(rows),
    )
    curve = column_contrast(hemisphere, few, periods, _CURVE_FRAMES, part(progress, 0.5, 1))[0]
    by_period = np.nanmedian(curve, axis=0).astype(float)
    by_period[periods.index(period)] = np.nanmedian(kept)
    return {
        "contrast_kept": float(np.nanmedian(kept)),
        "error": float(np.nanmedian(error)),
        "contrast_by_period": by_period.tolist(),
    }


def _blur(
    hemisphere: Hemisphere, samples: Samples, size: Array, progress: Progress
) -> dict[str, Any]:
    found = blur_of_samples(hemisphere, samples, size, None, progress)
    total = np.hypot(found["fwhm"], FWHM_PER_SIGMA * found["displacement_rms"] / np.sqrt(3))
    return {
        "total_mm": float(np.nanmedian(total)),
        "fwhm_mm": float(np.nanmedian(found["fwhm"])),
        "psf_fwhm_mm": float(np.nanmedian(found["psf_fwhm"])),
        "displacement_mm": float(np.nanmedian(found["displacement_rms"])),
        "fwhm": found["fwhm"][np.isfinite(found["fwhm"])],
    }


def _losses(coverage: Coverage) -> dict[str, Any]:
    return {
        "missed": coverage.missed_share,
        "lost": float(coverage.lost.sum() / coverage.crossed.sum()),
        "lost_area": coverage.lost_area_share,
    }


def _cost(samples: Samples, coverage: Coverage) -> float:
    """Voxels read per frame. Steps in the volume work on a shell two voxels thick."""
    recipe, crossed = samples.recipe, int(coverage.crossed.sum())
    shell = 2 * crossed * recipe.upsample**3
    work = samples.reads.work / taps_of(samples.reads.kernel)
    depths = RIBBON_DEPTHS if recipe.ribbon else len(recipe.depths)
    cost = coverage.hits.sum() / depths * work * _taps(samples.reads.kernel)
    if recipe.upsample > 1:
        cost += shell * _taps(kernel_code(recipe.upsample_interp))
    if samples.corrects:
        cost += shell * _taps(kernel_code(recipe.motion_interp))
    return float(cost)


def _taps(kernel: int) -> int:
    """A spline is applied to its coefficients, of which it reads few."""
    return taps_of(B_SPLINE if kernel == SPLINE else kernel)
