"""The strip under the view, for what needs width: the time course and rows of plots."""

from collections.abc import Sequence

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QTabWidget, QWidget

from viewer.model.charts import Chart
from viewer.model.events import Change
from viewer.qt.plot import Plot
from viewer.qt.widgets import boxed, row, tool
from viewer.qt.workspace import Workspace


class BottomPanel(QTabWidget):
    """Pages come and go by title. With none the strip is hidden, and once it is closed,
    until there is something new."""

    closed = pyqtSignal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.setDocumentMode(True)
        self.setObjectName("bottom")
        self.setMinimumHeight(170)
        self._workspace = workspace
        self.plots: dict[str, QWidget] = {}
        self.tabBar().setDrawBase(False)
        self.close_button = tool("close", self.hide, "Close this panel. The View menu has it again")
        self.setCornerWidget(self.close_button)
        self.hide()
        workspace.plots_made.connect(self.show_plots)
        workspace.slices_zoomed.connect(self._make_way)
        workspace.plots_outdated.connect(self._close_plots)
        workspace.scene.events.on(Change.SUBJECT, self._close_plots)

    def setVisible(self, visible: bool) -> None:
        super().setVisible(visible)
        if not visible:
            self.closed.emit()

    def toggle(self) -> None:
        """Close it, or bring it back."""
        self.setVisible(self.isHidden() and self.count() > 0)

    def offer(self, page: QWidget, title: str) -> None:
        """Add a page that nobody asked for, behind the one that is being looked at."""
        if self.indexOf(page) < 0:
            self.addTab(page, title)
        self.show()

    def put_away(self, page: QWidget) -> None:
        """Remove a page, if it is there."""
        self.removeTab(self.indexOf(page))
        for title in [title for title, known in self.plots.items() if known is page]:
            self.plots.pop(title).deleteLater()
        if not self.count():
            self.hide()

    def show_plots(self, charts: Sequence[Chart]) -> None:
        """A page for each strip among ``charts``, in place of any of that title. The first comes
        to the front."""
        for title in dict.fromkeys(chart.strip for chart in charts):
            own = [chart for chart in charts if chart.strip == title]
            if title in self.plots and len(self.plots[title].findChildren(Plot)) != len(own):
                self.put_away(self.plots[title])
            if title not in self.plots:
                self.plots[title] = boxed(
                    row(*(Plot(self._workspace, None) for _ in own), margin=4)
                )
            for plot, chart in zip(self.plots[title].findChildren(Plot), own, strict=True):
                plot.show_chart(chart)
            self.offer(self.plots[title], title)
        self.setCurrentWidget(self.plots[charts[0].strip])

    def _make_way(self) -> None:
        """A picture of one fixed slice gives its room to the slices that follow the cursor."""
        page = self.currentWidget()
        if page and any(plot.chart and plot.chart.is_picture for plot in page.findChildren(Plot)):
            self.hide()

    def _close_plots(self) -> None:
        for page in list(self.plots.values()):
            self.put_away(page)
