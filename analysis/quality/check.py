"""Every check of one run on one hemisphere, and a plain verdict."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analysis.compute import read_ahead
from analysis.errors import InputError, warn
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.triangles import relax
from analysis.progress import Progress, part, silent
from analysis.quality.alignment import Alignment, check_alignment
from analysis.quality.blur import Blur, measure_blur, spread_of
from analysis.quality.coverage import Coverage, measure_coverage
from analysis.sampling.projection import Projector
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import Run
from analysis.sampling.samples import place_samples
from analysis.types import Array

QC_VERSION = 1
_BLUR_FRAMES, _FEWEST_FRAMES = 40, 5
_DARK, _RESTLESS, _NEARBY_MM = 0.85, 1.3, 6.0


@dataclass(frozen=True, eq=False)
class QualityCheck:
    """``image`` (X, Y, Z) is the run's mean, and ``mean`` that on the surface. ``tsnr`` and
    ``veins`` (V0,) bool need a time series."""

    run: Run
    image: Array
    mean: SurfaceMap
    covered: float
    alignment: Alignment | None
    coverage: Coverage
    blur: Blur
    tsnr: SurfaceMap | None
    veins: Array | None

    @property
    def vein_share(self) -> float | None:
        """Of the original vertices that have a value."""
        known = np.isfinite(self.mean.values[0, : self.mean.mesh.original.n_vertices])
        return None if self.veins is None else float(self.veins.sum() / max(known.sum(), 1))

    def concerns(self) -> list[tuple[str, str]]:
        """Each a level, ``problem`` or ``caution``, and a sentence."""
        found, size = [], float(self.run.grid.voxel_size.min())
        if self.alignment is None:
            found.append(("caution", "The registration could not be checked on this volume."))
        elif self.alignment.suspect:
            found.append(
                (
                    "caution" if self.alignment.suspect == "weak" else "problem",
                    self.alignment.sentence(),
                )
            )
        if self.coverage.missed_share > 0.1:
            found.append(("caution", self.coverage.sentence()))
        if (
            spread_of(self.blur.maps["fwhm"].values)["median"]
            > 1.3 * self.run.grid.voxel_size.mean()
        ):
            found.append(
                ("caution", f"{self.blur.sentence()} One linear interpolation would blur less.")
            )
        motion = self.run.motion and self.run.motion.summary(self.run.grid.centre)
        if motion and motion["max_fd_mm"] > size:
            found.append(
                (
                    "caution",
                    f"The head jumps {motion['max_fd_mm']:.1f} mm between two frames, "
                    "over a voxel.",
                )
            )
        if self.tsnr is not None and (median := spread_of(self.tsnr.values)["median"]) < 10:
            found.append(("caution", f"Median tSNR is only {median:.0f}."))
        return found

    def summary(self) -> dict[str, Any]:
        """Every figure, and the verdict: ``good``, ``caution`` or ``problem``."""
        concerns, run = self.concerns(), self.run
        motion = run.motion and run.motion.summary(run.grid.centre)
        return {
            "verdict": max((level for level, _ in concerns), default="good", key="problem".__eq__),
            "concerns": [text for _, text in concerns],
            "covered": self.covered,
            "registration": self.alignment and self.alignment.summary(),
            "coverage": self.coverage.summary(),
            "blur": self.blur.summary(),
            "motion": {k: v for k, v in motion.items() if not isinstance(v, list)}
            if motion
            else None,
            "tsnr": None if self.tsnr is None else spread_of(self.tsnr.values),
            "vein_share": self.vein_share,
        }


def _nearby(values: Array, hemisphere: Hemisphere) -> Array:
    """(V0, K) the mean of the finite ``values`` (V0, K) within about 6 mm."""
    edges, known = hemisphere.mesh.edges, np.asarray(np.isfinite(values).all(axis=1))
    spacing = np.linalg.norm(np.diff(hemisphere.white[edges], axis=1), axis=2).mean()
    steps = int(np.clip((_NEARBY_MM / spacing) ** 2, 3, 100))
    return relax(np.where(known[:, None], values, np.nan), edges[known[edges].all(axis=1)], steps)


def check_quality(
    hemisphere: Hemisphere,
    run: Run,
    recipe: Recipe | None = None,
    *,
    label: Array | None = None,
    progress: Progress = silent,
) -> QualityCheck:
    """Read the run once, and measure its registration, coverage, blur, tSNR and likely veins."""
    recipe, count = replace(recipe or Recipe(), content="numbers"), run.volume.n_frames
    samples = place_samples(hemisphere, run, recipe, label, part(progress, 0, 0.05))
    projector, image = Projector(samples), np.zeros(run.grid.shape, order="F")
    # Sums against a constant and a slope, so that a linear drift does not count as noise.
    basis = np.linalg.qr(np.vander(np.arange(max(count, 2.0)), 2, True))[0]
    sums = np.zeros((4, len(samples.vertices)))
    for n, frame in enumerate(read_ahead(run.volume.frames())):
        progress(0.05 + 0.45 * n / count, f"Frame {n + 1} of {count}")
        image += frame / count
        values = projector.apply(frame, n).astype(float)
        sums += values / count, basis[n, 0] * values, basis[n, 1] * values, values**2
    mean, tsnr, veins = SurfaceMap.spread(samples.mesh, samples.vertices, sums[0]), None, None
    if np.isnan(sums[0]).all():
        raise InputError("has no value at any vertex in every frame", run.volume.path)
    noise = np.sqrt((sums[3] - sums[1] ** 2 - sums[2] ** 2).clip(0) / max(count - 2, 1))
    varies = noise > 1e-6 * np.abs(sums[0])
    if count >= _FEWEST_FRAMES and varies.any():
        tsnr = SurfaceMap.spread(
            samples.mesh, samples.vertices[varies], sums[0][varies] / noise[varies]
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            own = np.column_stack([mean.values[0], 1 / tsnr.values[0]])[: len(hemisphere.white)]
            ratios = own / _nearby(own, hemisphere)
        veins = (ratios[:, 0] < _DARK) & (ratios[:, 1] > _RESTLESS)
    try:
        alignment = check_alignment(
            hemisphere, run, label=label, mean=image, progress=part(progress, 0.4, 0.6)
        )
    except InputError as error:
        alignment = None
        warn(f"the registration was not checked: {error}")
    coverage = measure_coverage(
        hemisphere, run, recipe, label=label, progress=part(progress, 0.6, 0.8)
    )
    blur = measure_blur(
        hemisphere, run, recipe, label=label, frames=_BLUR_FRAMES, progress=part(progress, 0.8, 1)
    )
    reached = np.isfinite(mean.values[0, : len(hemisphere.white)])
    covered = float(reached.mean() if label is None else reached[label].mean())
    return QualityCheck(
        run, image.astype(np.float32), mean, covered, alignment, coverage, blur, tsnr, veins
    )
