"""A layer's histogram in the layer's own colours, with handles for range and threshold."""

from typing import Any

import numpy as np
from PyQt5.QtCore import QPointF, QRectF, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QPainter, QPen
from PyQt5.QtWidgets import QWidget

from viewer.model.colours import STEPS, colour_table
from viewer.model.layers import ScalarLayer
from viewer.qt.widgets import tip
from viewer.qt.workspace import Workspace

_BINS, _SIDE, _FOOT = 60, 7, 14


class Histogram(QWidget):
    """``dragged`` carries ``range`` or ``threshold``, which end (0 or 1), and the new value."""

    dragged = pyqtSignal(str, int, float)

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.setMouseTracking(True)
        self._workspace = workspace
        self._layer: ScalarLayer | None = None
        self._span = (0.0, 1.0)
        self._held: tuple[str, int] | None = None
        self.setFixedHeight(84)
        self.setToolTip(tip("Drag the lower handles for the range, the upper for the threshold."))

    def show_layer(self, layer: ScalarLayer | None) -> None:
        """Follow a layer. The axis holds still during a drag."""
        self._layer = layer
        if layer is not None and self._held is None:
            ends = [*np.percentile(layer.sample, [0.2, 99.8]), *layer.display.range]
            pad = 0.04 * (max(ends) - min(ends)) or 0.5
            self._span = (min(ends) - pad, max(ends) + pad)
        self.update()

    def x_of(self, value: float) -> float:
        """Where a value lies, in pixels."""
        share = (value - self._span[0]) / (self._span[1] - self._span[0])
        return _SIDE + min(max(share, 0), 1) * (self.width() - 2 * _SIDE)

    def _handles(self) -> dict[tuple[str, int], QPointF]:
        if self._layer is None:
            return {}
        display = self._layer.display
        rows = {
            "range": self.height() - _FOOT / 2,
            **({"threshold": 6} if display.thresholded else {}),
        }
        return {
            (name, end): QPointF(self.x_of(getattr(display, name)[end]), y)
            for name, y in rows.items()
            for end in (0, 1)
        }

    def paintEvent(self, event: Any) -> None:
        if self._layer is None:
            return
        theme, display, painter = self._workspace.theme, self._layer.display, QPainter(self)
        floor = self.height() - _FOOT
        painter.fillRect(QRectF(_SIDE, 0, self.width() - 2 * _SIDE, floor), QColor(theme.field))
        edges = np.linspace(self._span[0], self._span[1], _BINS + 1)
        # Square roots keep the tails, where thresholds are set, in sight.
        heights = np.sqrt(np.diff(np.searchsorted(self._layer.sample, edges)))
        heights *= (floor - 4) / max(heights.max(), 1)
        low, high = display.range
        for start, end, height in zip(edges[:-1], edges[1:], heights, strict=True):
            value = (start + end) / 2
            step = int(np.clip((value - low) / ((high - low) or 1) * STEPS, 0, STEPS - 1))
            hidden = display.thresholded and display.threshold[0] < value < display.threshold[1]
            colour = QColor(*map(int, colour_table(display.colormap)[step]))
            left, right = round(self.x_of(start)), round(self.x_of(end))
            painter.fillRect(QRectF(left, floor + 4, right - left, 6), colour)
            bar = QRectF(left, floor - height, right - left, height)
            painter.fillRect(bar, QColor(theme.line if hidden else theme.soft))
        painter.setRenderHint(QPainter.Antialiasing)
        for (name, _), point in self._handles().items():
            colour = QColor(theme.accent if name == "range" else theme.warning)
            painter.setPen(QPen(colour, 1))
            painter.drawLine(QPointF(point.x(), 0), QPointF(point.x(), floor))
            painter.setPen(QPen(QColor(theme.text), 1))
            painter.setBrush(colour)
            painter.drawEllipse(point, 5, 5)

    def _nearest(self, at: QPointF) -> tuple[str, int] | None:
        gaps = {
            k: abs(p.x() - at.x()) + abs(p.y() - at.y()) / 12 for k, p in self._handles().items()
        }
        near = [key for key, gap in gaps.items() if gap < 14]
        return min(near, key=lambda key: gaps[key], default=None)

    def mousePressEvent(self, event: Any) -> None:
        self._held = self._nearest(event.localPos())

    def mouseMoveEvent(self, event: Any) -> None:
        if self._held is None:
            self.setCursor(Qt.SizeHorCursor if self._nearest(event.localPos()) else Qt.ArrowCursor)
            return
        share = min(max((event.x() - _SIDE) / (self.width() - 2 * _SIDE), 0), 1)
        width = self._span[1] - self._span[0]
        digits = 2 - int(np.floor(np.log10(width)))
        self.dragged.emit(*self._held, round(self._span[0] + share * width, digits))

    def mouseReleaseEvent(self, event: Any) -> None:
        self._held = None
        self.show_layer(self._layer)
