"""What smoothing gains beside what it loses, on the surface and in the volume."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice
from statistics import NormalDist
from typing import Any

import numpy as np

from analysis.errors import InputError
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.progress import Progress, each, part, silent
from analysis.sampling.meshing import label_mask
from analysis.sampling.projection import project
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import Run
from analysis.smoothing.leak import make_patches
from analysis.smoothing.surface import check_width, smooth_surface
from analysis.smoothing.volume import delivered_by, smooth_volume
from analysis.stats.overlap import measure_overlap
from analysis.stats.running import Trend
from analysis.types import Array

WIDTHS = (1.0, 2.0, 3.0, 4.5)
SPACES = ("surface", "volume")
_FEWEST_FRAMES, _FRAMES, _P = 5, 32, 0.01
_LEAST_TSNR = 2.0  # below this the mean was removed, or there is no signal


@dataclass(frozen=True)
class Sweep:
    """``rows`` has ``space``, ``fwhm_mm``, ``tsnr``, ``tsnr_gain``, ``leak``, ``dice``, and in the
    volume ``delivered_fwhm_mm``, the narrowest of the three axes."""

    rows: list[dict[str, Any]]
    simulated_noise: bool

    def summary(self) -> dict[str, Any]:
        """The rows, and where the noise came from."""
        return {"sweep": self.rows, "simulated_noise": self.simulated_noise}

    def sentence(self) -> str:
        """The two spaces at the widest width, and the leak that is there without smoothing."""
        on, within = ([row for row in self.rows if row["space"] == space][-1] for space in SPACES)
        parts = [
            f"At {on['fwhm_mm']:g} mm, surface smoothing multiplies tSNR by {on['tsnr_gain']:.1f} "
            f"and {on['leak']:.1%} of the signal crosses a fold; in the volume it is "
            f"{within['tsnr_gain']:.1f} and {within['leak']:.1%}. Without smoothing, "
            f"{self.rows[0]['leak']:.1%} crosses."
        ]
        if within["delivered_fwhm_mm"] < 0.98 * within["fwhm_mm"]:
            delivered = within["delivered_fwhm_mm"]
            parts.append(f"Across so thin a volume only {delivered:.1f} mm is delivered.")
        if any(row["dice"] is not None for row in self.rows):
            parts.append(
                "Stripe Dice is at equal active area, where removing noise lowers it even as blur "
                "grows, so it does not measure sharpness."
            )
        if self.simulated_noise:
            parts.append(
                f"The volume has under {_FEWEST_FRAMES} frames, so the noise is simulated and "
                "white; real noise that neighbours share gains less."
            )
        elif on["tsnr"] is None:
            parts.append("The run has no mean signal, so the gain is the fall in its noise.")
        return " ".join(parts)


def _with_frames(run: Run, count: int, frames: Any) -> Run:
    motion = run.motion and replace(
        run.motion, reference_to_frame=run.motion.reference_to_frame[:count]
    )
    return replace(run, volume=replace(run.volume, n_frames=count, frames=frames), motion=motion)


def _noisy(run: Run) -> Run:
    def frames() -> Iterator[Array]:
        rng = np.random.default_rng(0)
        return (20 + rng.standard_normal(run.grid.shape[::-1], "f4").T for _ in range(_FRAMES))

    return _with_frames(replace(run, motion=None), _FRAMES, frames)


def _as_z(run: Run) -> Run:
    """Unlike -log10 p, z is linear in the data, so it smooths as they would."""
    from scipy.special import ndtri_exp

    if run.volume.n_frames != 1:
        raise InputError("is a time series; give a significance map", run.volume.path)
    sig = next(run.volume.frames())
    z = (-np.sign(sig) * ndtri_exp(-np.abs(sig) * np.log(10) - np.log(2))).astype("f4", "F")
    return _with_frames(replace(run, motion=None), 1, lambda: iter([z]))


def _tsnr_and_noise(series: SurfaceMap, inside: Array) -> tuple[float, float]:
    """The median of each over the vertices ``inside`` (V,) bool, less a linear drift."""
    trend = Trend.of(series.values[:, inside])
    if not (varies := np.isfinite(trend.tsnr)).any():
        raise InputError("does not vary over time", series.path)
    return float(np.median(trend.tsnr[varies])), float(np.median(trend.noise[varies]))


def sweep_smoothing(
    hemisphere: Hemisphere,
    run: Run,
    recipe: Recipe | None = None,
    *,
    widths: Sequence[float] = WIDTHS,
    thin: Run | None = None,
    thick: Run | None = None,
    label: Array | None = None,
    progress: Progress = silent,
) -> Sweep:
    """Smooth by each of ``widths`` (FWHM, mm) before and after projection, and measure in
    ``label``.

    With volumes of signed -log10 p, ``thin`` and ``thick``, it also gives their Dice, at the
    active areas that they have at p < 0.01 without smoothing. That rewards low noise, and is no
    measure of sharpness.
    """
    for width in widths:
        check_width(width)
    if (thin is None) != (thick is None):
        raise InputError("give both a thin and a thick map, or neither")
    recipe = replace(recipe or Recipe(), content="numbers")
    if label is not None:  # the cortex around the label is read too, so it is all refined
        recipe = replace(recipe, within="slab")
    count, simulated = min(run.volume.n_frames, _FRAMES), run.volume.n_frames < _FEWEST_FRAMES
    series = _with_frames(run, count, lambda: islice(run.volume.frames(), count))
    series = _noisy(run) if simulated else series

    @cache
    def plain(of: Run) -> SurfaceMap:
        return project(hemisphere, of, recipe, progress=part(progress, 0, 0))

    def smoothed(of: Run, space: str, width: float, step: Progress) -> SurfaceMap:
        if space == "volume" and width:
            return project(hemisphere, smooth_volume(of, width), recipe, progress=step)
        return smooth_surface(hemisphere, plain(of), width, progress=step)

    mesh, seen = plain(series).mesh, np.isfinite(plain(series).values[0])
    inside = seen & label_mask(label, mesh)
    if not inside[: len(hemisphere.white)].any():
        raise run.misses("label")
    among = np.flatnonzero(inside[: len(hemisphere.white)])
    patches = make_patches(hemisphere, run, among, part(progress, 0, 0.1))
    stripes = [_as_z(each) for each in (thin, thick) if each is not None]
    rows: list[dict[str, Any]] = []
    areas = None
    plain_tsnr, plain_noise = _tsnr_and_noise(plain(series), inside)
    has_mean = plain_tsnr >= _LEAST_TSNR
    plan = [(space, float(width)) for space in SPACES for width in sorted({0, *widths})]
    for (space, width), step in each(plan, part(progress, 0.1, 1)):
        tsnr, noise = _tsnr_and_noise(smoothed(series, space, width, part(step, 0, 0.5)), inside)
        leak = patches.leak(smoothed(patches.run, space, width, part(step, 0.5, 0.9)))
        dice = None
        if stripes:
            maps = [smoothed(each, space, width, part(step, 0.9, 0.9)) for each in stripes]
            if maps[0].mesh.n_vertices != maps[1].mesh.n_vertices:
                raise InputError("the thin and thick volumes must cover the same slab")
            maps[1] = replace(maps[1], mesh=maps[0].mesh)
            overlap = measure_overlap(hemisphere, maps[0], maps[1], label=label)
            if areas is None:
                level = NormalDist().inv_cdf(1 - _P / 2)
                areas = [overlap.areas[z > level].sum() for z in (overlap.thin, overlap.thick)]
            dice = overlap.dice_at_areas(*areas)
        delivered = min(delivered_by(run.grid, width).widths) if space == "volume" else None
        rows.append(
            {
                "space": space,
                "fwhm_mm": width,
                "tsnr": tsnr if has_mean and not simulated else None,
                "tsnr_gain": tsnr / plain_tsnr if has_mean else plain_noise / noise,
                "leak": leak,
                "dice": dice,
                "delivered_fwhm_mm": delivered,
            }
        )
    return Sweep(rows, simulated)
