"""A subject's runs, for the study dialog."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PyQt5.QtGui import QColor
from PyQt5.QtWidgets import QCheckBox, QHeaderView, QTableWidget, QTableWidgetItem, QWidget

from analysis.sampling.run_files import RunFiles
from analysis.study.files.bids import bids_events
from analysis.study.plan import ESTIMATES, SYSTEMS, StudyRun
from viewer.model.short_names import short_name
from viewer.qt.study.draft import Draft
from viewer.qt.study.one_run import OneRun
from viewer.qt.widgets import Text, button, column, row, tip
from viewer.qt.workspace import Workspace

_COLUMNS = {
    "system": "System",
    "volume": "Volume",
    "reg": "Registration",
    "motion": "Motion",
    "events": "Events",
    "confounds": "Confounds",
}
_ESTIMATES = {"motion": "estimate their motion", "reg": "fit their registration"}
_LETTERS = 31


def _paths(run: StudyRun, name: str) -> list[Path]:
    if name == "events":
        return [path for _, path in run.events]
    path = run.confounds if name == "confounds" else getattr(run.files, name)
    return [path] if path else []


class RunsEditor(QWidget):
    """The runs of the ``draft`` that is shown, which it changes, and what is estimated for all."""

    def __init__(
        self, workspace: Workspace, estimate: tuple[str, ...], say: Callable[[str], object]
    ) -> None:
        super().__init__()
        self._workspace, self._say, self._draft = workspace, say, Draft()
        self.table = QTableWidget(0, len(_COLUMNS))
        self.table.setEditTriggers(QTableWidget.NoEditTriggers)
        self.table.setHorizontalHeaderLabels(_COLUMNS.values())
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeToContents)
        self.table.horizontalHeader().setStretchLastSection(True)
        self.table.verticalHeader().hide()
        self.table.setWordWrap(False)
        self.table.cellDoubleClicked.connect(lambda *_: self._choose())
        self.add = {x: button(f"Add {x} runs…", partial(self._add, x)) for x in SYSTEMS}
        about = "One file for all selected cells of a column, or one for each"
        self.choose = button("Choose files…", self._choose, about)
        about = "Formats, distortion, timing and trial types of the selected run"
        self.set_up = button("Set up the run…", self._set_up, about)
        self.clear = button(
            "Clear", self._clear, "Empty the selected cells; a run goes with its volume"
        )
        self.estimates = {step: QCheckBox(_ESTIMATES[step]) for step in ESTIMATES}
        for step, box in self.estimates.items():
            box.setChecked(step in estimate)
            box.toggled.connect(self._list)
        tools = row(*self.add.values(), self.choose, self.set_up, self.clear, None)
        lacking = Text("For all subjects' runs that have no file:", wrap=False)
        self.setLayout(
            column(self.table, tools, row(lacking, *self.estimates.values(), None, spacing=12))
        )

    @property
    def estimate(self) -> tuple[str, ...]:
        """The steps that are ticked."""
        return tuple(step for step, box in self.estimates.items() if box.isChecked())

    def show_draft(self, draft: Draft) -> None:
        """Edit this one from now on."""
        self._draft = draft
        self._list()

    def _list(self) -> None:
        runs = self._draft.runs
        self.table.setRowCount(len(runs))
        for r, run in enumerate(runs):
            self.table.setItem(r, 0, QTableWidgetItem(run.system))
        for c, name in list(enumerate(_COLUMNS))[1:]:
            names = [path.name for run in runs for path in _paths(run, name)]
            for r, run in enumerate(runs):
                paths = _paths(run, name)
                text = ", ".join(short_name(path.name, names, _LETTERS) for path in paths)
                item = QTableWidgetItem(text or self._without(run.files, name))
                item.setToolTip(tip("\n".join(map(str, paths))))
                if not paths:
                    item.setForeground(QColor("gray"))
                self.table.setItem(r, c, item)

    def _without(self, files: RunFiles, name: str) -> str:
        """What stands in for a file that a run lacks."""
        if name == "motion" and files.motion_corrected:
            return "realigned already"
        if name == "motion":
            return "to be estimated" if name in self.estimate else "taken to be still"
        if name == "reg":
            is_fitted = name in self.estimate and not (files.same_space or files.is_registered)
            return "to be fitted" if is_fitted else "by its header"
        return "needed" if name == "events" else ""

    def _add(self, system: str) -> None:
        title, kinds = f"Runs of the {system} experiment", "Volumes (*.nii *.nii.gz *.mgz)"
        for volume in sorted(self._workspace.ask_files(title, kinds)):
            events = bids_events(volume)
            self._draft.runs.append(
                StudyRun(system, RunFiles(volume), ((None, events),) if events else ())
            )
        self._list()

    def _set(self, r: int, name: str, paths: list[Path]) -> None:
        run, path = self._draft.runs[r], next(iter(paths), None)
        if name == "events":
            run = replace(run, events=tuple((None, own) for own in paths))
        elif name == "confounds":
            run = replace(run, confounds=path)
        else:
            # The options of a file that is taken away would be refused without it.
            fields: dict[str, Any] = {name: path} if path else RunFiles().step(name)
            run = replace(run, files=replace(run.files, **fields))
        self._draft.runs[r] = run

    def _choose(self) -> None:
        c, runs = self.table.currentColumn(), self._draft.runs
        rows = sorted(index.row() for index in self.table.selectedIndexes() if index.column() == c)
        name = list(_COLUMNS)[c]
        if name == "system":
            for r in rows:
                runs[r] = replace(runs[r], system="thick" if runs[r].system == "thin" else "thin")
        elif rows and (paths := sorted(self._workspace.ask_files(_COLUMNS[name], ""))):
            one_each = len(paths) == len(rows)
            if not (one_each or len(paths) == 1 or name == "events"):
                self._say(f"{len(paths)} files do not fit {len(rows)} cells.")
                return
            for n, r in enumerate(rows):
                self._set(r, name, [paths[n]] if one_each else paths)
        self._say("" if rows else "Select cells in the table first.")
        self._list()

    def _set_up(self) -> None:
        r = self.table.currentRow()
        self._say("" if r >= 0 else "Select a run in the table first.")
        if r >= 0:
            OneRun(self, self._workspace, self._draft, r, self.estimate, self._list).open()

    def _clear(self) -> None:
        gone = set()
        for index in self.table.selectedIndexes():
            name = list(_COLUMNS)[index.column()]
            if name in ("system", "volume"):
                gone.add(index.row())
            else:
                self._set(index.row(), name, [])
        self._draft.runs = [run for r, run in enumerate(self._draft.runs) if r not in gone]
        self.table.clearSelection()
        self._list()
