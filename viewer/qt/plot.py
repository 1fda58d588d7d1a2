"""A matplotlib plot in a panel."""

from typing import Any

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QMenu, QWidget

from viewer.model.charts import Chart
from viewer.qt.widgets import column
from viewer.qt.workspace import Workspace
from viewer.render.plots import Paper, fill
from viewer.tasks.core.outputs import Outputs

_DPI = 96


class Plot(QWidget):
    """Draws only when it is on screen, and loads matplotlib only then."""

    def __init__(self, workspace: Workspace, height: int | None = 180) -> None:
        super().__init__()
        self._workspace = workspace
        self.chart: Chart | None = None
        self._stale = False
        self.canvas: Any = None
        self.setLayout(column())
        workspace.restyled.connect(self._restyle)
        self.setToolTip("Right-click to save")
        if height is not None:
            self.setFixedHeight(height)

    def show_chart(self, chart: Chart | None) -> None:
        """Replace the plot."""
        if chart != self.chart:
            self.chart = chart
            self._restyle()

    def _restyle(self) -> None:
        self._stale = True
        if self.isVisible():
            self.redraw()

    def showEvent(self, event: Any) -> None:
        if self._stale:
            self.redraw()

    def resizeEvent(self, event: Any) -> None:
        is_wider = event.size().width() != event.oldSize().width()
        is_taller = event.size().height() != event.oldSize().height()
        if (chart := self.chart) is None:
            return
        # The slant of names, or the columns of a legend, may change.
        if (is_wider and chart.xnames) or (is_taller and chart.legend == "beside"):
            self._restyle()

    def redraw(self) -> None:
        """Draw the plot anew."""
        self._stale = False
        if self.canvas is None and self.chart is not None:
            from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
            from matplotlib.figure import Figure

            self.canvas = FigureCanvasQTAgg(Figure((2, 1), _DPI))
            self.canvas.mpl_connect("pick_event", self._picked)
            self.layout().addWidget(self.canvas)
        if self.canvas is not None:
            theme = self._workspace.theme
            # A figure may fall a pixel short of its canvas, whose own ground is white.
            self.canvas.setStyleSheet(f"background: {theme.panel}")
            charts = [self.chart] if self.chart else []
            # The canvas learns its size only later, and names must be fitted to it now.
            self.canvas.figure.set_size_inches(self.width() / _DPI, self.height() / _DPI, False)
            fill(self.canvas.figure, charts, Paper(theme.panel, theme.soft))
            self.canvas.draw_idle()

    def _picked(self, event: Any) -> None:
        if event.mouseevent.button == 1:
            self._workspace.plot_clicked.emit(event.artist.get_gid())

    def contextMenuEvent(self, event: Any) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WA_DeleteOnClose)
        menu.addAction("Save plot as SVG, PDF or PNG…", self.ask_save)
        menu.popup(event.globalPos())

    def ask_save(self) -> None:
        """Write the plot on white."""
        workspace, chart, kinds = self._workspace, self.chart, "Plots (*.svg *.pdf *.png)"
        if chart and (path := workspace.ask_save("Save the plot", f"{chart.name}.svg", kinds)):
            with workspace.guarded():
                outputs = Outputs((), workspace.scene.files, simulated=workspace.scene.simulated)
                workspace.save(outputs.chart(path, None, chart))
