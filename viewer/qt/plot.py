"""A matplotlib plot in a panel."""

from typing import Any

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QMenu, QWidget

from viewer.qt.widgets import column
from viewer.qt.workspace import Workspace
from viewer.render.plots import Draw, Paper, fill, marked_simulated, save_plot


class Plot(QWidget):
    """Draws only when it is on screen, and loads matplotlib only then."""

    def __init__(self, workspace: Workspace, height: int | None = 180) -> None:
        super().__init__()
        self._workspace = workspace
        self._draw: Draw | None = None
        self._stale = False
        self.canvas: Any = None
        self.setLayout(column())
        workspace.restyled.connect(self._restyle)
        self.setToolTip("Right-click to save")
        if height is not None:
            self.setFixedHeight(height)

    def show_plot(self, draw: Draw | None) -> None:
        """Replace the plot; None lets go of its data."""
        self._draw, self._stale = draw, True
        if self.isVisible():
            self.redraw()

    def _restyle(self) -> None:
        self.show_plot(self._draw)

    def showEvent(self, event: Any) -> None:
        if self._stale:
            self.redraw()

    def redraw(self) -> None:
        """Draw the plot anew."""
        self._stale = False
        if self.canvas is None and self._draw is not None:
            from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
            from matplotlib.figure import Figure

            self.canvas = FigureCanvasQTAgg(Figure((2, 1), 96))
            self.canvas.mpl_connect("pick_event", self._picked)
            self.layout().addWidget(self.canvas)
        if self.canvas is not None:
            theme = self._workspace.theme
            # A figure may fall a pixel short of its canvas, whose own ground is white.
            self.canvas.setStyleSheet(f"background: {theme.panel}")
            draw = self._draw or (lambda axes: axes.set_axis_off())
            fill(self.canvas.figure, draw, Paper(theme.panel, theme.soft))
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
        workspace, draw = self._workspace, self._draw
        if draw and (
            path := workspace.ask_save("Save the plot", "plot.svg", "Plots (*.svg *.pdf *.png)")
        ):
            # matplotlib is not safe on two threads at once.
            with workspace.guarded():
                save_plot(path, marked_simulated(draw) if workspace.scene.simulated else draw)
                workspace.messages.note(f"Saved {path}")
