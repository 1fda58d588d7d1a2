"""The legends, in a strip of their own under the views."""

from typing import Any

from PyQt5.QtGui import QColor, QImage, QPainter
from PyQt5.QtWidgets import QWidget

from viewer.model.events import Change
from viewer.qt.widgets import image_of
from viewer.qt.workspace import Workspace
from viewer.render.legends import Ink, legend_band, legend_layers


class LegendBar(QWidget):
    """Hiding a layer leaves it as high as it was, or the brain would jump at each tick."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self._scene = workspace, workspace.scene
        self._band: QImage | None = None
        self.setFixedHeight(0)
        self._scene.events.on(Change.LAYERS | Change.VIEW | Change.SLICES, self._fit)
        self._scene.events.on(Change.DISPLAY, self._refresh)
        workspace.restyled.connect(self._refresh)

    def _fit(self) -> None:
        self._refresh(may_shrink=True)

    def _refresh(self, may_shrink: bool = False) -> None:
        scene, ratio = self._scene, self.devicePixelRatioF()
        layers, ink = (
            legend_layers(scene, scene.slices.shows_3d),
            Ink(self._workspace.theme.dark, ratio),
        )
        band = legend_band(layers, scene.simulated, max(round(self.width() * ratio), 1), ink)
        self._band = image_of(band) if band else None
        height = round(band.height / ratio) if band else 0
        if self._band is not None:
            self._band.setDevicePixelRatio(ratio)
        if may_shrink or height > self.height():
            self.setFixedHeight(height)
        self.update()

    def resizeEvent(self, event: Any) -> None:
        if event.oldSize().width() != event.size().width():
            self._fit()

    def paintEvent(self, event: Any) -> None:
        painter = QPainter(self)
        painter.fillRect(self.rect(), QColor(self._workspace.theme.stage))
        if self._band is not None:
            painter.drawImage(0, 0, self._band)
