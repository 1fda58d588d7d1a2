"""Fitting one run, and fixed effects over runs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from analysis.progress import Progress, silent
from analysis.stats.design import Design
from analysis.stats.least_squares import Estimator
from analysis.stats.noise import NoiseModels
from analysis.types import Array

_CHUNK, _CHUNK_VALUES = 4000, 8_000_000
_PRIOR_SAMPLE = 2000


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


class _Whitening:
    """A design's noise models, and the estimator under each, which is made when it is needed."""

    def __init__(self, design: Design, noise: str) -> None:
        self.models = NoiseModels(design, noise)
        self._design = design
        self._made: dict[tuple[int, bytes], tuple[Estimator, Array]] = {}

    def under(self, model: int, contrasts: Array) -> tuple[Estimator, Array]:
        """The estimator that assumes ``model``, and the variance (C, G) of its ``contrasts`` (C, P)
        if each model is true, over their variance if that one is."""
        key = model, contrasts.tobytes()
        if key not in self._made:
            estimator = Estimator(self._design, self.models.correlations[model])
            variances = self.models.variances(contrasts @ estimator.rows)
            self._made[key] = estimator, (variances / variances[model]).T.astype(np.float32)
        return self._made[key]


# A study fits one design under many recipes in a row.
whitening_of = lru_cache(maxsize=1)(_Whitening)


def usable_vertices(series: Array) -> Array:
    """The numbers of the columns of ``series`` (frames, N) that vary and are never NaN."""
    return np.flatnonzero(np.isfinite(series).all(axis=0) & (series != series[:1]).any(axis=0))


