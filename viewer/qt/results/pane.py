"""A finding's sentence, tables and plots."""

from PyQt5.QtCore import Qt, pyqtSignal
from PyQt5.QtWidgets import QPushButton, QWidget

from viewer.model.charts import Chart
from viewer.model.findings import Finding, Sheet
from viewer.qt.plot import Plot
from viewer.qt.results.history import HistoryDialog
from viewer.qt.table import TableView
from viewer.qt.widgets import (
    Choice,
    Text,
    boxed,
    button,
    column,
    form,
    row,
)
from viewer.qt.workspace import Workspace

_PLOT_HEIGHT = 150


class ResultPane(QWidget):
    """A page puts its own controls in ``extras``, above the tables, or in ``below``."""

    view_chosen = pyqtSignal(int)
    row_chosen = pyqtSignal(int, int)

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.finding: Finding | None = None
        self.sentence, self.cautions = Text(role="finding"), Text(role="warning")
        self.note, self.state = Text(role="hint"), Text(role="hint")
        for text in (self.sentence, self.cautions, self.note):
            text.setTextInteractionFlags(Qt.TextSelectableByMouse)
        self.shown = Choice(self.view_chosen.emit)
        self._chooser = boxed(form(("Show", self.shown)))
        self.save = QPushButton("Save…")
        self.more_plots = button("Plots", self.show_strips, "Show its plots under the view")
        self.details = button("Details…", self._explain, "All its figures, and how it was made")
        self.tables: list[TableView] = []
        self.plots: list[Plot] = []
        self.extras, self.below, self._tables, self._plots = (column() for _ in range(4))
        self.buttons = row(self.save, self.more_plots, self.details)
        parts = (self.state, self.sentence, self.cautions, self._chooser, self.note, self.extras)
        self.setLayout(column(*parts, self._tables, self.below, self.buttons, self._plots))

    def show_finding(self, finding: Finding | None) -> None:
        """Replace what is shown. None hides the pane, and lets go of its data."""
        self.finding = finding
        self.setVisible(finding is not None)
        titles = [view.title for view in finding.views] if finding else []
        self.shown.offer(zip(titles, range(len(titles)), strict=True))
        self._chooser.setVisible(len(titles) > 1)
        sheets = self._sheets()
        if finding is not None:
            self.shown.show_value(finding.shown)
            notice = "Simulated data. " if finding.simulated else ""
            self.sentence.setText(notice + (sheets[0].sentence or finding.sentence))
            self.cautions.say("\n\n".join(finding.cautions))
            self.note.say("\n".join(sheet.note for sheet in sheets if sheet.note))
            self.details.setVisible(bool(finding.step.words))
        self._show_tables(sheets)
        self._show_plots([chart for chart in self._charts() if not chart.strip])
        self.more_plots.setVisible(any(chart.strip for chart in self._charts()))

    def show_strips(self) -> None:
        """Put the plots that need width under the view."""
        if wide := [chart for chart in self._charts() if chart.strip]:
            self._workspace.plots_made.emit(wide)

    def _sheets(self) -> list[Sheet]:
        finding = self.finding
        return [*finding.views[finding.shown : finding.shown + 1], finding.whole] if finding else []

    def _charts(self) -> list[Chart]:
        return [chart for sheet in self._sheets() for chart in sheet.charts]

    def _show_tables(self, sheets: list[Sheet]) -> None:
        tables = [table for sheet in sheets for table in sheet.tables]
        while len(self.tables) < len(tables):
            self.tables.append(TableView(self._workspace))
            self.tables[-1].row_chosen.connect(self.row_chosen)
            self._tables.addWidget(self.tables[-1])
        for n, view in enumerate(self.tables):
            view.show_table(tables[n] if n < len(tables) else None)

    def _show_plots(self, charts: list[Chart]) -> None:
        while len(self.plots) < len(charts):
            self.plots.append(Plot(self._workspace, _PLOT_HEIGHT))
            self._plots.addWidget(self.plots[-1])
        for n, plot in enumerate(self.plots):
            plot.show_chart(charts[n] if n < len(charts) else None)
            plot.setVisible(n < len(charts))

    def _explain(self) -> None:
        if (finding := self.finding) is not None:
            about = (
                "These commands give this result. They write in the folder that they are run in."
            )
            history = finding.step.history()
            HistoryDialog(self._workspace, "Details", about, history, finding.details).show()
