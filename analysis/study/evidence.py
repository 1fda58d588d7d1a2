"""How far a strategy's overlap can be trusted."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from analysis.geometry.mesh import Mesh
from analysis.geometry.triangles import adjacency
from analysis.stats.fit import Fit, fixed_effects
from analysis.types import Array

_UNSEEN = 3  # a count of 0 has a 95% upper limit of 3


def correlation(a: Array, b: Array) -> float | None:
    """Pearson's r where both are finite; None where that is undefined."""
    known = np.isfinite(a) & np.isfinite(b)
    if known.sum() < 3 or not (np.ptp(a[known].astype(float)) and np.ptp(b[known].astype(float))):
        return None
    return float(np.corrcoef(a[known], b[known])[0, 1])


def split_half(fits: Sequence[Fit]) -> float | None:
    """The correlation between the t maps of odd and of even runs."""
    if len(fits) < 2:
        return None
    return correlation(fixed_effects(fits[::2]).t, fixed_effects(fits[1::2]).t)


def _neighbours(mesh: Mesh, vertices: Array) -> sparse.csr_array:
    row = np.full(mesh.n_vertices, -1)
    row[vertices] = np.arange(len(vertices))
    faces = row[mesh.faces[(row[mesh.faces] >= 0).any(axis=1)]]
    edges = np.stack([faces, np.roll(faces, 1, axis=1)], axis=-1).reshape(-1, 2)
    return adjacency(edges[(edges >= 0).all(axis=1)], len(vertices)).astype(np.float32)


def dice_margins(
    systems: Sequence[Sequence[Fit]], mesh: Mesh, vertices: Array, p_values: Sequence[float]
) -> Array | None:
    """(thresholds,) half the 95% interval of Dice, by leaving out each run in turn.

    None with a single run of a system. Drawing runs with replacement would not do: a run that is
    drawn twice doubles its noise in the map, and fills V2 with false clusters. Maps that never
    meet would have no margin, so it is at least the Dice of three shared original vertices.
    """
    from scipy import stats

    if min(map(len, systems)) < 2:
        return None
    near = _neighbours(mesh, vertices)

    def active(found: Fit) -> Array:
        """(thresholds, N, resamples)."""
        t, dof = found.t.T, np.nan_to_num(found.dof.T).round().astype(int)
        critical = stats.t.isf(np.array(p_values)[:, None] / 2, np.arange(dof.max() + 1).clip(1))
        above = [t > limit[dof] for limit in critical]
        return np.array([mask & (near @ mask.astype(np.float32) > 0) for mask in above])

    whole = [active(fixed_effects(fits, np.ones((1, len(fits))))) for fits in systems]
    variance = np.zeros(len(p_values))
    for fits, other in zip(systems, whole[::-1], strict=True):
        own = active(fixed_effects(fits, 1 - np.eye(len(fits))))
        dice = 2 * (own & other).sum(axis=1) / np.maximum(own.sum(axis=1) + other.sum(axis=1), 1)
        variance += (len(fits) - 1) * dice.var(axis=1)
    margins = stats.t.isf(0.025, sum(map(len, systems)) - 2) * np.sqrt(variance)
    original = vertices < mesh.original.n_vertices
    sizes = sum(mask[:, original].sum(axis=(1, 2)) for mask in whole)
    return np.asarray(np.maximum(margins, 2 * _UNSEEN / np.maximum(sizes, 1)))
