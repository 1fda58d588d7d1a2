"""How much tissue each voxel of a distorted image holds."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.compute import in_chunks
from analysis.distortion.air import bridged, holds, noise_in_air
from analysis.distortion.folds import folded_voxels
from analysis.distortion.head import find_head
from analysis.distortion.phase import WRAPPED
from analysis.errors import InputError, warn
from analysis.geometry.grid import Grid, transform
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.limits import require_memory
from analysis.progress import Progress, part, silent
from analysis.quality.blur import spread_of
from analysis.sampling.depth import depth_surfaces
from analysis.sampling.masks import first_image, given_mask
from analysis.sampling.meshing import refine
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import Run
from analysis.sampling.warp import Warp
from analysis.types import Array

_CHUNK = 100_000
_VOXELS = {
    "head": "voxels that hold signal, taken as the head",
    "mask": "voxels of the mask",
    "volume": "voxels of the whole volume, any air included",
}


@dataclass(frozen=True)
class Extent:
    """Of ``count`` voxels or vertices, the shares that lie in a fold and where the warp is
    unknown. The largest displacement and its 95th percentile are in mm, over the others."""

    count: int
    max_displacement: float
    p95_displacement: float
    folded: float
    unknown: float

    @classmethod
    def of(cls, ratio: Array, shift: Array, folded: Array) -> "Extent":
        """From their size ``ratio`` (N,), ``shift`` (N,) in mm, and ``folded`` (N,) bool."""
        known = np.isfinite(ratio)
        unknown = float((~known & ~folded).mean())
        largest, usual = np.percentile(shift[known], [100, 95]).tolist()
        return cls(len(ratio), largest, usual, float(folded.mean()), unknown)

    def summary(self) -> dict[str, float]:
        """The shifts, and the two shares."""
        return {
            "max_displacement_mm": self.max_displacement,
            "p95_displacement_mm": self.p95_displacement,
            "folded": self.folded,
            "unknown": self.unknown,
        }


@dataclass(frozen=True, eq=False)
class Distortion:
    """True voxel volume over nominal: above 1 is a larger, blurrier voxel.

    ``volume`` (X, Y, Z) float32 lies on ``grid``, NaN where the warp folds or is unknown. The
    figures are of the voxels ``counted`` (X, Y, Z) bool, which ``over`` names: ``head``, ``mask``
    or ``volume``; and of the vertices that lie in the volume. ``wrapped`` is whether the warp is of
    a phase that wraps.
    """

    grid: Grid
    volume: Array
    counted: Array
    over: str
    voxels: Extent
    surface: SurfaceMap | None
    vertices: Extent | None
    wrapped: bool = False

    def summary(self) -> dict[str, Any]:
        """The spread of the ratio, the largest shift and the folds, and what they are of."""
        on_surface = None
        if self.vertices is not None:
            on_surface = {"vertices": self.vertices.count, **self.vertices.summary()}
        return {
            "measured_over": self.over,
            "voxels": self.voxels.count,
            "volume": spread_of(self.volume[self.counted]),
            **self.voxels.summary(),
            "surface": None if self.surface is None else spread_of(self.surface.values),
            "at_vertices": on_surface,
            "phase_wrapped": self.wrapped,
        }

    def sentence(self) -> str:
        """What the result means: at the vertices if there are any, else in the volume."""
        if self.surface is not None and self.vertices is not None:
            values, extent, what = self.surface.values, self.vertices, "vertices in the volume"
        else:
            values, extent, what = self.volume[self.counted], self.voxels, _VOXELS[self.over]
        ratio, parts = spread_of(values), [f"Measured over the {extent.count:,} {what}."]
        if extent.folded:
            parts.append(f"{_percent(extent.folded)} lie in a fold and have no size.")
        if extent.unknown:
            parts.append(f"{_percent(extent.unknown)} lie where the field is missing or is noise.")
        where = "Elsewhere voxels" if extent.folded or extent.unknown else "Voxels"
        parts.append(
            f"{where} hold {ratio['p5']:.1%} to {ratio['p95']:.1%} of their nominal volume (5th to "
            f"95th percentile). Tissue is displaced by up to {extent.max_displacement:.2f} mm, and "
            f"95% of it by {extent.p95_displacement:.2f} mm or less."
        )
        if self.wrapped:
            parts.append(
                "The field map's phase is wrapped, so folds at its wraps and displacements beyond "
                "them are false; unwrap it first."
            )
        return " ".join(parts)


def _percent(share: float) -> str:
    return f"{share:.1%}" if share >= 0.001 else "Under 0.1%"


@dataclass(frozen=True, eq=False)
class _Field:
    """A warp, and on its grid (X, Y, Z) its ``stretch`` and where it is ``noise``."""

    warp: Warp
    stretch: Array
    noise: Array

    def ratio_at(self, true: Array) -> Array:
        """(N,) true over nominal volume at ``true`` (N, 3) positions in scanner RAS, mm."""
        from scipy.ndimage import map_coordinates

        grid = self.warp.grid
        voxels = transform(grid.scanner_to_voxel, true)
        found = map_coordinates(self.stretch, voxels.T, order=1, mode="nearest")
        known = grid.contains(voxels) & ~holds(self.noise, grid, voxels) & (found > 1e-6)
        return np.asarray(1 / np.where(known, found, np.nan))


def measure_distortion(
    run: Run,
    warp: Warp | None = None,
    hemisphere: Hemisphere | None = None,
    recipe: Recipe | None = None,
    *,
    label: Array | None = None,
    mask: Run | None = None,
    progress: Progress = silent,
) -> Distortion:
    """True voxel size in the volume and, given a hemisphere, at the mean of the recipe's depths.

    ``warp`` is by default the run's own. The run's registration must lead to true positions.
    The volume's figures are of the voxels that are not zero in ``mask``, or else of the head as
    the run's first frames show it.
    """
    if (warp := warp or run.warp) is None:
        raise InputError("has no warp, field map or gradient file", run.volume.path)
    if min(warp.grid.shape) < 2:
        raise InputError("is one voxel thick, so it cannot give a change of volume", warp.path)
    grid, count = run.grid, math.prod(run.grid.shape)
    require_memory(24 * count + 40 * math.prod(warp.grid.shape), "measuring distortion", "crop it")
    progress(0, "Finding the head")
    over, counted, tissue = _choose_voxels(run, mask)
    noise = np.zeros(warp.grid.shape, bool) if tissue is None else noise_in_air(warp, tissue, grid)
    warp = bridged(warp, noise)
    field = _Field(warp, _stretch(warp, part(progress, 0.05, 0.15)), noise)
    folded = folded_voxels(warp, grid, noise, part(progress, 0.15, 0.3))
    ratio, shift = np.empty(count, np.float32), np.empty(count, np.float32)

    def measure(rows: slice) -> None:
        voxels = np.column_stack(np.unravel_index(np.arange(rows.start, rows.stop), grid.shape))
        seen = transform(grid.voxel_to_scanner, voxels)
        true, settled = field.warp.invert(seen)
        single = settled & ~folded.ravel()[rows]
        ratio[rows] = np.where(single, field.ratio_at(true), np.nan)
        shift[rows] = np.linalg.norm(true - seen, axis=1)

    in_chunks(measure, count, _CHUNK, part(progress, 0.3, 0.8), "Measuring voxel size")
    volume = ratio.reshape(grid.shape)
    if np.isnan(volume[counted]).all():
        raise InputError(_no_value(over), warp.path)
    extent = Extent.of(volume[counted], shift.reshape(grid.shape)[counted], folded[counted])
    surface, vertices = None, None
    if hemisphere is not None:
        rest = part(progress, 0.8, 1)
        surface, vertices = _on_surface(
            hemisphere, run, recipe or Recipe(), label, field, folded, rest
        )
    return Distortion(grid, volume, counted, over, extent, surface, vertices, WRAPPED in warp.how)


def _choose_voxels(run: Run, mask: Run | None) -> tuple[str, Array, Array | None]:
    """The name of the voxels to count, those voxels, and all that are known to hold tissue."""
    head = find_head(first_image(run.volume))
    if mask is not None:
        given = given_mask(mask, run.volume)
        return "mask", given, given if head is None else given | head
    if head is not None:
        return "head", head, head
    warn(
        "shows no head, so the volume's figures count any air too; give a mask of the brain",
        run.volume.path,
    )
    return "volume", np.ones(run.grid.shape, bool), None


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


def _on_surface(
    hemisphere: Hemisphere,
    run: Run,
    recipe: Recipe,
    label: Array | None,
    field: _Field,
    folded: Array,
    progress: Progress,
) -> tuple[SurfaceMap, Extent]:
    original = transform(run.anatomy_to_scanner, depth_surfaces(hemisphere, recipe).mean(axis=1))
    mesh = refine(hemisphere, recipe, run=run, label=label, progress=part(progress, 0, 0.5))
    wanted = np.arange(mesh.n_vertices) if label is None else np.flatnonzero(mesh.carry_ids(label))
    ratio, shift = np.empty((2, len(wanted)), np.float32)
    in_slab, in_fold = np.empty((2, len(wanted)), bool)

    def measure(rows: slice) -> None:
        true = mesh.carry(original, wanted[rows])
        seen = field.warp.to_image(true)
        voxels = transform(run.grid.scanner_to_voxel, seen)
        in_slab[rows], in_fold[rows] = run.grid.contains(voxels), holds(folded, run.grid, voxels)
        ratio[rows] = np.where(in_slab[rows] & ~in_fold[rows], field.ratio_at(true), np.nan)
        shift[rows] = np.linalg.norm(seen - true, axis=1)

    in_chunks(measure, len(wanted), _CHUNK, part(progress, 0.5, 1), "Measuring voxel size")
    what = "surface" if label is None else "label"
    if not in_slab.any():
        raise run.misses(what)
    if np.isnan(ratio).all():
        raise InputError(_no_value(what), field.warp.path)
    extent = Extent.of(ratio[in_slab], shift[in_slab], in_fold[in_slab])
    return SurfaceMap.spread(mesh, wanted, ratio), extent
