"""The toolbar."""

from PyQt5.QtCore import QSize, Qt
from PyQt5.QtWidgets import QAction, QMenu, QToolBar, QToolButton

from viewer.model.camera import VIEWS
from viewer.model.cortex import SHAPES
from viewer.model.events import Change
from viewer.model.scene import Scene
from viewer.qt.actions import Actions
from viewer.qt.view_menu import HEMIS
from viewer.qt.widgets import Slider

_MORPH_STEPS = 50


class Toolbar(QToolBar):
    """The commonest actions, and the slider between the shapes."""

    def __init__(self, scene: Scene, actions: Actions, open_menu: QMenu) -> None:
        super().__init__("Tools")
        self._scene = scene
        self.setObjectName("tools")
        self.setMovable(False)
        self.toggleViewAction().setVisible(False)
        self.setIconSize(QSize(17, 17))
        self.setToolButtonStyle(Qt.ToolButtonTextBesideIcon)
        self.addAction(open_menu.menuAction())
        self._button(open_menu.menuAction()).setPopupMode(QToolButton.InstantPopup)
        self.morph = Slider(
            0, 1, lambda n: scene.set_view(morph=n / _MORPH_STEPS), "From folded to smooth"
        )
        self.morph.setFixedWidth(80)
        for names in (
            [entry[0] for entry in HEMIS],
            SHAPES,
            (*VIEWS, "fit", "wireframe"),
            ["slices"],
            ["four views", "screenshot", "film"],
        ):
            self.addSeparator()
            self.addActions([actions[name] for name in names])
            if names is SHAPES:
                self.addWidget(self.morph)
        for name in ("fit", "wireframe", "screenshot", "film"):
            self._button(actions[name]).setToolButtonStyle(Qt.ToolButtonIconOnly)
        scene.events.on(Change.SUBJECT | Change.VIEW, self._refresh)
        self._refresh()

    def _button(self, action: QAction) -> QToolButton:
        button = self.widgetForAction(action)
        assert isinstance(button, QToolButton)
        return button

    def _refresh(self) -> None:
        stops = {stop for cortex in self._scene.cortices.values() for stop in cortex.stops}
        self.morph.setEnabled(len(stops) > 1)
        last = max(stops, default=0) * _MORPH_STEPS
        self.morph.show_value(round(self._scene.view.morph * _MORPH_STEPS), last)
