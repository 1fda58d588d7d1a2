"""The frame slider and time course of a 4D layer."""

from typing import Any

from PyQt5.QtCore import Qt, QTimer
from PyQt5.QtWidgets import QWidget

from viewer.model.charts import SERIES, Chart, Mark
from viewer.model.events import Change
from viewer.model.layers import MapLayer, ScalarLayer
from viewer.model.probe import nearest_vertex
from viewer.qt.bottom_panel import BottomPanel
from viewer.qt.plot import Plot
from viewer.qt.widgets import Choice, Slider, Text, column, row, toggle
from viewer.qt.workspace import Workspace

_RATES = (2, 5, 10, 20)


class TimePanel(QWidget):
    """Follows the selected layer if that is a time series, else the top one that is."""

    TITLE = "Time course"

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
        self.play = toggle(
            "Play", self.set_playing, "Go through the frames, round and round (Space)"
        )
        self.rate = Choice(self._set_rate, [(f"{n} frames a second", n) for n in _RATES])
        self.rate.setMinimumContentsLength(14)
        self.rate.show_value(10)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._advance)
        controls = row(self.play, self._frame, self.slider, self.rate)
        layout = column(controls, self._hint, self.plot, margin=6, spacing=2)
        layout.setStretchFactor(self._hint, 1)
        layout.setStretchFactor(self.plot, 1)
        self.setLayout(layout)
        self.hide()
        parts = Change.LAYERS | Change.SELECTED | Change.DISPLAY | Change.CURSOR | Change.MESH
        self._scene.events.on(parts, self._refresh)

    def _choose(self, frame: int) -> None:
        if self.layer is not None:
            self._scene.set_display(self.layer, frame=frame)

    def set_playing(self, playing: bool) -> None:
        """Start or stop."""
        self.play.setChecked(playing and self.layer is not None)
        self._set_rate(self.rate.value)
        self._refresh()

    def _set_rate(self, rate: int) -> None:
        self._timer.stop()
        if self.play.isChecked():
            self._timer.start(1000 // rate)

    def hideEvent(self, event: Any) -> None:
        self.set_playing(False)

    def _advance(self) -> None:
        if self.layer is not None:
            self._choose((self.layer.display.frame + 1) % self.layer.n_frames)

    def _refresh(self) -> None:
        scene = self._scene
        candidates = (scene.selected, *reversed(scene.visible_layers))
        maps = (x for x in candidates if isinstance(x, ScalarLayer))
        series = (x for x in maps if x.n_frames > 1 and not x.frame_names)
        before = self.layer
        layer = self.layer = next(series, None)
        if layer is not None and layer is not before:
            self._strip.offer(self, self.TITLE)
        if layer is None:
            self._strip.put_away(self)
            self.plot.show_chart(None)
            return
        frame = layer.display.frame
        self.slider.show_value(frame, layer.n_frames - 1)
        self._frame.setText(layer.frame_in_words(frame))
        spot = scene.cursor if scene.cursor and scene.cursor.side in layer.meshes else None
        self._hint.setVisible(spot is None)
        self.plot.setVisible(spot is not None)
        if spot is not None:
            spot = nearest_vertex(scene, spot)[1] if isinstance(layer, MapLayer) else spot
            values = layer.series(spot.side, spot.face, spot.position)
            times = [n * (layer.tr or 1) for n in range(len(values))]
            marks = [Mark("line", times, values, width=1.2)]
            if not self.play.isChecked():  # drawing the plot for each frame would slow it down
                marks.append(Mark("place", [times[frame]], colour=SERIES[1], width=1))
            label = "Time (s)" if layer.tr else "Frame"
            self.plot.show_chart(
                Chart("time_course", label, layer.unit, marks, xlim=(0, times[-1]))
            )
