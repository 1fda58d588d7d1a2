"""The strip under the view, for what needs width: the time course and rows of plots."""

from collections.abc import Sequence

from PyQt5.QtWidgets import QTabWidget, QWidget

from viewer.model.events import Change
from viewer.qt.plot import Plot
from viewer.qt.widgets import boxed, row, tool
from viewer.qt.workspace import Workspace
from viewer.render.plots import Draw


class BottomPanel(QTabWidget):
    """Pages come and go by title. With none, the strip is hidden."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.setDocumentMode(True)
        self.setObjectName("bottom")
        self.setMinimumHeight(170)
        self._workspace = workspace
        self.plots: dict[str, QWidget] = {}
        self.tabBar().setDrawBase(False)
        self.close_button = tool(
            "close", lambda: self.put_away(self.currentWidget()), "Close this page"
        )
        self.setCornerWidget(self.close_button)
        self.hide()
        workspace.plots_made.connect(self.show_plots)
        workspace.scene.events.on(Change.SUBJECT, self._close_plots)

    def bring(self, page: QWidget, title: str) -> None:
        """Show a page, adding it if need be."""
        if self.indexOf(page) < 0:
            self.addTab(page, title)
        self.setCurrentWidget(page)
        self.show()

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
        self.setVisible(self.count() > 0)

    def show_plots(self, title: str, draws: Sequence[Draw]) -> None:
        """A page of plots side by side, in place of any of that title."""
        old, plots = self.plots.pop(title, None), [Plot(self._workspace, None) for _ in draws]
        for plot, draw in zip(plots, draws, strict=True):
            plot.show_plot(draw)
        self.plots[title] = boxed(row(*plots, margin=4))
        self.bring(self.plots[title], title)
        if old is not None:
            self.put_away(old)
            old.deleteLater()

    def _close_plots(self) -> None:
        for page in list(self.plots.values()):
            self.put_away(page)
