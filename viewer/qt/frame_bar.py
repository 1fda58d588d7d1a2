"""Going through the frames of a 4D layer."""

from PyQt5.QtCore import QTimer, pyqtSignal
from PyQt5.QtWidgets import QWidget

from viewer.model.events import Change
from viewer.model.layers import ScalarLayer
from viewer.qt.widgets import Choice, Slider, Text, button, row, toggle
from viewer.qt.workspace import Workspace

_RATES = (2, 5, 10, 20)


class FrameBar(QWidget):
    """Follows the selected layer if that is a time series, else the top one that is."""

    changed = pyqtSignal()
    plot_wanted = pyqtSignal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._scene = workspace.scene
        self.layer: ScalarLayer | None = None
        self.play = toggle("Play", self.set_playing, "Go round through the frames (Space)")
        self.slider = Slider(0, 1, self._choose, "The frame that is shown, counted from 0")
        self._frame = Text(wrap=False)
        self._frame.setMinimumWidth(160)
        rates = [(f"{n} frames/s", n) for n in _RATES]
        self.rate = Choice(lambda _: self.set_playing(self.play.isChecked()), rates, "Speed")
        self.rate.setMinimumContentsLength(8)
        self.rate.show_value(10)
        self.plot = button("Time course", self.plot_wanted.emit, "Plot it at the cursor")
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._advance)
        self.setLayout(row(self.play, self._frame, self.slider, self.rate, self.plot, margin=4))
        self.hide()
        self._scene.events.on(Change.LAYERS | Change.SELECTED | Change.DISPLAY, self._refresh)

    def _choose(self, frame: int) -> None:
        if self.layer is not None:
            self._scene.set_display(self.layer, frame=frame)

    def set_playing(self, playing: bool) -> None:
        """Start or stop."""
        self.play.setChecked(playing and self.layer is not None)
        self._timer.stop()
        if self.play.isChecked():
            self._timer.start(1000 // self.rate.value)
        self.changed.emit()

    def _advance(self) -> None:
        if self.layer is not None:
            self._choose((self.layer.display.frame + 1) % self.layer.n_frames)

    def _refresh(self) -> None:
        candidates = (self._scene.selected, *reversed(self._scene.visible_layers))
        maps = (x for x in candidates if isinstance(x, ScalarLayer))
        layer = self.layer = next((x for x in maps if x.n_frames > 1 and not x.frame_names), None)
        self.setVisible(layer is not None)
        if layer is None:
            self.set_playing(False)
            return
        self.slider.show_value(layer.display.frame, layer.n_frames - 1)
        self._frame.setText(layer.frame_in_words(layer.display.frame))
        self.changed.emit()