def chunks_of(columns: Array, design: Design) -> Iterator[Array]:
    """``columns`` in parts whose data and per-vertex matrices stay small."""
    size = min(_CHUNK, _CHUNK_VALUES // len(design.trial_types) ** 2 + 1)
    return (columns[start : start + size] for start in range(0, len(columns), size))


def unit_residuals(
    series: Array, columns: Array, ordinary: Estimator, mix: Array | None
) -> tuple[Array, Array]:
    """The residuals (frames, columns) of ``series`` scaled to length 1, and their lengths."""
    data = series[:, columns].astype(float)
    residuals = ordinary.residuals(data - data.mean(axis=0), _of(mix, columns))
    lengths = np.sqrt(np.einsum("tn,tn->n", residuals, residuals)).clip(1e-18)
    return residuals / lengths, lengths


def _of(mix: Array | None, columns: Array) -> Array | None:
    return None if mix is None else mix[:, columns]


def fit_run(
    series: Array,
    design: Design,
    contrasts: Array,
    noise: str,
    progress: Progress = silent,
    mix: Array | None = None,
) -> tuple[Fit, Array]:
    """Fit ``series`` (frames, N), which still has the frames that the design drops.

    ``mix`` (K, N) is each vertex's weights on the design's K times, from ``Timing.mix``. Returns
    ``contrasts`` (C, columns) as (C, N), and tSNR (N,): the mean over the residuals' deviation.
    A vertex that is constant or ever NaN gets NaN.
    """
    series, contrasts = series[design.dropped :], contrasts[:, : len(design.trial_types)]
    found = np.full((3, len(contrasts), series.shape[1]), np.nan, np.float32)
    tsnr = np.full(series.shape[1], np.nan, np.float32)
    usable, ordinary = usable_vertices(series), Estimator(design)
    whitening = None if noise == "white" or not len(usable) else whitening_of(design, noise)
    if whitening is not None:
        sample = usable[:: -(-len(usable) // _PRIOR_SAMPLE)]
        parts = [unit_residuals(series, c, ordinary, mix)[0] for c in chunks_of(sample, design)]
        prior = whitening.models.prior(np.hstack(parts))
    for columns in chunks_of(usable, design):
        progress(columns[0] / series.shape[1], "Fitting the GLM")
        data, own = series[:, columns].astype(float), _of(mix, columns)
        means = data.mean(axis=0)
        data -= means
        residuals, lengths = unit_residuals(series, columns, ordinary, mix)
        tsnr[columns] = means / lengths * np.sqrt(design.dof)
        if whitening is None:
            effect, variance = _estimate(ordinary, contrasts, data, own)
            variance, dof = variance / design.dof, np.full(effect.shape, design.dof)
        else:
            posterior = whitening.models.posterior(residuals, prior)
            effect, variance, dof = _whitened(whitening, contrasts, data, own, *posterior)
            dof = 1 / (1 / design.dof + 1 / dof)
        # A perfect fit must still be able to weigh its run.
        variance = np.maximum(variance * lengths**2, np.finfo(np.float32).tiny)
        found[:, :, columns] = effect, variance, dof
    return Fit(*found), tsnr


def _estimate(
    estimator: Estimator, contrasts: Array, data: Array, mix: Array | None
) -> tuple[Array, Array]:
    """The effects (C, N), and their variance in noise of unit variance, (C, N) or (C, 1)."""
    covariance = estimator.covariance(mix)
    variance = np.einsum("ncp,cp->cn", contrasts @ covariance, contrasts)
    return contrasts @ estimator.betas(data, mix, covariance), variance


def _whitened(
    whitening: _Whitening,
    contrasts: Array,
    data: Array,
    mix: Array | None,
    chances: Array,
    scales: Array,
) -> tuple[Array, Array, Array]:
    """Effects, variances, and the degrees of freedom that doubt about the model leaves; (C, N).

    The effect is estimated under one model. Its variance is averaged over all that may be true.
    """
    effect, variance, dof = np.empty((3, len(contrasts), data.shape[1]))
    best = whitening.models.best(chances)
    for model in np.unique(best):
        same = np.flatnonzero(best == model)
        estimator, ratios = whitening.under(int(model), contrasts)
        effect[:, same], assumed = _estimate(estimator, contrasts, data[:, same], _of(mix, same))
        sizes = scales[:, same]
        weighted = chances[:, same] * sizes
        mean = ratios @ weighted
        spread = (ratios**2 @ (weighted * sizes) / mean**2 - 1).clip(1e-9)
        # Student's t with the kurtosis of that blend of normal distributions.
        dof[:, same] = 4 + 2 / spread
        # The plain mean would hold the rate over all vertices, but not at the few that are more
        # autocorrelated than the rest. So each model also weighs by the variance that it implies.
        variance[:, same] = assumed * mean * (1 + spread)
    return effect, variance, dof


def fixed_effects(fits: Sequence[Fit], counts: Array | None = None) -> Fit:
    """The mean over the runs that have a value at each vertex, weighted by their precision.

    The weights are estimates, which Meier's correction of the variance and of the degrees of
    freedom allows for. With ``counts`` (B, runs), B resamples that hold each run so many times,
    as (B, N).
    """
    effects = np.array([fit.effect for fit in fits], float)
    present = np.isfinite(effects)
    weights = np.where(present, 1 / np.array([fit.variance for fit in fits], float), 0)
    dofs = np.array([np.broadcast_to(fit.dof, fit.effect.shape) for fit in fits], float)
    repeats = np.ones(len(fits)) if counts is None else counts

    def total(values: Array) -> Array:
        return np.tensordot(repeats, np.where(present, values, 0), 1)

    with np.errstate(invalid="ignore", divide="ignore"):
        precision = total(weights)
        unsure = total(weights**2 / dofs) / precision**2
        excess = 4 * (total(weights / dofs) / precision - unsure)
        return Fit(total(weights * effects) / precision, (1 + excess) / precision, 1 / unsure)


def mean_of_present(values: Sequence[Array]) -> Array:
    """The mean over runs of (N,) values, leaving out NaN."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(values, axis=0) / np.isfinite(values).sum(axis=0), np.float32)
