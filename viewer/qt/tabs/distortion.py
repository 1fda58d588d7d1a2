"""The Distortion page: how large the voxels truly are."""

from functools import partial

from analysis.distortion.voxel_size import Distortion
from analysis.progress import Progress
from viewer.model.command_line import (
    Word,
    pipeline_words,
    run_words,
)
from viewer.model.distortions import distortions_of, save_counted
from viewer.model.events import Change
from viewer.model.inputs import Inputs
from viewer.model.layers import MapLayer
from viewer.model.results import distortion_layer
from viewer.model.saving import Outputs
from viewer.qt.plot import Plot
from viewer.qt.recipe_editor import RunChooser
from viewer.qt.tabs.base import AnalysisTab, by_side, readied
from viewer.qt.widgets import Choice, button, form
from viewer.qt.workspace import Workspace
from viewer.render.run_plots import voxel_sizes


class DistortionTab(AnalysisTab):
    """A surface map and a histogram; the volume is saved with them."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Map true voxel size", "Measuring distortion")
        self.result: dict[str, Distortion] = {}
        self.plot = Plot(workspace, 180)
        self.save = button("Save volume and map…", self._save)
        self.save_mask = button("Save the mask…", self._save_mask, "The voxels that were counted")
        self.within = Choice(
            self.rechosen,
            help="The voxels that the histogram and the volume's figures count. To use a mask, "
            "open it as a volume on the same grid; it counts where it is not zero.",
        )
        self.scene.events.on(Change.RUNS, self._list_masks)
        self._list_masks()
        controls = [RunChooser(workspace), form(("Mask", self.within))]
        self.arrange(controls, [self.plot, self.save, self.save_mask])

    def _list_masks(self) -> None:
        masks = [(run.volume.name, run) for run in self.scene.runs if run.volume.n_frames == 1]
        self.within.offer([("the head, by its signal", None), *masks])

    def lacks(self) -> str:
        run = self.scene.run
        missing = "Give the volume a warp, field map or gradient file, with Set up."
        return super().lacks() or (missing if run and run.warp is None else "")

    def words(self) -> list[Word]:
        words: list[Word] = ["distortion", *pipeline_words(self.scene)]
        if self.within.value is not None:
            words += ["--mask", run_words(self.within.value, ("volume",))[1]]
        return [*words, "-o", "distortion"]

    def forget(self) -> None:
        self.result = {}
        self.plot.show_plot(None)

    def run(self) -> None:
        inputs, mask = self.scene.inputs(), self.within.value

        def work(progress: Progress) -> tuple[dict[str, Distortion], MapLayer, str]:
            found = distortions_of(inputs, mask, progress)
            finding = by_side({side: each.sentence() for side, each in found.items()})
            return found, readied(distortion_layer(inputs, found)), finding

        self.start(work, lambda found: self._show(inputs, *found))

    def _show(
        self, inputs: Inputs, found: dict[str, Distortion], layer: MapLayer, finding: str
    ) -> None:
        self.result = found
        self.scene.add_layer(layer, alone=True)
        self.plot.show_plot(partial(voxel_sizes, found=found))
        self.present(finding, inputs)

    def _save_mask(self) -> None:
        kinds = "Volumes (*.nii *.nii.gz *.mgz)"
        if path := self.workspace.ask_save("Save the counted voxels", "mask.nii.gz", kinds):
            write = partial(save_counted, found=next(iter(self.result.values())))
            self.workspace.save(Outputs((), self.scene.files).add(path, None, write))

    def _save(self) -> None:
        if folder := self.workspace.ask_folder("Save voxel size in"):
            self.workspace.save(
                Outputs(self.result, self.scene.files).distortion(folder, self.result)
            )
