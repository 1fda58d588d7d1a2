"""Blur and displacement at each vertex, exactly, from a recipe's weights."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.compute import in_chunks
from analysis.errors import InputError
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.triangles import unit
from analysis.progress import Progress, part, silent
from analysis.quality.columns import COLUMN_MEASURES, column_contrast, column_period
from analysis.quality.fwhm import fwhm_of_tstd, unresolved_below
from analysis.quality.spread import blur_of_reads, frame_matrices
from analysis.sampling.recipe import LOOKUPS, Recipe
from analysis.sampling.run import Run
from analysis.sampling.samples import Samples, place_samples
from analysis.sampling.upsampling import upsampling_of
from analysis.types import Array

MEASURES = {
    "fwhm": ("FWHM", "mm"),
    "tstd": ("TSTD", "of input noise"),
    "psf_fwhm": ("PSF width", "mm"),
    "psf_fwhm_tangential": ("PSF width along cortex", "mm"),
    "displacement": ("Displacement", "mm"),
    "displacement_rms": ("Displacement per frame", "mm"),
}
"""Each map's title and unit."""
ALL_MEASURES = MEASURES | COLUMN_MEASURES


def spread_of(values: Array) -> dict[str, float]:
    """The centre and range of the finite ``values``."""
    finite = values[np.isfinite(values)].astype(np.float64)
    points = np.percentile(finite, [50, 0, 100, 5, 95])
    spread = dict(zip(("median", "min", "max", "p5", "p95"), map(float, points), strict=True))
    return {**spread, "mean": float(finite.mean())}


@dataclass(frozen=True, eq=False)
class Blur:
    """``maps`` by the names in ``MEASURES``, with FWHM for voxels of ``voxel_size`` (3,) mm.
    With a ``period`` of columns, in mm, it also has those in ``COLUMN_MEASURES``."""

    maps: dict[str, SurfaceMap]
    voxel_size: Array
    period: float | None = None

    def summary(self) -> dict[str, Any]:
        """Each map's median, mean and range."""
        return {
            **{name: spread_of(found.values) for name, found in self.maps.items()},
            "vertices": self.maps["tstd"].mesh.n_vertices,
            "covered": self.maps["tstd"].covered,
            "unresolved_below_mm": unresolved_below(self.voxel_size),
            "period_mm": self.period,
        }

    def sentence(self) -> str:
        """What the result means."""
        found = {name: spread_of(each.values) for name, each in self.maps.items()}
        fwhm, shift = found["fwhm"], found["displacement_rms"]["median"]
        parts = [
            f"This recipe averages noise as a Gaussian of {fwhm['median']:.2f} mm FWHM would "
            f"({fwhm['p5']:.2f} to {fwhm['p95']:.2f} mm at 90% of vertices)."
        ]
        if fwhm["p95"] < unresolved_below(self.voxel_size):
            parts = ["This recipe averages no noise."]
        if (width := found["psf_fwhm_tangential"]["median"]) >= 0.005:
            parts.append(f"It spreads signal {width:.2f} mm along the cortex (median PSF width).")
        if shift >= 0.005:
            parts.append(f"Values come from {shift:.2f} mm away from their vertex (median).")
        if self.period is not None:
            parts.append(
                f"Columns with a period of {self.period:g} mm keep "
                f"{found['contrast_kept']['median']:.0%} of the contrast that they have in the "
                f"voxels, with an error of {found['column_error']['median']:.0%}."
            )
        return " ".join(parts)


def lookup_size(run: Run, recipe: Recipe, lookup: str) -> Array:
    """(3,) mm: the voxels of the grid whose table turns TSTD into FWHM."""
    if lookup not in LOOKUPS:
        raise InputError(f"lookup is {lookup!r}; choose from {', '.join(LOOKUPS)}")
    return run.grid.voxel_size / (recipe.upsample if lookup == "upsampled" else 1)


def measure_blur(
    hemisphere: Hemisphere,
    run: Run,
    recipe: Recipe | None = None,
    *,
    label: Array | None = None,
    lookup: str = "acquired",
    frames: int | None = None,
    period: float | None = None,
    progress: Progress = silent,
) -> Blur:
    """The blur that ``project`` adds with the same arguments. The volume's values are not read.

    ``lookup`` may be ``upsampled``, to read FWHM off the finer grid's table as the paper does.
    ``frames`` limits how many frames of motion are used, evenly spaced. With a ``period`` in mm,
    it also maps the contrast that columns of that period keep.
    """
    recipe = recipe or Recipe()
    size = lookup_size(run, recipe, lookup)
    period = None if period is None else column_period(run, period)
    samples = place_samples(hemisphere, run, recipe, label, part(progress, 0, 0.1))
    middle = 1 if period is None else 0.5
    found = blur_of_samples(hemisphere, samples, size, frames, part(progress, 0.1, middle))
    if period is not None:
        kept, error = column_contrast(hemisphere, samples, [period], frames, part(progress, 0.5, 1))
        found |= {"contrast_kept": kept[:, 0], "column_error": error[:, 0]}
    maps = {
        name: SurfaceMap.spread(samples.mesh, samples.vertices, values)
        for name, values in found.items()
    }
    return Blur(maps, size, period)


def blur_of_samples(
    hemisphere: Hemisphere,
    samples: Samples,
    voxel_size: Array,
    frames: int | None,
    progress: Progress,
) -> dict[str, Array]:
    """(N,) every measure at ``samples.vertices``."""
    run, recipe, outward = samples.run, samples.recipe, hemisphere.normals
    matrices, up = frame_matrices(run, frames), upsampling_of(run.grid.shape, recipe)
    found = {name: np.empty(len(samples.vertices), np.float32) for name in MEASURES}

    def measure(rows: slice) -> None:
        normals = unit(samples.mesh.carry(outward, samples.vertices[rows]))
        reads = samples.of_frames(rows)
        for name, values in blur_of_reads(
            reads, samples.anchors[rows], run, matrices, up, normals
        ).items():
            found[name][rows] = values

    work = (samples.of_frames(slice(0, 16)).work + 100) * len(matrices)
    in_chunks(
        measure, len(samples.vertices), min(int(1e8 / work), 50_000), progress, "Measuring blur"
    )
    if np.isnan(found["tstd"]).all():
        raise run.misses("moving surface")
    found["fwhm"][:] = fwhm_of_tstd(found["tstd"], voxel_size)
    return found
