"""The controls of what a task shares with the others: volume, region and recipe."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from PyQt5.QtWidgets import QWidget

from analysis.sampling.depth import needs_pial
from viewer.model.events import Change
from viewer.qt.forms.choosers import SceneChoice, layers_that
from viewer.qt.recipe_editor import RecipeEditor, RegionChooser, RunChooser
from viewer.qt.widgets import (
    Choice,
    Text,
    column,
    form,
    row,
    toggle,
)
from viewer.qt.workspace import Workspace
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.series import Runs
from viewer.tasks.core.sources import Label
from viewer.tasks.core.task import Task, fields_of
from viewer.tasks.core.uses import Need

_REGION = Label("Region", "Analyse only inside a label")


class SharedControls(QWidget):
    """A task on volumes follows the scene's region. Any other has a choice of its own."""

    def __init__(
        self, workspace: Workspace, task: type[Task], changed: Callable[[], None], no_region: str
    ) -> None:
        super().__init__()
        scene, uses = workspace.scene, task.uses
        self._scene, self._uses = scene, uses
        takes_runs = any(isinstance(field.option, Runs) for field in fields_of(task))
        self.on_volume = bool(uses.volume) or takes_runs
        self.has_recipe = uses.recipe or takes_runs or task.place.projects
        parts: list[Any] = [RunChooser(workspace)] if self.on_volume else []
        self.region: Choice | None = None
        if (uses.takes_label or task.place.projects) and self.on_volume:
            self.region = RegionChooser(workspace, _REGION.help)
        elif uses.takes_label:
            labels = layers_that(scene, _REGION.suits)
            self.region = SceneChoice(
                scene, labels, changed, no_region, uses.label_hint, _REGION.help
            )
        parts += [] if self.region is None else [form((_REGION.label, self.region))]
        if self.has_recipe:
            self.recipe = RecipeEditor(workspace)
            parts += [self.recipe] if task.place.shows_recipe else [self._folded(), self.recipe]
        self.setLayout(column(*parts, spacing=6))
        if not parts:
            self.hide()

    def _folded(self) -> Any:
        """The recipe in a few words, and a button that opens its controls."""
        about = Text()
        self.recipe.hide()
        self.change = toggle("Change", self.recipe.setVisible, "All pages share this recipe")
        line = row(about, self.change)
        line.setStretch(0, 1)

        def follow() -> None:
            about.setText(self._scene.recipe.describe())

        self._scene.events.on(Change.RECIPE, follow)
        follow()
        return form(("Recipe", line))

    def inputs(self) -> Inputs:
        """As they are chosen now."""
        inputs = Inputs.of(self._scene)
        if self.on_volume:
            return inputs
        whole = replace(inputs, hemispheres=self._scene.hemispheres)
        return whole.within(None if self.region is None else self.region.value)

    def lacks(self) -> str:
        """What is not open yet; empty if nothing."""
        scene, uses = self._scene, self._uses
        if (uses.surface or uses.volume) and not scene.cortices:
            return (
                "Open the template's surface first."
                if uses.template
                else "Open a subject or a surface first."
            )
        if uses.volume is not Need.YES:
            return ""
        if scene.run is None:
            return "Open a volume first."
        for found in scene.hemispheres.values() if uses.recipe else ():
            if found.pial is None and needs_pial(found, scene.recipe):
                return "This depth needs the pial surface."
        return ""
