"""Whether the noise is what a GLM's p values take it for, judged by pooled residuals."""

import numpy as np

from analysis.stats.design import Design
from analysis.stats.fit import unit_residuals, usable_vertices, whitening_of
from analysis.stats.least_squares import Estimator
from analysis.stats.noise import independent_vertices, nearness, residual_waves
from analysis.types import Array

_SAMPLE, _FEWEST_WAVES = 2000, 12
# A variance that is 1.2 times the assumed one turns a rate of 0.05 into 0.074.
_HARMFUL, _SURE_SD = 1.2, 5
_BANDS, _EMPTY = 8, 0.25
_OUTLYING, _BY_CHANCE, _MOST_LISTED = 3, 1e-4, 8


def noise_faults(
    series: Array, design: Design, contrasts: Array, noise: str, mix: Array | None
) -> list[str]:
    """What makes the p values of a run wrong, each with its remedy; empty if nothing shows.

    The arguments are those of ``fit_run``.
    """
    series, contrasts = series[design.dropped :], contrasts[:, : len(design.trial_types)]
    usable, ordinary = usable_vertices(series), Estimator(design)
    if not len(usable) or design.dof < _FEWEST_WAVES:
        return []
    residuals = unit_residuals(series, usable[:: -(-len(usable) // _SAMPLE)], ordinary, mix)[0]
    waves, frequencies = residual_waves(design)
    amplitudes = waves @ residuals
    expected, filters = _under_the_model(residuals, amplitudes, design, contrasts, noise)
    whitened, spectrum = amplitudes / np.sqrt(expected), expected.mean(axis=1)
    remedy = (
        "if it was filtered or smoothed in time, fit the unfiltered run, with a cosine drift in "
        "place of a high-pass; otherwise look for a response that the design leaves out"
        if noise == "arma"
        else "choose the noise model arma"
    )
    faults = []
    excess = max(_excess(whitened, nearness(row, frequencies) * spectrum) for row in filters)
    if excess > _HARMFUL:
        faults.append(
            f"near the design's frequencies its noise has {excess:.1f} times the power that the "
            f"noise model expects, so p values are too small; {remedy}"
        )
    elif _has_empty_band(whitened):
        faults.append(
            f"in a band of frequencies its noise has under {_EMPTY:.0%} of the power that the "
            f"noise model expects, so p values cannot be trusted; {remedy}"
        )
    rows, spectrum = contrasts @ ordinary.rows, (amplitudes**2).mean(axis=1)
    usual = np.array([np.average(spectrum, weights=nearness(row, frequencies)) for row in rows])
    if spikes := _harmful_spikes(residuals, design, rows, usual):
        listed = ", ".join(str(design.dropped + n + 1) for n in spikes[:_MOST_LISTED])
        more = f" and {len(spikes) - _MOST_LISTED} more" if spikes[_MOST_LISTED:] else ""
        faults.append(
            f"a contrast leans on frames that are far noisier than the rest ({listed}{more}, "
            "counting from 1), so p values are too small; for each, fit a confound that is 1 in "
            "that frame and 0 in the others"
        )
    return faults


def _under_the_model(
    residuals: Array, amplitudes: Array, design: Design, contrasts: Array, noise: str
) -> tuple[Array, Array]:
    """The variance (dof, N) that the noise model expects of the ``amplitudes`` (dof, N) of the
    ``residuals`` (frames, N), and the rows (C, frames) that most vertices are estimated by."""
    if noise == "white":
        return np.full(amplitudes.shape, 1 / design.dof), contrasts @ Estimator(design).rows
    whitening = whitening_of(design, noise)
    models = whitening.models
    chances, scales = models.posterior(residuals, models.prior(residuals))
    estimator = whitening.under(int(np.bincount(models.best(chances)).argmax()), contrasts)[0]
    return models.spectra.T @ (chances * scales), contrasts @ estimator.rows


def _excess(whitened: Array, weights: Array) -> float:
    """The mean power of ``whitened`` (dof, N) under ``weights`` (dof,); 1 unless surely more."""
    shares = weights / weights.sum()
    # Slow noise is shared more widely, so vertices are counted at these very frequencies.
    count = independent_vertices(whitened[np.argsort(-shares)[:_FEWEST_WAVES]])
    power = float(shares @ (whitened**2).mean(axis=1))
    return power if power > 1 + _SURE_SD * np.sqrt(2 * shares @ shares / count) else 1.0


def _has_empty_band(whitened: Array) -> bool:
    """Whether ``whitened`` (dof, N), by rising frequency, surely has a filter's stop band."""
    from scipy import stats

    count = independent_vertices(whitened)
    for band in np.array_split(whitened, _BANDS):
        dof = len(band) * count
        if (band**2).mean() < _EMPTY * stats.chi2.ppf(_BY_CHANCE, dof) / dof:
            return True
    return False


def _harmful_spikes(residuals: Array, design: Design, rows: Array, usual: Array) -> list[int]:
    """The frames in which ``residuals`` (frames, N) stand out, the worst first, if they make an
    estimate by one of ``rows`` (C, frames) vary more than its standard error allows for.
    ``usual`` (C,) is the residuals' power near each row's frequencies."""
    from scipy import stats

    free = 1 - np.einsum("tp,pt->t", design.matrix, np.linalg.pinv(design.matrix, 1e-8))
    frames = np.flatnonzero(free > 0.05)  # one that has a regressor of its own leaves no residual
    power = (residuals[frames] ** 2).mean(axis=1) / free[frames]
    count = independent_vertices(residuals[frames])
    by_chance = stats.chi2.isf(_BY_CHANCE / len(frames), count) / stats.chi2.median(count)
    outlying = power > max(_OUTLYING, by_chance) * np.median(power)
    if not outlying.any():
        return []
    extra = np.where(outlying, power - power[~outlying].mean(), 0)
    # The standard error spreads that over all frames.
    shares = rows[:, frames] ** 2
    if (shares @ (extra - extra.mean()) <= (_HARMFUL - 1) * usual * shares.sum(axis=1)).all():
        return []
    return [int(frames[n]) for n in np.argsort(-power)[: outlying.sum()]]
