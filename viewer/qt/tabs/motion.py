"""The Motion page: a run's traces, and estimating them if it has none."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from analysis.io.motion import save_motion
from analysis.progress import Progress
from analysis.sampling.motion import Motion
from analysis.sampling.run import Run, RunFiles
from viewer.model.command_line import (
    Word,
    run_words,
)
from viewer.model.events import Change
from viewer.model.saving import Outputs
from viewer.qt.recipe_editor import RunChooser
from viewer.qt.tabs.base import AnalysisTab
from viewer.qt.views import preload_view
from viewer.qt.widgets import Choice, Text, button, form, row
from viewer.qt.workspace import Workspace
from viewer.render import run_plots

if TYPE_CHECKING:
    from analysis.motion.accuracy import Accuracy


class MotionTab(AnalysisTab):
    """Follows the current run."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Estimate motion", "Estimating motion")
        self.grid = Choice(
            lambda _: None,
            [("as acquired", 1), ("upsampled 2×", 2)],
            "The grid to estimate on. Upsampling is slower, and was no more accurate in our tests",
        )
        self.traces = button("Plot traces", self._plot)
        self.save = button("Save motion…", self._save, "As an ITK list")
        self.accuracy = button(
            "Test accuracy against voxel size",
            self._test,
            "Applies known motion to the middle frame, adds as much noise as the run has, and "
            "estimates the motion",
        )
        self.tested = Text(role="finding")
        self.arrange(
            [RunChooser(workspace), form(("Grid", self.grid)), self.accuracy, self.tested],
            [row(self.traces, self.save)],
        )
        self.scene.events.on(Change.RUNS, self._follow)

    def lacks(self) -> str:
        run = self.scene.run
        if run is None:
            return "Open a run first. A motion file can be dropped on the window with it."
        return "This volume has one frame." if run.volume.n_frames == 1 else ""

    def refresh(self) -> None:
        super().refresh()
        self.accuracy.setEnabled(
            self.scene.run is not None and not self.workspace.jobs.is_running("Testing accuracy")
        )

    def words(self) -> list[Word]:
        return [
            "motion",
            *run_words(self.scene.run, ("volume",)),
            "--upsample",
            self.grid.value,
            "-o",
            "motion.txt",
        ]

    def forget(self) -> None:
        pass

    def _follow(self) -> None:
        run = self.scene.run
        self.tested.say("")
        if run is None or run.head_motion is None:
            self.results.hide()
        else:
            self.present(run.head_motion.sentence(run.grid.centre))
            if self.isVisible():
                self._plot()

    def showEvent(self, event: object) -> None:
        self._plot()

    def _plot(self) -> None:
        run = self.scene.run
        if run is not None and run.head_motion is not None:
            draw = partial(run_plots.motion_trace, motion=run.head_motion, centre=run.grid.centre)
            self.workspace.plots_made.emit(
                "Motion", [partial(draw, trace=t) for t in run_plots.TRACES]
            )

    def run(self) -> None:
        run, factor = self.scene.run, self.grid.value
        assert run is not None

        def work(progress: Progress) -> Motion:
            from analysis.motion.estimate import estimate_motion

            preload_view()
            return estimate_motion(run.volume, upsample=factor, progress=progress)

        def done(motion: Motion) -> None:
            source = replace(run.source, **RunFiles().step("motion"))
            moving = replace(run, motion=motion, past_motion=None, source=source)
            self.scene.add_run(moving, replacing=run)

        self.start(work, done, Change.SUBJECT | Change.RUNS)

    def _test(self) -> None:
        run = self.scene.run
        assert run is not None

        def work(progress: Progress) -> "Accuracy":
            from analysis.motion.accuracy import motion_accuracy

            preload_view()
            return motion_accuracy(run.volume, run.head_motion, noise=None, progress=progress)

        def done(found: "Accuracy") -> None:
            self.workspace.plots_made.emit(
                "Motion accuracy", [partial(run_plots.accuracy, found=found)]
            )
            self.tested.say(found.sentence())

        self.workspace.jobs.start("Testing accuracy", work, done, Change.SUBJECT | Change.RUNS)

    def _save(self) -> None:
        run: Run | None = self.scene.run
        if run is not None and run.head_motion is not None:
            name = f"{run.volume.name}_hmc.txt"
            if path := self.workspace.ask_save("Save the motion", name, "ITK list (*.txt)"):
                outputs = Outputs((), self.scene.files).add(
                    path, None, partial(save_motion, motion=run.head_motion)
                )
                self.workspace.save(outputs)
