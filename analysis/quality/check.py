"""Every check of one run on one hemisphere, and a plain verdict."""

from dataclasses import replace
from typing import Any

import numpy as np

from analysis.compute import read_ahead, small_matrices
from analysis.errors import InputError, OutsideVolume, warn
from analysis.geometry.grid import voxel_indices
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.triangles import relax
from analysis.progress import Progress, part, silent
from analysis.quality.alignment import Alignment, check_target
from analysis.quality.blur import blur_of_samples, measure_blur, spread_of
from analysis.quality.coverage import measure_coverage
from analysis.quality.run_measures import RunMeasures
from analysis.quality.stillness import Stillness
from analysis.quality.verdict import Remark, remarks_on, worst
from analysis.registration.border import some_of
from analysis.registration.target import Target
from analysis.sampling.projection import Projector
from analysis.sampling.recipe import Recipe, at_depths_of
from analysis.sampling.reference import checked_frames, reference_image
from analysis.sampling.run import Run
from analysis.sampling.samples import Samples, place_samples
from analysis.stats.running import FEWEST_FRAMES, Trend
from analysis.types import Array

QC_VERSION = 1
_BLUR_FRAMES, _SOME_VERTICES = 40, 2000
_DARK, _RESTLESS, _NEARBY_MM = 0.85, 1.3, 6.0


