"""Pictures of a scene without a window."""

import math
import subprocess
import sys
from dataclasses import replace
from functools import partial
from itertools import product
from types import TracebackType
from typing import Any

from PIL import Image
from vtkmodules import vtkRenderingOpenGL2
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkLogger, vtkObject, vtkUnsignedCharArray
from vtkmodules.vtkRenderingCore import vtkRenderer, vtkRenderWindow

from analysis.errors import CannotDraw
from analysis.progress import Progress, each, silent
from viewer.model.camera import Camera, Size
from viewer.model.scene import Scene
from viewer.render.home import at_home, is_away
from viewer.render.stage import Stage
from viewer.system import NO_OPENGL, has_display

_TILE, _SMALL_TILE = 2048, 1200
_SOFTWARE = "vtkOSOpenGLRenderWindow"
_working: set[Any] = set()


def _hidden_window() -> Any:
    """A window of the first kind that can draw here. VTK would crash in one that cannot."""
    kinds: list[Any] = [vtkRenderWindow]
    if sys.platform == "linux":
        names = ["vtkEGLRenderWindow", _SOFTWARE]
        if has_display():
            names.insert(0, "vtkXOpenGLRenderWindow")
        kinds = [
            getattr(vtkRenderingOpenGL2, name)
            for name in names
            if hasattr(vtkRenderingOpenGL2, name)
        ]
    loud = vtkObject.GetGlobalWarningDisplay()
    vtkObject.GlobalWarningDisplayOff()
    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
    try:
        for kind in kinds:
            if kind in _working or _can_draw(kind):
                _working.add(kind)
                window = kind()
                window.SetOffScreenRendering(True)
                return window
    finally:
        vtkObject.SetGlobalWarningDisplay(loud)
        vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_WARNING)
    raise CannotDraw(NO_OPENGL)


def _can_draw(kind: Any) -> bool:
    if kind.__name__ == _SOFTWARE:
        # This kind says yes without looking and then crashes, so another process tries it.
        code = (
            f"from vtkmodules.vtkRenderingOpenGL2 import {_SOFTWARE} as Window; "
            "window = Window(); window.Render(); window.ReportCapabilities()"
        )
        return not subprocess.run(
            [sys.executable, "-P", "-c", code], capture_output=True
        ).returncode
    trial = kind()
    trial.SetOffScreenRendering(True)
    return bool(trial.SupportsOpenGL())


class Offscreen:
    """A hidden canvas, for use in a ``with`` block."""

    def __init__(self) -> None:
        at_home(self._open)

    def _open(self) -> None:
        self._window = _hidden_window()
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
        at_home(self._close)

    def _close(self) -> None:
        self._window.MakeCurrent()
        self._stage.close()
        self._window.Finalize()
        del self._stage, self._window  # or a worker would be the last to hold them

    def draw(
        self,
        scene: Scene,
        size: Size,
        scale: float,
        samples: int,
        progress: Progress = silent,
    ) -> Image.Image:
        """The brain alone on a transparent ground, from ``samples`` squared samples a pixel.

        Drawn in tiles, so that no size is too large for the card.
        """
        picture, camera = Image.new("RGBA", size), scene.camera
        largest = _SMALL_TILE if is_away() else _TILE
        width, height = (math.ceil(n / math.ceil(n * samples / largest)) for n in size)
        fine, mm = (width * samples, height * samples), camera.mm_per_pixel(size)
        corners = list(product(range(0, size[0], width), range(0, size[1], height)))
        for (left, top), step in each(corners, progress):
            step(0, "Drawing")
            shift = camera.to_world(left + width / 2, top + height / 2, size) - camera.focus
            tile = replace(camera.moved(shift), span=(width * mm, height * mm))
            pixels = at_home(partial(self._render, scene, tile, fine, scale * samples))
            # Over a clear black ground, colours come out multiplied by their alpha.
            image = Image.frombytes("RGBa", fine, pixels)
            picture.paste(image.reduce(samples).convert("RGBA"), (left, top))
        self._stage.report_crowding()
        return picture

    def _render(self, scene: Scene, camera: Camera, size: Size, scale: float) -> bytes:
        self._window.MakeCurrent()
        self._window.SetSize(*size)
        self._stage.update(scene, camera, size, scale)
        self._window.Render()
        data = vtkUnsignedCharArray()
        self._window.GetRGBACharPixelData(0, 0, size[0] - 1, size[1] - 1, 1, data, 0)
        return bytes(vtk_to_numpy(data).reshape(size[1], size[0], 4)[::-1].tobytes())
