"""Smoothing one run's series along the cortex until it is as quiet as another strategy's."""

from dataclasses import dataclass

import numpy as np

from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.mesh import Mesh
from analysis.progress import Progress
from analysis.quality.buyback import width_to_reach
from analysis.smoothing.surface import smooth_surface
from analysis.stats.fit import Fit, fit_run, usable_vertices
from analysis.study.prepare import ReadyRun, ReadyStudy
from analysis.types import Array

_LEAST_TSNR = 2.0  # below this the mean was removed, and tSNR does not measure noise


@dataclass(frozen=True, eq=False)
class Series:
    """``values`` (frames, L) at the label's original vertices, NaN where there are none, and their
    ``mix`` (K, L) of slice times. K is 0 if all share one time."""

    values: Array
    mix: Array


@dataclass(frozen=True, eq=False)
class MatchedRun:
    """The ``fit`` and ``tsnr`` (L,) after smoothing by ``fwhm`` mm. All are NaN if the wanted tSNR
    could not be reached."""

    fit: Fit
    tsnr: Array
    fwhm: float


def label_patch(study: ReadyStudy) -> Hemisphere:
    """The label's original vertices, in their order, as a surface of their own."""
    whole, label = study.hemisphere, study.label
    faces = whole.mesh.faces[label[whole.mesh.faces].all(axis=1)]
    mesh = Mesh((np.cumsum(label) - 1)[faces].astype(np.int32), int(label.sum()))
    pial = None if whole.pial is None else whole.pial[label]
    return Hemisphere(whole.side, mesh, whole.white[label], pial)


def median_tsnr(tsnr: Array) -> float:
    """The median of ``tsnr`` (N,) where it is known; 0 if it is nowhere."""
    known = tsnr[np.isfinite(tsnr)]
    return float(np.median(known)) if len(known) else 0.0


def match_run(
    patch: Hemisphere,
    ready: ReadyRun,
    series: Series,
    wanted: float,
    noise: str,
    progress: Progress,
) -> MatchedRun:
    """Smooth ``series`` within the ``patch`` until its median tSNR is ``wanted``, and fit it."""
    frames = len(series.values)
    usable = usable_vertices(series.values[ready.design.dropped :])
    # Smoothing blends the slices' times just as it blends their values.
    rows = np.full((frames + len(series.mix), patch.mesh.n_vertices), np.nan, np.float32)
    rows[:, usable] = np.vstack([series.values, series.mix])[:, usable]

    def fitted(width: float, model: str) -> tuple[Fit, Array]:
        progress(0, "Matching tSNR")
        smooth = smooth_surface(patch, SurfaceMap(patch.mesh, rows), width).values
        mix = smooth[frames:].astype(float) if len(series.mix) else None
        return fit_run(smooth[:frames], ready.design, ready.contrast[None], model, mix=mix)

    def tsnr_after(width: float) -> float:
        return median_tsnr(fitted(width, "white")[1])  # tSNR is the same under every noise model

    width = None
    if len(usable) and wanted >= _LEAST_TSNR:
        voxel = float(np.prod(ready.run.grid.voxel_size) ** (1 / 3))
        # Rounding must not make the quietest strategy fall short of itself.
        width = width_to_reach(tsnr_after, wanted * (1 - 1e-5), voxel)
    if width is None:
        nothing = np.full(patch.mesh.n_vertices, np.nan, np.float32)
        return MatchedRun(Fit(nothing, nothing, nothing), nothing, np.nan)
    fit, tsnr = fitted(width, noise)
    return MatchedRun(Fit(fit.effect[0], fit.variance[0], fit.dof[0]), tsnr, width)
