"""Filling in a study, which is then saved as a study file."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QDialog, QHeaderView, QLineEdit, QTableWidget, QTableWidgetItem

from analysis.errors import InputError
from analysis.io.files import as_path
from analysis.sampling.run_files import RunFiles
from analysis.study.file import SYSTEMS, Study, StudyRun, save_study
from viewer.qt.model_editor import ModelEditor, columns_field
from viewer.qt.timing_editor import TimingEditor
from viewer.qt.widgets import Text, button, column, form, heading, line_edit, row, tip
from viewer.qt.workspace import Workspace
from viewer.tasks.core.outputs import Outputs

_COLUMNS = ("system", "volume", "reg", "motion", "events", "confounds")


def _shared_timing(study: Study) -> dict[str, Any]:
    """The timing options on which all runs agree."""
    each = [replace(run.files, tr=run.tr).step("timing") for run in study.runs]
    first = each[0] if each else {}
    return {name: v for name, v in first.items() if all(own[name] == v for own in each)}


class StudyDialog(QDialog):
    """Edits ``study``. What it does not show, such as a run's warp, is kept."""

    def __init__(self, workspace: Workspace, study: Study, saved: Callable[[Path], None]) -> None:
        super().__init__(workspace.window)
        self.setWindowTitle("Stripe study")
        self.setAttribute(Qt.WA_DeleteOnClose)
        self._workspace, self._study, self._saved = workspace, study, saved
        self._runs = list(study.runs)
        self.label = QLineEdit(str(study.anatomy.get("label", "")))
        self.label.setPlaceholderText("lh.V2.label")
        examples = {"thin": "colour - luminance", "thick": "depth - flat"}
        self.contrasts = {s: line_edit(study.contrasts.get(s, ""), examples[s]) for s in SYSTEMS}
        self.model = ModelEditor(study.model)
        self.columns = columns_field(study.confound_columns)
        self._shared = _shared_timing(study)
        self.timing = TimingEditor(RunFiles(**self._shared))
        self.table = QTableWidget(0, len(_COLUMNS))
        self.table.setEditTriggers(QTableWidget.NoEditTriggers)
        self.table.setHorizontalHeaderLabels(
            ["System", "Volume", "Registration", "Motion", "Events", "Confounds"]
        )
        self.table.horizontalHeader().setSectionResizeMode(QHeaderView.Stretch)
        self.table.horizontalHeader().setSectionResizeMode(0, QHeaderView.ResizeToContents)
        self.table.verticalHeader().hide()
        self.table.cellDoubleClicked.connect(lambda *_: self._choose())
        self.add = {s: button(f"Add {s} runs…", lambda s=s: self._add(s)) for s in SYSTEMS}  # type: ignore[misc]
        self.choose = button(
            "Choose files…",
            self._choose,
            "One file for all selected cells of a column, or one for each",
        )
        self.problem = Text(role="warning")
        self.save = button("Save study…", self._save, primary=True)
        surface = study.anatomy.get("subject") or study.anatomy.get("white")
        anatomy = form(
            ("Surface", Text(str(surface))),
            ("V2 label", row(self.label, button("Browse…", self._browse))),
        )
        contrasts = form(*((s.title(), field) for s, field in self.contrasts.items()))
        tools = row(
            *self.add.values(),
            self.choose,
            button("Clear", self._clear, "Empty the selected cells; a run goes with its volume"),
            None,
        )
        sides = row(
            column(
                heading("Contrasts"),
                contrasts,
                heading("Confounds"),
                form(("Columns", self.columns)),
                None,
            ),
            column(heading("Model"), self.model, None),
            spacing=20,
        )
        ending = row(None, button("Cancel", self.reject), self.save)
        layout = column(
            anatomy,
            sides,
            heading("Timing of all runs"),
            self.timing,
            heading("Runs"),
            self.table,
            tools,
            self.problem,
            ending,
            margin=14,
        )
        layout.setStretchFactor(self.table, 1)
        self.setLayout(layout)
        self.problem.say("")
        self.resize(900, 660)
        self._list()

    def _list(self) -> None:
        self.table.setRowCount(len(self._runs))
        for r, run in enumerate(self._runs):
            files = run.files
            cells: list[list[Any]] = [
                [Path(run.system)],
                [files.volume],
                [files.reg],
                [files.motion],
                [p for _, p in run.events],
                [run.confounds],
            ]
            for c, paths in enumerate(cells):
                item = QTableWidgetItem(", ".join(path.name for path in paths if path))
                item.setToolTip(tip("\n".join(str(path) for path in paths if path)))
                self.table.setItem(r, c, item)

    def _browse(self) -> None:
        for path in self._workspace.ask_files("The V2 label", "Labels (*.label *.gii)")[:1]:
            self.label.setText(str(path))

    def _add(self, system: str) -> None:
        for volume in sorted(
            self._workspace.ask_files(
                f"Runs of the {system} experiment", "Volumes (*.nii *.nii.gz *.mgz)"
            )
        ):
            beside = volume.with_name(volume.name.partition("_bold")[0] + "_events.tsv")
            self._runs.append(
                StudyRun(system, RunFiles(volume), ((None, beside),) if beside.is_file() else ())
            )
        self._list()

    def _set(self, r: int, name: str, paths: list[Path]) -> None:
        run = self._runs[r]
        if name == "events":
            self._runs[r] = replace(run, events=tuple((None, path) for path in paths))
        elif name == "confounds":
            self._runs[r] = replace(run, confounds=paths[0] if paths else None)
        else:
            fields: dict[str, Any] = {name: paths[0] if paths else None}
            self._runs[r] = replace(run, files=replace(run.files, **fields))

    def _choose(self) -> None:
        c = self.table.currentColumn()
        rows = sorted(index.row() for index in self.table.selectedIndexes() if index.column() == c)
        if c == 0:
            for r in rows:
                self._runs[r] = replace(
                    self._runs[r], system=SYSTEMS[self._runs[r].system == "thin"]
                )
        elif rows and (paths := sorted(self._workspace.ask_files(f"Choose {_COLUMNS[c]}", ""))):
            one_each = len(paths) == len(rows)
            if not (one_each or len(paths) == 1 or _COLUMNS[c] == "events"):
                self.problem.say(f"{len(paths)} files do not fit {len(rows)} cells.")
                return
            for n, r in enumerate(rows):
                self._set(r, _COLUMNS[c], [paths[n]] if one_each else paths)
        self.problem.say("" if rows else "Select cells in the table first.")
        self._list()

    def _clear(self) -> None:
        for index in self.table.selectedIndexes():
            self._set(index.row(), _COLUMNS[max(index.column(), 1)], [])
        self._runs = [run for run in self._runs if run.files.volume]
        self._list()

    def _filled(self) -> Study:
        contrasts = {system: field.text().strip() for system, field in self.contrasts.items()}
        if not self.label.text().strip():
            raise InputError("Choose the V2 label.")
        for system in SYSTEMS:
            if not contrasts[system] or all(run.system != system for run in self._runs):
                raise InputError(f"The {system} system needs a contrast and at least one run.")
        if not all(run.events for run in self._runs):
            raise InputError("Every run needs its events.")
        columns = tuple(filter(None, map(str.strip, self.columns.text().split(","))))
        if columns and not any(run.confounds for run in self._runs):
            raise InputError("Columns of confounds are named, but no run has a table of them.")
        anatomy = {**self._study.anatomy, "label": as_path(self.label.text().strip())}
        return replace(
            self._study,
            anatomy=anatomy,
            contrasts=contrasts,
            runs=tuple(self._timed(run) for run in self._runs),
            model=self.model.value,
            confound_columns=columns,
        )

    def _timed(self, run: StudyRun) -> StudyRun:
        """With the timing that is shown. Where the runs differ, an empty field changes none."""
        chosen = {
            name: value
            for name, value in self.timing.value.items()
            if value is not None or name in self._shared
        }
        tr = chosen.pop("tr", run.tr)
        return replace(run, files=replace(run.files, **chosen), tr=tr)

    def _save(self) -> None:
        try:
            study = self._filled()
        except InputError as error:
            self.problem.say(str(error))
            return
        if path := self._workspace.ask_save(
            "Save the study", str(study.path or "study.toml"), "Studies (*.toml)"
        ):
            outputs = Outputs((), replace(study, path=None).files).add(
                path, None, lambda target: save_study(target, study)
            )

            def done() -> None:
                self.accept()
                self._saved(path)

            self._workspace.save(outputs, done)
