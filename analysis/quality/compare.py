"""Recipes side by side, and the one to choose."""

from dataclasses import asdict, dataclass, field, replace

import numpy as np

from analysis.geometry.hemisphere import Hemisphere
from analysis.progress import Progress, each, part, silent
from analysis.quality.blur import blur_of_samples, lookup_size
from analysis.quality.coverage import measure_coverage
from analysis.quality.fwhm import FWHM_PER_SIGMA
from analysis.quality.voxel_blur import TABLE_KERNELS, TABLE_UPSAMPLINGS, upsampling_table
from analysis.sampling.kernels import kernel_code, taps_of
from analysis.sampling.motion import simulated_drift
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import Run
from analysis.sampling.samples import Samples, place_samples
from analysis.types import Array

_VERTICES, _FRAMES = 3000, 24
_MOST_LOST, _NEAR_ENOUGH = 0.01, 1.03
_CANDIDATES: dict[str, dict[str, object]] = {
    "sequential linear": {"strategy": "sequential"},
    "sequential nearest": {"strategy": "sequential", "interp": "nearest"},
    "upsampled linear": {"strategy": "sequential", "upsample": 2},
    "composed linear": {},
    "composed cubic": {"interp": "cubic"},
    "composed sinc": {"interp": "sinc"},
    "composed nearest": {"interp": "nearest"},
    "composed nearest, adaptive": {"interp": "nearest", "refine": "adaptive"},
}


@dataclass(frozen=True, eq=False)
class Contender:
    """One recipe's medians over vertices, in mm, and its shares of the crossed voxels.

    ``total_mm`` adds blur and each frame's displacement in quadrature, both as FWHM. ``lost`` is
    given no weight at all. ``cost`` counts voxels read per frame, relative to composed linear.
    """

    name: str
    recipe: Recipe
    total_mm: float
    fwhm_mm: float
    psf_fwhm_mm: float
    displacement_mm: float
    missed: float
    lost: float
    cost: float
    fwhm: Array = field(repr=False)


@dataclass(frozen=True, eq=False)
class Comparison:
    """``ranking`` has the recommended recipe first. ``table`` (4, 4) is ``upsampling_table``'s."""

    ranking: list[Contender]
    yours: Contender
    table: Array
    voxel_size: Array
    simulated_motion: bool

    def sentence(self) -> str:
        """The recommendation and its reason."""
        best, yours = self.ranking[0], self.yours
        text = (
            f"Use {best.name}. Blur and displacement together come to {best.total_mm:.2f} mm, "
            f"and {best.lost:.1%} of crossed voxels are lost"
        )
        if best is not yours:
            text += f"; your recipe has {yours.total_mm:.2f} mm and {yours.lost:.1%}"
        text += "."
        if best.recipe.interp == "nearest" and not best.recipe.ribbon:
            smooth = next(row for row in self.ranking if row.recipe.interp != "nearest")
            text += (
                f" Nearest sampling jumps between voxels as the head moves; {smooth.name} does not."
            )
        return text + " Motion is simulated, as the run has none." * self.simulated_motion

    def summary(self) -> dict[str, object]:
        """The ranking, the table and the reason."""
        rows = [{k: v for k, v in asdict(row).items() if k != "fwhm"} for row in self.ranking]
        lines = zip(TABLE_UPSAMPLINGS, self.table.tolist(), strict=True)
        return {
            "ranking": rows,
            "recommended": self.ranking[0].name,
            "reason": self.sentence(),
            "upsampling_table": {
                up: dict(zip(TABLE_KERNELS, row, strict=True)) for up, row in lines
            },
            "simulated_motion": self.simulated_motion,
        }


def compare_recipes(
    hemisphere: Hemisphere,
    run: Run,
    recipe: Recipe | None = None,
    *,
    label: Array | None = None,
    lookup: str = "acquired",
    progress: Progress = silent,
) -> Comparison:
    """Rank ``recipe`` among the usual ones at its depths, on a sample of vertices and frames.

    Of those that leave under 1% of the crossed voxels without weight, the least total blur and
    displacement wins; within 3% of that, the cheapest.
    """
    recipe, simulated = recipe or Recipe(), run.motion is None
    if simulated:
        run = replace(run, motion=simulated_drift(_FRAMES, run.grid.centre))
    plain = (
        Recipe(depths=(0.5,))
        if recipe.ribbon
        else Recipe(depths=recipe.depths, depth_mode=recipe.depth_mode)
    )
    named = {name: replace(plain, **changes) for name, changes in _CANDIDATES.items()}  # type: ignore[arg-type]
    own = next((name for name, other in named.items() if other == recipe), "your recipe")
    named[own] = recipe
    inside = place_samples(hemisphere, run, plain, label, part(progress, 0, 0)).vertices
    chosen = np.sort(np.random.default_rng(0).permutation(inside)[:_VERTICES])
    rows = {}
    for name, step in each(list(named), part(progress, 0, 0.8)):
        candidate = named[name]
        coverage = measure_coverage(
            hemisphere, run, candidate, label=label, curve=False, progress=part(step, 0, 0.5)
        )
        # New vertices fall among the voxels as the original ones do, so blur is measured on those.
        samples = place_samples(
            hemisphere, run, replace(candidate, refine=0), label, part(step, 0.5, 0.5), chosen
        )
        found = blur_of_samples(
            hemisphere, samples, lookup_size(run, candidate, lookup), _FRAMES, part(step, 0.5, 1)
        )
        found["total"] = np.hypot(
            found["fwhm"], FWHM_PER_SIGMA * found["displacement_rms"] / np.sqrt(3)
        )
        total, fwhm, psf, shift = (
            float(np.nanmedian(found[k])) for k in ("total", "fwhm", "psf_fwhm", "displacement_rms")
        )
        lost = float(coverage.unweighted.sum() / coverage.crossed.sum())
        work = _work(
            samples, int(coverage.hits.sum()) / len(plain.depths), int(coverage.crossed.sum())
        )
        widths = found["fwhm"][np.isfinite(found["fwhm"])]
        rows[name] = Contender(
            name, candidate, total, fwhm, psf, shift, coverage.missed_share, lost, work, widths
        )
    rows = {
        name: replace(row, cost=row.cost / rows["composed linear"].cost)
        for name, row in rows.items()
    }
    ranking = sorted(rows.values(), key=lambda row: (row.lost >= _MOST_LOST, row.total_mm))
    allowed = max(_MOST_LOST, ranking[0].lost + 1e-12)
    close = [
        r for r in ranking if r.lost < allowed and r.total_mm <= _NEAR_ENOUGH * ranking[0].total_mm
    ]
    ranking.insert(0, ranking.pop(ranking.index(min(close, key=lambda row: row.cost))))
    table = upsampling_table(run, lookup, _FRAMES, part(progress, 0.8, 1))
    return Comparison(ranking, rows[own], table, run.grid.voxel_size, simulated)


def _work(samples: Samples, vertices: float, crossed: int) -> float:
    """Voxels read per frame. Steps in the volume work on a shell about three voxels thick."""
    recipe = samples.recipe
    shell = 2 * crossed * recipe.upsample**3
    upsampling = shell * taps_of(kernel_code(recipe.upsample_interp)) * (recipe.upsample > 1)
    correction = shell * taps_of(kernel_code(recipe.motion_interp)) * samples.corrects
    return float(vertices * samples.reads.work + upsampling + correction)