class QualityCheck(RunMeasures):
    """The measures with their verdict."""

    def remarks(self) -> list[Remark]:
        """What is worth saying, each with its level."""
        return remarks_on(self)

    def summary(self) -> dict[str, Any]:
        """Every figure, and the verdict: ``good``, ``caution`` or ``problem``."""
        remarks, run = self.remarks(), self.run
        motion = run.head_motion and run.head_motion.summary(run.grid.centre)
        return {
            "verdict": worst(remark.level for remark in remarks),
            "concerns": [remark.text for remark in remarks if remark.level != "note"],
            "notes": [remark.text for remark in remarks if remark.level == "note"],
            "covered": self.covered,
            "registration": self.alignment and self.alignment.summary(),
            "coverage": self.coverage.summary(),
            "blur": self.blur.summary(),
            "motion": {k: v for k, v in motion.items() if not isinstance(v, list)}
            if motion
            else None,
            "uncorrected_motion_mm": self.uncorrected_motion,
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
    """Measure the run's registration, coverage, blur, motion, tSNR and likely veins."""
    labels = {} if label is None else {hemisphere.side: label}
    image, found = check_registration(
        {hemisphere.side: hemisphere}, run, labels, part(progress, 0, 0.4)
    )
    alignment = found.get(hemisphere.side)
    return check_the_rest(hemisphere, run, recipe, label, image, alignment, part(progress, 0.4, 1))


def check_registration(
    hemispheres: dict[str, Hemisphere], run: Run, labels: dict[str, Array], progress: Progress
) -> tuple[Array, dict[str, Alignment]]:
    """The run's reference image (X, Y, Z), and each side's alignment if it can be checked."""
    image = reference_image(run, part(progress, 0, 0.3))
    try:
        target = Target.of(hemispheres, run, labels, silent, image)
        return image, check_target(target, part(progress, 0.3, 1))
    except OutsideVolume:
        raise
    except InputError as error:
        warn(f"the registration was not checked: {error}")
        return image, {}


@small_matrices()
def check_the_rest(
    hemisphere: Hemisphere,
    run: Run,
    recipe: Recipe | None,
    label: Array | None,
    image: Array,
    alignment: Alignment | None,
    progress: Progress,
) -> QualityCheck:
    """``check_quality``, given the run's reference ``image`` (X, Y, Z) and its ``alignment``."""
    asked = recipe or Recipe()
    recipe, count = replace(asked, content="numbers"), run.volume.n_frames
    samples = place_samples(hemisphere, run, recipe, label, part(progress, 0, 0.05))
    original = samples.vertices[samples.vertices < len(hemisphere.white)]
    some = some_of(original, _SOME_VERTICES) if len(original) else None

    def once(kernel: str) -> Samples:
        plain = replace(at_depths_of(recipe), interp=kernel, content="numbers")
        return place_samples(hemisphere, run, plain, label, part(progress, 0.05, 0.05), some)

    projectors = [Projector(samples)]
    if run.motion is not None and count >= FEWEST_FRAMES:
        projectors.append(Projector(once("sinc")))
    trends = [Trend(np.arange(count)) for _ in projectors]
    stillness = Stillness(run, image, samples.anchors[:, 0])
    changes, before = np.zeros(count - 1), np.zeros(0)
    for n, frame in enumerate(read_ahead(checked_frames(run))):
        progress(0.05 + 0.55 * n / count, f"Frame {n + 1} of {count}")
        stillness.add(n, frame)
        values = [projector.apply(frame, n) for projector in projectors]
        for trend, own in zip(trends, values, strict=True):
            trend.add(n, own)
        if n:
            change = np.abs(values[0] - before)
            changes[n - 1] = np.nansum(change) / max(np.isfinite(change).sum(), 1)
        before = values[0]
    if np.isnan(trends[0].mean).all():
        raise InputError("has no value at any vertex in every frame", run.volume.path)
    mean = SurfaceMap.spread(samples.mesh, samples.vertices, trends[0].mean)
    tsnr, veins, extra_noise = None, None, None
    if count >= FEWEST_FRAMES and np.isfinite(trends[0].tsnr).any():
        tsnr = SurfaceMap.spread(samples.mesh, samples.vertices, trends[0].tsnr)
        veins = _likely_veins(hemisphere, mean, tsnr)
        if len(trends) > 1:
            both = np.array([tsnr.values[0, projectors[1].samples.vertices], trends[1].tsnr])
            if (known := np.isfinite(both).all(axis=0)).any():
                extra_noise = float(np.median(both[0, known])), float(np.median(both[1, known]))

    coverage = measure_coverage(
        hemisphere, run, asked, label=label, progress=part(progress, 0.6, 0.8)
    )
    blur = measure_blur(
        hemisphere, run, recipe, label=label, frames=_BLUR_FRAMES, progress=part(progress, 0.8, 1)
    )
    extra_blur = None
    if (samples.corrects or recipe.upsample > 1) and not recipe.ribbon:
        linear, name = once("linear"), "psf_fwhm_tangential"
        size = run.grid.voxel_size
        widths = blur_of_samples(hemisphere, linear, size, _BLUR_FRAMES, part(progress, 1, 1))
        own = blur.maps[name].values[0, linear.vertices]
        extra_blur = float(np.nanmedian(own)), float(np.nanmedian(widths[name]))
    reached = np.nan_to_num(mean.values[0, : len(hemisphere.white)]) != 0
    cells = voxel_indices(samples.anchors[:, 0])
    blank = np.nan_to_num(image[tuple(cells.T)]) == 0
    reached[samples.vertices[blank & (samples.vertices < len(reached))]] = False
    return QualityCheck(
        run=run,
        image=image,
        mean=mean,
        covered=float(reached.mean() if label is None else reached[label].mean()),
        alignment=alignment,
        coverage=coverage,
        blur=blur,
        tsnr=tsnr,
        veins=veins,
        has_label=label is not None,
        blank=float(blank.mean()),
        changes=changes,
        uncorrected_motion=stillness.movement,
        extra_blur=extra_blur,
        extra_noise=extra_noise,
    )


def _likely_veins(hemisphere: Hemisphere, mean: SurfaceMap, tsnr: SurfaceMap) -> Array:
    """(V0,) bool: darker and more variable than their surroundings."""
    with np.errstate(divide="ignore", invalid="ignore"):
        own = np.column_stack([mean.values[0], 1 / tsnr.values[0]])[: len(hemisphere.white)]
        ratios = own / _nearby(own, hemisphere)
    return np.asarray((ratios[:, 0] < _DARK) & (ratios[:, 1] > _RESTLESS))
