"""The general linear model on the surface."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analysis.errors import InputError, warn
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.timing import Timing, timing_sentence
from analysis.progress import Progress, each, part, silent
from analysis.stats.correction import (
    Clustering,
    check_reachable,
    cluster_levels,
    fdr_levels,
    find_clustering,
    noise_maps,
)
from analysis.stats.design import Design, Event, make_design
from analysis.stats.fit import Fit, fit_run, fixed_effects, mean_of_present
from analysis.stats.misfit import noise_faults
from analysis.stats.model import Correction, Model
from analysis.stats.nuisance import fitted_names, nuisance_sentence
from analysis.stats.run_checks import check_brightness, check_first_frames, repeated_runs
from analysis.types import Array

_USUAL_P = 0.001


@dataclass(frozen=True, eq=False)
class Glm:
    """``maps`` holds ``tsnr``, and ``NAME.beta``, ``NAME.t`` and ``NAME.sig`` for each contrast;
    with a correction, also ``NAME.corrected``, which is over so many ``hemispheres``.

    ``dof`` is the frames less the regressors. ``effective_dof`` is, for each contrast, the median
    of what its t has once the noise model and the runs' weights are estimated too.
    ``confounds`` names those fitted in each run. ``cautions`` says why p values are wrong.
    """

    maps: dict[str, SurfaceMap]
    contrasts: dict[str, str]
    dof: int
    effective_dof: dict[str, float]
    timing: str
    correction: Correction
    nuisance: str
    confounds: list[list[str]]
    cautions: list[str]
    hemispheres: int = 1

    def summary(self) -> dict[str, Any]:
        """Each contrast's peak and extent."""
        facts = {
            "dof": self.dof,
            "median_tsnr": float(np.nanmedian(self.maps["tsnr"].values)),
            "tested_vertices": int(np.isfinite(self.maps["tsnr"].values).sum()),
            "correction": self.correction.method,
            "contrasts": {name: self._row(name) for name in self.contrasts},
            "cautions": self.cautions,
        }
        return facts | {"meaning": self._meaning(facts)}

    def _row(self, name: str) -> dict[str, Any]:
        t, sig = (self.maps[f"{name}.{kind}"].values[0] for kind in ("t", "sig"))
        peak, level = int(np.nanargmax(t)), -np.log10(_USUAL_P)
        row = {
            "expression": self.contrasts[name],
            "peak_t": float(t[peak]),
            "peak_vertex": peak,
            "effective_dof": self.effective_dof[name],
            "positive_vertices": int((sig > level).sum()),
            "negative_vertices": int((sig < -level).sum()),
        }
        if self.correction.method != "none":
            corrected = self.maps[f"{name}.corrected"].values
            level = -np.log10(self.correction.alpha) - 1e-6
            row["corrected_positive_vertices"] = int((corrected >= level).sum())
            row["corrected_negative_vertices"] = int((corrected <= -level).sum())
        return row

    def sentence(self) -> str:
        """What the result means."""
        return str(self.summary()["meaning"])

    def _meaning(self, facts: dict[str, Any]) -> str:
        correction, tested = self.correction, facts["tested_vertices"]
        over = " over both hemispheres" if self.hemispheres > 1 else ""
        key, chance = "corrected_{}_vertices", ""
        if correction.method == "fdr":
            how = f"At a false discovery rate of {correction.alpha:g}{over}"
        elif correction.method == "cluster":
            how = (
                f"In clusters formed at p < {correction.cluster_p:g} that pass a family-wise "
                f"{correction.alpha:g}{over}"
            )
        else:
            how, key = f"At p < {_USUAL_P}, uncorrected", "{}_vertices"
            chance = f" Chance alone gives {tested * _USUAL_P / 2:,.1f} of each sign on average."
        found = [
            f"{name} is positive at {row[key.format('positive')]:,} of {tested:,} vertices and "
            f"negative at {row[key.format('negative')]:,}"
            for name, row in facts["contrasts"].items()
        ]
        # Series that were demeaned or z-scored have no tSNR to speak of.
        tsnr = f" Median tSNR is {facts['median_tsnr']:.0f}." if facts["median_tsnr"] >= 1 else ""
        if self.cautions:  # what chance gives is then not known
            how, chance = f"{' '.join(self.cautions)} {how}", ""
        return f"{how}, {'; '.join(found)}.{chance}{tsnr} {self.nuisance} {self.timing}"


