"""Layers for files and for the results of analyses, each with a sensible first look."""

import re
from dataclasses import replace

import numpy as np

from analysis.geometry.grid import transform
from analysis.geometry.maps import Annotation, SurfaceMap
from analysis.geometry.mesh import Mesh
from analysis.quality.blur import MEASURES, Blur
from analysis.quality.coverage import Coverage
from analysis.quality.fwhm import unresolved_below
from analysis.sampling.depth import depth_surfaces
from analysis.stats.overlap import Overlap
from analysis.types import Array
from viewer.model.colours import LABEL_COLOURS
from viewer.model.inputs import Inputs
from viewer.model.layers import Display, MapLayer, MissedLayer, RegionLayer, Regions, Voxels

SIGNIFICANCE = "−log10 p"
_UNITS = {"sig": SIGNIFICANCE, "thickness": "mm", "sulc": "mm", "curv": "1/mm", "area": "mm²"}


def map_layer(name: str, maps: dict[str, SurfaceMap], unit: str | None = None) -> MapLayer:
    """A layer whose colours suit its values. Without ``unit``, FreeSurfer's file names give it."""
    if unit is None:
        words = re.split(r"[^a-z]+", name.lower())
        unit = next((_UNITS[word] for word in words if word in _UNITS), "")
    layer = MapLayer(name=name, maps=maps, unit=unit)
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
    layer.unit = layer.unit or "a.u."
    layer.display = replace(layer.display, smooth=inputs.recipe.interp != "nearest")
    return layer


def missed_layer(inputs: Inputs, coverages: dict[str, Coverage]) -> MissedLayer:
    """The result of ``measure_coverage``."""
    run = inputs.run
    assert run is not None
    voxels = {}
    for side, coverage in coverages.items():
        hemisphere = inputs.hemispheres[side]
        surfaces = transform(run.anatomy_to_voxel, depth_surfaces(hemisphere, inputs.recipe))
        voxels[side] = Voxels(hemisphere.mesh, coverage.missed, surfaces, run.voxel_to_anatomy)
    return MissedLayer(name="Missed voxels", voxels=voxels, run=run, role="missed")


def blur_layer(inputs: Inputs, blurs: dict[str, Blur], measure: str) -> MapLayer:
    """One of the maps of ``measure_blur``."""
    title, unit = MEASURES[measure]
    maps = {side: blur.maps[measure] for side, blur in blurs.items()}
    layer = MapLayer(name=title, maps=maps, unit=unit, run=inputs.run, role="blur")
    voxel_size = next(iter(blurs.values())).voxel_size
    low, high = layer.robust_range()
    if layer.sample[-1] - layer.sample[0] < 1e-3:  # no spread worth stretching the colours over
        low, high = 0.0, 1.0 if measure == "tstd" else float(1.5 * voxel_size.mean())
    if measure == "fwhm":
        layer.unresolved = unresolved_below(voxel_size)
    layer.display = Display(
        colormap="turbo", range=(low, high), threshold=(low - 1, (low + high) / 2)
    )
    return layer


def overlap_layer(overlaps: dict[str, Overlap], p: float, palette: str = "paper") -> RegionLayer:
    """The three-colour map of ``measure_overlap`` at ``p``."""
    regions = {side: Regions(o.mesh, o.annotation(p, palette)) for side, o in overlaps.items()}
    return RegionLayer(name=f"Stripes, p < {p:.2g}", regions=regions, role="overlap")
