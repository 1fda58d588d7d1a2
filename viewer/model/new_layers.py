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
from analysis.io.sides import without_side
from analysis.limits import require_memory
from analysis.progress import Progress
from analysis.sampling.run import Run, Volume
from analysis.types import Array
from viewer.model.colours import LABEL_COLOURS
from viewer.model.layers import Display, MapLayer, RegionLayer, Regions, ScalarLayer
from viewer.model.voxel_layers import Passage, VoxelLayer

SIGNIFICANCE = "−log10 p"
_UNITS = {"sig": SIGNIFICANCE, "thickness": "mm", "sulc": "mm", "curv": "1/mm", "area": "mm²"}


S = TypeVar("S", bound=ScalarLayer)


def layer_name(path: Path) -> str:
    """A file's name without hemisphere or extension."""
    return without_side(bare_name(path)) or path.name


def map_layer(name: str, maps: dict[str, SurfaceMap], unit: str | None = None) -> MapLayer:
    """A layer whose colours suit its values. Without ``unit``, FreeSurfer's file names give it."""
    layer, period = _styled(MapLayer(name=name, maps=maps), unit), next(iter(maps.values())).period
    if next(iter(maps.values())).holds_ids:
        ends = (float(layer.sample[0]), float(layer.sample[-1] + 1e-3))
        layer.unit, layer.display = "label", Display(colormap="turbo", range=ends, smooth=False)
        return layer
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


def run_layer(
    hemispheres: dict[str, Hemisphere], run: Run, depth: float, progress: Progress
) -> VoxelLayer:
    """A run as it was acquired, seen at ``depth`` of the way from white to pial."""
    layer = voxel_layer(f"{run.volume.name} (voxels)", hemispheres, run, progress)
    layer.run, layer.role, layer.unit = run, (run.volume, "voxels"), layer.unit or "a.u."
    layer.display = replace(layer.display, depth=depth)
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


def regions_layer(name: str, found: dict[str, tuple[Mesh, Annotation]]) -> RegionLayer:
    """Filled regions, in place of any earlier result of that name."""
    regions = {side: Regions(*each) for side, each in found.items()}
    return RegionLayer(name=name, regions=regions, role=name)
