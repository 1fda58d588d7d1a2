"""The Compare page, where a click on the table or on a plot applies a recipe."""

from dataclasses import replace

from PyQt5.QtCore import QSignalBlocker

from analysis.quality.comparison import Contender
from viewer.qt.tabs.panel import TaskPanel
from viewer.qt.widgets import (
    Text,
    button,
    column,
)
from viewer.tasks.blur.compare_charts import pick_of
from viewer.tasks.core.inputs import Inputs


class ComparePanel(TaskPanel):
    """The ranking here, its plots under the view."""

    def build(self) -> None:
        self.use = button("Use it", lambda: self._use(0), "Make the recommended recipe yours")
        self.yours = Text(role="hint")
        self.pane.extras.addLayout(column(self.use, self.yours))
        self.pane.row_chosen.connect(lambda number, _: self._use(number))
        self.workspace.plot_clicked.connect(self._use_named)
        self.result_shown.connect(self.workspace.room_wanted)

    @property
    def ranking(self) -> list[Contender]:
        """Of the hemisphere that is shown; empty if there is no result."""
        if self.outcome is None:
            return []
        return list(self.outcome.result.value[self.pane.shown.currentText()].ranking)

    def outdated(self, then: Inputs) -> str:
        # A recipe that was taken from the result does not make that result outdated.
        if self.scene.recipe in [row.recipe for row in self.ranking]:
            then = replace(then, recipe=self.scene.recipe)
        return super().outdated(then)

    def refresh(self) -> None:
        super().refresh()
        recipes, now, then = [row.recipe for row in self.ranking], self.scene.recipe, self.outcome
        self.use.setEnabled(bool(recipes) and now != recipes[0])
        has_changed = then is not None and now != then.inputs.recipe
        self.yours.say(
            f"Yours was then: {then.inputs.recipe.describe()}." if then and has_changed else ""
        )
        for table in self.pane.tables[:1]:
            with QSignalBlocker(table):
                table.grid.setCurrentCell(recipes.index(now) if now in recipes else -1, 0)

    def _use_named(self, clicked: str) -> None:
        if clicked in (picks := [pick_of(row) for row in self.ranking]):
            self._use(picks.index(clicked))

    def _use(self, number: int) -> None:
        if 0 <= number < len(self.ranking):
            recipe = self.ranking[number].recipe
            if recipe.within == "label" and self.scene.label is None:
                recipe = replace(recipe, within=None)
            self.scene.set_recipe(recipe, self.scene.label)
            self.workspace.projection_wanted.emit()
            self.workspace.messages.note(f"The recipe is now: {recipe.describe()}")
