"""One slice, and what the mouse does in it."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from PyQt5.QtCore import QPoint, Qt
from PyQt5.QtGui import QColor, QImage, QPainter
from PyQt5.QtWidgets import QWidget

from analysis.types import Array
from viewer.model.cut import Cut
from viewer.model.events import Change
from viewer.model.slice_look import LEAST_ZOOM, MOST_ZOOM
from viewer.model.slice_probe import read_in_slices
from viewer.qt.slices.reader import SliceReader
from viewer.qt.widgets import CLICK_PIXELS, image_of
from viewer.qt.workspace import Workspace
from viewer.render.slices import draw_slice

HELP = (
    "Click to move the cursor · wheel to step · Ctrl-wheel to zoom · "
    "Shift-drag to pan · right-drag for brightness"
)
_WINDOW_PIXELS, _NOTCH = 250, 120


class SliceView(QWidget):
    """``plane`` through the cursor, or with a ``place``, one of the parallel slices."""

    def __init__(
        self, workspace: Workspace, reader: SliceReader, plane: int = 0, place: int | None = None
    ) -> None:
        super().__init__()
        self._workspace, self._scene, self._reader = workspace, workspace.scene, reader
        self._plane, self._place = plane, place
        self._picture: QImage | None = None
        self._pressed: QPoint | None = None
        self._last, self._rolled = QPoint(), 0
        self.setMinimumSize(60, 60)
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.ClickFocus)
        self.setContextMenuPolicy(Qt.PreventContextMenu)  # a right drag is no click
        reader.changed.connect(self._redraw)
        self._scene.events.on(Change.CURSOR, self._redraw)

    @property
    def plane(self) -> int:
        """The one that it shows now."""
        return self._plane if self._place is None else self._scene.slices.plane

    @property
    def cut(self) -> Cut | None:
        """What is shown, in device pixels."""
        images, ratio = self._reader.images, self.devicePixelRatioF()
        size = (max(round(self.width() * ratio), 1), max(round(self.height() * ratio), 1))
        return images.cut(self._scene, self.plane, size, self._place) if images else None

    def _redraw(self) -> None:
        self._picture = None
        self.update()

    def resizeEvent(self, event: Any) -> None:
        self._picture = None

    def paintEvent(self, event: Any) -> None:
        painter, images, cut = QPainter(self), self._reader.images, self.cut
        if images is None or cut is None:
            painter.fillRect(self.rect(), QColor("black"))
            painter.setPen(QColor("#a0a9b6"))
            painter.drawText(self.rect(), Qt.AlignCenter | Qt.TextWordWrap, self._reader.why_empty)
            return
        if self._picture is None:
            scale, proposed = self.devicePixelRatioF(), self._reader.proposed
            self._picture = image_of(draw_slice(self._scene, images, cut, scale, proposed))
        painter.drawImage(self.rect(), self._picture)

    def _voxel_under(self, cut: Cut, at: QPoint) -> Array:
        ratio = self.devicePixelRatioF()
        return cut.voxel_under((at.x() + 0.5) * ratio, (at.y() + 0.5) * ratio)

    def _point_at(self, cut: Cut, voxel: Array) -> None:
        """This picture holds still under the mouse, and the other planes follow."""
        look = replace(self._scene.slices, follows=(True,) * 3)
        self._scene.set_slices(
            look.framed(self.plane, cut.zoom, cut.offset) if cut.zoom > 1 else look
        )
        self._scene.set_point(cut.backdrop.run.to_anatomy(voxel))

    def mousePressEvent(self, event: Any) -> None:
        self._pressed = self._last = event.pos()
        is_plain = event.button() == Qt.LeftButton and not event.modifiers() & Qt.ShiftModifier
        if is_plain and (cut := self.cut):
            self._point_at(cut, self._voxel_under(cut, event.pos()))

    def mouseMoveEvent(self, event: Any) -> None:
        if (cut := self.cut) is None or (images := self._reader.images) is None:
            return
        if not event.buttons():
            text = read_in_slices(self._scene, images, self._voxel_under(cut, event.pos()))
            self._workspace.hovered.emit(text, HELP)
            return
        if self._pressed is not None:
            if (event.pos() - self._pressed).manhattanLength() < CLICK_PIXELS:
                return
            self._pressed = None
        step, self._last = event.pos() - self._last, event.pos()
        if event.buttons() & Qt.RightButton:
            self._adjust_window(images.source(self._scene), step)
        elif event.buttons() & Qt.MiddleButton or event.modifiers() & Qt.ShiftModifier:
            mm, (across, up) = cut.mm_per_pixel * self.devicePixelRatioF(), cut.offset
            self._frame(cut.zoom, across - mm * step.x(), up + mm * step.y())
        else:
            self._point_at(cut, self._voxel_under(cut, event.pos()))

    def mouseReleaseEvent(self, event: Any) -> None:
        if self._pressed is not None and event.button() == Qt.RightButton:
            self._workspace.slice_menu_wanted.emit(self.plane, event.globalPos())
        self._pressed = None

    def leaveEvent(self, event: Any) -> None:
        self._workspace.hovered.emit("", "")

    def mouseDoubleClickEvent(self, event: Any) -> None:
        if event.button() == Qt.LeftButton:
            self._workspace.slice_enlarged.emit(self.plane)
        else:
            self.mousePressEvent(event)

    def _adjust_window(self, source: str, step: QPoint) -> None:
        """Up is brighter, and to the right has more contrast."""
        name = "anatomy_window" if source == "anatomy" else "volume_window"
        low, high = getattr(self._scene.slices, name)
        width = float(np.clip((high - low) * math.exp(-step.x() / _WINDOW_PIXELS), 0.01, 20))
        level = float(np.clip((low + high) / 2 + width * step.y() / _WINDOW_PIXELS, -10, 10))
        self._scene.set_slices(None, **{name: (level - width / 2, level + width / 2)})

    def _frame(self, zoom: float, across: float, up: float) -> None:
        self._scene.set_slices(self._scene.slices.framed(self.plane, zoom, (across, up)))

    def wheelEvent(self, event: Any) -> None:
        if (cut := self.cut) is None:
            return
        if event.modifiers() & Qt.ControlModifier:
            self._zoom(cut, 1.25 ** (event.angleDelta().y() / _NOTCH), event.pos())
            return
        # A touchpad sends parts of a notch.
        self._rolled += event.angleDelta().y()
        steps = int(self._rolled / _NOTCH)
        self._rolled -= steps * _NOTCH
        self._step(cut, steps)

    def keyPressEvent(self, event: Any) -> None:
        steps = {Qt.Key_Up: 1, Qt.Key_PageUp: 1, Qt.Key_Down: -1, Qt.Key_PageDown: -1}
        if event.key() in steps and (cut := self.cut):
            self._step(cut, steps[event.key()])
        else:
            event.ignore()

    def _zoom(self, cut: Cut, factor: float, about: QPoint) -> None:
        zoom = float(np.clip(cut.zoom * factor, LEAST_ZOOM, MOST_ZOOM))
        mm = cut.mm_per_pixel * self.devicePixelRatioF() * (1 - cut.zoom / zoom)
        x, y = about.x() + 0.5 - self.width() / 2, about.y() + 0.5 - self.height() / 2
        self._frame(zoom, cut.offset[0] + mm * x, cut.offset[1] - mm * y)

    def _step(self, cut: Cut, steps: int) -> None:
        last = cut.backdrop.image.shape[cut.through] - 1
        if self._place is not None:
            shift = self._scene.slices.shift + steps
            self._scene.set_slices(shift=int(np.clip(shift, -last // 2, last // 2)))
        elif steps:
            at, sign = cut.at.astype(float), cut.backdrop.axes(self.plane)[1][2]
            at[cut.through] = np.clip(cut.index + steps * sign, 0, last)
            self._point_at(cut, at)
