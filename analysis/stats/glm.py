"""The general linear model on the surface, and fixed effects over runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.errors import InputError
from analysis.geometry.maps import SurfaceMap
from analysis.progress import Progress, each, silent
from analysis.stats.design import Design, Event, make_design
from analysis.stats.model import Model
from analysis.types import Array

_CHUNK = 20_000


@dataclass(frozen=True, eq=False)
class Fit:
    """Estimates (..., N) of one run or several; NaN where none. ``dof`` may be one number."""

    effect: Array
    variance: Array
    dof: Array

    @property
    def t(self) -> Array:
        """The effect over its standard error."""
        return np.asarray(self.effect / np.sqrt(self.variance))

    @property
    def significance(self) -> Array:
        """Signed two-sided -log10 p."""
        return signed_log_p(self.t, self.dof)


def signed_log_p(t: Array, dof: Array | float) -> Array:
    """Signed two-sided -log10 p of Student's t, finite however small p is."""
    from scipy import stats

    size, dof = np.abs(t, dtype=float), np.broadcast_to(dof, t.shape)
    with np.errstate(divide="ignore", invalid="ignore"):
        tail = stats.t.logsf(size, dof)
        far = np.isinf(tail) & np.isfinite(size)
        x, n = size[far], dof[far]
        tail[far] = stats.t.logpdf(x, n) + np.log((n + x * x) / (n * x))  # Mills' ratio
    return np.asarray(-np.sign(t) * (tail + np.log(2)) / np.log(10))


def _autocorrelation(residuals: Array, matrix: Array) -> Array:
    """(N,) AR(1) coefficients from least-squares ``residuals`` (frames, N), in steps of 0.02.

    Fitting biases the residuals' own coefficient low, which is undone. Its scatter would also
    make tests too liberal, so each is drawn toward the mean by the share that is sampling error.
    """
    frames = len(matrix)
    raw = np.einsum("tn,tn->n", residuals[1:], residuals[:-1]) / np.einsum(
        "tn,tn->n", residuals, residuals
    )
    leftover = np.eye(frames) - matrix @ np.linalg.pinv(matrix)
    dof, lagged = np.trace(leftover), leftover[:, 1:] @ leftover[:-1]
    lags, true = (
        np.abs(np.subtract.outer(np.arange(frames), np.arange(frames))).ravel(),
        np.linspace(-0.9, 0.9, 91),
    )
    above, below = (
        np.polyval(np.bincount(lags, m.ravel())[::-1], true) for m in (lagged, leftover)
    )
    expected = np.maximum.accumulate(above / below - 2 * true / dof)
    sampling = (1 - raw.mean() ** 2) / frames
    kept = 1.0 if len(raw) < 30 else max(1 - sampling / max(raw.var(), 1e-12), 0)
    return np.asarray(
        (np.interp(raw.mean() + kept * (raw - raw.mean()), expected, true) * 50).round() / 50
    )


def _whiten(values: Array, rho: float) -> Array:
    return np.vstack([values[:1] * np.sqrt(1 - rho**2), values[1:] - rho * values[:-1]])


