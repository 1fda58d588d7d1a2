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
    """The line and its waypoints, just above the cortex, as far as that is drawn."""
    lifted = cortex.points_at(morph) + _LIFT_MM * cortex.normals_at(morph)
    drawn = cortex.drawn_vertices(morph)
    dots = lifted[[vertex for vertex in sketch.waypoints if drawn[vertex]]]
    line = dots[:0] if sketch.line is None else sketch.line.on(lifted)
    cells: dict[str, Any] = {"verts": np.r_[len(dots), np.arange(len(dots))]} if len(dots) else {}
    if sketch.line is not None:
        shown = cortex.shows(morph, sketch.line.faces)
        starts = len(dots) + np.flatnonzero(shown[:-1] & shown[1:])
        if len(starts):
            cells["lines"] = np.column_stack([np.full(len(starts), 2), starts, starts + 1]).ravel()
    mapper = vtkOpenGLPolyDataMapper()
    mapper.SetInputData(pv.PolyData(np.vstack([dots, line]), **cells) if cells else pv.PolyData())
    actor = vtkActor()
    actor.SetMapper(mapper)
    look = actor.GetProperty()
    look.LightingOff()
    look.SetColor(0, 0.9, 1)
    look.SetLineWidth(2.5 * scale)
    look.SetPointSize(7 * scale)
    return actor
