"""The time course of a 4D layer at the cursor."""

from typing import Any

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QWidget

from viewer.model.charts import SERIES, Chart, Mark
from viewer.model.events import Change
from viewer.model.layers import MapLayer
from viewer.model.probe import nearest_vertex
from viewer.qt.bottom_panel import BottomPanel
from viewer.qt.frame_bar import FrameBar
from viewer.qt.plot import Plot
from viewer.qt.widgets import Text, column
from viewer.qt.workspace import Workspace


class TimePanel(QWidget):
    """A page of the bottom panel, for the layer of ``frames``."""

    def __init__(self, workspace: Workspace, strip: BottomPanel, frames: FrameBar) -> None:
        super().__init__(strip)
        self._strip, self._frames, self._scene = strip, frames, workspace.scene
        self._hint = Text("Click the cortex for a vertex's time course.", "hint")
        self._hint.setAlignment(Qt.AlignCenter)
        self.plot = Plot(workspace, None)
        self.setLayout(column(self._hint, self.plot, margin=6))
        self.hide()
        frames.changed.connect(self._refresh)
        frames.plot_wanted.connect(self._toggle)
        self._scene.events.on(Change.CURSOR | Change.MESH, self._refresh)

    def _toggle(self) -> None:
        if self.isVisible():
            self._strip.put_away(self)
        else:
            self._strip.offer(self, "Time course")
            self._strip.setCurrentWidget(self)

    def showEvent(self, event: Any) -> None:
        self._refresh()

    def _refresh(self) -> None:
        scene, layer = self._scene, self._frames.layer
        if layer is None:
            self._strip.put_away(self)
            self.plot.show_chart(None)
        if layer is None or not self.isVisible():
            return
        spot = scene.cursor if scene.cursor and scene.cursor.side in layer.meshes else None
        self._hint.setVisible(spot is None)
        self.plot.setVisible(spot is not None)
        if spot is not None:
            spot = nearest_vertex(scene, spot)[1] if isinstance(layer, MapLayer) else spot
            values = layer.series(spot.side, spot.face, spot.position)
            times = [n * (layer.tr or 1) for n in range(len(values))]
            marks = [Mark("line", times, values, width=1.2)]
            if not self._frames.play.isChecked():  # a new plot for each frame would slow it down
                marks.append(Mark("place", [times[layer.display.frame]], colour=SERIES[1], width=1))
            label = "Time (s)" if layer.tr else "Frame"
            self.plot.show_chart(
                Chart("time_course", label, layer.unit, marks, xlim=(0, times[-1]))
            )
