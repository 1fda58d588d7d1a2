"""The one-sample t test across subjects, corrected for the many vertices."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.errors import InputError
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.triangles import adjacency, vertex_areas
from analysis.group.cohort import require_subjects
from analysis.progress import Progress, silent
from analysis.sampling.meshing import label_mask
from analysis.sampling.recipe import choose
from analysis.stats.fit import signed_log_p
from analysis.types import Array

CORRECTIONS = ("fdr", "bonferroni", "cluster", "none")
_FEWEST = 3


@dataclass(frozen=True, eq=False)
class GroupTest:
    """``maps`` has ``mean``, ``t``, ``sig`` and ``corrected``: the last two as signed two-sided
    -log10 p, before and after the correction."""

    maps: dict[str, SurfaceMap]
    subjects: int
    correction: str
    alpha: float
    spaces: int = 1

    def summary(self) -> dict[str, Any]:
        """How many vertices were tested, and how many pass."""
        corrected = self.maps["corrected"].values
        return {
            "subjects": self.subjects,
            "correction": self.correction,
            "alpha": self.alpha,
            "tested_vertices": int(np.isfinite(corrected).sum()),
            "significant_vertices": int((np.abs(corrected) >= -np.log10(self.alpha) - 1e-6).sum()),
        }

    def sentence(self) -> str:
        """What the result means."""
        facts = self.summary()
        passed, tested = facts["significant_vertices"], facts["tested_vertices"]
        level = {
            "fdr": f"a false discovery rate of {self.alpha:g}",
            "bonferroni": f"p ≤ {self.alpha:g} after Bonferroni's correction",
            "cluster": f"p ≤ {self.alpha:g} corrected by cluster area",
            "none": f"an uncorrected p ≤ {self.alpha:g}",
        }[self.correction]
        if self.correction == "fdr" and self.spaces > 1:
            level += " within this hemisphere"
        over = f"Over {self.subjects} subjects"
        if not passed:
            return (
                f"{over}, none of {tested:,} vertices passes {level}. That does not show that "
                "there is no effect."
            )
        counted = f"{over}, {passed:,} of {tested:,} vertices"
        if self.correction == "cluster":
            return (
                f"{counted} lie in clusters that pass {level}. That shows an effect somewhere in "
                "each cluster, not at each of its vertices."
            )
        if self.correction == "none":
            return f"{counted} pass {level}; noise alone passes about {self.alpha * tested:,.0f}."
        return f"{counted} differ from zero at {level}."


def _t(sums: Array, squares: Array, counts: Array) -> Array:
    spread = np.maximum(counts * squares - sums**2, 1e-12 * squares)
    return np.asarray(sums * np.sqrt((counts - 1) / spread))


def _signs(subjects: int, flips: int, seed: int) -> Array:
    """(count, subjects), the data as they are first. All, if that is no more than ``flips``."""
    if 2 ** (subjects - 1) <= flips:  # turning every subject over gives the same two-sided test
        return 1.0 - 2 * (np.arange(2 ** (subjects - 1))[:, None] >> np.arange(subjects) & 1)
    drawn = np.random.default_rng(seed).choice([-1.0, 1.0], (flips - 1, subjects))
    return np.vstack([np.ones(subjects), drawn])


def _cluster_p(
    values: Array,
    counts: Array,
    near: Any,
    areas: Array,
    p: float,
    signs: Array,
    progress: Progress,
) -> Array:
    """(N,) the share of sign flips whose largest cluster is as large as each vertex's own."""
    from scipy import stats
    from scipy.sparse.csgraph import connected_components

    squares, critical = (values**2).sum(axis=0), stats.t.isf(p / 2, counts - 1)
    # A flip leaves the sum of squares alone, so the threshold on t is one on the sum.
    limit = critical * np.sqrt(counts * squares / (counts - 1 + critical**2))

    def sizes(sums: Array) -> Array:
        own = np.zeros(len(sums))
        for active in (np.flatnonzero(sums > limit), np.flatnonzero(sums < -limit)):
            ids = connected_components(near[active][:, active], directed=False)[1]
            own[active] = np.bincount(ids, areas[active])[ids]
        return own

    largest = []
    for n, flip in enumerate(signs):
        progress(n / len(signs), f"Sign flip {n + 1} of {len(signs)}")
        largest.append(sizes(flip @ values).max())
    smaller = np.searchsorted(np.sort(largest), sizes(signs[0] @ values) * (1 - 1e-9))
    return np.asarray(1 - smaller / len(signs))


def group_ttest(
    maps: SurfaceMap,
    correction: str = "fdr",
    *,
    alpha: float = 0.05,
    hemisphere: Hemisphere | None = None,
    label: Array | None = None,
    cluster_p: float = 0.001,
    flips: int = 1000,
    seed: int = 0,
    spaces: int = 1,
    progress: Progress = silent,
) -> GroupTest:
    """Test the mean of the frames against zero, wherever three or more have values that differ.

    ``cluster`` forms clusters at ``cluster_p`` and measures them on the white surface. Give
    ``spaces=2`` if the other hemisphere is tested too: family-wise p is then doubled.
    """
    from scipy import stats

    choose("correction", correction, CORRECTIONS)
    require_subjects(maps, _FEWEST, "a t test")
    if not (0 < alpha < 1 and 0 < cluster_p < 1 and flips > 0):
        raise InputError("p values lie between 0 and 1, and sign flips number 1 or more")
    mesh, known = maps.mesh, np.isfinite(maps.values)
    values = np.where(known, maps.values, np.nan)
    usable = (known.sum(axis=0) >= _FEWEST) & (np.fmax.reduce(values) > np.fmin.reduce(values))
    tested = np.flatnonzero(usable & label_mask(label, mesh))
    if not len(tested):
        raise InputError(f"no vertex has differing values from {_FEWEST} subjects", maps.path)
    values, counts = np.nan_to_num(values[:, tested]).astype(float), known[:, tested].sum(axis=0)
    t = _t(values.sum(axis=0), (values**2).sum(axis=0), counts)
    sig = signed_log_p(t, counts - 1.0)
    level = np.abs(sig)
    if correction == "bonferroni":
        level = np.maximum(level - np.log10(spaces * len(t)), 0)
    elif correction == "fdr":
        level = -np.log10(stats.false_discovery_control(10 ** -level.clip(max=300)))
    elif correction == "cluster":
        if hemisphere is None or mesh.original is not hemisphere.mesh:
            raise InputError("cluster correction needs the template's surface")
        signs = _signs(len(values), flips, seed)
        if spaces / len(signs) > alpha:
            needed = math.ceil(spaces / alpha)
            raise InputError(
                f"{len(signs)} sign flips of {len(values)} subjects cannot reach p = {alpha:g}; "
                f"that takes {needed} flips, and {math.ceil(math.log2(needed)) + 1} subjects"
            )
        near = adjacency(mesh.edges, mesh.n_vertices)[tested][:, tested]
        areas = vertex_areas(mesh.carry(hemisphere.white), mesh.faces)[tested]
        p = _cluster_p(values, counts, near, areas, cluster_p, signs, progress)
        level = -np.log10(np.minimum(spaces * p, 1))
    found = {"mean": values.sum(axis=0) / counts, "t": t, "sig": sig}
    found["corrected"] = np.sign(t) * level
    named = {name: SurfaceMap.spread(mesh, tested, each) for name, each in found.items()}
    return GroupTest(named, len(values), correction, alpha, spaces)
