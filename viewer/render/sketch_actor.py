"""The line that is being drawn."""

from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.vtkRenderingCore import vtkActor
from vtkmodules.vtkRenderingOpenGL2 import vtkOpenGLPolyDataMapper

from viewer.model.cortex import Cortex
from viewer.model.sketch import Sketch

_LIFT_MM = 0.25


def sketch_actor(sketch: Sketch, cortex: Cortex, morph: float, scale: float) -> Any:
    """The line and its waypoints, just above the cortex."""
    lifted = cortex.points_at(morph) + _LIFT_MM * cortex.normals_at(morph)
    dots = lifted[list(sketch.waypoints)]
    line = dots[:0] if sketch.line is None else sketch.line.on(lifted)
    cells: dict[str, Any] = {"verts": np.r_[len(dots), np.arange(len(dots))]}
    if len(line):
        cells["lines"] = np.r_[len(line), len(dots) + np.arange(len(line))]
    mapper = vtkOpenGLPolyDataMapper()
    mapper.SetInputData(pv.PolyData(np.vstack([dots, line]), **cells))
    actor = vtkActor()
    actor.SetMapper(mapper)
    look = actor.GetProperty()
    look.LightingOff()
    look.SetColor(0, 0.9, 1)
    look.SetLineWidth(2.5 * scale)
    look.SetPointSize(7 * scale)
    return actor
