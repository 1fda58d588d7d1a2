"""Blur and displacement at each vertex, exactly, from a recipe's weights."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.compute import in_chunks
from analysis.errors import InputError
from analysis.geometry.grid import transform
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.triangles import unit
from analysis.progress import Progress, part, silent
from analysis.quality.fwhm import FWHM_PER_SIGMA, fwhm_of_tstd, unresolved_below
from analysis.quality.moments import weight_moments
from analysis.sampling.recipe import LOOKUPS, Recipe
from analysis.sampling.run import Run
from analysis.sampling.samples import Samples, place_samples
from analysis.sampling.upsampling import Upsampling, upsampling_of
from analysis.sampling.weights import Reads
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


def spread_of(values: Array) -> dict[str, float]:
    """The centre and range of the finite ``values``."""
    finite = values[np.isfinite(values)].astype(np.float64)
    points = np.percentile(finite, [50, 0, 100, 5, 95])
    spread = dict(zip(("median", "min", "max", "p5", "p95"), map(float, points), strict=True))
    return {**spread, "mean": float(finite.mean())}


@dataclass(frozen=True, eq=False)
class Blur:
    """``maps`` by the names in ``MEASURES``, with FWHM for voxels of ``voxel_size`` (3,) mm."""

    maps: dict[str, SurfaceMap]
    voxel_size: Array

    def summary(self) -> dict[str, Any]:
        """Each map's median, mean and range."""
        return {
            **{name: spread_of(found.values) for name, found in self.maps.items()},
            "vertices": self.maps["tstd"].mesh.n_vertices,
            "covered": self.maps["tstd"].covered,
            "unresolved_below_mm": unresolved_below(self.voxel_size),
        }

    def sentence(self) -> str:
        """What the result means."""
        fwhm = spread_of(self.maps["fwhm"].values)
        shift = spread_of(self.maps["displacement_rms"].values)["median"]
        moved = f"Values come from {shift:.2f} mm away from their vertex (median)."
        if fwhm["p95"] < unresolved_below(self.voxel_size):
            return f"This recipe adds no blur that the voxel grid can resolve. {moved}"
        return (
            f"This recipe blurs like a Gaussian of {fwhm['median']:.2f} mm FWHM "
            f"({fwhm['p5']:.2f} to {fwhm['p95']:.2f} mm at 90% of vertices)."
            + (f" {moved}" if shift >= 0.005 else "")
        )


def frame_matrices(run: Run, frames: int | None) -> Array:
    """(n, 4, 4) the run's motion in voxels: all frames, or at most ``frames``, evenly spaced."""
    matrices = run.frame_matrices
    if frames is not None and frames < 1:
        raise InputError("blur needs at least one frame")
    count = min(frames or len(matrices), len(matrices))
    return matrices[((np.arange(count) + 0.5) * len(matrices) / count).astype(int)]


def lookup_size(run: Run, recipe: Recipe, lookup: str) -> Array:
    """(3,) mm: the voxels of the grid whose table turns TSTD into FWHM."""
    if lookup not in LOOKUPS:
        raise InputError(f"lookup is {lookup!r}; choose from {', '.join(LOOKUPS)}")
    return run.grid.voxel_size / (recipe.upsample if lookup == "upsampled" else 1)


def blur_of_reads(
    reads: Reads,
    anchors: Array,
    run: Run,
    matrices: Array,
    up: Upsampling,
    normals: Array | None = None,
) -> dict[str, Array]:
    """(N,) each measure but FWHM, for outputs meant to lie at ``anchors`` (N, depths, 3) voxels."""
    power, shift, covariance, stray = weight_moments(reads, anchors, matrices, up)
    to_mm = run.voxel_to_anatomy[None, :3, :3]
    if run.warp is not None:  # over a few voxels the warp is taken as linear
        true = run.warp.to_true(transform(run.grid.voxel_to_scanner, anchors.mean(axis=1)))
        stretch = run.warp.gradient(true) @ run.anatomy_to_scanner[:3, :3]
        to_mm = np.linalg.pinv(stretch) @ run.grid.voxel_to_scanner[:3, :3]
    metric = to_mm.transpose(0, 2, 1) @ to_mm
    total = (metric * covariance).sum(axis=(1, 2))
    found = {
        "tstd": np.sqrt(power),
        "psf_fwhm": FWHM_PER_SIGMA * np.sqrt(total.clip(0) / 3),
        "displacement": np.linalg.norm((to_mm @ shift[..., None])[..., 0], axis=1),
        "displacement_rms": np.sqrt((metric * stray).sum(axis=(1, 2)).clip(0)),
    }
    if normals is not None:
        across = (normals[:, None] @ to_mm)[:, 0]
        along = total - np.einsum("vi,vij,vj->v", across, covariance, across)
        found["psf_fwhm_tangential"] = FWHM_PER_SIGMA * np.sqrt(along.clip(0) / 2)
    return found


def measure_blur(
    hemisphere: Hemisphere,
    run: Run,
    recipe: Recipe | None = None,
    *,
    label: Array | None = None,
    lookup: str = "acquired",
    frames: int | None = None,
    progress: Progress = silent,
) -> Blur:
    """The blur that ``project`` adds with the same arguments. The volume's values are not read.

    ``lookup`` may be ``upsampled``, to read FWHM off the finer grid's table as the paper does.
    ``frames`` limits how many frames of motion are used, evenly spaced.
    """
    recipe = recipe or Recipe()
    size = lookup_size(run, recipe, lookup)
    samples = place_samples(hemisphere, run, recipe, label, part(progress, 0, 0.1))
    found = blur_of_samples(hemisphere, samples, size, frames, part(progress, 0.1, 1))
    return Blur(
        {name: SurfaceMap.spread(samples.mesh, samples.vertices, found[name]) for name in MEASURES},
        size,
    )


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
