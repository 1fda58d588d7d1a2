"""The Profile page, which can follow the cursor."""

from dataclasses import replace
from typing import Any

from analysis.errors import InputError
from viewer.model.events import Change
from viewer.qt.tabs.panel import TaskPanel
from viewer.qt.widgets import (
    Choice,
    form,
)
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.task import Task


class ProfilePanel(TaskPanel):
    """For the region, or the original vertex nearest the cursor."""

    def build(self) -> None:
        self.over = Choice(
            self.rechosen, [("the region", False), ("the vertex at the cursor", True)]
        )
        self.middle.addLayout(form(("Measure in", self.over)))
        self.scene.events.on(Change.CURSOR, self.refresh)

    def by_hand(self) -> dict[str, Any]:
        if not self.over.value:
            return {}
        if self.scene.cursor is None:
            raise InputError("Click a vertex first.")
        return {"vertex": self.scene.original_vertex(self.scene.cursor)}

    def inputs(self, task: Task) -> Inputs:
        inputs, spot = super().inputs(task), self.scene.cursor
        if self.over.value and spot is not None:
            return replace(inputs, hemispheres=self.scene.hemispheres, label=None).on([spot.side])
        return inputs

    def outdated(self, then: Inputs) -> str:
        if self.outcome and getattr(self.outcome.task, "vertex", None) is not None:
            now = self.shared.inputs()  # the region has no bearing on one vertex
            then = replace(then, hemispheres=now.hemispheres, label=now.label)
        return super().outdated(then)
