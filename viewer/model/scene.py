"""Everything that is open, and how it is being looked at."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.mesh import Mesh
from analysis.geometry.triangles import unit
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import Run
from analysis.types import Array
from viewer.model.camera import Camera, Size, standard_view
from viewer.model.cortex import Cortex
from viewer.model.events import EVERYTHING, Change, Events
from viewer.model.inputs import Inputs
from viewer.model.layers import Layer, RegionLayer, ScalarLayer
from viewer.model.sketch import Sketch

Colour = tuple[int, int, int]


@dataclass(frozen=True)
class View:
    """``morph`` runs from 0 (white) through 1 (pial) to 2 (inflated). ``hemi`` may be ``both``."""

    morph: float = 0.0
    hemi: str = "both"
    wireframe: bool = False
    sulci: bool = True
    lit: bool = True
    guides: bool = True


@dataclass(frozen=True, eq=False)
class Spot:
    """A point of cortex on any shape or mesh: barycentric ``position`` (3,) in an original face."""

    side: str
    face: int
    position: Array


class Scene:
    """Read the attributes freely; change them through the methods, which tell ``events``.

    ``layers`` runs from bottom to top. ``meshes`` is the refinement that the wireframe and
    vertex numbers refer to; each layer is drawn from its own mesh.
    """

    def __init__(self) -> None:
        self.events = Events()
        self.cortices: dict[str, Cortex] = {}
        self.title = ""
        self.simulated = False
        self.meshes: dict[str, Mesh] = {}
        self.runs: list[Run] = []
        self.run: Run | None = None
        self.recipe = Recipe()
        self.label: RegionLayer | None = None
        self.layers: list[Layer] = []
        self.selected: Layer | None = None
        self.view = View()
        self.camera = Camera()
        self.cursor: Spot | None = None
        self.sketch: Sketch | None = None

    @property
    def hemispheres(self) -> dict[str, Hemisphere]:
        """The open hemispheres."""
        return {side: cortex.hemisphere for side, cortex in self.cortices.items()}

    @property
    def shown(self) -> dict[str, Cortex]:
        """The hemispheres on screen."""
        only = self.cortices.get(self.view.hemi)
        return {self.view.hemi: only} if only else dict(self.cortices)

    @property
    def visible_layers(self) -> list[Layer]:
        """The layers that are painted on a hemisphere on screen."""
        return [x for x in self.layers if x.display.visible and x.meshes.keys() & self.shown.keys()]

    @property
    def files(self) -> list[Path]:
        """Every file that is open."""
        paths = [path for found in self.hemispheres.values() for path in found.files.values()]
        paths += [path for run in self.runs for path in run.files if path]
        return paths + [path for layer in self.layers for path in layer.files]

    def inputs(self) -> Inputs:
        """The present choices for an analysis."""
        labels = self.label.masks() if self.label else {}
        chosen = {side: h for side, h in self.hemispheres.items() if side in labels or not labels}
        return Inputs(chosen, self.run, self.recipe, labels, tuple(self.files))

    def set_subject(self, cortices: dict[str, Cortex], title: str, simulated: bool = False) -> None:
        """Show these hemispheres. Layers stay only if the meshes that they are on do."""
        meshes = [cortex.hemisphere.mesh for cortex in cortices.values()]
        is_new = not any(mesh.original in meshes for mesh in self.meshes.values())
        self.cortices, self.title = dict(sorted(cortices.items())), title
        self.layers = [
            x for x in self.layers if all(m.original in meshes for m in x.meshes.values())
        ]
        self.meshes = {side: cortex.hemisphere.mesh for side, cortex in self.cortices.items()}
        self.cursor = self.sketch = None
        self._forget_removed()
        if is_new:
            self.simulated, self.runs, self.run = simulated, [], None
            self.recipe = Recipe()
            last = max((cortex.stops[-1] for cortex in cortices.values()), default=0)
            self.view = replace(self.view, morph=2.0 if last >= 2 else 0.0, hemi="both")
            self.camera = standard_view("lateral", next(iter(self.cortices), "lh"))
        self._refit()
        self.events.emit(EVERYTHING)

    def add_run(self, run: Run, replacing: Run | None = None) -> None:
        """Open a run and make it the current one. Results of the one it replaces are outdated."""
        if replacing in self.runs:
            self.runs[self.runs.index(replacing)] = run
            for layer in self.layers:
                if layer.run is replacing:
                    layer.name, layer.run = f"{layer.name} (outdated)", None
                    layer.display = replace(layer.display, visible=False)
        else:
            self.runs.append(run)
        self.run = run
        self.events.emit(Change.RUNS | Change.LAYERS)

    def choose_run(self, run: Run) -> None:
        """Make an open run the current one."""
        self.run = run
        self.events.emit(Change.RUNS)

    def set_recipe(self, recipe: Recipe, label: RegionLayer | None) -> None:
        """Choose the recipe, and the label that analyses are restricted to."""
        if (recipe, label) != (self.recipe, self.label):
            self.recipe, self.label = recipe, label
            self.events.emit(Change.RECIPE)

    def set_meshes(self, meshes: dict[str, Mesh]) -> None:
        """Use these refinements for the wireframe and for vertex numbers."""
        self.meshes = {**self.meshes, **meshes}
        self.events.emit(Change.MESH)

    def add_layer(self, layer: Layer, alone: bool = False) -> None:
        """Put a layer on top, under any outlines. With ``alone``, hide the layers it covers."""
        self.layers = [x for x in self.layers if layer.role is None or x.role != layer.role]
        place = len(self.layers)
        while place and not layer.display.outline and self.layers[place - 1].display.outline:
            place -= 1
        for below in self.layers[:place] if alone else []:
            below.display = replace(below.display, visible=False)
        if alone:
            layer.display = replace(layer.display, visible=True)
        self.layers.insert(place, layer)
        self.selected = layer
        self.events.emit(Change.LAYERS | Change.SELECTED | self._forget_removed())

    def remove_layer(self, layer: Layer) -> None:
        """Close a layer."""
        self.layers.remove(layer)
        self.events.emit(Change.LAYERS | Change.SELECTED | self._forget_removed())

    def reorder_layers(self, layers: list[Layer]) -> None:
        """Restack the same layers, bottom first."""
        self.layers = layers
        self.events.emit(Change.LAYERS)

    def find_layer(self, role: object) -> Layer | None:
        """The layer that has ``role``."""
        return next((layer for layer in self.layers if layer.role == role), None)

    def edit_layer(self, layer: Layer, **fields: Any) -> None:
        """Rename a layer, or give it other data."""
        for name, value in fields.items():
            setattr(layer, name, value)
        self.events.emit(Change.LAYERS)

    def set_display(self, layer: Layer, **options: Any) -> None:
        """Change how a layer looks."""
        display = replace(layer.display, **options)
        if isinstance(layer, ScalarLayer):
            display = replace(display, frame=min(max(display.frame, 0), layer.n_frames - 1))
        if display != layer.display:
            layer.display = display
            self.events.emit(Change.DISPLAY)

    def select(self, layer: Layer | None) -> None:
        """Choose the layer whose controls are shown."""
        if layer is not self.selected:
            self.selected = layer
            self.events.emit(Change.SELECTED)

    def _forget_removed(self) -> Change:
        if self.selected not in self.layers:
            self.selected = self.layers[-1] if self.layers else None
        if self.label is None or self.label in self.layers:
            return Change(0)
        self.label = None
        if self.recipe.within == "label":
            self.recipe = replace(self.recipe, within=None)
        return Change.RECIPE

    def set_view(self, **options: Any) -> None:
        """Change the view. The camera follows the cortex as it changes shape."""
        view = replace(self.view, **options)
        if view == self.view:
            return
        reshaped = (view.morph, view.hemi) != (self.view.morph, self.view.hemi)
        anchor = self.pick(0.5, 0.5, (1, 1)) if reshaped and not self.camera.fitted else None
        before = self.drawn_at(anchor) if anchor else None
        self.view = view
        if anchor is not None and anchor.side in self.shown:
            self.camera = self.camera.moved(self.drawn_at(anchor) - before)
        elif reshaped:
            self._refit()
        self.events.emit(Change.VIEW | Change.CAMERA)

    def set_camera(self, camera: Camera) -> None:
        """Move the camera."""
        self.camera = camera
        self.events.emit(Change.CAMERA)

    def _refit(self) -> None:
        if self.cortices:
            shapes = [cortex.points_at(self.view.morph) for cortex in self.shown.values()]
            self.camera = self.camera.framing(np.concatenate(shapes))

    def fit(self) -> None:
        """Bring the whole surface into view."""
        self._refit()
        self.events.emit(Change.CAMERA)

    def look(self, name: str) -> None:
        """Turn to a standard view. A medial wall can be seen only with one hemisphere shown."""
        side = next(iter(self.shown), "lh")
        if name == "medial" and len(self.shown) > 1:
            self.view = replace(self.view, hemi=side)
        self.camera = standard_view(name, side)
        self._refit()
        self.events.emit(Change.VIEW | Change.CAMERA)

    def look_at(self, side: str, vertices: Array, margin: float = 1.5) -> None:
        """Face some original vertices, by number or as a mask, and fill the view with them."""
        cortex, morph = self.cortices[side], self.view.morph
        if len(self.shown) > 1 or side not in self.shown:
            self.view = replace(self.view, hemi=side)
        # The smoothest shape says best which way a patch of folded cortex faces.
        toward = unit(cortex.normals_at(max(morph, 2))[vertices].mean(axis=0))
        camera = self.camera.facing(toward, np.array([0, 0, 1.0])) if toward.any() else self.camera
        points = cortex.points_at(morph)[vertices]
        around = points.mean(axis=0) + 8 * np.vstack([np.eye(3), -np.eye(3)])
        self.camera = replace(camera.framing(np.vstack([points, around]), margin), fitted=False)
        self.events.emit(Change.VIEW | Change.CAMERA)

    def pick(self, x: float, y: float, size: Size) -> Spot | None:
        """The cortex under a screen position, in a picture of ``size``."""
        through, nearest, spot = self.camera.to_world(x, y, size), -np.inf, None
        for side, cortex in self.shown.items():
            hit = cortex.hit(self.view.morph, through, self.camera.axes)
            if hit is not None and hit[0] > nearest:
                nearest, spot = hit[0], Spot(side, hit[1], hit[2])
        return spot

    def drawn_at(self, spot: Spot) -> Array:
        """(3,) where a spot is on the shape that is shown, in mm."""
        return self.cortices[spot.side].position(self.view.morph, spot.face, spot.position)

    def set_cursor(self, spot: Spot | None) -> None:
        """Mark a point of cortex."""
        self.cursor = spot
        self.events.emit(Change.CURSOR)

    def set_sketch(self, sketch: Sketch | None) -> None:
        """Show the line that is being drawn."""
        self.sketch = sketch
        self.events.emit(Change.SKETCH)
