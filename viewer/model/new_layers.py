"""Layers from maps, volumes and masks, each with a first look that suits its values."""

import re
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from analysis.geometry.grid import Grid
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import Annotation, SurfaceMap
from analysis.geometry.mesh import Mesh
from analysis.io.files import bare_name
from analysis.io.label_tables import label_table
from analysis.io.sides import without_side
from analysis.limits import require_memory
from analysis.progress import Progress
from analysis.sampling.ids import looks_like_labels
from analysis.sampling.run import Run, Volume
from analysis.types import Array
from viewer.model.colours import LABEL_COLOURS, MOST_KEYS
from viewer.model.first_look import first_look, has_both_signs, names_a_statistic, unit_of
from viewer.model.layers import Display, MapLayer, RegionLayer, Regions, ScalarLayer
from viewer.model.voxel_layers import Passage, VoxelLayer

S = TypeVar("S", bound=ScalarLayer)


def layer_name(path: Path) -> str:
    """A file's name without hemisphere or extension."""
    return without_side(bare_name(path)) or path.name


def map_layer(name: str, maps: dict[str, SurfaceMap], unit: str | None = None) -> MapLayer:
    """A layer whose colours suit its values. Without ``unit``, its name tells what it holds."""
    layer, first = _styled(MapLayer(name=name, maps=maps), unit), next(iter(maps.values()))
    if first.holds_ids:
        name_regions(layer, first.path, [found.values for found in maps.values()])
        return layer
    period = first.period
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
    layer = VoxelLayer(name=name, frames=frames, passages=passages, as_cubes=as_cubes)
    layer.display = Display(in_slices=True)
    return _styled(layer, unit)


def run_layer(
    hemispheres: dict[str, Hemisphere], run: Run, depth: float, progress: Progress
) -> VoxelLayer:
    """A run as it was acquired, seen at ``depth`` of the way from white to pial."""
    layer = voxel_layer(f"{run.volume.name} (voxels)", hemispheres, run, progress)
    layer.run, layer.role, layer.unit = run, (run.volume, "voxels"), layer.unit or "a.u."
    holds_labels = run.volume.marked_as_labels or looks_like_labels(run.volume)
    style_as_volume(layer, run, holds_labels)
    layer.display = replace(layer.display, depth=depth or 0.5 * holds_labels)
    layer.kept = True
    return layer


def run_of_result(data: Array, grid: Grid, like: Run) -> Run:
    """A computed volume (X, Y, Z) that shares the scanner space of ``like``, undistorted."""
    return Run(Volume.from_array(data, grid.voxel_to_scanner), like.anatomy_to_scanner)


def _styled(layer: S, unit: str | None) -> S:
    layer.unit = unit_of(layer.name) if unit is None else unit
    is_series = layer.n_frames > 1 and layer.tr is not None
    is_named = unit is None and not is_series and names_a_statistic(layer.name)
    layer.display = first_look(layer, is_named)
    return layer


def name_regions(layer: ScalarLayer, path: Path | None, values: list[Array]) -> None:
    """Show ``values`` as regions, with the names and colours that go with the file."""
    keys = np.unique(np.concatenate([np.unique(own) for own in values]))
    keys = keys[np.isfinite(keys)]
    layer.unit, layer.table = "label", label_table(path, keys.astype(int).tolist())
    few = len(layer.table.names) <= MOST_KEYS
    layer.display = Display(smooth=False, legend=few, in_slices=layer.display.in_slices)


def style_as_volume(layer: ScalarLayer, run: Run, holds_labels: bool) -> None:
    """For a layer of the values of ``run``. Labels and statistics are painted in the slices; a
    volume with both signs that is no time series is taken for a statistic."""
    volume = run.volume
    if holds_labels:
        name_regions(layer, volume.path, [np.unique(frame) for frame in volume.frames()])
    elif volume.n_frames == 1 and has_both_signs(layer) and not layer.display.cyclic:
        layer.display = first_look(layer, is_statistic=True)
    layer.display = replace(layer.display, in_slices=holds_labels or layer.display.thresholded)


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


def regions_layer(name: str, found: dict[str, tuple[Mesh, Annotation]]) -> RegionLayer:
    """Filled regions, in place of any earlier result of that name."""
    regions = {side: Regions(*each) for side, each in found.items()}
    return RegionLayer(name=name, regions=regions, role=name)
