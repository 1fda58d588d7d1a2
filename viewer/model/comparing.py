"""Layers that explain others: the difference of two, and what feeds or is fed by the cursor."""

from dataclasses import replace

import numpy as np

from analysis.errors import InputError, warn
from analysis.geometry.grid import Grid
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.mesh import finest
from analysis.progress import silent
from analysis.quality.footprint import Footprint
from analysis.sampling.run import Run, Volume
from viewer.model.inputs import Inputs
from viewer.model.layers import Display, MapLayer
from viewer.model.results import voxel_layer
from viewer.model.voxel_layers import VoxelLayer


def difference_layer(first: MapLayer, second: MapLayer) -> MapLayer:
    """``first`` minus ``second``. Phases differ by the short way round."""
    if first.n_frames != second.n_frames or not (sides := first.maps.keys() & second.maps.keys()):
        raise InputError("a difference needs two layers of one hemisphere, with as many frames")
    maps = {}
    for side in sorted(sides):
        a, b = first.maps[side], second.maps[side]
        mesh = finest(a.mesh, b.mesh)
        if a.mesh is not b.mesh and a.mesh.origin and b.mesh.origin:
            warn(
                "The two layers are refined differently, so they are compared at the "
                "original vertices"
            )
            mesh = mesh.original
            a, b = (SurfaceMap(mesh, x.values[:, : mesh.n_vertices]) for x in (a, b))
        values = a.on(mesh).values - b.on(mesh).values
        if first.display.cyclic:
            turn = first.display.range[1] - first.display.range[0]
            values = (values + turn / 2) % turn - turn / 2
        maps[side] = SurfaceMap(mesh, values, first.tr)
    layer = MapLayer(name="Difference", maps=maps, unit=first.unit, role="difference", kept=True)
    reach = max(map(abs, layer.robust_range()))
    layer.display = Display(
        colormap="coolwarm", range=(-reach, reach), threshold=(-reach / 2, reach / 2), visible=False
    )
    return layer


def _weights_look(weights: np.ndarray) -> Display:
    top = float(np.nanmax(np.abs(weights), initial=1e-6))
    if (weights < -0.01 * top).any():  # wide kernels have negative lobes, and many slight weights
        return Display(
            colormap="coolwarm",
            range=(-top, top),
            threshold=(-top / 50, top / 50),
            thresholded=True,
        )
    return Display(colormap="plasma", range=(0, top), threshold=(-top, top / 2))


def footprint_layer(inputs: Inputs, side: str, found: Footprint) -> VoxelLayer:
    """The weights as a small volume, placed where the head lay in that frame."""
    run = inputs.run
    assert run is not None
    low = found.voxels.min(axis=0)
    weights = np.full(np.ptp(found.voxels, axis=0) + 1, np.nan, np.float32)
    weights[tuple((found.voxels - low).T)] = found.weights
    shift = np.eye(4)
    shift[:3, 3] = low
    back = np.linalg.inv(run.frame_matrices[found.frame if run.motion else 0])
    grid = Grid(weights.shape, run.grid.voxel_to_scanner @ back @ shift)
    placed = Run(
        Volume.from_array(weights, grid.voxel_to_scanner), run.anatomy_to_scanner, warp=run.warp
    )
    layer = voxel_layer(
        "Footprint", {side: inputs.hemispheres[side]}, placed, silent, "weight", as_cubes=True
    )
    layer.role, layer.kept, layer.passing = "footprint", True, True
    layer.display = replace(_weights_look(found.weights), depth=inputs.recipe.typical_depth)
    return layer


def reach_layer(maps: dict[str, SurfaceMap]) -> MapLayer:
    """The vertices that a voxel feeds."""
    layer = MapLayer(
        name="Fed by the voxel", maps=maps, unit="weight", role="footprint", kept=True, passing=True
    )
    layer.display = replace(_weights_look(layer.sample), smooth=False)
    return layer
