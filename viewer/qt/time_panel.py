"""The frame slider and time course of a 4D layer."""

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QWidget

from viewer.model.charts import SERIES, Chart, Mark
from viewer.model.events import Change
from viewer.model.layers import MapLayer, ScalarLayer
from viewer.model.probe import nearest_vertex
from viewer.qt.bottom_panel import BottomPanel
from viewer.qt.plot import Plot
from viewer.qt.widgets import Slider, Text, column, row
from viewer.qt.workspace import Workspace


class TimePanel(QWidget):
    """Follows the selected layer if that is a time series, else the top one that is."""

    def __init__(self, workspace: Workspace, strip: BottomPanel) -> None:
        super().__init__(strip)
        self._strip = strip
        self._scene = workspace.scene
        self.layer: ScalarLayer | None = None
        self.slider = Slider(0, 1, self._choose, "The frame that is shown, counted from 0")
        self._frame = Text(wrap=False)
        self._frame.setMinimumWidth(150)
        self._hint = Text("Click the cortex for a vertex's time course.", "hint")
        self._hint.setAlignment(Qt.AlignCenter)
        self.plot = Plot(workspace, None)
        layout = column(row(self._frame, self.slider), self._hint, self.plot, margin=6, spacing=2)
        layout.setStretchFactor(self._hint, 1)
        layout.setStretchFactor(self.plot, 1)
        self.setLayout(layout)
        self.hide()
        parts = Change.LAYERS | Change.SELECTED | Change.DISPLAY | Change.CURSOR | Change.MESH
        self._scene.events.on(parts, self._refresh)

    def _choose(self, frame: int) -> None:
        if self.layer is not None:
            self._scene.set_display(self.layer, frame=frame)

    def _refresh(self) -> None:
        scene = self._scene
        candidates = (scene.selected, *reversed(scene.visible_layers))
        series = (x for x in candidates if isinstance(x, ScalarLayer) and x.n_frames > 1)
        before = self.layer
        layer = self.layer = next(series, None)
        if layer is not None and layer is not before:
            self._strip.offer(self, "Time course")
        if layer is None:
            self._strip.put_away(self)
            self.plot.show_chart(None)
            return
        frame = layer.display.frame
        self.slider.show_value(frame, layer.n_frames - 1)
        time = f", {frame * layer.tr:g} s" if layer.tr else ""
        self._frame.setText(f"Frame {frame} of 0–{layer.n_frames - 1}{time}")
        spot = scene.cursor if scene.cursor and scene.cursor.side in layer.meshes else None
        self._hint.setVisible(spot is None)
        self.plot.setVisible(spot is not None)
        if spot is not None:
            spot = nearest_vertex(scene, spot)[1] if isinstance(layer, MapLayer) else spot
            values = layer.series(spot.side, spot.face, spot.position)
            times = [n * (layer.tr or 1) for n in range(len(values))]
            marks = [
                Mark("line", times, values, width=1.2),
                Mark("place", [times[frame]], colour=SERIES[1], width=1),
            ]
            label = "Time (s)" if layer.tr else "Frame"
            self.plot.show_chart(
                Chart("time_course", label, layer.unit, marks, xlim=(0, times[-1]))
            )
