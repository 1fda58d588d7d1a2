"""Voxels as cubes."""

from itertools import product
from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.vtkRenderingCore import vtkActor
from vtkmodules.vtkRenderingOpenGL2 import vtkOpenGLPolyDataMapper

from analysis.sampling.run import Run
from analysis.types import Array
from viewer.model.voxel_layers import Missed, VoxelLayer

_CORNERS = np.array(list(product((-0.5, 0.5), repeat=3)))
_SIDES = np.array(
    [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
)
_SHRINK = 0.94  # a hair of space shows where neighbours meet


def cube_actor(voxels: Array, run: Run, colours: Array | None = None) -> Any:
    """One cube for each of ``voxels`` (N, 3), in the anatomy's scanner RAS, with ``colours``
    (N, 3) uint8 or the actor's own."""
    points = run.to_anatomy(voxels[:, None] + _SHRINK * _CORNERS).reshape(-1, 3)
    sides = _SIDES if np.linalg.det(run.voxel_to_anatomy) > 0 else _SIDES[:, ::-1]
    quads = (8 * np.arange(len(voxels))[:, None, None] + sides).reshape(-1, 4)
    mapper = vtkOpenGLPolyDataMapper()
    cubes = pv.PolyData.from_regular_faces(points, quads) if len(quads) else pv.PolyData()
    if colours is not None and len(quads):
        cubes.point_data["colour"] = np.repeat(colours, 8, axis=0)
    mapper.SetInputData(cubes)
    actor = vtkActor()
    actor.SetMapper(mapper)
    look = actor.GetProperty()
    look.SetInterpolationToFlat()
    look.BackfaceCullingOn()
    return actor


def missed_cubes(found: Missed) -> Any:
    """A hemisphere's missed voxels."""
    return cube_actor(np.argwhere(found.mask), found.passage.run)


def value_cubes(layer: VoxelLayer) -> Any:
    """The voxels of a layer that it paints, in its colours."""
    colours = layer.colours(layer.frames[0])
    return cube_actor(np.argwhere(colours[..., 3]), layer.placed, colours[colours[..., 3] > 0, :3])