@dataclass(frozen=True, eq=False)
class _Run:
    """``contrasts`` is (C, columns), and ``mix`` (K, V) the vertices' weights on its times."""

    series: SurfaceMap
    design: Design
    contrasts: Array
    mix: Array | None


def fit_glm(
    series: Sequence[SurfaceMap],
    events: Sequence[Sequence[Event]],
    contrasts: Mapping[str, str] | None = None,
    model: Model | None = None,
    *,
    confounds: Sequence[Array | None] | None = None,
    correction: str = Correction.method,
    alpha: float = Correction.alpha,
    cluster_p: float = Correction.cluster_p,
    hemisphere: Hemisphere | None = None,
    progress: Progress = silent,
) -> Glm:
    """Fit each run's time ``series``, which must have a TR, and combine them by fixed effects.

    ``contrasts`` maps names to expressions; by default each trial type is set against rest.
    ``confounds`` has a (frames, K) array or None for each run. ``correction`` is ``fdr``, or
    ``cluster``, which needs the ``hemisphere``. Halve ``alpha`` if the other one is tested too.
    """
    how = Correction(method=correction, alpha=alpha, cluster_p=cluster_p)
    surfaces = {"": hemisphere} if hemisphere else {}
    return fit_hemispheres(
        {"": series}, surfaces, events, contrasts, model or Model(), confounds, how, progress
    )[""]


def fit_hemispheres(
    series: Mapping[str, Sequence[SurfaceMap]],
    hemispheres: Mapping[str, Hemisphere],
    events: Sequence[Sequence[Event]],
    contrasts: Mapping[str, str] | None,
    model: Model,
    confounds: Sequence[Array | None] | None,
    correction: Correction,
    progress: Progress,
    names: Sequence[Sequence[str]] | None = None,
) -> dict[str, Glm]:
    """``fit_glm`` on each side's runs, with one correction over all of them. ``names`` has one for
    each column of each run's ``confounds``."""
    by_cluster = correction.method == "cluster"
    if by_cluster:
        check_reachable(correction.alpha)
        if series.keys() - hemispheres.keys():
            raise InputError("cluster correction needs the hemisphere, to measure areas on")
    found: dict[str, Glm] = {}
    clusterings: dict[str, list[Clustering]] = {}
    for side, step in each(list(series), progress):
        named, runs = _prepared(series[side], events, contrasts, model, confounds)
        split = 0.4 if by_cluster else 1
        found[side], fits = _fit(runs, named, model, correction, names, part(step, 0, split))
        if not by_cluster:
            continue
        mesh = runs[0].series.mesh
        hemispheres[side].check_owns(mesh, runs[0].series.path)
        for (c, name), own in each(list(enumerate(named)), part(step, split, 1)):
            sig = found[side].maps[f"{name}.sig"].values[0]
            noise = _noise_of(runs, fits, c, np.isfinite(sig), part(own, 0, 0.3))
            clustering = find_clustering(
                hemispheres[side], mesh, sig, noise, correction.cluster_p, part(own, 0.3, 1)
            )
            clusterings.setdefault(name, []).append(clustering)
    if correction.method != "none":
        for name in named:
            maps = [glm.maps[f"{name}.sig"] for glm in found.values()]
            sigs = [sig.values[0] for sig in maps]
            levels = cluster_levels(clusterings[name]) if by_cluster else fdr_levels(sigs)
            for glm, sig, level in zip(found.values(), maps, levels, strict=True):
                values = (np.sign(sig.values) * level).astype(np.float32)
                glm.maps[f"{name}.corrected"] = replace(sig, values=values)
    return {side: replace(glm, hemispheres=len(found)) for side, glm in found.items()}


