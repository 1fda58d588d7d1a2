"""Generalised least squares for a design that differs a little from vertex to vertex."""

import numpy as np
from scipy import linalg

from analysis.stats.design import Design
from analysis.types import Array

# Keeps trial types that no contrast needs to tell apart from making the system singular.
_RIDGE = 1e-11


class Estimator:
    """Estimates the P trial types' betas in noise of one ``correlation`` (frames,), by lag.

    A vertex's regressors are the design's responses at K times, weighted by its column of a
    ``mix`` (K, N). None stands for the design's own matrix at every vertex.
    """

    def __init__(self, design: Design, correlation: Array | None = None) -> None:
        frames, times, types = design.responses.shape
        responses = design.responses.reshape(frames, -1)
        self._nuisance = linalg.orth(design.nuisance, 1e-8)
        weighted = np.hstack([responses, self._nuisance])
        if correlation is not None:
            weighted = linalg.cho_solve(linalg.cho_factor(linalg.toeplitz(correlation)), weighted)
        own, others = np.hsplit(weighted, [times * types])
        filters = own - others @ np.linalg.solve(self._nuisance.T @ others, self._nuisance.T @ own)
        self._responses = design.responses
        self._filters = filters.reshape(frames, times, types)
        self._products = _products(self._responses, self._filters)
        sizes = (design.matrix[:, :types] ** 2).sum(axis=0)
        self._ridge = np.diag(_RIDGE * np.where(sizes > 0, sizes, 1))
        self._covariance = np.linalg.inv(self._products.mean(axis=(0, 1)) + self._ridge)

    @property
    def rows(self) -> Array:
        """(P, frames) takes a time series to its betas, under the design's own matrix."""
        return np.asarray(self._covariance @ self._filters.mean(axis=1).T)

    def covariance(self, mix: Array | None) -> Array:
        """(N, P, P) of the betas in noise of unit variance; (1, P, P) without a mix."""
        if mix is None:
            return self._covariance[None]
        return np.linalg.inv(_mixed(self._products, mix) + self._ridge)

    def betas(self, data: Array, mix: Array | None, covariance: Array) -> Array:
        """(P, N) from ``data`` (frames, N), given the mix's ``covariance``."""
        if mix is None:
            return np.asarray(self.rows @ data)
        scores = np.einsum("kpn,kn->np", np.tensordot(self._filters, data, (0, 0)), mix)
        return np.asarray(np.einsum("npq,nq->pn", covariance, scores))

    def residuals(self, data: Array, mix: Array | None) -> Array:
        """(frames, N) what the regressors leave of ``data``. For white noise only."""
        betas = self.betas(data, mix, self.covariance(mix))
        if mix is None:
            left = data - self._responses.mean(axis=1) @ betas
        else:
            left = data - np.tensordot(self._responses, mix[:, None] * betas, 2)
        return np.asarray(left - self._nuisance @ (self._nuisance.T @ left))


def _products(first: Array, second: Array) -> Array:
    """(K, K, P, P) the sums over frames of two (frames, K, P) arrays' products."""
    return np.tensordot(first, second, (0, 0)).transpose(0, 2, 1, 3)


def _mixed(products: Array, mix: Array) -> Array:
    """(N, P, P) from ``products`` (K, K, P, P)."""
    return np.tensordot(mix[:, None] * mix, products, ((0, 1), (0, 1)))
