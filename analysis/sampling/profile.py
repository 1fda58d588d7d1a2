"""Values against cortical depth."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.compute import read_ahead
from analysis.errors import InputError, OutsideVolume, warn
from analysis.geometry.hemisphere import Hemisphere
from analysis.progress import Progress, part, silent
from analysis.sampling.depth import depth_surfaces
from analysis.sampling.projection import Projector
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import Run
from analysis.sampling.samples import place_samples
from analysis.sampling.weights import Reads
from analysis.types import Array

_FEW_VOXELS = 2.0


@dataclass(frozen=True, eq=False)
class DepthProfile:
    """At ``depths`` (D,) of ``mode``: the ``mean`` (D,) over frames and vertices, and the
    standard deviation ``spread`` (D,) between the ``vertices``. From the first depth to the last
    is ``span_voxels`` voxels, at the median vertex."""

    depths: Array
    mode: str
    mean: Array
    spread: Array
    vertices: int
    span_voxels: float

    def summary(self) -> dict[str, object]:
        """One row per depth."""
        rows = zip(self.depths.tolist(), self.mean.tolist(), self.spread.tolist(), strict=True)
        profile = [{"depth": depth, "mean": mean, "sd": sd} for depth, mean, sd in rows]
        return {
            "vertices": self.vertices,
            "depth_mode": self.mode,
            "span_voxels": self.span_voxels,
            "profile": profile,
        }

    def sentence(self) -> str:
        """What the result means."""
        over = "at this vertex" if self.vertices == 1 else f"over {self.vertices:,} vertices"
        if np.ptp(self.mean) <= 1e-6 * np.abs(self.mean).max():
            return f"The mean {over} is {self.mean[0]:.4g} at every depth."
        top, unit = self.depths[self.mean.argmax()], " mm" if self.mode == "mm" else ""
        parts = [
            f"The mean {over} runs from {self.mean[0]:.4g} to {self.mean[-1]:.4g}, and is highest "
            f"at depth {top:g}{unit}; that is not tested against noise."
        ]
        if self.span_voxels < _FEW_VOXELS:
            parts.append(
                f"The depths span only {self.span_voxels:.1f} voxels, so the curve is mostly "
                "interpolation and does not resolve layers."
            )
        return " ".join(parts)


def depth_profile(
    hemisphere: Hemisphere,
    run: Run,
    recipe: Recipe | None = None,
    *,
    label: Array | None = None,
    progress: Progress = silent,
) -> DepthProfile:
    """The profile over the original vertices in ``label`` (V0,) bool that stay in the volume.

    It is taken at the recipe's depths if there are four or more, else at 21 from white to pial,
    or from -1 to 3 mm.
    """
    recipe = recipe or Recipe()
    if recipe.content not in ("auto", "numbers") or run.volume.marked_as_labels:
        warn("its values are averaged as plain numbers, not as labels or phases", run.volume.path)
    if 1 < len(recipe.depths) < 4:
        warn("a profile needs four or more depths, so it is taken at 21 across the cortex")
    recipe = replace(recipe, refine=0, ribbon=False, content="numbers")
    if len(recipe.depths) < 4:
        ends = (-1, 3) if recipe.depth_mode == "mm" else (0, 1)
        recipe = replace(recipe, depths=tuple(np.linspace(*ends, 21).round(9)))
    try:
        samples = place_samples(hemisphere, run, recipe, label, part(progress, 0, 0.1))
    except OutsideVolume:
        points = depth_surfaces(hemisphere, recipe)[slice(None) if label is None else label]
        if not run.grid.contains(run.to_voxels(points)).any():
            raise
        cause = "no vertex there stays in this volume at every depth; narrow them with --depth"
        raise InputError(cause, run.volume.path) from None
    # Each depth of each vertex becomes an output of its own.
    apart = replace(
        samples,
        anchors=samples.anchors.reshape(-1, 1, 3),
        reads=Reads.averaging(samples.reads.points[:, None], samples.reads.kernel),
        recipe=replace(recipe, depths=(0.0,)),
    )
    projector, total, count = Projector(apart), np.zeros(len(apart.anchors)), run.volume.n_frames
    for n, frame in enumerate(read_ahead(run.volume.frames())):
        progress(0.1 + 0.9 * n / count, f"Frame {n + 1} of {count}")
        total += projector.apply(frame, n)
    means = total.reshape(len(samples.vertices), -1) / count
    complete = np.isfinite(means).all(axis=1)
    means = means[complete]
    if not len(means):
        raise InputError("has no value there at every depth and frame", run.volume.path)
    points = samples.reads.points.reshape(len(samples.vertices), -1, 3)[complete]
    span = float(np.median(np.linalg.norm(np.ptp(points, axis=1), axis=1)))
    return DepthProfile(
        np.array(recipe.depths), recipe.depth_mode, means.mean(0), means.std(0), len(means), span
    )
