"""The controls of the scene's recipe. Each analysis tab has a copy, and all follow the scene."""

from dataclasses import replace
from typing import Any

from PyQt5.QtWidgets import QComboBox, QWidget

from analysis.errors import InputError
from analysis.sampling.recipe import KERNELS, REFINEMENTS, parse_depths
from analysis.sampling.run import Run
from viewer.model.events import INPUTS, Change
from viewer.model.layers import RegionLayer
from viewer.qt.widgets import Choice, Text, column, form, restyle, row, tip
from viewer.qt.workspace import Workspace

_DEPTHS = ("0", "0.5", "1", "0,0.1,0.2", "0:1:0.1")


def label_choices(layers: list[Any], none: str) -> list[tuple[str, RegionLayer | None]]:
    """The labels that an analysis can be restricted to."""
    labels = [layer for layer in layers if isinstance(layer, RegionLayer) and layer.is_label]
    return [(none, None), *((layer.name, layer) for layer in labels)]


def _describe(run: Run) -> str:
    frames = f", {run.volume.n_frames} frames" if run.volume.n_frames > 1 else ""
    aligned = "No registration: taken to share scanner space." if run.volume.path else ""
    if run.registration:
        aligned = f"Aligned by {run.registration.name}."
    return f"{run.grid.describe()}{frames}. {aligned}"


class RecipeEditor(QWidget):
    """Volume, region, refinement, depth and kernel."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        scene = self._scene = workspace.scene
        self.volume = Choice(scene.choose_run, help="The volume to analyse")
        self._about = Text(role="hint")
        self.label = Choice(self._restrict, help="Analyse only inside a label")
        levels = [(f"{n} level{'s' * (n > 1)}" if n else "none", n) for n in REFINEMENTS]
        self.refine = Choice(
            self._setter("refine"), levels, "Each level makes four triangles of one"
        )
        self.within = Choice(
            self._setter("within"),
            [("whole", "whole"), ("in label", "label"), ("in slab", "slab")],
            "Refining only where there are data saves memory",
        )
        self.depth = QComboBox(editable=True, insertPolicy=QComboBox.NoInsert)
        self.depth.setCompleter(None)
        self.depth.addItems(_DEPTHS)
        self.depth.setToolTip(
            tip("0 is white and 1 is pial. Several depths are averaged: 0,0.1,0.2 or 0:1:0.1")
        )
        self.depth.activated.connect(self._read_depth)
        self.depth.lineEdit().editingFinished.connect(self._read_depth)
        self._problem = Text(role="warning")
        self.interp = Choice(
            self._setter("interp"),
            [(k, k) for k in KERNELS],
            "How the volume is read between voxel centres",
        )
        rest = form(
            ("Region", self.label),
            ("Refine", row(self.refine, self.within)),
            ("Depth", self.depth),
            ("Kernel", self.interp),
        )
        self.setLayout(column(form(("Volume", self.volume)), self._about, rest, self._problem))
        scene.events.on(INPUTS, self._refresh)
        scene.events.on(Change.LAYERS, self._list_labels)
        self._refresh()

    def _setter(self, name: str) -> Any:
        return lambda value: self._change(**{name: value})

    def _change(self, **fields: Any) -> None:
        self._scene.set_recipe(replace(self._scene.recipe, **fields), self._scene.label)

    def _restrict(self, label: RegionLayer | None) -> None:
        self._scene.set_recipe(replace(self._scene.recipe, within=None), label)

    def _read_depth(self) -> None:
        problem = ""
        try:
            self._change(depths=parse_depths(self.depth.currentText()))
        except InputError as error:
            problem = f"Not changed: {error}"
            self._show_depth()
        self._problem.say(problem)
        restyle(self.depth.lineEdit(), "invalid", bool(problem))

    def _show_depth(self) -> None:
        depths = self._scene.recipe.depths
        known = next((text for text in _DEPTHS if parse_depths(text) == depths), None)
        self.depth.setEditText(known or ",".join(f"{depth:g}" for depth in depths))

    def _list_labels(self) -> None:
        self.label.offer(label_choices(self._scene.layers, "whole surface"))
        self.label.show_value(self._scene.label)

    def _refresh(self) -> None:
        scene, recipe, run = self._scene, self._scene.recipe, self._scene.run
        self.volume.offer([(r.volume.name, r) for r in scene.runs] or [("none open", None)])
        self.volume.show_value(run)
        self.volume.setEnabled(run is not None)
        self._about.say(_describe(run) if run else "")
        self._list_labels()
        self.refine.show_value(recipe.refine)
        self.within.show_value(recipe.within or ("label" if scene.label else "whole"))
        self.within.setEnabled(bool(recipe.refine))
        self.within.enable("label", scene.label is not None)
        self.within.enable("slab", run is not None)
        self.interp.show_value(recipe.interp)
        self._show_depth()
        self._problem.say("")
