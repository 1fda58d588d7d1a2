"""The one drawing path: a scene on a VTK renderer, in the window or off screen."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkRenderingCore import vtkActor2D, vtkImageMapper, vtkLight

from analysis.errors import warn
from viewer.model.camera import Camera, Size
from viewer.model.cortex import Cortex
from viewer.model.layers import Display
from viewer.model.scene import Scene
from viewer.model.voxel_layers import Missed, MissedLayer, VoxelLayer
from viewer.render.cortex_actor import CortexActor
from viewer.render.cubes import missed_cubes, value_cubes
from viewer.render.legends import Placed
from viewer.render.marks_actor import MarksActor
from viewer.render.sketch_actor import sketch_actor

_REACH_MM, _FORWARD_MM = 600.0, 25.0
_FEWEST_UNITS, _KEPT_UNITS = 16, 2


class Stage:
    """Keeps the actors of ``renderer`` in step with a scene. Call ``update`` before each draw."""

    def __init__(self, renderer: Any) -> None:
        self._renderer = renderer
        self._window = renderer.GetRenderWindow()
        self.cortices: dict[str, CortexActor] = {}
        self._cubes: dict[object, Any] = {}
        self._marks: dict[tuple[Missed, Cortex, float], MarksActor] = {}
        self._sprites: list[tuple[Any, Any]] = []
        self._units = _FEWEST_UNITS
        self._crowded = False
        self._sketch: tuple[object, Any] = (None, None)
        self._observer = renderer.AddObserver("EndEvent", self._after_draw)
        renderer.RemoveAllLights()
        light = vtkLight()
        light.SetLightTypeToCameraLight()
        light.SetPosition(-0.3, 0.45, 0.85)
        renderer.AddLight(light)
        renderer.GetActiveCamera().ParallelProjectionOn()

    def update(self, scene: Scene, camera: Camera, size: Size, scale: float) -> None:
        """Prepare a picture of ``size`` pixels, with ``scale`` pixels to the point."""
        for side, old in list(self.cortices.items()):
            if scene.cortices.get(side) is not old.cortex:
                self._renderer.RemoveActor(old.actor)
                self.cortices.pop(side).close()
        for side, cortex in scene.shown.items():
            if side not in self.cortices:
                self.cortices[side] = CortexActor(cortex, self._window)
                self._renderer.AddActor(self.cortices[side].actor)
        line = (scale, scale * camera.mm_per_pixel(size))
        # Hemispheres hold their texture units until the whole picture is drawn.
        units = (self._units - _KEPT_UNITS) // max(len(scene.shown), 1)
        for side, drawn in self.cortices.items():
            drawn.actor.SetVisibility(side in scene.shown)
            if side in scene.shown:
                drawn.update(scene, camera, line, units)
        self._update_cubes(scene, camera)
        self._update_marks(scene, camera, line[1])
        self._update_sketch(scene, scale)
        self._aim(camera, size)

    def _update_cubes(self, scene: Scene, camera: Camera) -> None:
        wanted: dict[object, tuple[Display, Callable[[], Any]]] = {}
        folded = [s for s, c in scene.shown.items() if scene.view.morph <= 1 or (c.stops[-1] <= 1)]
        for layer in [
            x for x in scene.visible_layers if x.display.cubes and x.meshes.keys() & folded
        ]:
            if isinstance(layer, MissedLayer):
                for found in (layer.missed[side] for side in folded if side in layer.missed):
                    wanted[found] = layer.display, partial(missed_cubes, found)
            elif isinstance(layer, VoxelLayer) and layer.as_cubes:
                wanted[layer.placed, layer.display] = layer.display, partial(value_cubes, layer)
        for key in self._cubes.keys() - wanted.keys():
            self._renderer.RemoveActor(self._cubes.pop(key))
        for key, (display, make) in wanted.items():
            if key not in self._cubes:
                self._cubes[key] = make()
                self._renderer.AddActor(self._cubes[key])
            look = self._cubes[key].GetProperty()
            look.SetColor(*np.divide(display.colour or (255, 255, 255), 255))
            look.SetOpacity(display.opacity)
            look.SetLighting(scene.view.lit)
            look.SetAmbient(0.35 if scene.view.lit else 0)
            look.SetDiffuse(0.65 if scene.view.lit else 1)
            if display.colour is None:  # half of a footprint is under the surface: bring it out
                self._cubes[key].SetPosition(_FORWARD_MM * np.array(camera.toward))

    def _update_marks(self, scene: Scene, camera: Camera, mm: float) -> None:
        wanted = {
            (layer.missed[side], cortex, scene.view.morph): layer.display
            for layer in scene.visible_layers
            if isinstance(layer, MissedLayer) and layer.display.marks and layer.display.opacity
            for side, cortex in scene.shown.items()
            if side in layer.missed
        }
        for key in self._marks.keys() - wanted.keys():
            self._renderer.RemoveActor(self._marks[key].actor)
            self._marks.pop(key).close()
        for key, display in wanted.items():
            if key not in self._marks:
                self._marks[key] = MarksActor(*key)
                self._renderer.AddActor(self._marks[key].actor)
            self._marks[key].update(camera, mm, display.colour or (), key[0] in self._cubes)

    def _update_sketch(self, scene: Scene, scale: float) -> None:
        sketch = scene.sketch if scene.sketch and scene.sketch.side in scene.shown else None
        if self._sketch[0] != (key := (sketch, scene.view.morph, scale)):
            self._renderer.RemoveActor(self._sketch[1])
            self._sketch = (
                key,
                sketch
                and sketch_actor(sketch, scene.cortices[sketch.side], scene.view.morph, scale),
            )
            if sketch:
                self._renderer.AddActor(self._sketch[1])

    def _aim(self, camera: Camera, size: Size) -> None:
        lens = self._renderer.GetActiveCamera()
        lens.SetFocalPoint(camera.focus)
        lens.SetPosition(np.array(camera.focus) + _REACH_MM * np.array(camera.toward))
        lens.SetViewUp(camera.up)
        lens.SetParallelScale(camera.mm_per_pixel(size) * size[1] / 2)
        lens.SetClippingRange(1, 2 * _REACH_MM)

    def show_sprites(self, sprites: list[Placed], height: int) -> None:
        """Lay images over a picture that is ``height`` pixels high."""
        known = {id(image): actor for image, actor in self._sprites}
        self._sprites = []
        for image, x, y in sprites:
            actor = known.pop(id(image), None)
            if actor is None:
                actor = _image_actor(np.asarray(image))
                self._renderer.AddViewProp(actor)
            actor.SetPosition(x, height - y - image.height)
            self._sprites.append((image, actor))
        for actor in known.values():
            self._renderer.RemoveViewProp(actor)

    def _after_draw(self, renderer: Any, event: str) -> None:
        for drawn in self.cortices.values():
            drawn.after_draw()
        self._units = max(
            self._window.GetTextureUnitManager().GetNumberOfTextureUnits(), self._units
        )

    def report_crowding(self) -> None:
        """Warn, once, when the card cannot draw every visible layer."""
        hidden = max((drawn.hidden_layers for drawn in self.cortices.values()), default=0)
        if hidden and not self._crowded:
            warn(f"The graphics card cannot draw so many layers: the lowest {hidden} are left out")
        self._crowded = hidden > 0

    def close(self) -> None:
        """Free the card's memory. Call before the window closes."""
        self._renderer.RemoveObserver(self._observer)
        self._renderer.RemoveAllViewProps()
        while self.cortices:
            self.cortices.popitem()[1].close()
        while self._marks:
            self._marks.popitem()[1].close()
        self._cubes, self._sprites = {}, []


def _image_actor(pixels: Any) -> Any:
    image = vtkImageData()
    image.SetDimensions(pixels.shape[1], pixels.shape[0], 1)
    image.GetPointData().SetScalars(numpy_to_vtk(pixels[::-1].reshape(-1, 4), deep=True))
    mapper = vtkImageMapper()
    mapper.SetInputData(image)
    mapper.SetColorWindow(255)
    mapper.SetColorLevel(127.5)
    actor = vtkActor2D()
    actor.SetMapper(mapper)
    return actor
