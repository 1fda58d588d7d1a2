"""What a comparison of recipes found, and the advice that follows from it."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

from analysis.quality.buyback import WIDEST_VOXELS
from analysis.quality.columns import too_fine_for
from analysis.quality.coverage import MOST_LOST
from analysis.quality.fwhm import FWHM_PER_SIGMA
from analysis.quality.trial import SIMULATED_TSNR
from analysis.quality.voxel_blur import TABLE_KERNELS, TABLE_UPSAMPLINGS
from analysis.sampling.recipe import Recipe
from analysis.types import Array

MOST_OWN_NOISE = 0.1
"""A recipe that makes less of the noise's variance than this costs under 5% of tSNR by it."""
SAME_TSNR = 0.03


@dataclass(frozen=True, eq=False)
class Contender:
    """One recipe's medians over vertices.

    ``contrast_kept`` and ``error`` are shares of the contrast of columns, and
    ``contrast_by_period`` is the former at the comparison's ``periods``. ``own_noise`` is the share
    of the noise's variance that the recipe makes out of head motion. ``total_mm`` adds blur and
    each frame's displacement in quadrature, both as FWHM. ``missed`` and ``lost`` are shares of
    the crossed voxels, and ``lost_area`` of the surface. ``cost`` counts voxels read per frame,
    relative to composed linear.
    """

    name: str
    recipe: Recipe
    contrast_kept: float
    error: float
    tsnr: float
    own_noise: float
    total_mm: float
    fwhm_mm: float
    psf_fwhm_mm: float
    displacement_mm: float
    missed: float
    lost: float
    lost_area: float
    cost: float
    contrast_by_period: list[float] = field(repr=False)
    fwhm: Array = field(repr=False)

    @property
    def adds_noise(self) -> bool:
        """Whether its own noise matters on this run."""
        return self.own_noise > MOST_OWN_NOISE

    def summary(self) -> dict[str, Any]:
        """Its figures."""
        facts = {name: value for name, value in asdict(self).items() if name != "fwhm"}
        return {**facts, "adds_noise": self.adds_noise}


@dataclass(frozen=True)
class Price:
    """The recommended recipe's tSNR and another's. ``smoothing_mm`` is the FWHM along the cortex
    that makes up the difference; None if no usual width does. ``without_drift`` tells that these
    are of the run as it is, while the ranking is under simulated motion."""

    tsnr: float
    baseline_tsnr: float
    smoothing_mm: float | None
    without_drift: bool

    @property
    def cost(self) -> float:
        """The share of tSNR that is given up."""
        return 1 - self.tsnr / self.baseline_tsnr


