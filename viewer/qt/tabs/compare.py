"""The Compare page: which recipe keeps the most contrast without adding noise."""

from dataclasses import replace
from functools import partial

from analysis.progress import Progress
from analysis.quality.compare import compare_recipes
from analysis.quality.comparison import Comparison
from viewer.model.command_line import Word, option, pipeline_words
from viewer.model.inputs import Inputs
from viewer.qt.recipe_editor import RegionChooser, RunChooser
from viewer.qt.table import Table
from viewer.qt.tabs.base import AnalysisTab
from viewer.qt.tabs.blur import lookup_choice
from viewer.qt.views import preload_view
from viewer.qt.widgets import NumberField, Text, button, form, row
from viewer.qt.workspace import Workspace
from viewer.render.recipe_plots import COMPARED, comparison_plots, comparison_rows


class CompareTab(AnalysisTab):
    """The ranking here, its plots under the view. A click on either applies a recipe."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Compare recipes", "Comparing recipes")
        self.result: Comparison | None = None
        self._compared: Inputs | None = None
        self.period = NumberField("The period of the columns that you look for, in mm")
        self.period.allow_blank("four voxels")
        self.lookup = lookup_choice()
        self.table = Table(COMPARED, most_rows=12)
        self.table.cellClicked.connect(lambda number, _: self._use(number))
        self.use = button("Use it", lambda: self._use(0), "Make the recommended recipe yours")
        self.more_plots = button("Noise plots", self._plot_noise, "The paper's Figures 1 to 3")
        self._about, self._limits = Text(role="hint"), Text(role="hint")
        controls = form(
            ("Region", RegionChooser(workspace, "Compare only inside a label")),
            ("Column period (mm)", self.period),
        )
        self.arrange(
            [RunChooser(workspace), controls, self._about],
            [self._limits, row(self.use, button("Plots", self._plot), self.more_plots), self.table],
            [form(("Noise plots' table", self.lookup))],
        )
        workspace.plot_clicked.connect(self._use_named)

    def refresh(self) -> None:
        # A recipe that was taken from the result does not make that result outdated.
        now, compared = self.scene.inputs(), self._compared
        recipes = [each.recipe for each in self.result.ranking] if self.result else []
        if compared is not None and now.recipe in recipes:
            self._shown = replace(compared, recipe=now.recipe)
            self.table.selectRow(recipes.index(now.recipe))
        else:
            self.table.clearSelection()
        self.use.setEnabled(bool(recipes) and now.recipe != recipes[0])
        about = f"The recipe is: {now.recipe.describe()}."
        if compared is not None and now.recipe != compared.recipe:
            about += f" Below, yours is the one before: {compared.recipe.describe()}."
        self._about.say(about)
        super().refresh()

    def words(self) -> list[Word]:
        return [
            "blur",
            "--compare",
            *pipeline_words(self.scene),
            *option("period", self.period.value or None),
            "--lookup",
            self.lookup.value,
            "-o",
            "comparison",
        ]

    def forget(self) -> None:
        self.result = self._compared = None

    def run(self) -> None:
        inputs, lookup, period = self.scene.inputs(), self.lookup.value, self.period.value or None

        def work(progress: Progress) -> dict[str, Comparison]:
            preload_view()
            return inputs.analyse(partial(compare_recipes, lookup=lookup, period=period), progress)

        self.start(work, partial(self._show, inputs))

    def _show(self, inputs: Inputs, by_side: dict[str, Comparison]) -> None:
        side = next((side for side in self.scene.shown if side in by_side), next(iter(by_side)))
        found = self.result = by_side[side]
        self._compared = inputs
        self.table.show_rows(comparison_rows(found))
        self._limits.say(" ".join(found.limits()))
        where = f"{side}: " if len(by_side) > 1 else ""
        self.present(f"{where}{found.advice()}\n{found.cost()}", inputs)
        self._plot()

    def _plots(self, title: str, which: slice) -> None:
        if self.result is not None:
            draws = list(comparison_plots(self.result).values())
            self.workspace.plots_made.emit(title, draws[which])
            self.workspace.room_wanted.emit()

    def _plot(self) -> None:
        self._plots("Recipes", slice(2))

    def _plot_noise(self) -> None:
        self._plots("Noise averaging", slice(2, None))

    def _use_named(self, clicked: str) -> None:
        names = [f"recipe:{each.name}" for each in self.result.ranking] if self.result else []
        if clicked in names:
            self._use(names.index(clicked))

    def _use(self, number: int) -> None:
        if self.result is not None:
            recipe = self.result.ranking[number].recipe
            if recipe.within == "label" and self.scene.label is None:
                recipe = replace(recipe, within=None)
            self.scene.set_recipe(recipe, self.scene.label)
            self.workspace.projection_wanted.emit()
            self.workspace.messages.note(f"The recipe is now: {recipe.describe()}")
