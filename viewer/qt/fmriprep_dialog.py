"""Choosing a run from a folder of fMRIPrep's output."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QDialog, QHeaderView, QTreeWidget, QTreeWidgetItem

from analysis.io.fmriprep import PreparedRun, find_runs
from analysis.io.subject import subject_files
from viewer.model.opening import Request
from viewer.qt.widgets import Text, button, column, row, tip
from viewer.qt.workspace import Workspace

_ALL_SHOWN = 60


class FmriprepDialog(QDialog):
    """Lists the subjects and their runs. ``chosen`` is given what to open."""

    def __init__(
        self, workspace: Workspace, folder: Path, chosen: Callable[[Request], None]
    ) -> None:
        super().__init__(workspace.window)
        self.setWindowTitle(f"Runs in {folder.absolute().name}")
        self.setAttribute(Qt.WA_DeleteOnClose)
        self.resize(820, 480)
        self._workspace, self._folder, self._chosen = workspace, folder, chosen
        self._given: dict[str, Path] = {}
        self.tree = QTreeWidget()
        self.tree.setHeaderLabels(["Run", "Opens as"])
        self.tree.header().setSectionResizeMode(0, QHeaderView.ResizeToContents)
        self.tree.currentItemChanged.connect(lambda *_: self._describe())
        self.tree.itemDoubleClicked.connect(lambda *_: self.go.click())
        self.about = Text("Looking for runs…", "hint")
        self.go = button("Open", self._open, primary=True)
        self.go.setDefault(True)
        self.go.setEnabled(False)
        self.raw = button(
            "Raw BIDS folder…",
            partial(self._ask, "bids_dir", "The raw BIDS data set"),
            "Open the runs as they were acquired, with fMRIPrep's transforms",
        )
        subjects = button(
            "FreeSurfer subjects…",
            partial(self._ask, "subjects_dir", "The folder of FreeSurfer subjects"),
            "If they are not beside fMRIPrep's output",
        )
        buttons = row(self.raw, subjects, None, button("Cancel", self.reject), self.go)
        self.setLayout(column(self.tree, self.about, buttons, margin=14, spacing=9))
        self.finished.connect(lambda _: workspace.jobs.drop("Looking for runs"))
        self._look()

    def _ask(self, name: str, title: str) -> None:
        if folder := self._workspace.ask_folder(title):
            self._given[name] = folder
            self._look()

    def _look(self) -> None:
        find = partial(find_runs, self._folder, **self._given)
        self._workspace.jobs.start(
            "Looking for runs",
            lambda _: find(),
            self._list,
            failed=lambda error: self.about.say(str(error), "warning"),
        )

    def _list(self, runs: list[PreparedRun]) -> None:
        self.tree.clear()
        subjects: dict[str, QTreeWidgetItem] = {}
        items: list[tuple[bool, int, QTreeWidgetItem]] = []
        for run in runs:
            subject, _, rest = run.name.partition("_")
            if subject not in subjects:
                subjects[subject] = QTreeWidgetItem(self.tree, [subject])
            item = QTreeWidgetItem(
                subjects[subject], [rest, "cannot be opened" if run.fault else run.describe()]
            )
            item.setData(0, Qt.UserRole, run)
            item.setToolTip(1, tip(run.describe()))
            items.append((bool(run.fault), len(items), item))
        if len(runs) <= _ALL_SHOWN:
            self.tree.expandAll()
        self.tree.setCurrentItem(min(items)[2])

    def _run(self) -> PreparedRun | None:
        item = self.tree.currentItem()
        run: PreparedRun | None = None if item is None else item.data(0, Qt.UserRole)
        return run

    def _describe(self) -> None:
        run = self._run()
        self.go.setEnabled(run is not None and not run.fault)
        if run is None:
            self.about.say("Choose one of its runs.", "hint")
        elif run.fault:
            fault = run.fault.replace("--bids-dir", "Raw BIDS folder")
            self.about.say(fault.replace("--subjects-dir", "FreeSurfer subjects"), "warning")
        elif run.is_raw:
            self.about.say(
                "As it was acquired, so blur and missed voxels are of all the steps.", "hint"
            )
        else:
            self.about.say(
                "fMRIPrep resampled it, so the blur is only what projection adds.", "hint"
            )

    def _open(self) -> None:
        run = self._run()
        assert run is not None
        assert run.subject is not None
        options = run.files.given()
        with self._workspace.guarded():
            wanted = {own["white"] for own in subject_files(run.subject).values()}
            is_open = wanted == {
                x.files.get("white") for x in self._workspace.scene.hemispheres.values()
            }
            self.accept()
            subject = None if is_open else run.subject
            self._chosen(Request((options.pop("volume"),), subject, run_options=options))
