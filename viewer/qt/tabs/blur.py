"""The Blur tab: how much resolution the recipe costs."""

from functools import partial

from analysis.progress import Progress
from analysis.quality.blur import MEASURES, Blur, measure_blur
from viewer.model.inputs import Inputs
from viewer.model.layers import MapLayer
from viewer.model.results import blur_layer
from viewer.model.saving import Outputs
from viewer.qt.plot import Plot
from viewer.qt.recipe_editor import RecipeEditor
from viewer.qt.tabs.base import AnalysisTab, by_side, readied
from viewer.qt.widgets import Choice, Text, button, form, row
from viewer.qt.workspace import Workspace
from viewer.render.plots import blur_histogram

_MEANINGS = {
    "fwhm": "The Gaussian that would reduce white noise as much.",
    "tstd": "The standard deviation left of unit white noise. 1 is no blur.",
    "psf_fwhm": "The spread of the voxels that feed a vertex.",
    "psf_fwhm_tangential": "The part of that spread that mixes neighbouring columns.",
    "displacement": "From the vertex to the centre of the voxels that feed it.",
}


class BlurTab(AnalysisTab):
    """One measure at a time, as a map and a histogram."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Measure blur", "Measuring blur")
        self.result: tuple[Inputs, dict[str, Blur]] | None = None
        self._layers: dict[str, MapLayer] = {}
        self.recipe = RecipeEditor(workspace)
        self.measure = Choice(self._choose, [(title, key) for key, (title, _) in MEASURES.items()])
        self._meaning = Text(role="hint")
        self.plot = Plot(workspace, 170)
        self.save = button("Save…", self._save, "Every map as a .func.gii, into a folder")
        chooser = form(("Show", row(self.measure, self.save)))
        self.arrange([self.recipe], [chooser, self._meaning, self.plot])

    def forget(self) -> None:
        self.result, self._layers = None, {}
        self.plot.show_plot(None)

    def run(self) -> None:
        inputs = self.scene.inputs()

        def work(progress: Progress) -> tuple[dict[str, Blur], dict[str, MapLayer], str]:
            blurs = inputs.analyse(measure_blur, progress)
            layers = {name: readied(blur_layer(inputs, blurs, name)) for name in MEASURES}
            return blurs, layers, by_side({side: blur.sentence() for side, blur in blurs.items()})

        self.start(work, lambda found: self._show(inputs, *found))

    def _show(
        self, inputs: Inputs, blurs: dict[str, Blur], layers: dict[str, MapLayer], finding: str
    ) -> None:
        self.result, self._layers = (inputs, blurs), layers
        self.scene.set_meshes(layers["fwhm"].meshes)
        self._choose(self.measure.value)
        self.present(finding, inputs)

    def _choose(self, measure: str) -> None:
        if self.result is not None:
            self.scene.add_layer(self._layers[measure], alone=True)
            self._meaning.setText(_MEANINGS[measure])
            self.plot.show_plot(partial(blur_histogram, blurs=self.result[1], measure=measure))

    def _save(self) -> None:
        if self.result is not None:
            inputs, blurs = self.result
            if folder := self.workspace.ask_folder("Save blur maps in"):
                self.workspace.save(
                    Outputs(inputs.hemispheres, self.scene.files).blur(folder, blurs)
                )
