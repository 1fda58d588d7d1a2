"""How much of the contrast between cortical columns survives a recipe."""

from collections.abc import Sequence

import numpy as np

from analysis.compute import in_chunks
from analysis.errors import InputError
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.triangles import unit
from analysis.progress import Progress
from analysis.quality.spread import frame_matrices, tangents_of, voxels_to_mm
from analysis.quality.transfer import transfer
from analysis.sampling.run import Run
from analysis.sampling.samples import Samples
from analysis.sampling.upsampling import upsampling_of
from analysis.types import Array

COLUMN_MEASURES = {
    "contrast_kept": ("Column contrast kept", "of true contrast"),
    "column_error": ("Column error", "of true contrast"),
}
"""Each map's title and unit."""
_ANGLES = np.radians([0, 60, 120])
_LONGEST_MM = 100


def column_period(run: Run, period: float | None) -> float:
    """``period`` in mm if these voxels can show it; by default four voxels, to half a mm."""
    sizes = run.grid.voxel_size
    if period is None:
        return max(round(8 * float(np.prod(sizes)) ** (1 / 3)) / 2, 0.5)
    if not 0 < period <= _LONGEST_MM:
        raise InputError(f"the period is {period:g}; give up to {_LONGEST_MM} mm")
    if period < 1.999 * sizes.min():
        raise InputError(
            f"has voxels of {sizes.min():.3g} mm, which cannot show columns with a period of "
            f"{period:g} mm under any recipe; give {2 * sizes.min():.3g} mm or more",
            run.volume.path,
        )
    return float(period)


def column_contrast(
    hemisphere: Hemisphere,
    samples: Samples,
    periods: Sequence[float],
    frames: int | None,
    progress: Progress,
) -> tuple[Array, Array]:
    """(N, periods) at ``samples.vertices``: the share of the contrast of sinusoidal columns that
    is kept, and the root mean square error as a share of that contrast. Both are means over the
    frames and over directions along the cortex. ``periods`` are in mm.

    A column runs through all of the recipe's depths, so averaging over them loses nothing.
    """
    run, recipe = samples.run, samples.recipe
    matrices, up = frame_matrices(run, frames), upsampling_of(run.grid.shape, recipe)
    ways = hemisphere.normals
    across_depths = recipe.ribbon or len(set(recipe.depths)) > 1
    straight = recipe.ribbon or recipe.depth_mode in ("linear", "equivolume")
    if across_depths and straight and hemisphere.pial is not None:
        # The normal stands in where the cortex has no thickness.
        ways = hemisphere.pial - hemisphere.white + 1e-3 * ways
    kept, error = np.empty((2, len(samples.vertices), len(periods)), np.float32)
    mixes = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
    rates = 2 * np.pi / np.array(periods, float)

    def measure(rows: slice) -> None:
        anchors = samples.anchors[rows]
        along = mixes @ tangents_of(unit(samples.mesh.carry(ways, samples.vertices[rows])))
        waves = rates[:, None, None] * (along @ voxels_to_mm(run, anchors))[:, None]
        waves = waves.reshape(len(anchors), -1, 3)
        gains, errors = transfer(samples.of_frames(rows), anchors, matrices, up, waves)
        shape = (len(anchors), len(periods), len(_ANGLES))
        kept[rows] = gains.real.reshape(shape).mean(axis=2)
        error[rows] = np.sqrt(errors.reshape(shape).mean(axis=2))

    work = (samples.of_frames(slice(0, 16)).work + 100) * len(matrices) * len(periods)
    size = min(int(3e7 / work), 50_000)
    in_chunks(measure, len(samples.vertices), size, progress, "Measuring column contrast")
    return kept, error


def too_fine_for(period: float, voxel_mm: float) -> list[str]:
    """A sentence if columns of ``period`` mm are under two of the longest voxel sides."""
    if period >= 2 * voxel_mm:
        return []
    return [f"Voxels {voxel_mm:.3g} mm long cannot show such columns in every direction."]
