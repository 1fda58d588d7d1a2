"""Blur and displacement at each vertex, exactly, from a recipe's weights."""

from dataclasses import dataclass

import numpy as np

from analysis.compute import compiled, in_chunks
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.triangles import unit
from analysis.progress import Progress, part, silent
from analysis.quality.fwhm import FWHM_PER_SIGMA, fwhm_of_tstd, unresolved_below
from analysis.sampling.kernels import axis_taps, kernel_code, tap_buffers
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import Run
from analysis.sampling.samples import place_samples
from analysis.types import Array

MEASURES = {
    "fwhm": ("FWHM", "mm"),
    "tstd": ("TSTD", "of input noise"),
    "psf_fwhm": ("PSF width", "mm"),
    "psf_fwhm_tangential": ("PSF width along cortex", "mm"),
    "displacement": ("Displacement", "mm"),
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
    """``maps`` by the names in ``MEASURES``, for acquired voxels of ``voxel_size`` (3,) mm."""

    maps: dict[str, SurfaceMap]
    voxel_size: Array

    def summary(self) -> dict[str, object]:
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
        shift = spread_of(self.maps["displacement"].values)["median"]
        moved = f"Values come from {shift:.2f} mm away from their vertex (median)."
        if fwhm["p95"] < unresolved_below(self.voxel_size):
            return f"This recipe adds no blur that the voxel grid can resolve. {moved}"
        return (
            f"This recipe blurs like a Gaussian of {fwhm['median']:.2f} mm FWHM "
            f"({fwhm['p5']:.2f} to {fwhm['p95']:.2f} mm at 90% of vertices)."
            + (f" {moved}" if shift >= 0.005 else "")
        )


def measure_blur(
    hemisphere: Hemisphere,
    run: Run,
    recipe: Recipe | None = None,
    *,
    label: Array | None = None,
    progress: Progress = silent,
) -> Blur:
    """The blur that ``project`` adds with the same arguments. The volume's values are not read."""
    recipe = recipe or Recipe()
    samples = place_samples(hemisphere, run, recipe, label, part(progress, 0, 0.3))
    shape, to_mm = np.array(run.grid.shape), run.voxel_to_anatomy[:3, :3]
    found = {name: np.empty(len(samples.vertices), np.float32) for name in MEASURES}

    def measure(rows: slice) -> None:
        power, shift, covariance = _moments(samples.points[rows], kernel_code(recipe.interp), shape)
        covariance = to_mm @ covariance @ to_mm.T
        normals = unit(samples.mesh.carry(hemisphere.normals, samples.vertices[rows]))
        total = np.einsum("vii->v", covariance)
        radial = np.einsum("vi,vij,vj->v", normals, covariance, normals)
        found["tstd"][rows] = np.sqrt(power)
        found["psf_fwhm"][rows] = FWHM_PER_SIGMA * np.sqrt(total.clip(0) / 3)
        found["psf_fwhm_tangential"][rows] = FWHM_PER_SIGMA * np.sqrt((total - radial).clip(0) / 2)
        found["displacement"][rows] = np.linalg.norm(shift @ to_mm.T, axis=1)

    in_chunks(measure, len(samples.vertices), 20_000, part(progress, 0.3, 1), "Measuring blur")
    found["fwhm"][:] = fwhm_of_tstd(found["tstd"], run.grid.voxel_size)
    maps = {name: SurfaceMap(samples.mesh, samples.spread(found[name])) for name in MEASURES}
    return Blur(maps, run.grid.voxel_size)


@compiled
def _moments(points: Array, kernel: int, shape: Array) -> tuple[Array, Array, Array]:
    """Per vertex: the sum of squared weights, their centroid's offset, and their covariance."""
    count, depths = points.shape[:2]
    power, shift, covariance = np.zeros(count), np.zeros((count, 3)), np.zeros((count, 3, 3))
    index, weight = tap_buffers()
    voxels = np.empty((depths * index.shape[1] ** 3, 3), np.int64)
    weights = np.empty(len(voxels))
    for v in range(count):
        used = 0
        for point in points[v]:
            nx = axis_taps(kernel, point[0], shape[0], index[0], weight[0])
            ny = axis_taps(kernel, point[1], shape[1], index[1], weight[1])
            nz = axis_taps(kernel, point[2], shape[2], index[2], weight[2])
            for a in range(nx):
                for b in range(ny):
                    for c in range(nz):
                        # A voxel read twice is one source of noise, so merge before squaring.
                        voxel, n = (index[0, a], index[1, b], index[2, c]), 0
                        while n < used and (voxels[n, 0], voxels[n, 1], voxels[n, 2]) != voxel:
                            n += 1
                        if n == used:
                            voxels[n], weights[n], used = voxel, 0, used + 1
                        weights[n] += weight[0, a] * weight[1, b] * weight[2, c] / depths
        centre = np.zeros(3)
        for n in range(used):
            power[v] += weights[n] ** 2
            for i in range(3):
                centre[i] += weights[n] * voxels[n, i]
        for i in range(3):
            shift[v, i] = centre[i] - points[v, :, i].mean()
            for j in range(3):
                for n in range(used):
                    offset = (voxels[n, i] - centre[i]) * (voxels[n, j] - centre[j])
                    covariance[v, i, j] += weights[n] * offset
    return power, shift, covariance
