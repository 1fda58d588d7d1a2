"""Actors that are drawn by shaders of our own."""

from collections.abc import Callable, Mapping
from typing import Any

from vtkmodules.vtkRenderingCore import vtkActor
from vtkmodules.vtkRenderingOpenGL2 import vtkOpenGLPolyDataMapper

from viewer.render.painting import shader_source


def shaded_actor(geometry: Any, vertex_shader: str, before_draw: Callable[..., None]) -> Any:
    """The shader gets the point arrays ``corner`` and ``normal``. Remove the mapper's observers to
    let go of ``before_draw``."""
    mapper = vtkOpenGLPolyDataMapper()
    mapper.SetInputData(geometry)
    mapper.ScalarVisibilityOff()
    mapper.SetVBOShiftScaleMethod(0)  # the shader needs positions as they are
    mapper.MapDataArrayToVertexAttribute("cornerIn", "corner", 0, -1)
    mapper.MapDataArrayToVertexAttribute("normalIn", "normal", 0, -1)
    mapper.AddObserver("UpdateShaderEvent", before_draw)
    actor = vtkActor()
    actor.SetMapper(mapper)
    actor.ForceOpaqueOn()
    actor.GetShaderProperty().SetVertexShaderCode(shader_source(vertex_shader))
    actor.GetProperty().LightingOff()
    return actor


def set_uniforms(program: Any, uniforms: Mapping[str, Any]) -> None:
    """Each has three or four numbers."""
    for name, values in uniforms.items():
        setter = program.SetUniform3f if len(values) == 3 else program.SetUniform4f
        setter(name, [float(value) for value in values])
