"""Several maps of one surface against each other: which wins, and whether two go together."""

import colorsys
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from analysis.errors import InputError, warn
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import Annotation, SurfaceMap
from analysis.geometry.mesh import finest
from analysis.group.cohort import require_subjects
from analysis.progress import Progress, each, silent
from analysis.sampling.meshing import label_mask
from analysis.types import Array

_ORIGINS, _RINGS_PER_MM_ROOT, _FEWEST_VERTICES = 400, 3, 30
_FEWEST_SAMPLES = 20  # with fewer, the smoothness is underestimated and p comes out too small


def winner_take_all(
    maps: SurfaceMap,
    names: Sequence[str] | None = None,
    threshold: float = -np.inf,
    *,
    label: Array | None = None,
) -> Annotation:
    """Which frame is largest at each vertex. None is, where a frame has no value, the two largest
    tie, or the largest is not above ``threshold``."""
    require_subjects(maps, 2, "a winner")
    if np.isnan(threshold):
        raise InputError("the threshold must be a number")
    count = len(maps.values)
    if names is not None and len(names) != count:
        raise InputError(f"give a name for each of {count} maps")
    second, first = np.sort(maps.values, axis=0)[-2:]
    ids = np.where((first > second) & (first > threshold), maps.values.argmax(axis=0), -1)
    ids = np.where(label_mask(label, maps.mesh), ids, -1)
    colours = [colorsys.hsv_to_rgb(n / count, 0.8, 240) for n in range(count)]
    named = tuple(names or (f"map {n + 1}" for n in range(count)))
    return Annotation(ids.astype(np.int32), named, np.array(colours).astype(np.uint8))


def winner_sentence(winners: Annotation) -> str:
    """What the result of ``winner_take_all`` means."""
    return (
        f"At {(winners.ids >= 0).sum():,} vertices one map is the largest. Its lead is not "
        "tested, and noise has winners too."
    )


@dataclass(frozen=True)
class Correlation:
    """Pearson's ``r`` over ``vertices``, which are worth ``independent_samples``."""

    r: float
    p: float
    vertices: int
    independent_samples: float

    def summary(self) -> dict[str, Any]:
        """The four numbers."""
        return asdict(self)

    def sentence(self) -> str:
        """What the result means."""
        worth = (
            f"As smooth as these maps are, their {self.vertices:,} vertices count as "
            f"{self.independent_samples:,.0f}"
        )
        if self.independent_samples < _FEWEST_SAMPLES:
            return f"r = {self.r:.3f}. {worth}, too few to trust a p value; use a larger region."
        p = "p < 1e-10" if self.p < 1e-10 else f"p = {self.p:.2g}"
        return f"r = {self.r:.3f}, {p}. {worth}."


def correlate_maps(
    hemisphere: Hemisphere,
    first: SurfaceMap,
    second: SurfaceMap,
    *,
    label: Array | None = None,
    progress: Progress = silent,
) -> Correlation:
    """Correlate two maps, with Clifford and Richardson's test for spatially smooth data.

    Under the null the variance of r is the mean, over pairs of vertices, of the product of the
    two maps' autocorrelations. Unlike a spin test it needs no sphere, and applies within a slab.
    """
    from scipy import stats

    mesh = finest(first.mesh, second.mesh)
    for found in (first, second):
        if len(found.values) != 1 or found.mesh.original is not hemisphere.mesh:
            raise InputError("must be a map of one frame, on this surface", found.path)
    values = np.vstack([first.on(mesh).values, second.on(mesh).values]).astype(float)
    known = np.isfinite(values).all(axis=0) & label_mask(label, mesh)
    values = values[:, known]
    if values.shape[1] < _FEWEST_VERTICES or not np.ptp(values, axis=1).all():
        raise InputError(f"both maps must vary, over {_FEWEST_VERTICES} or more shared vertices")
    for found, own in zip((first, second), values, strict=True):
        if np.mean(own == np.median(own)) > 0.5:
            warn("is mostly one value, as if thresholded, so p may be too small", found.path)
    values = stats.zscore(values, axis=1)
    r, count = float((values[0] * values[1]).mean()), values.shape[1]
    # Distances on either surface mix near and far cortex, which can only hide smoothness.
    surfaces = [x for x in (hemisphere.white, hemisphere.inflated) if x is not None]
    variance = max(
        _null_variance(values, mesh.carry(points)[known], step)
        for points, step in each(surfaces, progress)
    )
    worth = min(1 + 1 / max(variance, 1 / count), count)
    if worth < _FEWEST_SAMPLES:
        warn(f"the maps hold only {worth:.0f} independent samples here, so p may be too small")
    dof = max(worth - 2, 1e-3)
    p = 2 * stats.t.sf(abs(r) * np.sqrt(dof / max(1 - r * r, 1e-15)), dof)
    return Correlation(r, float(p), count, float(worth))


def _null_variance(values: Array, points: Array, progress: Progress) -> float:
    """From z-scored ``values`` (2, N), in rings about some of ``points`` (N, 3)."""
    origins = np.random.default_rng(0).permutation(len(points))[:_ORIGINS]
    size = int(_RINGS_PER_MM_ROOT * np.sqrt(np.linalg.norm(np.ptp(points, axis=0)))) + 2
    pairs, products, columns = np.zeros(size), np.zeros((2, size)), points.T.astype("f4", "C")
    for n, origin in enumerate(origins):
        progress(n / len(origins), "Measuring smoothness")
        squared = ((columns - columns[:, origin, None]) ** 2).sum(axis=0)
        rings = np.ceil(_RINGS_PER_MM_ROOT * np.sqrt(np.sqrt(squared))).astype(np.intp)
        pairs += np.bincount(rings, minlength=size)
        products += [own[origin] * np.bincount(rings, own, size) for own in values]
    # Over the origins' own variance, so that their chance size cancels.
    alike = products / np.maximum(pairs, 1) / (values[:, origins] ** 2).mean(axis=1)[:, None]
    return float(pairs @ (alike[0] * alike[1]) / pairs.sum())
