"""What the residuals say about each vertex's autocorrelation, and how sure that is.

One run is too short to pin down a vertex's autocorrelation, and taking an estimate for the truth
makes p too small. So each vertex gets a probability for every one of a grid of ARMA(1,1) models,
from its restricted likelihood and from how common that model is over the surface (empirical Bayes).
"""

from functools import cached_property

import numpy as np
from scipy import linalg

from analysis.stats.design import Design
from analysis.types import Array

# Fisher's z of the AR coefficient, and that plus the MA coefficient's, which is 0 for white noise.
_DECAYS = (0.0, 0.35, 0.7, 1.05, 1.45, 1.9)
_STRENGTHS = np.r_[np.arange(-8, 0) * 0.1, np.arange(16) * 0.06, 0.96 + np.arange(12) * 0.11]
_STRONGEST_MA = 0.9
# What is expected before any data, and how many independent vertices that belief is worth.
_USUAL_STRENGTH, _PRIOR_VERTICES = 0.4, 2.0
_ROUNDS = 40


def _grid(kind: str, frames: int) -> tuple[Array, Array]:
    """Each model's correlation by lag (G, frames), and its probability before any data (G,)."""
    pairs = [(strength, strength) for strength in _STRENGTHS]
    if kind == "arma":
        pairs += [
            (decay, strength)
            for decay in _DECAYS
            for strength in _STRENGTHS
            if strength != 0 and strength > -0.25 and strength - decay < _STRONGEST_MA
        ]
    decays, strengths = np.array(pairs).T
    ar, ma = np.tanh(decays), np.tanh(strengths - decays)
    first = (1 + ar * ma) * (ar + ma) / (1 + 2 * ar * ma + ma**2)
    later = first[:, None] * ar[:, None] ** np.arange(frames - 1)
    expected = np.exp(-np.abs(strengths) / _USUAL_STRENGTH)
    return np.column_stack([np.ones(len(pairs)), later]), expected / expected.sum()


def residual_waves(design: Design) -> tuple[Array, Array]:
    """Orthonormal waves (dof, frames) that span the residuals, and their frequencies (dof,) in
    radians per frame. Stationary noise is all but uncorrelated between them."""
    basis = linalg.svd(design.matrix)[0][:, -design.dof :]
    steps = np.diff(basis, axis=0)
    roughness, turn = np.linalg.eigh(steps.T @ steps)
    return (basis @ turn).T, np.arccos((1 - roughness / 2).clip(-1, 1))


def nearness(row: Array, frequencies: Array) -> Array:
    """(F,) how much an estimator's ``row`` (frames,) draws on and around each of ``frequencies``
    (F,), in radians per frame."""
    power = np.abs(np.fft.rfft(row, 4 * len(row))) ** 2
    apart = frequencies[:, None] - np.linspace(0, np.pi, len(power))
    return np.asarray((power / (1 + (apart * len(row) / (2 * np.pi)) ** 2)).sum(axis=1))


class NoiseModels:
    """The G models of ``kind``, ``arma`` or ``ar1``, as they show in a design's residuals.

    ``spectra`` (G, dof) is each model's variance in each of the residual waves.
    """

    def __init__(self, design: Design, kind: str) -> None:
        self.correlations, self._expected = _grid(kind, len(design.matrix))
        waves = residual_waves(design)[0]
        self._waves = waves.astype(np.float32)
        self.spectra = self.variances(waves)
        self._precisions = (1 / self.spectra / design.dof).astype(np.float32)
        self._log_sizes = np.log(self.spectra).mean(axis=1, dtype=np.float32)

    def variances(self, filters: Array) -> Array:
        """(G, F) of ``filters`` (F, frames) applied to each model's noise of unit variance."""
        frames = filters.shape[1]
        by_lag = np.fft.irfft(np.abs(np.fft.rfft(filters, 2 * frames)) ** 2)[:, :frames]
        by_lag[:, 1:] *= 2
        return np.asarray(self.correlations @ by_lag.T)

    def _likelihoods(self, amplitudes: Array) -> tuple[Array, Array]:
        """Each model's likelihood over the best one's, and the noise's variance under it."""
        scales = self._precisions @ amplitudes**2 + np.float32(1e-20)
        logs = np.log(scales)
        logs += self._log_sizes[:, None]
        logs -= logs.min(axis=0)
        logs *= -len(amplitudes) / 2
        return np.exp(logs.clip(min=-40, out=logs), out=logs), scales

    def prior(self, residuals: Array) -> Array:
        """(G,) how common each model is, from some ``residuals`` (frames, N) of length 1."""
        amplitudes = self._waves @ residuals.astype(np.float32)
        likelihoods = self._likelihoods(amplitudes)[0]
        trust = 1 / (1 + _PRIOR_VERTICES / independent_vertices(amplitudes))
        shares = self._expected
        for _ in range(_ROUNDS):
            evidence = shares.astype(np.float32) @ likelihoods
            support = likelihoods @ (1 / evidence) / len(evidence)
            updated = trust * shares * support + (1 - trust) * self._expected
            # Expectation-maximisation creeps, so each round takes nearly two of its steps.
            shares = updated * (updated / shares).clip(0.5, 2) ** 0.9
            shares /= shares.sum()
        return np.asarray(shares, np.float32)

    def posterior(self, residuals: Array, prior: Array) -> tuple[Array, Array]:
        """Each model's probability (G, N) given ``residuals`` (frames, N) of length 1, and the
        noise's variance (G, N) if that model is true."""
        chances, scales = self._likelihoods(self._waves @ residuals.astype(np.float32))
        chances *= prior[:, None]
        chances /= chances.sum(axis=0)
        return chances, scales

    @cached_property
    def _mismatch(self) -> Array:
        """(G, G) how badly the row's model whitens the column's noise, whatever their sizes."""
        ratios = np.log(self._precisions @ self.spectra.T)
        return np.asarray(ratios + self._log_sizes[:, None] - self._log_sizes, np.float32)

    def best(self, chances: Array) -> Array:
        """(N,) the model that is expected to whiten each vertex best."""
        return np.asarray((chances.T @ self._mismatch.T).argmin(axis=1))


def independent_vertices(amplitudes: Array) -> float:
    """What N correlated vertices are worth: chance alone makes two of the waves in ``amplitudes``
    (dof, N) alike, and does so the more, the fewer they are."""
    waves = amplitudes[:: 1 + len(amplitudes) // 100]
    waves = waves / (np.linalg.norm(waves, axis=1, keepdims=True) + 1e-20)
    alike = (waves @ waves.T)[np.triu_indices(len(waves), 1)] ** 2
    return 1 / max(float(alike.mean()), 1 / amplitudes.shape[1])
