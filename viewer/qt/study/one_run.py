"""All that a study can say of one run."""

from collections.abc import Callable
from dataclasses import replace

from PyQt5.QtWidgets import QWidget

from analysis.errors import InputError
from viewer.qt.run_files_editor import RunFilesEditor
from viewer.qt.study.draft import Draft, with_timing
from viewer.qt.study.parts import PartDialog
from viewer.qt.widgets import (
    Text,
    boxed,
    captioned,
    column,
    heading,
    line_edit,
    row,
    scrolling,
)
from viewer.qt.workspace import Workspace


class OneRun(PartDialog):
    """Changes run number ``n`` of a ``draft``."""

    def __init__(
        self,
        parent: QWidget,
        workspace: Workspace,
        draft: Draft,
        n: int,
        estimate: tuple[str, ...],
        then: Callable[[], object],
    ) -> None:
        run = draft.runs[n]
        assert run.files.volume is not None
        super().__init__(parent, f"Set up {run.files.volume.name}", then)
        self._draft, self._n = draft, n
        self.files = RunFilesEditor(workspace, replace(run.files, tr=run.tr))
        for step in estimate:
            self.files.paths[step].field.setPlaceholderText("none: the study estimates it")
        self.kinds = [line_edit(kind or "", "as the file says") for kind, _ in run.events]
        fields = [
            captioned(x.name, own) for (_, x), own in zip(run.events, self.kinds, strict=True)
        ]
        about = Text("A file that holds one trial type can be given its name here.", "hint")
        events = scrolling(boxed(column(heading("Trial types"), about, *fields, None)))
        events.setFixedWidth(220)
        self.lay_out(row(self.files, events, spacing=16), 820)

    def take(self) -> None:
        run, kinds = self._draft.runs[self._n], [x.text().strip() or None for x in self.kinds]
        if any(kinds) and (None in kinds or len(set(kinds)) < len(kinds)):
            raise InputError("Give each file of events a trial type of its own, or give none.")
        events = tuple((kind, path) for kind, (_, path) in zip(kinds, run.events, strict=True))
        # With no motion file, this still says that none is to be estimated.
        files = replace(self.files.value, motion_corrected=self.files.corrected.isChecked())
        run = replace(run, files=files, events=events)
        self._draft.runs[self._n] = with_timing(run, files.step("timing"))
