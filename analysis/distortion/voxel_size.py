"""How much tissue each voxel of a distorted image holds."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.compute import in_chunks, require_memory
from analysis.distortion.folds import folded_voxels
from analysis.errors import InputError
from analysis.geometry.grid import Grid, transform
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.progress import Progress, part, silent
from analysis.quality.blur import spread_of
from analysis.sampling.depth import depth_surfaces
from analysis.sampling.meshing import refine
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import Run
from analysis.sampling.warp import Warp
from analysis.types import Array

_CHUNK = 100_000


@dataclass(frozen=True, eq=False)
class Distortion:
    """True voxel volume over nominal: above 1 is a larger, blurrier voxel.

    ``volume`` (X, Y, Z) float32 lies on ``grid``, NaN where the warp folds or is unknown.
    ``max_displacement`` is in mm, over the voxels that have a value. ``folded`` is the share of
    all voxels that lie in a fold.
    """

    grid: Grid
    volume: Array
    surface: SurfaceMap | None
    max_displacement: float
    folded: float

    def summary(self) -> dict[str, Any]:
        """The spread of the ratio in the volume and on the surface, and the largest shift."""
        return {
            "volume": spread_of(self.volume),
            "surface": None if self.surface is None else spread_of(self.surface.values),
            "max_displacement_mm": self.max_displacement,
            "folded": self.folded,
            "unknown": float(np.isnan(self.volume).mean()) - self.folded,
        }

    def sentence(self) -> str:
        """What the result means."""
        ratio = spread_of(self.volume if self.surface is None else self.surface.values)
        where = "the volume" if self.surface is None else "the vertices"
        share = f"{self.folded:.1%}" if self.folded >= 0.001 else "Under 0.1%"
        return (
            f"Voxels hold {ratio['p5']:.1%} to {ratio['p95']:.1%} of their nominal volume over "
            f"90% of {where}, and tissue is displaced by up to {self.max_displacement:.2f} mm."
            + (f" {share} of voxels lie in a fold and have no size." if self.folded else "")
        )


def measure_distortion(
    run: Run,
    warp: Warp | None = None,
    hemisphere: Hemisphere | None = None,
    recipe: Recipe | None = None,
    *,
    label: Array | None = None,
    progress: Progress = silent,
) -> Distortion:
    """True voxel size in the volume and, given a hemisphere, at the mean of the recipe's depths.

    ``warp`` is by default the run's own. The run's registration must lead to true positions.
    The volume's values are not read.
    """
    if (warp := warp or run.warp) is None:
        raise InputError("has no warp, field map or gradient file", run.volume.path)
    if min(warp.grid.shape) < 2:
        raise InputError("is one voxel thick, so it cannot give a change of volume", warp.path)
    grid, count = run.grid, math.prod(run.grid.shape)
    require_memory(16 * count + 4 * math.prod(warp.grid.shape), "measuring distortion", "crop it")
    stretch = _stretch(warp, part(progress, 0, 0.15))
    folded = folded_voxels(warp, grid, part(progress, 0.15, 0.3))
    ratio, shift = np.empty(count, np.float32), np.empty(count, np.float32)

    def measure(rows: slice) -> None:
        voxels = np.column_stack(np.unravel_index(np.arange(rows.start, rows.stop), grid.shape))
        seen = transform(grid.voxel_to_scanner, voxels)
        true, settled = warp.invert(seen)
        single = settled & ~folded.ravel()[rows]
        ratio[rows] = np.where(single, _ratio_at(true, stretch, warp.grid), np.nan)
        shift[rows] = np.linalg.norm(true - seen, axis=1)

    in_chunks(measure, count, _CHUNK, part(progress, 0.3, 0.8), "Measuring voxel size")
    known = np.isfinite(ratio)
    if not known.any():
        raise InputError(_no_value("volume"), warp.path)
    surface = None
    if hemisphere is not None:
        rest = part(progress, 0.8, 1)
        surface = _on_surface(
            hemisphere, run, recipe or Recipe(), label, warp, stretch, folded, rest
        )
    largest = float(shift[known].max())
    return Distortion(grid, ratio.reshape(grid.shape), surface, largest, float(folded.mean()))


def _no_value(what: str) -> str:
    return f"misses the {what}, or folds all over it; check that it belongs to this run"


def _stretch(warp: Warp, progress: Progress) -> Array:
    """(X, Y, Z) image volume over true volume on the warp's grid, by second-order differences."""
    stretch = np.empty(warp.grid.shape, np.float32)
    to_mm = warp.grid.voxel_to_scanner[:3, :3]

    def differentiate(rows: slice) -> None:
        first = max(rows.start - 2, 0)
        block = warp.displacement[first : rows.stop + 2]
        slopes = np.gradient(block, axis=(0, 1, 2), edge_order=1 if 2 in stretch.shape else 2)
        a, b, c = (
            slopes[n][rows.start - first : rows.stop - first] + to_mm[:, n] for n in range(3)
        )
        stretch[rows] = np.einsum("...i,...i", a, np.cross(b, c)) / np.linalg.det(to_mm)

    in_chunks(differentiate, len(stretch), 8, progress, "Differentiating the warp")
    return stretch


def _ratio_at(true: Array, stretch: Array, grid: Grid) -> Array:
    """(N,) true over nominal volume at ``true`` (N, 3) positions in scanner RAS, mm."""
    from scipy.ndimage import map_coordinates

    voxels = transform(grid.scanner_to_voxel, true)
    found = map_coordinates(stretch, voxels.T, order=1, mode="nearest")
    return np.asarray(1 / np.where(grid.contains(voxels) & (found > 1e-6), found, np.nan))


def _on_surface(
    hemisphere: Hemisphere,
    run: Run,
    recipe: Recipe,
    label: Array | None,
    warp: Warp,
    stretch: Array,
    folded: Array,
    progress: Progress,
) -> SurfaceMap:
    original = transform(run.anatomy_to_scanner, depth_surfaces(hemisphere, recipe).mean(axis=1))
    mesh = refine(hemisphere, recipe, run=run, label=label, progress=part(progress, 0, 0.5))
    wanted = np.arange(mesh.n_vertices) if label is None else np.flatnonzero(mesh.carry_ids(label))
    values, in_slab = np.full((1, mesh.n_vertices), np.nan, np.float32), np.zeros(len(wanted), bool)

    def measure(rows: slice) -> None:
        true = mesh.carry(original, wanted[rows])
        voxels = transform(run.grid.scanner_to_voxel, warp.to_image(true))
        in_slab[rows] = keep = run.grid.contains(voxels)
        keep[keep] = ~folded[tuple(np.floor(voxels[keep] + 0.5).astype(int).T)]
        values[0, wanted[rows][keep]] = _ratio_at(true[keep], stretch, warp.grid)

    in_chunks(measure, len(wanted), _CHUNK, part(progress, 0.5, 1), "Measuring voxel size")
    what = "surface" if label is None else "label"
    if not in_slab.any():
        raise run.misses(what)
    if np.isnan(values).all():
        raise InputError(_no_value(what), warp.path)
    return SurfaceMap(mesh, values)
