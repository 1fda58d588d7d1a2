"""How much smoothing along the cortex gives one recipe the tSNR of another."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.progress import Progress, part
from analysis.quality.trial import Trial
from analysis.sampling.projection import project
from analysis.sampling.recipe import Recipe
from analysis.smoothing.surface import smooth_surface
from analysis.stats.running import Trend
from analysis.types import Array

WIDEST_VOXELS = 4
_VERTICES, _PATCH_VOXELS = 20_000, 5


def smoothing_to_match(
    hemisphere: Hemisphere,
    trial: Trial,
    recipe: Recipe,
    other: Recipe,
    among: Array,
    progress: Progress,
) -> float | None:
    """The FWHM in mm after which ``recipe`` has the median tSNR of ``other``; None if four voxels
    are not enough. It is tried out on patches of the original vertices ``among`` (N,)."""
    voxel = float(np.prod(trial.noisy.grid.voxel_size) ** (1 / 3))
    region, middles = _patches(hemisphere, among, _PATCH_VOXELS * voxel)

    def projected(of: Recipe, step: Progress) -> SurfaceMap:
        own = replace(of, within="label")
        return project(hemisphere, trial.noisy, own, label=region, progress=step)

    def tsnr(series: SurfaceMap) -> float:
        return float(np.nanmedian(Trend.of(series.values[:, middles], trial.numbers).tsnr))

    wanted = tsnr(projected(replace(other, refine=0), part(progress, 0, 0.3)))
    series = projected(recipe, part(progress, 0.3, 0.6))
    # One set of vertices for all frames is smoothed in one go.
    whole = np.isfinite(series.values).all(axis=0)
    series = replace(series, values=np.where(whole, series.values, np.nan))

    def tsnr_after(width: float) -> float:
        progress(0.8, "Trying smoothing")
        return tsnr(smooth_surface(hemisphere, series, width))

    return width_to_reach(tsnr_after, wanted, voxel)


def width_to_reach(
    tsnr_after: Callable[[float], float], wanted: float, voxel: float
) -> float | None:
    """The FWHM in mm at which ``tsnr_after`` gives ``wanted``; None if four voxels of ``voxel`` mm
    are not enough."""
    from scipy.optimize import brentq

    @cache
    def surplus(width: float) -> float:
        return tsnr_after(width) - wanted

    if surplus(0.0) >= 0:
        return 0.0
    # Wide kernels cost the most, so the narrow ones are tried first.
    for voxels in range(1, WIDEST_VOXELS + 1):
        if surplus(voxels * voxel) >= 0:
            return float(brentq(surplus, (voxels - 1) * voxel, voxels * voxel, xtol=0.02 * voxel))
    return None


def _patches(hemisphere: Hemisphere, among: Array, radius: float) -> tuple[Array, Array]:
    """(V0,) bool balls of ``radius`` mm about random vertices, and the numbers of the vertices
    near their middles, which smoothing sees no edge from."""
    points = hemisphere.white[among]
    nearest = np.full(len(among), np.inf)
    for seed in np.random.default_rng(0).permutation(len(among))[:200]:
        nearest = np.minimum(nearest, np.linalg.norm(points - points[seed], axis=1))
        if (nearest < radius).sum() >= _VERTICES:
            break
    region = np.zeros(hemisphere.mesh.n_vertices, bool)
    region[among[nearest < radius]] = True
    return region, among[nearest < 0.7 * radius]
