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
from analysis.progress import Progress, silent
from analysis.sampling.meshing import label_mask
from analysis.types import Array

_ORIGINS, _RINGS_PER_MM_ROOT, _FEWEST_VERTICES = 400, 3, 30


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
        return (
            f"r = {self.r:.3f}, p = {self.p:.2g}. As smooth as these maps are, their "
            f"{self.vertices:,} vertices count as {self.independent_samples:,.0f}."
        )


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
    two maps' autocorrelations. Unlike a spin test it needs no sphere, and holds within a slab.
    """
    from scipy import stats

    mesh = finest(first.mesh, second.mesh)
    for found in (first, second):
        if len(found.values) != 1 or found.mesh.original is not hemisphere.mesh:
            raise InputError("must be a map of one frame, on this surface", found.path)
    values = np.vstack([first.on(mesh).values, second.on(mesh).values]).astype(float)
    known = np.isfinite(values).all(axis=0) & label_mask(label, mesh)
    values, points = values[:, known], mesh.carry(hemisphere.smoothest)[known]
    if values.shape[1] < _FEWEST_VERTICES or not np.ptp(values, axis=1).all():
        raise InputError(f"both maps must vary, over {_FEWEST_VERTICES} or more shared vertices")
    for found, own in zip((first, second), values, strict=True):
        if np.mean(own == np.median(own)) > 0.5:
            warn("is mostly one value, as if thresholded, so p will be too small", found.path)
    values = stats.zscore(values, axis=1)
    r, count = float((values[0] * values[1]).mean()), len(points)
    worth = min(1 + 1 / max(_null_variance(values, points, progress), 1 / count), count)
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