def fit_run(
    series: Array, design: Design, contrasts: Array, noise: str, progress: Progress = silent
) -> tuple[Fit, Array]:
    """Fit ``series`` (frames, N). Returns ``contrasts`` (C, columns) as (C, N), and tSNR (N,): the
    mean over the residuals' deviation. A vertex that is constant or ever NaN gets NaN."""
    from nilearn.glm import OLSModel

    matrix, count = design.matrix, series.shape[1]
    effect, variance = np.full((2, len(contrasts), count), np.nan, np.float32)
    tsnr, dof = np.full(count, np.nan, np.float32), len(matrix) - np.linalg.matrix_rank(matrix)
    usable = np.flatnonzero(np.isfinite(series).all(axis=0) & (series != series[:1]).any(axis=0))
    # Interleaved, so that each chunk's autocorrelation is pooled over the whole region.
    chunks = -(-len(usable) // _CHUNK)
    for start in range(chunks):
        progress(start / chunks, "Fitting the GLM")
        columns = usable[start::chunks]
        data = series[:, columns].astype(float)
        residuals = data - matrix @ (np.linalg.pinv(matrix) @ data)
        tsnr[columns] = data.mean(axis=0) / np.sqrt((residuals**2).sum(axis=0) / dof)
        rhos = _autocorrelation(residuals, matrix) if noise == "ar1" else np.zeros(len(columns))
        for rho in np.unique(rhos):
            model, same = OLSModel(_whiten(matrix, rho)), rhos == rho
            found = model.fit(_whiten(data[:, same], rho))
            scale = np.einsum("ci,ij,cj->c", contrasts, model.normalized_cov_beta, contrasts)
            effect[:, columns[same]] = contrasts @ found.theta
            variance[:, columns[same]] = np.outer(
                scale, (found.whitened_residuals**2).sum(axis=0) / dof
            )
    return Fit(effect, variance, np.asarray(dof)), tsnr


def fixed_effects(fits: Sequence[Fit], counts: Array | None = None) -> Fit:
    """The plain mean over the runs that have a value at each vertex, as FS-FAST takes it.

    With ``counts`` (B, runs), B resamples that hold each run so many times, as (B, N).
    """
    effects = np.array([fit.effect for fit in fits])
    present = np.isfinite(effects)
    weights = np.ones(len(fits), np.float32) if counts is None else counts.astype(np.float32)

    def total(values: Sequence[Array]) -> Array:
        return np.tensordot(
            weights,
            np.array([np.where(p, v, 0) for p, v in zip(present, values, strict=True)], np.float32),
            1,
        )

    runs = total(list(present))
    with np.errstate(invalid="ignore"):
        variance = total([fit.variance for fit in fits]) / runs**2
        return Fit(total(list(effects)) / runs, variance, total([fit.dof for fit in fits]))


def mean_of_present(values: Sequence[Array]) -> Array:
    """The mean over runs of (N,) values, leaving out NaN."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(values, axis=0) / np.isfinite(values).sum(axis=0), np.float32)


@dataclass(frozen=True, eq=False)
class Glm:
    """``maps`` holds ``tsnr``, and ``NAME.beta``, ``NAME.t`` and ``NAME.sig`` for each contrast."""

    maps: dict[str, SurfaceMap]
    contrasts: dict[str, str]
    dof: int

    def summary(self) -> dict[str, Any]:
        """Each contrast's peak and extent."""
        rows = {}
        for name, expression in self.contrasts.items():
            t, sig = (self.maps[f"{name}.{kind}"].values[0] for kind in ("t", "sig"))
            peak = int(np.nanargmax(t))
            rows[name] = {"expression": expression, "peak_t": float(t[peak]), "peak_vertex": peak}
            rows[name] |= {
                "positive_vertices": int((sig > 3).sum()),
                "negative_vertices": int((sig < -3).sum()),
            }
        return {
            "dof": self.dof,
            "median_tsnr": float(np.nanmedian(self.maps["tsnr"].values)),
            "contrasts": rows,
        }

    def sentence(self) -> str:
        """What the result means."""
        facts = self.summary()
        found = [
            f"{name} is positive at {row['positive_vertices']:,} vertices"
            for name, row in facts["contrasts"].items()
        ]
        tsnr = f"Median tSNR is {facts['median_tsnr']:.0f}."
        return f"At p < 0.001, uncorrected, {'; '.join(found)}. {tsnr}"


def fit_glm(
    series: Sequence[SurfaceMap],
    events: Sequence[Sequence[Event]],
    contrasts: Mapping[str, str] | None = None,
    model: Model | None = None,
    *,
    confounds: Sequence[Array | None] | None = None,
    progress: Progress = silent,
) -> Glm:
    """Fit each run's time ``series``, which must have a TR, and combine them by fixed effects.

    ``contrasts`` maps names to expressions; by default each trial type is set against rest.
    ``confounds`` has a (frames, K) array or None for each run.
    """
    model = model or Model()
    if len(events) != len(series):
        raise InputError(f"there are {len(series)} runs and {len(events)} sets of events")
    designs = []
    for run, own, extra in zip(series, events, confounds or [None] * len(series), strict=True):
        if run.tr is None:
            raise InputError("has no TR; give it", run.path)
        if run.mesh is not series[0].mesh:
            raise InputError("is on another mesh than the first run", run.path)
        designs.append(make_design(own, len(run.values), run.tr, model, extra))
    named = dict(contrasts or {name: name for name in designs[0].trial_types})
    weights = [np.array([design.contrast(text) for text in named.values()]) for design in designs]
    runs = [
        fit_run(series[n].values, designs[n], weights[n], model.noise, step)
        for n, step in each(range(len(series)), progress)
    ]
    combined = fixed_effects([fit for fit, _ in runs])
    if np.isnan(combined.effect).all():
        raise InputError("varies at no vertex, so there is nothing to fit", series[0].path)
    found = {"tsnr": mean_of_present([tsnr for _, tsnr in runs])}
    for kind, values in (
        ("beta", combined.effect),
        ("t", combined.t),
        ("sig", combined.significance),
    ):
        found |= {f"{name}.{kind}": row for name, row in zip(named, values, strict=True)}
    maps = {
        name: SurfaceMap(series[0].mesh, np.asarray(row, np.float32)[None])
        for name, row in found.items()
    }
    return Glm(maps, named, int(combined.dof.max()))
