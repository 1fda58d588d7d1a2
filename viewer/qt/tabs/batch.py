"""The Batch page: the quality report over many runs."""

from functools import partial
from pathlib import Path

from PyQt5.QtCore import QUrl
from PyQt5.QtGui import QDesktopServices
from PyQt5.QtWidgets import QLineEdit

from analysis.batch.index import worst_first
from analysis.batch.run import Batch, run_batch
from viewer.model.command_line import Word, option, recipe_words
from viewer.model.events import Change
from viewer.qt.table import Table
from viewer.qt.tabs.base import AnalysisTab
from viewer.qt.widgets import Text, button, form, row
from viewer.qt.workspace import Workspace


class BatchTab(AnalysisTab):
    """Independent of what is open, but for the recipe."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Check every run", "Checking runs")
        self.source: Path | None = None
        self.out: Path | None = None
        self.result: Batch | None = None
        self.about = Text(role="hint")
        self.scheduler = QLineEdit()
        self.scheduler.setPlaceholderText("this computer")
        self.scheduler.setToolTip("A Dask scheduler")
        self.table = Table(
            {
                "Run": "",
                "Verdict": "",
                "Off (mm)": "How far the registration is from the best rigid fit",
            }
        )
        self.ask_table = button("Table…", self._ask_table)
        self.ask_out = button("Folder…", self._ask_out)
        sources = row(self.ask_table, button("fMRIPrep…", self._ask_folder))
        controls = form(
            ("Runs", sources),
            ("Reports", self.ask_out),
            ("Cluster", self.scheduler),
        )
        self.arrange([controls, self.about], [self.table, button("Open the index", self._open)])

    def _ask_table(self) -> None:
        files = self.workspace.ask_files("Subjects and runs", "Tables (*.tsv *.csv *.txt)")
        self.source = files[0] if files else self.source
        self.refresh()

    def _ask_folder(self) -> None:
        self.source = self.workspace.ask_folder("fMRIPrep's derivatives") or self.source
        self.refresh()

    def _ask_out(self) -> None:
        self.out = self.workspace.ask_folder("Write the reports in") or self.out
        self.refresh()

    def lacks(self) -> str:
        if self.source is None:
            return "Choose a table with the columns subject and volume, or fMRIPrep's output."
        return "" if self.out else "Choose a folder for the reports."

    def refresh(self) -> None:
        super().refresh()
        into = f" into {self.out.name}" if self.out else ""
        recipe = self.scene.recipe.describe()
        self.about.say(f"{self.source.name}{into}; {recipe}." if self.source else "")

    def words(self) -> list[Word]:
        scheduler = option("scheduler", self.scheduler.text().strip() or None)
        recipe = recipe_words(self.scene.recipe)
        return ["batch", self.source or "", *recipe, *scheduler, "-o", self.out or ""]

    def forget(self) -> None:
        self.result = None

    def run(self) -> None:
        assert self.source is not None
        assert self.out is not None
        address = self.scheduler.text().strip() or None
        work = partial(run_batch, self.source, self.out, self.scene.recipe, scheduler=address)
        self.start(lambda progress: work(progress=progress), self._show, Change(0))

    def _show(self, batch: Batch) -> None:
        self.result = batch
        self.table.show_rows(
            [
                [
                    r["name"],
                    r["verdict"],
                    "–" if (moved := r.get("registration_moved_mm")) is None else f"{moved:.2f}",
                ]
                for r in worst_first(batch.rows)
            ]
        )
        self.present(batch.sentence())
        self.finding.setText(batch.sentence())  # whether the open scene is simulated has no bearing

    def _open(self) -> None:
        if self.result is not None:
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(self.result.index)))
