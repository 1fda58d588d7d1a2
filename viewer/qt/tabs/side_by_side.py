"""The Side by side page: two layers under one camera and colour scale, and their difference."""

from dataclasses import replace

from analysis.errors import InputError
from analysis.progress import Progress
from analysis.sampling.projection import project
from viewer.model.command_line import (
    Word,
    pipeline_words,
)
from viewer.model.comparing import difference_layer
from viewer.model.events import Change
from viewer.model.layers import Layer, MapLayer, ScalarLayer, same_unit
from viewer.model.results import projection_layer
from viewer.qt.recipe_editor import RecipeEditor
from viewer.qt.tabs.base import AnalysisTab, readied
from viewer.qt.widgets import Choice, button, check, form
from viewer.qt.workspace import Workspace


class SideBySideTab(AnalysisTab):
    """Either side may be a layer, or the recipe as it is set here."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Compare", "Comparing layers")
        self.left, self.right = (Choice(lambda _: self._changed()) for _ in range(2))
        self.difference = check(
            "And their difference", lambda _: self.refresh(), "Left minus right, in a third view"
        )
        self.difference.setChecked(True)
        self.recipe = RecipeEditor(workspace)
        self.stop = button("Back to one view", lambda: self.scene.compare(()))
        self.scene.events.on(Change.LAYERS, self._list_layers)
        self._list_layers()
        self.arrange(
            [form(("Left", self.left), ("Right", self.right)), self.recipe, self.difference],
            [self.stop],
        )
        self.scene.events.on(Change.VIEW, self.refresh)

    def _list_layers(self) -> None:
        layers = [
            (x.name, x)
            for x in self.scene.layers
            if isinstance(x, ScalarLayer) and not x.passing and x.role != "difference"
        ]
        self.left.offer(layers[::-1] or [("no layer yet", None)])
        self.right.offer([("the recipe below", None), *layers[::-1]])

    def _changed(self) -> None:
        self.workspace.jobs.drop(self._doing)
        self.refresh()

    def lacks(self) -> str:
        if self.left.value is None:
            return "Project a volume or open an overlay first."
        if self.left.value is self.right.value:
            return "Choose two different layers."
        made = (self.left.value.run, self.left.value.recipe)
        if self.right.value is None and made == (self.scene.run, self.scene.recipe):
            return "The left layer was made by this recipe; change it, or choose another layer."
        return super().lacks() if self.right.value is None else ""

    def refresh(self) -> None:
        super().refresh()
        self.recipe.setVisible(self.right.value is None)
        self.results.setVisible(bool(self.scene.compared))

    def words(self) -> list[Word]:
        if self.right.value is not None:
            raise InputError(
                "Save the scene; `surfscope screenshot SCENE` then draws this comparison"
            )
        return ["project", *pipeline_words(self.scene), "-o", "right.func.gii"]

    def forget(self) -> None:
        pass

    def run(self) -> None:
        left, right, inputs, subtract = (
            self.left.value,
            self.right.value,
            self.scene.inputs(),
            self.difference.isChecked(),
        )

        def work(progress: Progress) -> tuple[Layer, ...]:
            other = right or readied(projection_layer(inputs, inputs.analyse(project, progress)))
            # A new layer must not replace the one that it is compared with.
            if right is None and other.role == left.role:
                other = replace(other, role=None)
            alike = subtract and same_unit(left, other)
            if alike and isinstance(left, MapLayer) and isinstance(other, MapLayer):
                return left, other, readied(difference_layer(left, other))
            return left, other

        self.start(work, lambda layers: self._show(layers, subtract))

    def _show(self, layers: tuple[Layer, ...], subtract: bool) -> None:
        for layer in layers:
            if layer not in self.scene.layers:
                layer.display = replace(layer.display, visible=False)  # only in its own view
                self.scene.add_layer(layer)
        self.scene.select(layers[0])
        self.scene.compare(layers)
        finding = "The views share one camera and colour scale."
        if not same_unit(*layers[:2]):
            finding = "These differ in unit, so they keep their colours and are not subtracted."
        elif isinstance(last := layers[-1], MapLayer) and len(layers) == 3:
            finding += (
                f" Left minus right is {(last.sample**2).mean() ** 0.5:.3g} {last.unit}, root "
                "mean square."
            )
        elif subtract:
            finding += " A difference needs both layers to be on vertices."
        self.present(finding)
