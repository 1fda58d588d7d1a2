"""The Motion page, which shows a run's motion at once, and gives it the one that it estimates."""

from dataclasses import replace
from typing import Any

from PyQt5.QtCore import QTimer

from analysis.progress import silent
from analysis.sampling.run_files import RunFiles
from viewer.model.events import Change
from viewer.qt.results.painting import Painting
from viewer.qt.tabs.panel import TaskPanel
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.outcome import perform
from viewer.tasks.core.task import Task
from viewer.tasks.motion.estimate import EstimateMotion


class MotionPanel(TaskPanel):
    """Follows the current run. Its button estimates anew, whatever motion the run has."""

    keeps_finding = False

    def build(self) -> None:
        self.scene.events.on(Change.RUNS, lambda: QTimer.singleShot(0, self._follow))

    def inputs(self, task: Task) -> Inputs:
        inputs = super().inputs(task)
        source = replace(inputs.volume.source, **RunFiles().step("motion"))
        return replace(
            inputs, run=replace(inputs.volume, motion=None, past_motion=None, source=source)
        )

    def outdated(self, then: Inputs) -> str:
        return ""

    def paint(self, painting: Painting) -> None:
        run, motion = painting.outcome.inputs.volume, painting.outcome.result.value
        if run.head_motion is None:
            self.scene.note_origin(motion, painting.outcome.inputs.step.writes())
            self.scene.add_run(replace(run, motion=motion), replacing=self.scene.run)

    def showEvent(self, event: Any) -> None:
        self._follow()
        self.pane.show_strips()

    def _follow(self) -> None:
        motion = self.scene.run.head_motion if self.scene.run else None
        if motion is not None and self.outcome is not None and self.outcome.result.value is motion:
            return
        if motion is not None and self.isVisible():
            self.show_outcome(perform(EstimateMotion(), Inputs.of(self.scene), silent))
        else:
            self.clear()
