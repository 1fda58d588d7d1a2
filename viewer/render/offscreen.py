"""Pictures of a scene without a window."""

import os
import sys
from dataclasses import replace
from types import TracebackType

import numpy as np
import vtkmodules.vtkRenderingOpenGL2  # noqa: F401 - registers the OpenGL classes
from PIL import Image
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkUnsignedCharArray
from vtkmodules.vtkRenderingCore import vtkRenderer, vtkRenderWindow

from viewer.model.camera import Camera, Size
from viewer.model.scene import Scene
from viewer.render.stage import Stage
from viewer.system import has_display

_TILE = 2048


class Offscreen:
    """A hidden canvas, for use in a ``with`` block."""

    def __init__(self) -> None:
        if sys.platform == "linux" and not has_display():
            # Left to itself, VTK tries X first and complains.
            os.environ.setdefault("VTK_DEFAULT_OPENGL_WINDOW", "vtkEGLRenderWindow")
        self._window = vtkRenderWindow()
        self._window.SetOffScreenRendering(True)
        self._window.SetMultiSamples(0)
        self._window.SetAlphaBitPlanes(True)
        renderer = vtkRenderer()
        renderer.SetBackground(0, 0, 0)
        renderer.SetBackgroundAlpha(0)
        self._window.AddRenderer(renderer)
        self._window.Render()  # the stage learns the card's limits from a first draw
        self._stage = Stage(renderer)
        self._window.Render()

    def __enter__(self) -> "Offscreen":
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self._stage.close()
        self._window.Finalize()

    def draw(
        self, scene: Scene, camera: Camera, size: Size, scale: float, samples: int
    ) -> Image.Image:
        """The brain alone on a transparent ground, from ``samples`` squared samples a pixel.

        Drawn in tiles, so that no size is too large for the card.
        """
        picture = Image.new("RGBA", size)
        width, height = (-(-n // -(-n * samples // _TILE)) for n in size)
        fine, mm = (width * samples, height * samples), camera.mm_per_pixel(size)
        self._window.SetSize(*fine)
        for top in range(0, size[1], height):
            for left in range(0, size[0], width):
                shift = camera.to_world(left + width / 2, top + height / 2, size) - camera.focus
                tile = replace(camera.moved(shift), span=(width * mm, height * mm))
                self._stage.update(scene, tile, fine, scale * samples)
                self._window.Render()
                data = vtkUnsignedCharArray()
                self._window.GetRGBACharPixelData(0, 0, fine[0] - 1, fine[1] - 1, 1, data, 0)
                pixels = np.ascontiguousarray(vtk_to_numpy(data).reshape(fine[1], fine[0], 4)[::-1])
                # Over a clear black ground, colours come out multiplied by their alpha.
                image = Image.frombytes("RGBa", fine, pixels.tobytes())
                picture.paste(image.reduce(samples).convert("RGBA"), (left, top))
        self._stage.report_crowding()
        return picture
