"""The Side by side page: two layers under one camera and colour scale, and their difference."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from analysis.errors import InputError
from analysis.progress import Progress
from viewer.model.events import INPUTS, Change
from viewer.model.layers import Layer, MapLayer, ScalarLayer, same_unit
from viewer.qt.forms.choosers import SceneChoice, layers_that
from viewer.qt.results.painting import Painting
from viewer.qt.tabs.panel import Prepare, TaskPanel
from viewer.qt.tabs.shared import Needs
from viewer.qt.widgets import (
    button,
    check,
    column,
    form,
)
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.outcome import perform
from viewer.tasks.core.sources import shared_sides
from viewer.tasks.core.task import Task
from viewer.tasks.difference import Difference
from viewer.tasks.project import Project


def _suits(layer: Layer) -> bool:
    return isinstance(layer, ScalarLayer) and not layer.passing and layer.role != "difference"


class SideBySidePanel(TaskPanel):
    """The right side may be a layer, or the volume as the recipe projects it."""

    keeps_finding = False

    def build(self) -> None:
        layers = layers_that(self.scene, _suits)
        self.left = SceneChoice(self.scene, layers, self.rechosen)
        self.right = SceneChoice(self.scene, layers, self.rechosen, "the volume, by the recipe")
        self.difference = check(
            "And their difference", self.rechosen, "Left minus right, in a third view"
        )
        self.difference.setChecked(True)
        self.stop = button("Back to one view", lambda: self.scene.compare(()))
        self.middle.addLayout(
            column(form(("Left view", self.left), ("Right view", self.right)), self.difference)
        )
        self.foot.addWidget(self.stop)
        self.scene.events.on(Change.VIEW, self.refresh)

    @property
    def needs(self) -> Needs:
        return Needs(True, True, True, True) if self.right.value is None else Needs()

    def fill_in(self, options: Mapping[str, Any]) -> None:
        for choice, layer in zip((self.left, self.right), options["maps"], strict=True):
            choice.show_value(layer)

    def task(self) -> Task:
        raise InputError("its right side may still have to be projected")

    def lacks(self) -> str:
        left, right, scene = self.left.value, self.right.value, self.scene
        if left is None:
            return "Project a volume or open an overlay first."
        if right is not None:
            return "Choose two different layers." if left is right else ""
        if scene.run is None:
            return "Open a volume, or choose another layer."
        if (left.run, left.recipe) == (scene.run, scene.recipe):
            return "The left layer was made by this recipe; change it, or choose another layer."
        return ""

    def refresh(self) -> None:
        super().refresh()
        self.needs_changed.emit()
        self.pane.setVisible(bool(self.scene.compared and self.pane.finding))
        self.stop.setVisible(bool(self.scene.compared))

    def _pair(self) -> Callable[[Progress], tuple[Layer, Layer]]:
        left, right, inputs = self.left.value, self.right.value, Inputs.of(self.scene)

        def pair(progress: Progress) -> tuple[Layer, Layer]:
            if right is not None:
                return left, right
            new = Painting.of(perform(Project(), inputs, progress)).layers[0]
            # A new layer must not replace the one that it is compared with.
            return left, replace(new, role=None) if new.role == left.role else new

        return pair

    def prepare(self) -> Prepare:
        pair, inputs = self._pair(), self.shared.inputs()
        return lambda progress: _subtraction(pair(progress), inputs)

    def run(self) -> None:
        pair, inputs, subtract = self._pair(), self.shared.inputs(), self.difference.isChecked()

        def work(progress: Progress) -> tuple[list[Layer], Painting | None]:
            layers = pair(progress)
            if not subtract or _why_not(*layers):
                return [*layers], None
            painting = Painting.of(perform(*_subtraction(layers, inputs), progress))
            return [*layers, *painting.layers], painting

        self.workspace.jobs.start(self.kind.place.doing, work, lambda x: self._show(*x), INPUTS)

    def paint(self, painting: Painting) -> None:
        """The difference shows only in its own view."""

    def _show(self, layers: list[Layer], painting: Painting | None) -> None:
        for layer in layers:
            if layer not in self.scene.layers:
                layer.display = replace(layer.display, visible=False)  # only in its own view
                self.scene.add_layer(layer)
        self.scene.select(layers[0])
        self.scene.compare(tuple(layers))
        if painting is None:
            self.say(_why_not(*layers) or "The views share one camera and colour scale.")
        else:
            self.show_painting(painting, None)


def _why_not(left: Layer, right: Layer) -> str:
    """Why two layers cannot be subtracted; empty if they can."""
    if not same_unit(left, right):
        return "These differ in unit, so they keep their colours and are not subtracted."
    if not (isinstance(left, MapLayer) and isinstance(right, MapLayer)):
        return "The views share one colour scale. A difference needs both layers to be on vertices."
    return ""


def _subtraction(layers: tuple[Any, Any], inputs: Inputs) -> tuple[Task, Inputs]:
    if why := _why_not(*layers):
        raise InputError(f"{why} Save the scene, and `surfscope screenshot SCENE` draws them.")
    return Difference(maps=layers).settled(), inputs.on(shared_sides(layers, inputs.sides))
