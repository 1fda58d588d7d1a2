"""Layers for files and for the results of analyses, each with a sensible first look."""

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from analysis.compute import require_memory
from analysis.errors import warn
from analysis.geometry.grid import Grid
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import Annotation, SurfaceMap, mesh_of_size
from analysis.geometry.mesh import Mesh
from analysis.io.sides import side_of
from analysis.progress import Progress, silent
from analysis.quality.blur import ALL_MEASURES, Blur
from analysis.quality.coverage import Coverage
from analysis.quality.fwhm import unresolved_below
from analysis.sampling.depth import depth_surfaces
from analysis.sampling.run import Run, Volume
from analysis.stats.overlap import Overlap
from analysis.types import Array
from viewer.model.colours import LABEL_COLOURS
from viewer.model.inputs import Inputs
from viewer.model.layers import Display, Layer, MapLayer, RegionLayer, Regions, ScalarLayer
from viewer.model.surfaces import hemisphere_for
from viewer.model.voxel_layers import Missed, MissedLayer, Passage, VoxelLayer

if TYPE_CHECKING:
    from analysis.distortion.voxel_size import Distortion
    from analysis.quality.alignment import Alignment
    from analysis.quality.measured import MeasuredBlur

SIGNIFICANCE = "−log10 p"
_UNITS = {"sig": SIGNIFICANCE, "thickness": "mm", "sulc": "mm", "curv": "1/mm", "area": "mm²"}


S = TypeVar("S", bound=ScalarLayer)


def map_layer(name: str, maps: dict[str, SurfaceMap], unit: str | None = None) -> MapLayer:
    """A layer whose colours suit its values. Without ``unit``, FreeSurfer's file names give it."""
    layer, period = _styled(MapLayer(name=name, maps=maps), unit), next(iter(maps.values())).period
    reach = np.abs(layer.sample).max()
    if (
        period is None
        and re.search(r"(?<![a-z])(phase|angle)(?![a-z])", name.lower())
        and 2 < reach <= 360
    ):
        period = 360.0 if reach > 2 * np.pi + 1e-3 else 2 * np.pi
    if period is not None:
        low = -period / 2 if layer.sample[0] < 0 else 0.0
        layer.unit = "°" if period == 360 else "rad"
        layer.display = Display(colormap="hsv", range=(low, low + period), cyclic=True)
    return layer


def voxel_layer(
    name: str,
    hemispheres: dict[str, Hemisphere],
    run: Run,
    progress: Progress,
    unit: str | None = None,
    as_cubes: bool = False,
) -> VoxelLayer:
    """Every frame of a run, to be painted voxel by voxel."""
    volume, passages = run.volume, {}
    for side, hemisphere in hemispheres.items():
        ends = [hemisphere.white, hemisphere.white if hemisphere.pial is None else hemisphere.pial]
        passages[side] = Passage(hemisphere.mesh, run.to_voxels(np.stack(ends, axis=1)), run)
    if not as_cubes and not any(
        run.grid.contains(passage.surfaces).any() for passage in passages.values()
    ):
        raise run.misses("surface")
    shape = (volume.n_frames, *volume.grid.shape[::-1])
    require_memory(
        4 * float(np.prod(shape)), "showing every voxel of this run", "project it instead"
    )
    frames = np.empty(shape, np.float32).transpose(0, 3, 2, 1)
    for n, frame in enumerate(volume.frames()):
        progress(n / len(frames), f"Reading frame {n + 1} of {len(frames)}")
        frames[n] = frame
    return _styled(VoxelLayer(name=name, frames=frames, passages=passages, as_cubes=as_cubes), unit)


def run_layer(inputs: Inputs, progress: Progress) -> VoxelLayer:
    """The current run as acquired, at the recipe's depth."""
    run, recipe = inputs.run, inputs.recipe
    assert run is not None
    layer = voxel_layer(f"{run.volume.name} (voxels)", inputs.hemispheres, run, progress)
    layer.run, layer.role, layer.unit = run, (run.volume, "voxels"), layer.unit or "a.u."
    layer.display = replace(layer.display, depth=recipe.typical_depth)
    layer.kept = True
    return layer


