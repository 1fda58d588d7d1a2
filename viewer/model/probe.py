"""What lies at the cursor."""

from dataclasses import dataclass

import numpy as np

from analysis.geometry.grid import voxel_indices
from analysis.io.surfaces import to_tkr
from analysis.types import Array
from viewer.model.layers import Layer, MapLayer, RegionLayer, ScalarLayer
from viewer.model.scene import Scene
from viewer.model.short_names import short_name
from viewer.model.viewpoint import Spot
from viewer.model.voxel_layers import VoxelLayer


@dataclass(frozen=True, eq=False)
class Reading:
    """The vertex nearest a spot, on the mesh in use.

    ``scanner`` and ``tkr`` (3,) are its position in mm on ``surface``; ``scanner`` is None if the
    anatomy's place is unknown. ``voxel`` is the current run's, at the very point that was marked.
    """

    spot: Spot
    vertex: int
    surface: str
    scanner: Array | None
    tkr: Array | None
    voxel: tuple[int, ...] | None
    values: list[tuple[Layer, str]]


def nearest_vertex(scene: Scene, spot: Spot) -> tuple[int, Spot]:
    """The number of the vertex nearest ``spot`` on the mesh in use, and its own spot."""
    mesh, face = scene.meshes[spot.side], np.array([spot.face])
    corners, weights = mesh.locate(face, spot.position[None])
    vertex = corners[:, weights.argmax()]
    return int(vertex[0]), Spot(spot.side, spot.face, mesh.position_in(face, vertex)[0])


def cursor_depth(scene: Scene) -> float:
    """How deep a click on the surface reaches: to the voxels that are painted, or being sampled."""
    painted = [x for x in scene.visible_layers if isinstance(x, VoxelLayer) and not x.passing]
    return painted[-1].display.depth if painted else scene.recipe.typical_depth


def mark_on_surface(scene: Scene, spot: Spot | None) -> None:
    """Put the cursor where the user pointed in 3D, and let every slice follow it."""
    scene.set_slices(follows=(True,) * 3)
    scene.set_cursor(spot, cursor_depth(scene))


def voxel_at_cursor(scene: Scene) -> tuple[int, ...] | None:
    """The current run's voxel that holds the cursor."""
    if scene.run is None or scene.point is None:
        return None
    index = scene.run.to_voxels(scene.point)
    return tuple(voxel_indices(index).tolist()) if scene.run.grid.contains(index) else None


def probe(scene: Scene, clicked: Spot) -> Reading:
    """Read the visible layers, top first."""
    vertex, spot = nearest_vertex(scene, clicked)
    hemisphere = scene.hemispheres[spot.side]
    corners, frame = hemisphere.mesh.faces[spot.face], hemisphere.frame
    # An inflated position is nowhere in the head, so the white one stands for it.
    surface = "pial" if scene.view.morph == 1 and hemisphere.pial is not None else "white"
    point = spot.position @ hemisphere.surface(surface)[corners]
    voxel = voxel_at_cursor(scene)
    painted = (x for x in reversed(scene.visible_layers) if isinstance(x, VoxelLayer))
    for top in [x for x in painted if x.run is scene.run and spot.side in x.passages][:1]:
        voxel = (
            top.voxel_at(clicked.side, clicked.face, clicked.position)
            if scene.on_surface
            else voxel
        )
    values = []
    for layer in scene.compared or scene.visible_layers[::-1]:
        # Numbers belong to the vertex; regions and voxels to the very point that was clicked.
        at = spot if isinstance(layer, MapLayer) else clicked
        if spot.side in layer.meshes and (text := layer.read(at.side, at.face, at.position)):
            values.append((layer, text))
    scanner = None if frame.is_assumed else point
    tkr = to_tkr(point, frame) if frame.anatomy is not None or frame.is_assumed else None
    return Reading(spot, vertex, surface, scanner, tkr, voxel, values)


def read_on_surface(scene: Scene, spot: Spot) -> str:
    """One line for what lies under the mouse. Regions are named even while they are hidden."""
    reading = probe(scene, spot)
    values = list(reading.values)
    for layer in reversed(scene.layers):
        is_atlas = isinstance(layer, RegionLayer) and not layer.is_label
        is_atlas |= isinstance(layer, ScalarLayer) and layer.table is not None
        is_unread = spot.side in layer.meshes and all(layer is not x for x, _ in values)
        if is_atlas and is_unread and (text := layer.read(spot.side, spot.face, spot.position)):
            values.append((layer, text))
    parts = [f"{brief_name(layer.name)}: {text}" for layer, text in values]
    return "  ·  ".join([*parts, f"{spot.side} vertex {reading.vertex}"])


def brief_name(name: str, most: int = 30) -> str:
    """Without what follows in brackets, and with the middle left out if it is still long."""
    return short_name(name.partition(" (")[0], (), most)
