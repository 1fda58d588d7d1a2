"""Blur in the volume: what upsampling and correction do before any surface is involved."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.compute import in_chunks
from analysis.geometry.grid import Grid, coarse_to_fine, transform
from analysis.limits import require_memory
from analysis.progress import Progress, each, silent
from analysis.quality.blur import lookup_size, spread_of
from analysis.quality.fwhm import fwhm_of_tstd
from analysis.quality.spread import blur_of_reads, frame_matrices
from analysis.sampling.kernels import kernel_code
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import Run
from analysis.sampling.upsampling import upsampling_of
from analysis.sampling.weights import Reads
from analysis.types import Array

VOXEL_MEASURES = ("fwhm", "tstd", "psf_fwhm", "displacement", "displacement_rms")
TABLE_UPSAMPLINGS = ("none", "nearest", "cubic", "linear")
TABLE_KERNELS = ("sinc", "quintic", "cubic", "linear")
_TABLE_VOXELS = 2000


@dataclass(frozen=True, eq=False)
class VoxelBlur:
    """``volumes`` (X, Y, Z) float32 by measure, on the upsampled ``grid``."""

    grid: Grid
    volumes: dict[str, Array]

    def summary(self) -> dict[str, object]:
        """Each volume's median, mean and range."""
        return {name: spread_of(values) for name, values in self.volumes.items()}


def _blur_at(
    numbers: Array, run: Run, recipe: Recipe, size: Array, frames: int | None, progress: Progress
) -> dict[str, Array]:
    """(N,) each measure at the upsampled grid's voxels ``numbers``, counted in C order."""
    shape, matrices = run.grid.upsampled(recipe.upsample).shape, frame_matrices(run, frames)
    kernel = kernel_code(recipe.motion_interp if recipe.strategy == "sequential" else recipe.interp)
    up, to_acquired = (
        upsampling_of(run.grid.shape, recipe),
        np.linalg.inv(coarse_to_fine(recipe.upsample)),
    )
    found = {name: np.empty(len(numbers), np.float32) for name in VOXEL_MEASURES}

    def measure(rows: slice) -> None:
        centres = transform(to_acquired, np.column_stack(np.unravel_index(numbers[rows], shape)))
        points = run.distort(centres)[:, None]
        measures = blur_of_reads(Reads.averaging(points, kernel), points, run, matrices, up)
        for name, values in {**measures, "fwhm": fwhm_of_tstd(measures["tstd"], size)}.items():
            found[name][rows] = values

    in_chunks(
        measure, len(numbers), min(500_000 // len(matrices), 100_000), progress, "Measuring blur"
    )
    return found


def measure_voxel_blur(
    run: Run,
    recipe: Recipe | None = None,
    *,
    lookup: str = "acquired",
    frames: int | None = None,
    progress: Progress = silent,
) -> VoxelBlur:
    """The blur of each voxel of the corrected volume. A composed recipe makes no such volume, so
    its one kernel is applied at the voxels' centres. Options are ``measure_blur``'s."""
    recipe = recipe or Recipe()
    grid, size = run.grid.upsampled(recipe.upsample), lookup_size(run, recipe, lookup)
    count = int(np.prod(grid.shape))
    require_memory(32 * count, "blur for every voxel", "upsample less")
    found = _blur_at(np.arange(count), run, recipe, size, frames, progress)
    return VoxelBlur(grid, {name: values.reshape(grid.shape) for name, values in found.items()})


def upsampling_table(
    run: Run, lookup: str = "acquired", frames: int | None = None, progress: Progress = silent
) -> Array:
    """(4, 4) the mean FWHM in mm over a sample of voxels, by ``TABLE_UPSAMPLINGS`` to twice the
    resolution and ``TABLE_KERNELS`` of motion correction: the paper's Figure 2."""
    cells = [(up, kernel) for up in TABLE_UPSAMPLINGS for kernel in TABLE_KERNELS]
    means = []
    for (up, kernel), step in each(cells, progress):
        recipe = Recipe(strategy="sequential", motion_interp=kernel)
        recipe = recipe if up == "none" else replace(recipe, upsample=2, upsample_interp=up)
        count = np.prod(run.grid.upsampled(recipe.upsample).shape)
        numbers = np.random.default_rng(0).integers(0, count, _TABLE_VOXELS)
        size = lookup_size(run, recipe, lookup)
        means.append(np.nanmean(_blur_at(numbers, run, recipe, size, frames, step)["fwhm"]))
    return np.reshape(means, (4, 4)).astype(float)
