"""What a task takes of the volume, region and recipe that the pages share."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from PyQt5.QtWidgets import QWidget

from analysis.sampling.depth import needs_pial
from viewer.model.layers import RegionLayer
from viewer.qt.forms.choosers import SceneChoice, layers_that
from viewer.qt.widgets import (
    Choice,
    form,
)
from viewer.qt.workspace import Workspace
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.series import Runs
from viewer.tasks.core.sources import Label
from viewer.tasks.core.task import Task, fields_of
from viewer.tasks.core.uses import Need

_REGION = Label("Region", "Analyse only inside a label")


@dataclass(frozen=True)
class Needs:
    """Which of the shared controls go with a page."""

    volume: bool = False
    region: bool = False
    recipe: bool = False
    recipe_open: bool = False


class SharedControls(QWidget):
    """A task on volumes follows the scene's region. Any other has a choice of its own, here."""

    def __init__(
        self, workspace: Workspace, task: type[Task], changed: Callable[[], None], no_region: str
    ) -> None:
        super().__init__()
        scene, uses, place = workspace.scene, task.uses, task.place
        self._scene, self._uses = scene, uses
        takes_runs = any(isinstance(field.option, Runs) for field in fields_of(task))
        self.on_volume = bool(uses.volume) or takes_runs
        self.has_recipe = uses.recipe or takes_runs or place.projects
        follows_region = (uses.takes_label or place.projects) and self.on_volume
        self.needs = Needs(self.on_volume, follows_region, self.has_recipe, place.shows_recipe)
        self.region: Choice | None = None
        if uses.takes_label and not self.on_volume:
            labels = layers_that(scene, _REGION.suits)
            self.region = SceneChoice(
                scene, labels, changed, no_region, uses.label_hint, _REGION.help
            )
            self.setLayout(form((_REGION.label, self.region)))
        else:
            self.hide()

    def choose_region(self, label: RegionLayer | None) -> None:
        """Restrict the page to ``label``, or to nothing, if it takes a region."""
        if self.region is not None:
            self.region.show_value(label)
        elif self.needs.region:
            recipe = self._scene.recipe
            if label is None and recipe.within == "label":
                recipe = replace(recipe, within=None)
            self._scene.set_recipe(recipe, label)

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