def _prepared(
    series: Sequence[SurfaceMap],
    events: Sequence[Sequence[Event]],
    contrasts: Mapping[str, str] | None,
    model: Model,
    confounds: Sequence[Array | None] | None,
) -> tuple[dict[str, str], list[_Run]]:
    """The contrasts by name, and the runs with their designs."""
    confounds = [None] * len(series) if confounds is None else confounds
    if not series:
        raise InputError("give at least one run")
    for name, given in (("events", events), ("confounds", confounds)):
        if len(given) != len(series):
            raise InputError(f"there are {len(series)} runs and {len(given)} sets of {name}")
    named, runs = dict(contrasts or {}), []
    for run, own, extra in zip(series, events, confounds, strict=True):
        if run.tr is None:
            raise InputError("has no TR; give it", run.path)
        if run.mesh is not series[0].mesh:
            raise InputError("is on another mesh than the first run", run.path)
        if model.motion_regressors and extra is None:
            warn("no motion regressors are fitted; give them among the confounds", run.path)
        timing = run.timing or Timing()
        if timing.doubt:
            warn(timing.doubt, run.path)
        design = make_design(own, len(run.values), run.tr, model, extra, timing)
        named = named or {name: name for name in design.trial_types}
        weights = np.array([design.contrast(text) for text in named.values()])
        check_first_frames(run.values, design, run.path)
        runs.append(_Run(run, design, weights, timing.mix()))
    check_brightness(series)
    return named, runs


def _fit(
    runs: list[_Run],
    named: dict[str, str],
    model: Model,
    correction: Correction,
    names: Sequence[Sequence[str]] | None,
    progress: Progress,
) -> tuple[Glm, list[Fit]]:
    """The result without its corrected maps, and each run's fit."""
    fitted, cautions = [], []
    repeats = repeated_runs([run.series for run in runs])
    for (n, run), step in each(list(enumerate(runs)), progress):
        given = run.series.values, run.design, run.contrasts, model.noise
        fitted.append(fit_run(*given, step, run.mix))
        faults = noise_faults(*given, run.mix)
        if n in repeats:
            faults.append(
                f"its values are those of run {repeats[n] + 1}, so they count twice and p values "
                "are too small; give each run once"
            )
        for fault in faults:
            warn(fault, run.series.path)
            cautions.append(f"Caution{f' for run {n + 1}' if len(runs) > 1 else ''}: {fault}.")
    confounds = [
        fitted_names(run.design, names[n] if names else None) for n, run in enumerate(runs)
    ]
    fits, first = [fit for fit, _ in fitted], runs[0].series
    combined = fixed_effects(fits)
    if np.isnan(combined.effect).all():
        raise InputError("varies at no vertex, so there is nothing to fit", first.path)
    found = {"tsnr": mean_of_present([tsnr for _, tsnr in fitted])}
    kinds = {"beta": combined.effect, "t": combined.t, "sig": combined.significance}
    for kind, values in kinds.items():
        found |= {f"{name}.{kind}": row for name, row in zip(named, values, strict=True)}
    glm = Glm(
        {name: SurfaceMap(first.mesh, row.astype(np.float32)[None]) for name, row in found.items()},
        named,
        sum(run.design.dof for run in runs),
        dict(zip(named, np.nanmedian(combined.dof, axis=1).tolist(), strict=True)),
        timing_sentence([run.series.timing for run in runs]),
        correction,
        nuisance_sentence(model, confounds),
        confounds,
        cautions,
    )
    return glm, fits


def _noise_of(
    runs: list[_Run], fits: list[Fit], contrast: int, tested: Array, progress: Progress
) -> Array:
    """(M, N) maps of noise at the ``tested`` vertices, in which each run weighs as in the fit."""
    parts = []
    for (run, fit), step in each(list(zip(runs, fits, strict=True)), progress):
        step(0, "Reading the residuals")
        deviation = np.sqrt(fit.variance[contrast])
        present = np.isfinite(deviation)
        if present.any():
            columns, weights = np.flatnonzero(present), run.contrasts[contrast]
            maps = noise_maps(run.series.values, run.design, weights, run.mix, columns, len(runs))
            parts.append(np.zeros((len(maps), tested.sum()), np.float32))
            parts[-1][:, present[tested]] = maps / deviation[present]
    noise = np.vstack(parts)
    return np.asarray(noise / np.linalg.norm(noise, axis=0).clip(1e-30))
