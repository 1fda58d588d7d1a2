"""The VTK actor of one hemisphere."""

from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.util.misc import calldata_type
from vtkmodules.util.vtkConstants import VTK_OBJECT

from analysis.geometry.triangles import unit
from viewer.model.camera import Camera
from viewer.model.cortex import Cortex
from viewer.model.probe import nearest_vertex
from viewer.model.scene import Scene
from viewer.model.voxel_layers import MissedLayer
from viewer.render.painting import Painting
from viewer.render.shading import set_uniforms, shaded_actor
from viewer.render.textures import Textures

_LIGHT = unit(np.array([-0.3, 0.45, 0.85]))  # from the viewer's upper left


class CortexActor:
    """Draws the original triangles, each with corners of its own so that a pixel knows its
    barycentric position. Only a change of shape touches the geometry."""

    def __init__(self, cortex: Cortex, window: Any) -> None:
        self.cortex = cortex
        self.hidden_layers = 0
        self._window = window
        self._textures = Textures()
        self._painting = Painting()
        self._uniforms: dict[str, tuple[float, ...]] = {}
        self._morph: float | None = None
        self._code = ""

        faces = cortex.hemisphere.mesh.faces
        corners = np.zeros((len(faces), 3, 4), np.float32)
        corners[:, 1, 0] = corners[:, 2, 1] = 1
        corners[..., 2] = np.arange(len(faces))[:, None]
        corners[..., 3] = cortex.shade[faces]
        own = np.arange(faces.size, dtype=np.int32).reshape(-1, 3)
        self.geometry = pv.PolyData.from_regular_faces(np.zeros((faces.size, 3), np.float32), own)
        self.geometry.point_data.set_array(corners.reshape(-1, 4), "corner")

        self.actor = shaded_actor(self.geometry, "cortex.vert", self._before_draw)

    def update(self, scene: Scene, camera: Camera, line: tuple[float, float], units: int) -> None:
        """Follow the scene. ``line`` is a line's width in pixels and in mm; the card has ``units``
        textures to spare."""
        side, view = self.cortex.hemisphere.side, scene.view
        if view.morph != self._morph:
            self._morph = view.morph
            corners = self.cortex.faces_at(view.morph).ravel()
            self.geometry.points = self.cortex.points_at(view.morph).take(corners, 0)
            normals = self.cortex.normals_at(view.morph).take(corners, 0)
            self.geometry.point_data.set_array(normals, "normal")
            closed = self.cortex.is_closed and not self.cortex.is_cut(view.morph)
            outward = self.cortex.hemisphere.winds_outward
            self.actor.GetProperty().SetBackfaceCulling(closed and outward)
            self.actor.GetProperty().SetFrontfaceCulling(closed and not outward)

        layers = [layer for layer in scene.visible_layers if side in layer.meshes]
        wires = scene.meshes[side] if view.wireframe else None
        for self.hidden_layers in range(len(layers) + 1):
            self._painting = Painting.of(layers[self.hidden_layers :], side, wires)
            if len(self._painting.textures) <= units:
                break
        if (code := self._painting.code) != self._code:
            self._code = code
            self.actor.GetShaderProperty().SetFragmentShaderCode(code)

        cursor = (0.0, 0.0, 0.0, 0.0)
        if scene.cursor is not None and scene.cursor.side == side and scene.is_drawn(scene.cursor):
            # A missed voxel holds no vertex to go to.
            is_exact = any(isinstance(layer, MissedLayer) for layer in scene.visible_layers)
            spot = scene.cursor if is_exact else nearest_vertex(scene, scene.cursor)[1]
            x, y, z = scene.drawn_at(spot)
            cursor = (x, y, z, 1.0)
        self._uniforms = {
            **self._painting.uniforms,
            "toward": camera.toward,
            "light": tuple(_LIGHT @ camera.axes),
            "look": (view.sulci, view.lit, *line),
            "cursor": cursor,
        }

    @calldata_type(VTK_OBJECT)
    def _before_draw(self, mapper: Any, event: str, program: Any) -> None:
        self._textures.bind(self._window, program, self._painting.textures)
        set_uniforms(program, self._uniforms)

    def after_draw(self) -> None:
        """Give back the texture units."""
        self._textures.unbind()

    def close(self) -> None:
        """Free the card's memory, and the mapper's hold on this object."""
        self.actor.GetMapper().RemoveAllObservers()
        self._textures.release(self._window)