@dataclass(frozen=True, eq=False)
class Comparison:
    """``ranking`` has the recommended recipe first. Its ``price`` is against ``baseline``: yours,
    or the default if yours is the recommended one.

    Periods are in mm. ``table`` (4, 4) is ``upsampling_table``'s. ``spacing`` is the mean length
    of the recommended mesh's edges, in mm.
    """

    ranking: list[Contender]
    yours: Contender
    baseline: Contender
    period: float
    periods: list[float]
    price: Price
    spacing: float
    table: Array
    voxel_size: Array
    simulated_motion: bool
    simulated_noise: bool

    @property
    def contrast_after_smoothing(self) -> float | None:
        """What the recommended recipe keeps after that smoothing, by a Gaussian's formula."""
        if self.price.smoothing_mm is None:
            return None
        sigma = self.price.smoothing_mm / FWHM_PER_SIGMA
        return self.ranking[0].contrast_kept * math.exp(-2 * (math.pi * sigma / self.period) ** 2)

    def sentence(self) -> str:
        """The recommendation, what it costs, and what it rests on."""
        return " ".join([self.advice(), self.cost(), *self.limits()])

    def advice(self) -> str:
        """Which recipe, and why."""
        best, yours = self.ranking[0], self.yours
        kept = f"{best.contrast_kept:.0%} of the contrast of {self.period:g} mm columns"
        why = "it is as sharp as any recipe that adds no noise of its own"
        motion = "a simulated drift" if self.simulated_motion else "the head's motion"
        if self.simulated_motion:
            why += f" under {motion}"
        if best.adds_noise:
            why = (
                f"{motion} adds noise under every recipe, and about the least under this one "
                f"({best.own_noise:.0%} of the variance)"
            )
        if best is yours:
            return f"Keep your recipe: {why}. It keeps {kept}."
        text = f"Use {best.name}: {why}. It keeps {kept}; yours keeps {yours.contrast_kept:.0%}"
        if yours.adds_noise:
            text += f", and {yours.own_noise:.0%} of its noise comes from {motion}"
        if yours.lost_area >= MOST_LOST:
            text += f", and loses the voxels under {yours.lost_area:.0%} of the cortex"
        return f"{text}."

    def cost(self) -> str:
        """What it costs in tSNR, and what would buy that back."""
        price, other = self.price, self.baseline
        text = f"tSNR is {price.tsnr:.0f}"
        if price.without_drift:
            text = f"On the run as it is, without that drift, {text}"
        if other is self.ranking[0]:
            return f"{text}."
        whose = "yours" if other is self.yours else other.name
        text += f", against {price.baseline_tsnr:.0f} with {whose}"
        if price.smoothing_mm == 0:
            return f"{text}."
        text += f": it costs {price.cost:.0%}, so weak responses are harder to detect."
        after = self.contrast_after_smoothing
        if after is None:
            return f"{text} Even {WIDEST_VOXELS} voxels of smoothing would not buy that back."
        text += (
            f" Smoothing along the cortex by {price.smoothing_mm:.1f} mm FWHM buys that back, and "
            f"leaves about {after:.0%} of the contrast."
        )
        sharpest = max(self._as_quiet(), key=lambda row: row.contrast_kept, default=None)
        if sharpest is not None and after < sharpest.contrast_kept:
            name = whose if sharpest is other else sharpest.name
            text += (
                f" If you need that tSNR, {name} is the sharper way to it: it keeps "
                f"{sharpest.contrast_kept:.0%}."
            )
        return text

    def _as_quiet(self) -> list[Contender]:
        """The sound recipes that have the baseline's tSNR without smoothing."""
        rows = [self.baseline]
        if not self.price.without_drift:  # else only the baseline's real tSNR is known
            least = (1 - SAME_TSNR) * self.baseline.tsnr
            rows += [row for row in self.ranking[1:] if row.tsnr >= least]
        return [row for row in rows if not row.adds_noise and row.lost_area < MOST_LOST]

    def limits(self) -> list[str]:
        """What was simulated, and what no recipe can mend."""
        limits = too_fine_for(self.period, self.voxel_size.max())
        if self.period < 3 * self.spacing:
            limits.append(
                f"The vertices are {self.spacing:.1f} mm apart, so refine the mesh to see them."
            )
        if self.simulated_motion:
            limits.append(
                "Motion is simulated in the ranking, as a random walk over 1 mm and 0.5° on each "
                "axis."
            )
        if self.simulated_noise:
            limits.append(
                f"Noise is simulated, at a tSNR of {SIMULATED_TSNR} in the voxels; give the time "
                "series for the real cost."
            )
        return limits

    def summary(self) -> dict[str, Any]:
        """The ranking, the table and the reason."""
        best, lines = self.ranking[0], zip(TABLE_UPSAMPLINGS, self.table.tolist(), strict=True)
        return {
            "ranking": [row.summary() for row in self.ranking],
            "recommended": best.name,
            "recommended_options": best.recipe.options(),
            "reason": self.sentence(),
            "period_mm": self.period,
            "periods_mm": self.periods,
            "baseline": self.baseline.name,
            "tsnr": self.price.tsnr,
            "baseline_tsnr": self.price.baseline_tsnr,
            "tsnr_cost": self.price.cost,
            "smoothing_mm": self.price.smoothing_mm,
            "contrast_after_smoothing": self.contrast_after_smoothing,
            "upsampling_table": {
                up: dict(zip(TABLE_KERNELS, row, strict=True)) for up, row in lines
            },
            "simulated_motion": self.simulated_motion,
            "simulated_noise": self.simulated_noise,
        }
