"""The Blur tab: how much resolution the recipe costs."""

from functools import partial

import numpy as np

from analysis.progress import Progress, silent
from analysis.quality.blur import ALL_MEASURES, MEASURES, Blur, lookup_size, measure_blur
from analysis.quality.voxel_blur import VoxelBlur, measure_voxel_blur
from viewer.model.command_line import (
    Word,
    option,
    pipeline_words,
)
from viewer.model.inputs import Inputs
from viewer.model.layers import ScalarLayer
from viewer.model.results import as_blur, blur_layer, run_of_result, voxel_layer
from viewer.model.saving import Outputs
from viewer.qt.plot import Plot
from viewer.qt.recipe_editor import RecipeEditor
from viewer.qt.tabs.base import AnalysisTab, by_side, readied
from viewer.qt.widgets import Choice, NumberField, Text, boxed, button, form, row
from viewer.qt.workspace import Workspace
from viewer.render.plots import blur_histogram, histograms

Found = tuple[dict[str, Blur] | VoxelBlur, dict[str, ScalarLayer], str]

_MEANINGS = {
    "fwhm": "The Gaussian that would reduce white noise as much. For sharpness, see PSF width.",
    "tstd": "The standard deviation left of unit white noise. 1 means no averaging.",
    "psf_fwhm": "The Gaussian that would spread the signal as much.",
    "psf_fwhm_tangential": "That width along the white surface.",
    "displacement": "From the vertex to the centre of the voxels that feed it, over the run.",
    "displacement_rms": "The same distance in a typical frame, so it includes jitter.",
    "contrast_kept": "How much of the columns' contrast in the voxels reaches the vertex.",
    "column_error": "The root mean square difference from the true columns, frame by frame.",
}


def lookup_choice() -> Choice:
    """Whose table turns TSTD into FWHM."""
    grids = [("acquired grid", "acquired"), ("upsampled grid (the paper's)", "upsampled")]
    return Choice(
        lambda _: None, grids, "The paper's choice flatters upsampling: that noise is not white"
    )


class BlurTab(AnalysisTab):
    """One measure at a time, as a map and a histogram."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Measure blur", "Measuring blur")
        self.result: tuple[Inputs, dict[str, Blur] | VoxelBlur] | None = None
        self._layers: dict[str, ScalarLayer] = {}
        self.recipe = RecipeEditor(workspace)
        self.measure = Choice(self._choose, [(title, key) for key, (title, _) in MEASURES.items()])
        self._meaning = Text(role="hint")
        self.plot = Plot(workspace, 170)
        self.save = button("Save…", self._save, "Every map as a .func.gii, into a folder")
        chooser = form(("Show", row(self.measure, self.save)))
        self.lookup = lookup_choice()
        self._lookup_row = boxed(form(("Look-up", self.lookup)))
        self.where = Choice(
            lambda by_voxel: self.period.setEnabled(not by_voxel),
            [("vertex", False), ("voxel of the corrected volume", True)],
        )
        self.period = NumberField(
            "The period of the columns that you look for, in mm. With one, the contrast that "
            "they keep is mapped too"
        )
        self.period.allow_blank("none")
        rest = form(("Measure each", self.where), ("Column period (mm)", self.period))
        self.arrange(
            [self.recipe, self._lookup_row, rest],
            [chooser, self._meaning, self.plot],
        )

    def refresh(self) -> None:
        super().refresh()
        self._lookup_row.setVisible(self.scene.recipe.upsample > 1)

    def words(self) -> list[Word]:
        return [
            "blur",
            *pipeline_words(self.scene),
            "--lookup",
            self.lookup.value,
            *option("voxels", self.where.value),
            *option("period", None if self.where.value else self.period.value or None),
            "-o",
            "blur",
        ]

    def forget(self) -> None:
        self.result, self._layers = None, {}
        self.plot.show_plot(None)

    def run(self) -> None:
        inputs, lookup = self.scene.inputs(), self.lookup.value
        run, period = inputs.run, self.period.value or None
        assert run is not None

        def per_vertex(progress: Progress) -> Found:
            blurs = inputs.analyse(partial(measure_blur, lookup=lookup, period=period), progress)
            names = ALL_MEASURES if period else MEASURES
            layers = {name: readied(blur_layer(inputs, blurs, name)) for name in names}
            return blurs, layers, by_side({side: blur.sentence() for side, blur in blurs.items()})

        def per_voxel(progress: Progress) -> Found:
            found = measure_voxel_blur(run, inputs.recipe, lookup=lookup, progress=progress)
            layers, size = {}, lookup_size(run, inputs.recipe, lookup)
            for name, data in found.volumes.items():
                title, unit = MEASURES[name]
                layer = voxel_layer(
                    title, inputs.hemispheres, run_of_result(data, found.grid, run), silent, unit
                )
                layer.role = "blur"
                layers[name] = readied(as_blur(layer, name, size))
            median, width = (np.nanmedian(found.volumes[name]) for name in ("fwhm", "psf_fwhm"))
            return (
                found,
                layers,
                f"Correcting the volume averages noise as a Gaussian of {median:.2f} mm FWHM would "
                f"(median), and has a PSF width of {width:.2f} mm.",
            )

        self.start(
            per_voxel if self.where.value else per_vertex, lambda found: self._show(inputs, *found)
        )

    def _show(
        self,
        inputs: Inputs,
        blurs: dict[str, Blur] | VoxelBlur,
        layers: dict[str, ScalarLayer],
        finding: str,
    ) -> None:
        self.result, self._layers = (inputs, blurs), layers
        self.scene.set_meshes(layers["fwhm"].meshes)
        self.measure.offer([(ALL_MEASURES[name][0], name) for name in layers])
        self.measure.show_value("contrast_kept")
        self._choose(self.measure.value)
        self.present(finding, inputs)

    def _choose(self, measure: str) -> None:
        if self.result is None:
            return
        blurs = self.result[1]
        self.scene.add_layer(self._layers[measure], alone=True)
        self._meaning.setText(_MEANINGS[measure])
        if isinstance(blurs, VoxelBlur):
            values = blurs.volumes[measure].ravel()[:: 1 + blurs.volumes[measure].size // 10**6]
            label = "{} ({})".format(*MEASURES[measure])
            self.plot.show_plot(
                partial(
                    histograms,
                    named={"": values[np.isfinite(values)]},
                    label=label,
                    counted="Voxels",
                )
            )
        else:
            self.plot.show_plot(partial(blur_histogram, blurs=blurs, measure=measure))

    def _save(self) -> None:
        if self.result is not None and (folder := self.workspace.ask_folder("Save blur maps in")):
            inputs, blurs = self.result
            outputs = Outputs(inputs.hemispheres, self.scene.files)
            self.workspace.save(
                outputs.arrays(folder, blurs.volumes, blurs.grid)
                if isinstance(blurs, VoxelBlur)
                else outputs.blur(folder, blurs)
            )