def run_of_result(data: Array, grid: Grid, like: Run) -> Run:
    """A computed volume (X, Y, Z) that shares the scanner space of ``like``, undistorted."""
    return Run(Volume.from_array(data, grid.voxel_to_scanner), like.anatomy_to_scanner)


def _styled(layer: S, unit: str | None) -> S:
    if unit is None:
        words = re.split(r"[^a-z]+", layer.name.lower())
        unit = next((_UNITS[word] for word in words if word in _UNITS), "")
    layer.unit = unit
    low, high = layer.robust_range()
    reach = max(-low, high)
    if unit == SIGNIFICANCE:
        reach = float(np.clip(np.ceil(np.percentile(np.abs(layer.sample), 99.5)), 5, 50))
        layer.display = Display(
            colormap="heat", range=(-reach, reach), threshold=(-2, 2), thresholded=True
        )
    elif min(-low, high) > 0.05 * reach:
        layer.display = Display(
            colormap="coolwarm", range=(-reach, reach), threshold=(-reach / 2, reach / 2)
        )
    else:
        # The threshold's lower end starts under every value, so only its upper end matters.
        below = float(layer.sample[0] - 0.01 * (high - low))
        layer.display = Display(range=(low, high), threshold=(below, (low + high) / 2))
    return layer


def label_layer(name: str, masks: dict[str, tuple[Mesh, Array]], number: int = 0) -> RegionLayer:
    """An outline around each hemisphere's (V,) mask, in the ``number``-th label colour."""
    colour = LABEL_COLOURS[number % len(LABEL_COLOURS)]
    regions = {
        side: Regions(
            mesh, Annotation(mask.astype(np.int32) - 1, (name,), np.array([colour], "u1"))
        )
        for side, (mesh, mask) in masks.items()
    }
    display = Display(outline=True, colour=colour, legend=False)
    return RegionLayer(name=name, regions=regions, display=display)


def projection_layer(inputs: Inputs, maps: dict[str, SurfaceMap]) -> MapLayer:
    """The result of ``project``."""
    assert inputs.run is not None
    layer = map_layer(f"{inputs.run.volume.name} ({inputs.recipe.describe()})", maps)
    layer.run, layer.role = inputs.run, (inputs.run.volume, inputs.recipe, bool(inputs.labels))
    layer.unit, layer.recipe = layer.unit or "a.u.", inputs.recipe
    layer.display = replace(layer.display, smooth=inputs.recipe.interp != "nearest")
    if next(iter(maps.values())).holds_ids:
        ends = (float(layer.sample[0]), float(layer.sample[-1] + 1e-3))
        layer.unit, layer.display = "label", Display(colormap="turbo", range=ends, smooth=False)
    return layer


def missed_layer(inputs: Inputs, coverages: dict[str, Coverage]) -> MissedLayer:
    """The result of ``measure_coverage``."""
    run = inputs.run
    assert run is not None
    missed = {}
    for side, coverage in coverages.items():
        hemisphere = inputs.hemispheres[side]
        surfaces = run.to_voxels(depth_surfaces(hemisphere, inputs.recipe))
        missed[side] = Missed(Passage(hemisphere.mesh, surfaces, run), coverage.missed)
    return MissedLayer(name="Missed voxels", missed=missed, run=run, role="missed")


def blur_layer(inputs: Inputs, blurs: dict[str, Blur], measure: str) -> MapLayer:
    """One of the maps of ``measure_blur``."""
    title, unit = ALL_MEASURES[measure]
    maps = {side: blur.maps[measure] for side, blur in blurs.items()}
    layer = MapLayer(name=title, maps=maps, unit=unit, run=inputs.run, role="blur")
    return as_blur(layer, measure, next(iter(blurs.values())).voxel_size)


