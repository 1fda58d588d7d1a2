"""The Measured page: the blur of a pipeline that runs elsewhere."""

from functools import partial
from pathlib import Path

import numpy as np

from analysis.io.noise import measure_noise, save_noise
from analysis.progress import Progress
from analysis.quality.measured import MeasuredBlur
from viewer.model.command_line import (
    Word,
    run_words,
)
from viewer.model.events import Change
from viewer.model.layers import Layer
from viewer.model.results import measured_layers
from viewer.model.saving import Outputs
from viewer.qt.plot import Plot
from viewer.qt.recipe_editor import RunChooser
from viewer.qt.tabs.base import AnalysisTab, readied
from viewer.qt.widgets import Text, button
from viewer.qt.workspace import Workspace
from viewer.render.plots import histograms


class MeasuredTab(AnalysisTab):
    """Write noise, process it elsewhere, open the result."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "3. Open the processed noise…", "Measuring noise")
        self.result: MeasuredBlur | None = None
        self._noise = Path("processed-noise.nii.gz")
        self.write = button(
            "1. Write white noise…", self._write, "On this volume's grid, with as many frames"
        )
        how = Text(
            "2. Send it through FreeSurfer, fMRIPrep or anything else, with the real run's "
            "motion and registration. Do not let it estimate them from the noise. Turn off "
            "slice timing correction, temporal filters and intensity scaling.",
            "hint",
        )
        self.plot = Plot(workspace, 180)
        self.save = button("Save maps…", self._save)
        self.arrange([RunChooser(workspace), self.write, how], [self.plot, self.save])

    def refresh(self) -> None:
        super().refresh()
        self.write.setEnabled(self.scene.run is not None)

    def words(self) -> list[Word]:
        return [
            "blur",
            "--measured",
            self._noise,
            *run_words(self.scene.run, ("volume",)),
            "-o",
            "measured",
        ]

    def forget(self) -> None:
        self.result = None
        self.plot.show_plot(None)

    def _write(self) -> None:
        run, workspace = self.scene.run, self.workspace
        if run and (
            path := workspace.ask_save(
                "Write white noise", "noise.nii.gz", "Volumes (*.nii *.nii.gz *.mgz)"
            )
        ):
            workspace.jobs.start(
                "Writing noise",
                lambda progress: save_noise(path, run.volume, progress=progress),
                lambda frames: workspace.messages.note(f"Wrote {frames} frames of noise to {path}"),
            )

    def run(self) -> None:
        inputs = self.scene.inputs()
        for path in self.workspace.ask_files("Open the processed noise", "")[:1]:
            self._noise = path

            def work(progress: Progress, path: Path = path) -> tuple[MeasuredBlur, list[Layer]]:
                found = measure_noise(path, inputs.run, progress=progress)
                return found, [readied(layer) for layer in measured_layers(inputs, found, path)]

            self.start(work, lambda found: self._show(*found), Change.SUBJECT | Change.RUNS)

    def _show(self, found: MeasuredBlur, layers: list[Layer]) -> None:
        self.result = found
        for layer in layers:
            self.scene.add_layer(layer, alone=True)
        widths = found.maps["fwhm"][np.isfinite(found.maps["fwhm"])]
        counted = "Vertices" if found.grid is None else "Voxels"
        self.plot.show_plot(
            partial(histograms, named={"": widths}, label="FWHM (mm)", counted=counted)
        )
        self.present(found.sentence())

    def _save(self) -> None:
        found = self.result
        if found is not None and (folder := self.workspace.ask_folder("Save measured blur in")):
            self.workspace.save(
                Outputs((), self.scene.files).arrays(folder, found.maps, found.grid)
            )
