"""The Coverage tab: which voxels the mesh misses."""

from functools import partial

from analysis.progress import Progress
from analysis.quality.coverage import Coverage, measure_coverage, percent
from viewer.model.command_line import (
    Word,
    pipeline_words,
)
from viewer.model.inputs import Inputs
from viewer.model.results import missed_layer
from viewer.model.saving import Outputs
from viewer.model.voxel_layers import MissedLayer
from viewer.qt.plot import Plot
from viewer.qt.recipe_editor import RecipeEditor
from viewer.qt.tabs.base import AnalysisTab, by_side, readied
from viewer.qt.widgets import Facts, button, row
from viewer.qt.workspace import Workspace
from viewer.render.plots import coverage_curve

_ROWS = {
    "Crossed by the surface": "crossed_voxels",
    "Sampled": "sampled_voxels",
    "Missed": "missed_voxels",
    "Given no weight by the kernel": "unweighted_voxels",
    "Lost": "lost_voxels",
}
_AREA_ROWS = {
    "Area in missed voxels": "missed_area_share",
    "Area in lost voxels": "lost_area_share",
}


class CoverageTab(AnalysisTab):
    """Counts, the missed voxels in 3D, and what refinement would recover."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Find missed voxels", "Counting voxels")
        self.result: tuple[Inputs, dict[str, Coverage]] | None = None
        self.recipe = RecipeEditor(workspace)
        self.counts = Facts()
        self.plot = Plot(workspace, 135)
        self.as_cubes = button(
            "Cubes", partial(self._look, False), "Show them on the folded surface"
        )
        self.as_map = button("Map", partial(self._look, True), "Show them on the inflated surface")
        self.save = button(
            "Save…", self._save, "Masks, hit counts and a per-vertex map, into a folder"
        )
        self.arrange(
            [self.recipe], [self.counts, row(self.as_cubes, self.as_map, self.save), self.plot]
        )

    def words(self) -> list[Word]:
        return ["coverage", *pipeline_words(self.scene), "-o", "coverage"]

    def forget(self) -> None:
        self.result = None
        self.plot.show_plot(None)

    def run(self) -> None:
        inputs = self.scene.inputs()

        def work(progress: Progress) -> tuple[dict[str, Coverage], MissedLayer]:
            coverages = inputs.analyse(measure_coverage, progress)
            return coverages, readied(missed_layer(inputs, coverages))

        self.start(work, lambda found: self._show(inputs, *found))

    def _show(self, inputs: Inputs, coverages: dict[str, Coverage], layer: MissedLayer) -> None:
        self.result = inputs, coverages
        self.scene.add_layer(layer, alone=True)
        summaries = [coverage.summary() for coverage in coverages.values()]
        self.counts.show_rows(
            [[name, *(f"{s[key]:,}" for s in summaries)] for name, key in _ROWS.items()]
            + [[name, *(percent(s[key]) for s in summaries)] for name, key in _AREA_ROWS.items()]
        )
        self.plot.show_plot(
            partial(
                coverage_curve,
                coverages=coverages,
                level=None if inputs.recipe.refine == "adaptive" else inputs.recipe.levels,
            )
        )
        self.as_map.setEnabled(all(h.inflated is not None for h in inputs.hemispheres.values()))
        self.present(by_side({side: c.sentence() for side, c in coverages.items()}), inputs)

    def _look(self, inflated: bool) -> None:
        layer = self.scene.find_layer("missed")
        if layer is None:
            self.run()
        else:
            self.scene.set_display(layer, visible=True, cubes=True)
        depths = self.result[0].recipe.depths if self.result else (0.0,)
        self.scene.set_view(morph=2.0 if inflated else min(max(min(depths), 0.0), 1.0))

    def _save(self) -> None:
        if self.result is not None:
            inputs, coverages = self.result
            if inputs.run and (folder := self.workspace.ask_folder("Save coverage in")):
                outputs = Outputs(inputs.hemispheres, self.scene.files)
                self.workspace.save(outputs.coverage(folder, coverages, inputs.run))
