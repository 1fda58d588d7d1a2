"""Correcting one subject's p values for the many vertices."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from analysis.errors import InputError
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.mesh import Mesh
from analysis.geometry.triangles import adjacency, vertex_areas
from analysis.progress import Progress
from analysis.stats.design import Design
from analysis.stats.fit import chunks_of, unit_residuals
from analysis.stats.least_squares import Estimator
from analysis.stats.noise import nearness, residual_waves
from analysis.types import Array

DRAWS = 1000
# More waves would reach frequencies of another smoothness; fewer make too few unlike maps.
_WAVES, _FEWEST_WAVES = 32, 12
_BATCH_VALUES = 8_000_000


@dataclass(frozen=True, eq=False)
class Clustering:
    """``own`` (V,) is the area in mm² of each vertex's cluster, 0 outside any and NaN where nothing
    was tested. ``largest`` (DRAWS,) is that of the largest cluster in each map of pure noise."""

    own: Array
    largest: Array


def noise_maps(
    series: Array, design: Design, contrast: Array, mix: Array | None, columns: Array, runs: int
) -> Array:
    """(M, N) independent maps of one run's noise at the vertices ``columns`` (N,), each vertex
    scaled to length 1. ``series`` is (frames, V), and one of so many ``runs``.

    Slow noise is often smoother in space than fast noise, so they are the residuals at the
    frequencies that the ``contrast`` draws on most.
    """
    waves, frequencies = residual_waves(design)
    ordinary = Estimator(design)
    near = nearness(contrast[: len(design.trial_types)] @ ordinary.rows, frequencies)
    waves = waves[np.sort(np.argsort(-near)[: max(_WAVES // runs, _FEWEST_WAVES)])]
    maps = np.hstack(
        [
            (waves @ unit_residuals(series[design.dropped :], part, ordinary, mix)[0]).astype("f4")
            for part in chunks_of(columns, design)
        ]
    )
    maps /= np.linalg.norm(maps, axis=1, keepdims=True) + 1e-20
    return np.asarray(maps / (np.linalg.norm(maps, axis=0) + 1e-20))


def find_clustering(
    hemisphere: Hemisphere,
    mesh: Mesh,
    significance: Array,
    noise: Array,
    cluster_p: float,
    progress: Progress,
) -> Clustering:
    """The clusters of ``significance`` (V,), and those of random blends of ``noise``.

    ``noise`` is (M, N) over the vertices that have a value, with columns of length 1. A blend with
    normal weights is standard normal at each vertex, and as smooth as the residuals are there.
    """
    from scipy.special import ndtri

    tested = np.flatnonzero(np.isfinite(significance))
    near = adjacency(mesh.edges, mesh.n_vertices)[tested][:, tested]
    areas = vertex_areas(mesh.carry(hemisphere.white), mesh.faces)[tested]
    own = np.where(np.isfinite(significance), 0.0, np.nan)
    _, active, sizes = _clusters(significance[None, tested], -np.log10(cluster_p), near, areas)
    own[tested[active]] = sizes
    # One seed, so that results repeat, and so that two hemispheres share what noise they share.
    blends = np.random.default_rng(0).standard_normal((DRAWS, len(noise)), np.float32)
    limit, batch = float(-ndtri(cluster_p / 2)), max(_BATCH_VALUES // len(tested), 1)
    largest = np.zeros(DRAWS)
    for start in range(0, DRAWS, batch):
        progress(start / DRAWS, "Finding clusters in noise")
        draws, _, sizes = _clusters(blends[start : start + batch] @ noise, limit, near, areas)
        np.maximum.at(largest, start + draws, sizes)
    return Clustering(own, largest)


def _clusters(
    maps: Array, limit: float, near: sparse.csr_array, areas: Array
) -> tuple[Array, Array, Array]:
    """Each value of ``maps`` (B, N) beyond ``limit``: its map, its vertex, and the area of its
    cluster, in which all values have one sign."""
    from scipy.sparse.csgraph import connected_components

    places = np.flatnonzero(np.abs(maps) > limit)
    rows, vertices = np.divmod(places, maps.shape[1])
    if not len(places):
        return rows, vertices, np.zeros(0)
    first, neighbours = near[vertices].tocoo().coords
    wanted = rows[first] * maps.shape[1] + neighbours
    second = np.searchsorted(places, wanted).clip(max=len(places) - 1)
    positive = maps[rows, vertices] > 0
    joined = (places[second] == wanted) & (positive[first] == positive[second])
    links = adjacency(np.column_stack([first[joined], second[joined]]), len(places))
    ids = connected_components(links, directed=False)[1]
    return rows, vertices, np.bincount(ids, areas[vertices])[ids]


def check_reachable(alpha: float) -> None:
    """Refuse a family-wise rate that so few maps of noise cannot tell."""
    if alpha < 1 / DRAWS:
        raise InputError(f"cluster correction cannot reach p = {alpha:g}; give {1 / DRAWS} or more")


def cluster_levels(parts: Sequence[Clustering]) -> list[Array]:
    """-log10 of the family-wise p (V,) of each vertex's cluster, over all ``parts`` together."""
    largest = np.sort(np.max([part.largest for part in parts], axis=0))
    levels = []
    for part in parts:
        as_large = DRAWS - np.searchsorted(largest, part.own * (1 - 1e-9))
        level = np.log10((DRAWS + 1) / (as_large + 1))
        levels.append(np.where(np.isnan(part.own), np.nan, level))
    return levels


def fdr_levels(parts: Sequence[Array]) -> list[Array]:
    """-log10 of Benjamini and Hochberg's q from signed -log10 p (V,), over all ``parts``."""
    from scipy import stats

    levels = np.abs(np.concatenate(parts), dtype=float)
    tested = np.isfinite(levels)
    levels[tested] = -np.log10(stats.false_discovery_control(10 ** -levels[tested].clip(max=300)))
    return np.split(levels, np.cumsum([len(part) for part in parts])[:-1])
