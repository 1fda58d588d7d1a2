"""The volume, region and recipe that the pages share, shown once above them."""

from PyQt5.QtWidgets import QFrame

from viewer.model.events import Change
from viewer.qt.recipe_editor import RecipeEditor, RegionChooser, RunChooser
from viewer.qt.tabs.shared import Needs
from viewer.qt.widgets import Text, boxed, column, form, row, toggle
from viewer.qt.workspace import Workspace


class Header(QFrame):
    """Shows only what the page under it uses."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.setObjectName("header")
        self._scene = workspace.scene
        self.run = RunChooser(workspace)
        self.region = RegionChooser(workspace, "Analyse only inside a label")
        self._region_row = boxed(form(("Region", self.region)))
        self.recipe = RecipeEditor(workspace.scene)
        self._summary = Text()
        self.change = toggle("Change", self._unfold, "All pages share this recipe")
        line = row(self._summary, self.change)
        line.setStretch(0, 1)
        self._recipe_row = boxed(form(("Recipe", line)))
        rows = column(self.run, self._region_row, self._recipe_row, self.recipe, spacing=6)
        rows.setContentsMargins(10, 8, 10, 8)
        self.setLayout(rows)
        self._needs = Needs()
        self._is_open: dict[bool, bool] = {True: True, False: False}
        self._scene.events.on(Change.RECIPE | Change.LAYERS, self._refresh)

    def follow(self, needs: Needs) -> None:
        """Show what a page needs."""
        self._needs = needs
        self._refresh()

    def _unfold(self, is_open: bool) -> None:
        self._is_open[self._needs.recipe_open] = is_open
        self._refresh()

    def _refresh(self) -> None:
        needs, is_open = self._needs, self._is_open[self._needs.recipe_open]
        self.setVisible(needs.volume or needs.recipe)
        self.run.setVisible(needs.volume)
        self._region_row.setVisible(needs.region and self.region.count() > 1)
        self._recipe_row.setVisible(needs.recipe)
        self.recipe.setVisible(needs.recipe and is_open)
        self.change.setChecked(is_open)
        self._summary.setText(self._scene.recipe.describe())
