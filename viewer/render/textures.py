"""Arrays on the graphics card, uploaded once and dropped when no longer drawn."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from vtkmodules.util.vtkConstants import VTK_FLOAT, VTK_INT, VTK_UNSIGNED_CHAR
from vtkmodules.vtkRenderingOpenGL2 import vtkTextureObject

from analysis.errors import warn
from analysis.types import Array

ROW = 8192
"""Long arrays are folded into rows of this length; ``texel`` in the shader unfolds them."""

_GL_INT, _GL_RED_INTEGER, _GL_R32I, _GL_R32F, _GL_RGB32F = 0x1404, 0x8D94, 0x8235, 0x822E, 0x8815


@dataclass(frozen=True)
class Source:
    """``make`` builds the array for a texture, and is called only when ``key`` is new.

    A ``list`` is (N,) int32, (N,) float32 or (N, 3) float32; an ``image`` is (rows, columns, 4)
    uint8; a ``volume`` is (X, Y, Z) float32 or uint8.
    """

    key: Hashable
    layout: str
    make: Callable[[], Array]


class Textures:
    """The textures of one actor. Call only while its window's context is current."""

    def __init__(self) -> None:
        self._loaded: dict[Hashable, Any] = {}

    def bind(self, window: Any, program: Any, sources: dict[str, Source]) -> None:
        """Point each named sampler at its source."""
        wanted = {source.key for source in sources.values()}
        for key in self._loaded.keys() - wanted:
            self._loaded.pop(key).ReleaseGraphicsResources(window)
        for name, source in sources.items():
            texture = self._loaded.get(source.key)
            if texture is None or not texture.GetHandle():
                texture = self._loaded[source.key] = _upload(window, source.layout, source.make())
            texture.Activate()
            program.SetUniformi(name, texture.GetTextureUnit())

    def unbind(self) -> None:
        """Free the texture units for the next actor."""
        for texture in self._loaded.values():
            texture.Deactivate()

    def release(self, window: Any) -> None:
        """Free the card's memory."""
        while self._loaded:
            self._loaded.popitem()[1].ReleaseGraphicsResources(window)


def _upload(window: Any, layout: str, data: Array) -> Any:
    texture = vtkTextureObject()
    texture.SetContext(window)
    kind = {"i": VTK_INT, "f": VTK_FLOAT, "u": VTK_UNSIGNED_CHAR}[data.dtype.kind]
    channels = data.shape[-1] if layout != "volume" and data.ndim > 1 else 1
    if kind == VTK_INT:
        texture.SetInternalFormat(_GL_R32I)
        texture.SetFormat(_GL_RED_INTEGER)
        texture.SetDataType(_GL_INT)
    elif kind == VTK_FLOAT:
        texture.SetInternalFormat(_GL_R32F if channels == 1 else _GL_RGB32F)
    if layout == "volume":
        window.GetState().vtkglPixelStorei(0x0CF5, 1)  # rows of bytes are not padded
        done = texture.Create3DFromRaw(*data.shape, 1, kind, data.ravel(order="F"))
    elif layout == "image":
        done = texture.Create2DFromRaw(data.shape[1], len(data), channels, kind, data.ravel())
    else:
        rows = -(-len(data) // ROW)
        folded = np.zeros(rows * ROW * channels, data.dtype)
        folded[: data.size] = data.ravel()
        done = rows <= texture.GetMaximumTextureSize(window)
        done = done and texture.Create2DFromRaw(ROW, rows, channels, kind, folded)
    if not done:
        warn("A layer is too large for this graphics card and is not drawn correctly; refine less")
    return texture
