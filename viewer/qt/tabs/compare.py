"""The Compare page: which recipe would cost less resolution."""

from dataclasses import replace
from functools import partial

from PyQt5.QtWidgets import QWidget

from analysis.progress import Progress
from analysis.quality.compare import Comparison, compare_recipes
from viewer.model.command_line import (
    Word,
    pipeline_words,
)
from viewer.model.inputs import Inputs
from viewer.qt.recipe_editor import RunChooser
from viewer.qt.table import Table
from viewer.qt.tabs.base import AnalysisTab
from viewer.qt.tabs.blur import lookup_choice
from viewer.qt.views import preload_view
from viewer.qt.widgets import Text, button, form, row
from viewer.qt.workspace import Workspace
from viewer.render.recipe_plots import comparison_plots

_COLUMNS = {
    "Recipe": "",
    "Total": "Blur and displacement together, as a FWHM in mm",
    "Blur": "Median FWHM in mm",
    "Shift": "Median displacement per frame in mm",
    "Miss": "Crossed voxels that hold no vertex",
    "Lost": "Crossed voxels that get no weight at all",
    "Cost": "Voxels read per frame, relative to composed linear",
}


class CompareTab(AnalysisTab):
    """The ranking here, its plots under the view."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Compare recipes", "Comparing recipes")
        self.result: Comparison | None = None
        self.lookup = lookup_choice()
        self.table = Table(_COLUMNS)
        self.use = button("Use the selected recipe", self._use)
        plots: QWidget = button("Plots", self._plot)
        about = Text(
            "Ranks the usual recipes and yours by Total. Those that lose over 1% of "
            "voxels go last.",
            "hint",
        )
        self.arrange(
            [RunChooser(workspace), form(("Look-up", self.lookup)), about],
            [row(self.use, plots), self.table],
        )

    def words(self) -> list[Word]:
        return [
            "blur",
            "--compare",
            *pipeline_words(self.scene),
            "--lookup",
            self.lookup.value,
            "-o",
            "comparison",
        ]

    def forget(self) -> None:
        self.result = None

    def run(self) -> None:
        inputs, compare = self.scene.inputs(), partial(compare_recipes, lookup=self.lookup.value)

        def work(progress: Progress) -> dict[str, Comparison]:
            preload_view()
            return inputs.analyse(compare, progress)

        self.start(work, partial(self._show, inputs))

    def _show(self, inputs: Inputs, by_side: dict[str, Comparison]) -> None:
        side = next((side for side in self.scene.shown if side in by_side), next(iter(by_side)))
        found = self.result = by_side[side]
        self.table.show_rows(
            [
                [
                    each.name + " (yours)" * (each is found.yours and each.name != "your recipe"),
                    *(f"{mm:.2f}" for mm in (each.total_mm, each.fwhm_mm, each.displacement_mm)),
                    f"{each.missed:.0%}",
                    f"{each.lost:.0%}",
                    f"{each.cost:.2g}×" if each.cost < 10 else f"{each.cost:.0f}×",
                ]
                for each in found.ranking
            ]
        )
        self.table.selectRow(0)
        self.present((f"{side}: " if len(by_side) > 1 else "") + found.sentence(), inputs)
        self._plot()

    def _plot(self) -> None:
        if self.result is not None:
            self.workspace.plots_made.emit("Recipes", list(comparison_plots(self.result).values()))

    def _use(self) -> None:
        if self.result is not None:
            recipe = self.result.ranking[max(self.table.currentRow(), 0)].recipe
            self.scene.set_recipe(replace(recipe, within=None), self.scene.label)
            self.workspace.messages.note(f"The recipe is now: {recipe.describe()}")
