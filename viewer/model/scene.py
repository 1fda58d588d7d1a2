"""Everything that is open."""

import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

from analysis.geometry.mesh import Mesh
from analysis.registration.unsaved import has_unsaved_registration
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import Run
from analysis.sampling.run_files import RunFiles
from viewer.model.camera import standard_view
from viewer.model.cortex import Cortex
from viewer.model.events import EVERYTHING, Change, Events
from viewer.model.findings import Finding
from viewer.model.layers import Display, Layer, RegionLayer, ScalarLayer, same_unit
from viewer.model.origin import Origin, Origins
from viewer.model.proposal import Proposal
from viewer.model.slice_look import SliceLook
from viewer.model.viewpoint import Viewpoint

_SHARED = ("colormap", "range", "threshold", "thresholded", "frame", "cyclic")


class Scene(Viewpoint):
    """Read the attributes freely; change them through the methods, which tell ``events``.

    ``layers`` runs from bottom to top. ``meshes`` is the refinement that the wireframe and
    vertex numbers refer to; each layer is drawn from its own mesh. ``proposal`` is another
    registration of the current run, which is on trial. ``findings`` has the last of each
    analysis, by its name.
    """

    def __init__(self) -> None:
        super().__init__()
        self.title = ""
        self.simulated = False
        self.meshes: dict[str, Mesh] = {}
        self.runs: list[Run] = []
        self.run: Run | None = None
        self.recipe = Recipe()
        self.label: RegionLayer | None = None
        self.layers: list[Layer] = []
        self.selected: Layer | None = None
        self.compared: tuple[Layer, ...] = ()
        self._before_comparing: list[tuple[Layer, Display]] = []
        self.proposal: Proposal | None = None
        self.slices = SliceLook()
        self.findings: dict[str, Finding] = {}
        self.origins = Origins()
        self.path: Path | None = None
        self.edited = False
        stored = Change.LAYERS | Change.DISPLAY | Change.RUNS | Change.RECIPE | Change.FINDINGS
        self.events.on(stored, self._note_edit)

    def _note_edit(self) -> None:
        self.edited = True

    @property
    def unsaved(self) -> list[str]:
        """What would be lost if the scene were closed now, in words."""
        lost = [layer.name for layer in self.layers if not layer.kept]
        if self.proposal is not None:
            lost.append(f"the registration that is on trial for {self.proposal.run.volume.name}")
        if self.path is not None:
            return lost or ([f"changes to {self.path.name}"] if self.edited else [])
        for run in self.runs:
            if run.motion and not run.source.motion:
                lost.append(f"the motion of {run.volume.name}")
            if has_unsaved_registration(run):
                lost.append(f"the registration of {run.volume.name}")
        return lost

    def note_saved(self, path: Path, layers: list[Layer]) -> None:
        """Record that the scene, with these layers, is in ``path``."""
        self.path, self.edited = path, False
        for layer in layers:
            layer.kept = True

    def take_over(self, other: "Scene") -> None:
        """Hold what ``other`` holds. Those who listen to this scene stay, and are told."""
        for name, value in vars(other).items():
            if name != "events":
                setattr(self, name, value)
        self.events.emit(EVERYTHING)

    def snapshot(self) -> "Scene":
        """A copy that can be turned, and its layers changed, without the window noticing."""
        still, copies = copy.copy(self), {layer: copy.copy(layer) for layer in self.layers}
        still.events, still.layers, still.runs = Events(), list(copies.values()), list(self.runs)
        still.findings = {name: found.on_copies(copies) for name, found in self.findings.items()}
        still.compared = tuple(copies[layer] for layer in self.compared)
        for name in ("selected", "label"):
            setattr(still, name, copies.get(getattr(self, name)))
        return still

    def panes(self) -> list["Scene"]:
        """What each view shows: this scene, or while comparing, one layer under the outlines."""
        panes = []
        for own in self.compared:
            panes.append(copy.copy(self))
            outlines = [layer for layer in self.layers if layer.display.outline]
            panes[-1].layers = [copy.copy(own), *outlines]
            panes[-1].layers[0].display = replace(own.display, visible=True)
        return panes or [self]

    def compare(self, layers: tuple[Layer, ...]) -> None:
        """Give each layer a view of its own. The second borrows the first's colour scale, if they
        have one unit."""
        for layer, display in self._before_comparing:
            layer.display = replace(display, visible=layer.display.visible)
        self.compared, self._before_comparing = layers, [(x, x.display) for x in layers[1:2]]
        if layers:
            self._share_display(layers[0])
        self.events.emit(Change.VIEW | Change.DISPLAY)

    def _share_display(self, layer: Layer) -> None:
        if layer in self.compared:
            for other in self.compared:
                paired = {layer, other} <= set(self.compared[:2]) and same_unit(layer, other)
                shared: dict[str, Any] = {
                    name: getattr(layer.display, name)
                    for name in (_SHARED if paired else ["frame"])
                }
                if isinstance(other, ScalarLayer):
                    shared["frame"] = min(shared["frame"], other.n_frames - 1)
                    other.display = replace(other.display, **shared)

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

    def set_subject(self, cortices: dict[str, Cortex], title: str, simulated: bool = False) -> None:
        """Show these hemispheres. Layers stay only if the meshes that they are on do."""
        meshes = [cortex.hemisphere.mesh for cortex in cortices.values()]
        is_new = not any(mesh.original in meshes for mesh in self.meshes.values())
        self.cortices, self.title = dict(sorted(cortices.items())), title
        self.layers = [
            x for x in self.layers if all(m.original in meshes for m in x.meshes.values())
        ]
        self.meshes = {side: cortex.hemisphere.mesh for side, cortex in self.cortices.items()}
        self.cursor = self.sketch = self.point = self.proposal = None
        self._forget_removed()
        if is_new:
            self.simulated, self.runs, self.run = simulated, [], None
            self.recipe, self.path = Recipe(), None
            self.findings, self.origins = {}, Origins()
            self.slices, self.narrowed = replace(self.slices.unframed(), source=""), False
            inflated = any(2 in cortex.stops for cortex in cortices.values())
            self.view = replace(self.view, morph=2.0 * inflated, hemi="both")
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
        self.run, self.proposal = run, None
        self.events.emit(Change.RUNS | Change.LAYERS | Change.PROPOSAL)

    def note_files(self, run: Run, source: RunFiles) -> None:
        """Record that parts of ``run`` are now in these files. Its results stay valid."""
        if run in self.runs:
            saved = self.runs[self.runs.index(run)] = replace(run, source=source)
            for layer in self.layers:
                layer.run = saved if layer.run is run else layer.run
            self.run = saved if self.run is run else self.run
            self.events.emit(Change.RUNS)

    def note_origin(self, part: object, origin: Origin) -> None:
        """Record how a part of a run, or a hemisphere's mesh, was made."""
        self.origins = self.origins.adding(part, origin)

    def keep_finding(self, name: str, finding: Finding) -> None:
        """Hold an analysis's tables and plots, in place of its earlier ones."""
        self.findings = self.findings | {name: finding}
        self.events.emit(Change.FINDINGS)

    def propose(self, proposal: Proposal | None) -> None:
        """Put another registration of the current run on trial, or end the trial."""
        self.proposal = proposal
        self.events.emit(Change.PROPOSAL)

    def choose_run(self, run: Run) -> None:
        """Make an open run the current one."""
        if run is not self.run:
            self.run, self.proposal = run, None
        self.events.emit(Change.RUNS | Change.PROPOSAL)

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
        if alone:
            for below in self.layers[:place]:
                below.display = replace(below.display, visible=False)
            layer.display = replace(layer.display, visible=True)
        self.layers.insert(place, layer)
        self.selected = self.selected if layer.passing else layer
        self.events.emit(Change.LAYERS | Change.SELECTED | self._forget_removed())

    def show_alone(self, layer: Layer) -> None:
        """Show and select a layer, and hide the others that are not outlines."""
        for other in self.layers:
            if other is layer or not other.display.outline:
                other.display = replace(other.display, visible=other is layer)
        self.selected = layer
        self.events.emit(Change.DISPLAY | Change.SELECTED)

    def remove_layer(self, layer: Layer) -> None:
        """Close a layer."""
        self.layers.remove(layer)
        self.events.emit(Change.LAYERS | Change.SELECTED | self._forget_removed())

    def restore_layer(self, layer: Layer, place: int) -> None:
        """Put back a layer that was removed, beside any result that has come in its stead."""
        if layer.role is not None and self.find_layer(layer.role):
            layer.role = None
        if layer.run is not None:
            layer.run = next((run for run in self.runs if run.same_as(layer.run)), None)
            layer.name += " (outdated)" if layer.run is None else ""
        self.layers.insert(place, layer)
        self.selected = layer
        self.events.emit(Change.LAYERS | Change.SELECTED)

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
        reshaped = layer is self.label and "regions" in fields
        self.events.emit(Change.LAYERS | Change.RECIPE if reshaped else Change.LAYERS)

    def set_display(self, layer: Layer, **options: Any) -> None:
        """Change how a layer looks."""
        display = replace(layer.display, **options)
        if isinstance(layer, ScalarLayer):
            display = replace(display, frame=min(max(display.frame, 0), layer.n_frames - 1))
        if display != layer.display:
            layer.display = display
            self._share_display(layer)
            self.events.emit(Change.DISPLAY)

    def set_slices(self, look: SliceLook | None = None, **options: Any) -> None:
        """Change how the slices are shown."""
        look = replace(look or self.slices, **options)
        if look != self.slices:
            self.slices = look
            self.events.emit(Change.SLICES)

    def select(self, layer: Layer | None) -> None:
        """Choose the layer whose controls are shown."""
        if layer is not self.selected:
            self.selected = layer
            self.events.emit(Change.SELECTED)

    def look_at_layer(self, layer: Layer) -> None:
        """Zoom to a label, or to wherever a layer has values."""
        side = next((side for side in layer.meshes if side in self.shown), next(iter(layer.meshes)))
        extent = layer.extent(side)
        if 0 < extent.mean() < 0.6:
            self.look_at(side, extent)
        else:
            self.fit()

    def _forget_removed(self) -> Change:
        if self.selected not in self.layers:
            self.selected = self.layers[-1] if self.layers else None
        if not set(self.compared) <= set(self.layers):
            self.compared, self._before_comparing = (), []
        if self.label is None or self.label in self.layers:
            return Change(0)
        self.label = None
        if self.recipe.within == "label":
            self.recipe = replace(self.recipe, within=None)
        return Change.RECIPE
