"""Voxels as cubes."""

from itertools import product
from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.vtkRenderingCore import vtkActor
from vtkmodules.vtkRenderingOpenGL2 import vtkOpenGLPolyDataMapper

from analysis.sampling.run import Run
from analysis.types import Array

_CORNERS = np.array(list(product((-0.5, 0.5), repeat=3)))
_SIDES = np.array(
    [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
)
_SHRINK = 0.94  # a hair of space shows where neighbours meet


def cube_actor(voxels: Array, run: Run) -> Any:
    """One cube for each of ``voxels`` (N, 3), in the anatomy's scanner RAS."""
    points = run.to_anatomy(voxels[:, None] + _SHRINK * _CORNERS).reshape(-1, 3)
    sides = _SIDES if np.linalg.det(run.voxel_to_anatomy) > 0 else _SIDES[:, ::-1]
    quads = (8 * np.arange(len(voxels))[:, None, None] + sides).reshape(-1, 4)
    mapper = vtkOpenGLPolyDataMapper()
    mapper.SetInputData(
        pv.PolyData.from_regular_faces(points, quads) if len(quads) else pv.PolyData()
    )
    actor = vtkActor()
    actor.SetMapper(mapper)
    look = actor.GetProperty()
    look.SetInterpolationToFlat()
    look.BackfaceCullingOn()
    return actor
