"""The Resample page: another subject's files, carried onto the open one."""

from collections.abc import Mapping
from dataclasses import MISSING, replace
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from analysis.io.sides import side_of
from analysis.io.subject import load_subject
from analysis.progress import Progress
from viewer.model.events import Change
from viewer.model.origin import Step
from viewer.model.surfaces import hemisphere_for
from viewer.qt.forms.plain import PathControl
from viewer.qt.tabs.panel import Prepare, TaskPanel
from viewer.qt.widgets import (
    Text,
    column,
    form,
)
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import Folder
from viewer.tasks.core.spelling import subject_of
from viewer.tasks.core.task import Field, Task

_SOURCE = Field("subject", Folder("Subject", "The subject that the files belong to."), MISSING)


class ResamplePanel(TaskPanel):
    """The open subject is the target, so the task's own hemispheres are read on a worker."""

    def build(self) -> None:
        self.source = PathControl(_SOURCE, self.workspace, self.rechosen)
        about = Text("Carries another subject's files onto the open one, by sphere.reg.", "hint")
        self.head.addLayout(column(about, form((self.source.caption, self.source.widget))))
        self._stand_in: Path | None = None
        self.scene.events.on(Change.SUBJECT, self._forget_stand_in)

    def fill_in(self, options: Mapping[str, Any]) -> None:
        """The demo's cortex is in no file, so ``to`` is a copy of it that stands in."""
        super().fill_in(options)
        self.source.show(options["subject"])
        self._stand_in = options["to"]

    def _forget_stand_in(self) -> None:
        self._stand_in = None

    def by_hand(self) -> dict[str, Any]:
        self.source.read()
        if self._stand_in is not None:
            return {"to": self._stand_in}
        hemispheres = self.scene.hemispheres
        if not all(found.files for found in hemispheres.values()):
            raise InputError("Open the template or the subject to resample to.")
        return {"to": next(iter(hemispheres.values())).files["white"]}

    def is_set_as(self, step: Step) -> bool:
        """Its command needs the other subject to be read, so only the files are compared."""
        return not self.lacks() and set(self.form.values()["files"]) <= set(step.words)

    def outdated(self, then: Inputs) -> str:
        return super().outdated(self.shared.inputs())  # its own are the other subject's

    def prepare(self) -> Prepare:
        task: Any = self.task()
        inputs, source = self.shared.inputs(), self.source.read()
        stand_in = self._stand_in

        def with_source(progress: Progress) -> tuple[Task, Inputs]:
            targets = {hemisphere_for(inputs.hemispheres, x, side_of(x)) for x in task.files}
            first, *others = targets
            to = stand_in or subject_of(targets) or (None if others else first.files["white"])
            if to is None:
                raise InputError(
                    "Open the target's subject folder, or resample one hemisphere at a time."
                )
            own = load_subject(source, "both" if others else first.side, progress=progress)
            return replace(task, to=to), replace(inputs, hemispheres=own)

        return with_source
