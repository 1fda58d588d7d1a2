"""A mark on each missed voxel's patch of cortex, which is too small to see by itself."""

from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.util.misc import calldata_type
from vtkmodules.util.vtkConstants import VTK_OBJECT

from viewer.model.camera import Camera
from viewer.model.cortex import Cortex
from viewer.model.voxel_layers import Missed
from viewer.render.painting import shader_source
from viewer.render.shading import set_uniforms, shaded_actor

_CORNERS = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)], np.float32)
# In points: the radii of a dot and a ring, and how large a voxel is when rings take over.
_LEAST_DOT, _MOST_DOT, _RING, _CLOSE = 2.0, 4.2, 7.5, 20.0


class MarksActor:
    """Dots from afar. Close up they open into rings, in which the exact patch shows."""

    def __init__(self, found: Missed, cortex: Cortex, morph: float) -> None:
        faces, weights = found.places.faces, found.places.positions
        flat = cortex.flat
        if flat is not None and cortex.is_cut(morph):
            faces, weights = faces[flat.kept[faces]], weights[flat.kept[faces]]
        corners = cortex.hemisphere.mesh.faces[faces]
        points, normals = (
            np.einsum("nk,nkd->nd", weights, values[corners]).astype(np.float32).repeat(4, axis=0)
            for values in (cortex.points_at(morph), cortex.normals_at(morph))
        )
        self._voxel_mm = float(np.prod(found.passage.run.grid.voxel_size) ** (1 / 3))
        self._uniforms: dict[str, Any] = {}
        squares = pv.PolyData()
        if len(faces):
            squares = pv.PolyData.from_regular_faces(points, np.arange(len(points)).reshape(-1, 4))
            squares.point_data.set_array(np.tile(_CORNERS, (len(faces), 1)), "corner")
            squares.point_data.set_array(normals, "normal")
        self.actor = shaded_actor(squares, "marks.vert", self._before_draw)
        self.actor.UseBoundsOff()
        self.actor.GetShaderProperty().SetFragmentShaderCode(shader_source("marks.frag"))

    def update(self, camera: Camera, mm: float, colour: tuple[int, ...], has_cubes: bool) -> None:
        """For a picture with so many ``mm`` to the point."""
        voxel = self._voxel_mm / mm
        radius = float(np.clip(0.45 * voxel, _LEAST_DOT, _MOST_DOT))
        size = (radius * mm, 0.0, 0.78 if radius > 3 else 1.0, 0.0)
        if voxel > _CLOSE:
            size = (_RING * mm, 0.66, 0.9, 0.0)
        self.actor.SetVisibility(not (has_cubes and voxel > 2 * _LEAST_DOT))
        self._uniforms = dict(zip(("right", "up", "toward"), camera.axes, strict=True))
        self._uniforms |= {"size": size, "colour": np.divide(colour, 255)}

    @calldata_type(VTK_OBJECT)
    def _before_draw(self, mapper: Any, event: str, program: Any) -> None:
        set_uniforms(program, self._uniforms)

    def close(self) -> None:
        """Free the mapper's hold on this object."""
        self.actor.GetMapper().RemoveAllObservers()
