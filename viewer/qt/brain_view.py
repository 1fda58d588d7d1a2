"""The 3D view. The mouse moves the scene's camera; the stage draws whatever the scene says."""

import math
from typing import Any

from PyQt5.QtCore import QPoint, Qt, QTimer
from PyQt5.QtGui import QColor
from PyQt5.QtWidgets import QSizePolicy, QWidget
from pyvistaqt import QtInteractor

from viewer.model.camera import Size
from viewer.model.events import EVERYTHING, Change
from viewer.model.probe import mark_on_surface, read_on_surface
from viewer.model.viewpoint import Spot
from viewer.qt.widgets import CLICK_PIXELS
from viewer.qt.workspace import Workspace
from viewer.render.legends import Ink, guides
from viewer.render.stage import Stage

_REST_MS, _HOVER_MS = 250, 50
_KEY_TURNS = {Qt.Key_Left: (-1, 0), Qt.Key_Right: (1, 0), Qt.Key_Up: (0, -1), Qt.Key_Down: (0, 1)}


class BrainView(QtInteractor):
    """Drag turns, Shift or right drag pans, Ctrl drag rolls, the wheel zooms, a click picks."""

    def __init__(self, workspace: Workspace, parent: QWidget, pane: int = 0) -> None:
        super().__init__(parent, multi_samples=0, auto_update=False, lighting="none")
        self._workspace, self._scene = workspace, workspace.scene
        self.stage = Stage(self.renderer)
        self._pane = pane
        self.smooth_at_rest = True
        self._pressed: QPoint | None = None
        self._last = QPoint()
        self._rest = QTimer(self)
        self._rest.setSingleShot(True)
        self._rest.setInterval(_REST_MS)
        self._rest.timeout.connect(self.update)
        self._hover = QTimer(self)
        self._hover.setSingleShot(True)
        self._hover.setInterval(_HOVER_MS)
        self._hover.timeout.connect(self._read_under_mouse)
        self.setMouseTracking(True)
        self.setContextMenuPolicy(Qt.PreventContextMenu)  # a right drag is no click
        self.setAcceptDrops(False)  # the window takes them
        workspace.sketcher.changed.connect(self._follow_tool)
        self.setMinimumSize(100, 100)
        self.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Expanding)
        workspace.restyled.connect(self.update)
        unseen = Change.SELECTED | Change.RECIPE | Change.SLICES
        self._scene.events.on(EVERYTHING & ~unseen, self.update)
        self._scene.events.on(Change.DISPLAY | Change.VIEW | Change.LAYERS, self._read_again)

    @property
    def points(self) -> Size:
        """The view's size in the units of mouse events."""
        return max(self.width(), 1), max(self.height(), 1)

    def paintGL(self) -> None:
        panes, theme, ratio = self._scene.panes(), self._workspace.theme, self.devicePixelRatioF()
        scene = panes[min(self._pane, len(panes) - 1)]
        size = (max(round(self.width() * ratio), 1), max(round(self.height() * ratio), 1))
        ink = Ink(theme.dark, ratio * min(1, max(round(min(self.points) / 420, 1), 0.7)))
        self.renderer.SetBackground(*QColor(theme.stage).getRgbF()[:3])
        self.renderer.SetUseFXAA(self.smooth_at_rest and not self._rest.isActive())
        self.stage.update(scene, scene.camera, size, ratio)
        is_last = self._pane == len(panes) - 1
        self.stage.show_sprites(guides(scene, scene.camera, size, ink) if is_last else [], size[1])
        super().paintGL()
        self.stage.report_crowding()

    def _follow_tool(self) -> None:
        self.setCursor(Qt.CrossCursor if self._workspace.sketcher.drawing else Qt.ArrowCursor)

    def drag_to(self, camera: Any) -> None:
        """Move the camera, and leave edges unsmoothed until it rests."""
        self._rest.start()
        self._scene.set_camera(camera)

    def mousePressEvent(self, event: Any) -> None:
        self._pressed = self._last = event.pos()

    def mouseMoveEvent(self, event: Any) -> None:
        if not event.buttons():
            self._last = event.pos()
            if not self._hover.isActive():
                self._hover.start()
            return
        if self._pressed is not None:
            if (event.pos() - self._pressed).manhattanLength() < CLICK_PIXELS:
                return
            self._pressed = None
        camera, start, end = self._scene.camera, self._last, event.pos()
        self._last = end
        rolls = event.modifiers() & Qt.ControlModifier
        if (
            event.buttons() != Qt.LeftButton
            or event.modifiers() & Qt.ShiftModifier
            or (self._scene.is_flat and not rolls)
        ):
            before, after = (camera.to_world(p.x(), p.y(), self.points) for p in (start, end))
            self.drag_to(camera.moved(before - after))
        elif rolls:
            a, b = (p - self.rect().center() for p in (start, end))
            self.drag_to(camera.turned(0, 0, math.atan2(b.y(), b.x()) - math.atan2(a.y(), a.x())))
        else:
            step, pace = end - start, 3.5 / min(self.points)
            self.drag_to(camera.turned(step.x() * pace, step.y() * pace))

    def _spot_under(self, at: QPoint) -> Spot | None:
        return self._scene.pick(at.x() + 0.5, at.y() + 0.5, self.points)

    def _read_under_mouse(self) -> None:
        spot = self._spot_under(self._last)
        self._workspace.hovered.emit(read_on_surface(self._scene, spot) if spot else "", "")

    def _read_again(self) -> None:
        if self.underMouse() and not self._hover.isActive():
            self._hover.start()

    def leaveEvent(self, event: Any) -> None:
        self._hover.stop()
        self._workspace.hovered.emit("", "")

    def mouseReleaseEvent(self, event: Any) -> None:
        was_click, self._pressed = self._pressed is not None, None
        if was_click and event.button() == Qt.RightButton:
            self._workspace.view_menu_wanted.emit(self._spot_under(event.pos()), event.globalPos())
        elif was_click and event.button() == Qt.LeftButton:
            spot = self._spot_under(event.pos())
            if not self._workspace.sketcher.drawing:
                mark_on_surface(self._scene, spot)
            elif spot is not None:
                self._workspace.sketcher.add(spot)

    def mouseDoubleClickEvent(self, event: Any) -> None:
        if event.button() != Qt.LeftButton:
            self.mousePressEvent(event)
        elif spot := self._spot_under(event.pos()):
            camera = self._scene.camera
            self.drag_to(camera.moved(self._scene.drawn_at(spot) - camera.focus))

    def wheelEvent(self, event: Any) -> None:
        camera, at = self._scene.camera, event.pos()
        factor = 1.2 ** (event.angleDelta().y() / 120)
        self.drag_to(camera.zoomed(factor, camera.to_world(at.x(), at.y(), self.points)))

    def keyPressEvent(self, event: Any) -> None:
        # Not passed to VTK, whose own keys would quit or redraw behind the scene's back.
        if event.key() in _KEY_TURNS and not self._scene.is_flat:
            right, down = _KEY_TURNS[event.key()]
            self.drag_to(
                self._scene.camera.turned(math.radians(10 * right), math.radians(10 * down))
            )
        else:
            event.ignore()

    def keyReleaseEvent(self, event: Any) -> None:
        event.ignore()

    def shut_down(self) -> None:
        """Free the graphics card while its context still exists."""
        self._rest.stop()
        self._hover.stop()
        self.makeCurrent()
        self.stage.close()
        self.close()
