"""Values against cortical depth."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.compute import read_ahead
from analysis.errors import InputError
from analysis.geometry.hemisphere import Hemisphere
from analysis.progress import Progress, part, silent
from analysis.sampling.projection import Projector
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import Run
from analysis.sampling.samples import place_samples
from analysis.sampling.weights import Reads
from analysis.types import Array


@dataclass(frozen=True, eq=False)
class DepthProfile:
    """At ``depths`` (D,) of ``mode``: the ``mean`` (D,) over frames and vertices, and the
    standard deviation ``spread`` (D,) between the ``vertices``."""

    depths: Array
    mode: str
    mean: Array
    spread: Array
    vertices: int

    def summary(self) -> dict[str, object]:
        """One row per depth."""
        rows = zip(self.depths.tolist(), self.mean.tolist(), self.spread.tolist(), strict=True)
        profile = [{"depth": depth, "mean": mean, "sd": sd} for depth, mean, sd in rows]
        return {"vertices": self.vertices, "depth_mode": self.mode, "profile": profile}

    def sentence(self) -> str:
        """What the result means."""
        peak, unit = self.depths[self.mean.argmax()], " mm" * (self.mode == "mm")
        over = "at this vertex" if self.vertices == 1 else f"over {self.vertices:,} vertices"
        ends = f"from {self.mean[0]:.4g} to {self.mean[-1]:.4g}"
        return f"The mean {over} runs {ends}, and peaks at depth {peak:g}{unit}."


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
    recipe = replace(recipe or Recipe(), refine=0, ribbon=False, content="numbers")
    if len(recipe.depths) < 4:
        ends = (-1, 3) if recipe.depth_mode == "mm" else (0, 1)
        recipe = replace(recipe, depths=tuple(np.linspace(*ends, 21).round(9)))
    samples = place_samples(hemisphere, run, recipe, label, part(progress, 0, 0.1))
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
    means = means[np.isfinite(means).all(axis=1)]
    if not len(means):
        raise InputError("has no value there at every depth and frame", run.volume.path)
    return DepthProfile(
        np.array(recipe.depths), recipe.depth_mode, means.mean(0), means.std(0), len(means)
    )