def as_blur(layer: S, measure: str, voxel_size: Array) -> S:
    """Give ``layer`` the colours of a blur map."""
    low, high = layer.robust_range()
    if layer.sample[-1] - layer.sample[0] < 1e-3:  # no spread worth stretching the colours over
        low, high = 0.0, float(1.5 * voxel_size.mean()) if ALL_MEASURES[measure][1] == "mm" else 1.0
    if measure == "fwhm":
        layer.unresolved = unresolved_below(voxel_size)
    layer.display = Display(
        colormap="turbo", range=(low, high), threshold=(low - 1, (low + high) / 2)
    )
    return layer


def measured_layers(inputs: Inputs, found: "MeasuredBlur", path: Path) -> list[Layer]:
    """The sampling error and the FWHM of ``measure_noise``."""
    assert inputs.run is not None
    layers: list[Layer] = []
    for measure, name in (
        ("fwhm_error", "Measured FWHM, standard error"),
        ("fwhm", "Measured FWHM"),
    ):
        values = found.maps[measure]
        layer: ScalarLayer
        if found.grid is None:
            hemisphere = hemisphere_for(inputs.hemispheres, path, side_of(path), len(values))
            mesh = mesh_of_size(len(values), hemisphere.mesh, path=path)
            layer = map_layer(name, {hemisphere.side: SurfaceMap(mesh, values[None])}, "mm")
        else:
            like = inputs.run
            if not found.grid.fills_same_box(like.grid):
                warn("is not on the volume's grid, so it is shown in the anatomy's space", path)
                like = Run(like.volume)
            layer = voxel_layer(
                name, inputs.hemispheres, run_of_result(values, found.grid, like), silent, "mm"
            )
        layer.role = name
        layers.append(as_blur(layer, measure, found.voxel_size))
    return layers


def contrast_layer(found: dict[str, "Alignment"]) -> MapLayer | None:
    """Grey minus white; None if the registration puts no cortex in the volume. Dropouts reach far
    beyond the range that matters."""
    maps = {side: each.contrast for side, each in found.items() if each.contrast.covered}
    if not maps:
        return None
    look = Display(colormap="coolwarm", range=(-25, 25), threshold=(-4, 4))
    return MapLayer(name="Grey minus white", maps=maps, unit="%", role="contrast", display=look)


def residual_layer(found: dict[str, "Alignment"]) -> MapLayer | None:
    """Where a rigid fit is not enough; None if no patch of cortex could be fitted."""
    maps = {
        side: each.residual
        for side, each in found.items()
        if each.residual is not None and each.nonrigid_share is not None
    }
    if not maps:
        return None
    limit = max(each.nonrigid_limit for each in found.values())
    look = Display(colormap="turbo", range=(0, round(2 * limit, 1)), threshold=(-1, limit))
    return MapLayer(
        name="Left after a rigid fit", maps=maps, unit="mm", role="residual", display=look
    )


def distortion_layer(inputs: Inputs, found: dict[str, "Distortion"]) -> MapLayer:
    """True over nominal voxel volume: blue is smaller and red larger."""
    maps = {side: each.surface for side, each in found.items() if each.surface is not None}
    layer = MapLayer(
        name="True voxel size", maps=maps, unit="× nominal", run=inputs.run, role="size"
    )
    reach = max(*(abs(end - 1) for end in np.percentile(layer.sample, [1, 99])), 0.001)
    layer.display = Display(
        colormap="coolwarm", range=(1 - reach, 1 + reach), threshold=(1 - reach / 2, 1 + reach / 2)
    )
    return layer


def overlap_layer(overlaps: dict[str, Overlap], p: float, palette: str = "paper") -> RegionLayer:
    """The three-colour map of ``measure_overlap`` at ``p``."""
    regions = {side: Regions(o.mesh, o.annotation(p, palette)) for side, o in overlaps.items()}
    return RegionLayer(name=f"Stripes, p < {p:.2g}", regions=regions, role="overlap")
