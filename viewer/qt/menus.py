"""The menu bar and the toolbar."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from PyQt5.QtCore import QSize, Qt
from PyQt5.QtWidgets import (
    QAction,
    QActionGroup,
    QApplication,
    QDialog,
    QMainWindow,
    QMenu,
    QMessageBox,
    QToolBar,
    QToolButton,
)

from analysis import __version__
from viewer.model.camera import VIEWS
from viewer.model.cortex import SHAPES
from viewer.model.events import Change
from viewer.model.opening import Request
from viewer.qt.exports import Exports
from viewer.qt.layer_list import LayerList
from viewer.qt.opener import Opener
from viewer.qt.scene_files import SceneFiles
from viewer.qt.status_bar import StatusBar
from viewer.qt.tabs.pages import Pages
from viewer.qt.theme import icon
from viewer.qt.widgets import Facts, Slider, row, tip
from viewer.qt.workspace import Workspace

_FRAMES = {"": "Their files say", "tkr": "tkr RAS", "scanner": "Scanner RAS"}
_OPENABLE = (
    ("scene", ""),
    ("subject", "Ctrl+Shift+O"),
    ("surface", ""),
    ("volume", "Ctrl+U"),
    ("registration", ""),
    ("motion", ""),
    ("overlay", ""),
    ("label or annotation", ""),
    ("anatomy", ""),
)
_SWITCHES = (
    ("wireframe", "Wireframe", "M"),
    ("sulci", "Sulcal shading", ""),
    ("lit", "Lighting", ""),
    ("guides", "Orientation and scale", ""),
)
_HEMIS = (("lh", "Left", "L"), ("both", "Both", "B"), ("rh", "Right", "R"))
_MOUSE = (
    ("drag, arrows", "Turn"),
    ("right drag, Shift drag", "Pan"),
    ("Ctrl drag", "Roll"),
    ("wheel", "Zoom"),
    ("click", "Read a vertex"),
    ("double click", "Centre there"),
)
_MORPH_STEPS = 50


@dataclass(frozen=True)
class Parts:
    """What the menus act on."""

    opener: Opener
    scene_files: SceneFiles
    exports: Exports
    status: StatusBar
    layers: LayerList
    tabs: Pages
    toggle_slices: Callable[[], None]


class Menus:
    """Builds every action, keeps them in ``actions`` by name, and makes them follow the scene."""

    def __init__(self, window: QMainWindow, workspace: Workspace, parts: Parts) -> None:
        self._window, self._workspace, self._parts = window, workspace, parts
        self._scene = workspace.scene
        self.actions: dict[str, QAction] = {}
        self._need_surface: list[QAction] = []
        self._file_menu()
        self._edit_menu()
        self._view_menu()
        menu = window.menuBar().addMenu("&Help")
        self._add(menu, "keys", "Mouse and keys", self._list_keys, "F1")
        self._add(menu, "about", "About surfscope", self._about)
        self._toolbar()
        self._scene.events.on(Change.SUBJECT | Change.VIEW | Change.RUNS, self._refresh)
        self._refresh()

    def _add(
        self, menu: QMenu, name: str, text: str, act: Callable[[], object], keys: str = ""
    ) -> QAction:
        action = self.actions[name] = QAction(text, self._window)
        action.setShortcut(keys)
        action.setToolTip(tip(f"{text.rstrip('…')} ({keys})" if keys else text))
        action.triggered.connect(lambda: act())
        menu.addAction(action)
        return action

    def _file_menu(self) -> None:
        window, opener = self._window, self._parts.opener
        menu = window.menuBar().addMenu("&File")
        self._open_menu = QMenu("Open", window)
        self._open_menu.setIcon(icon("open"))
        self._add(menu, "open files", "Open any files…", partial(opener.ask, "files"), "Ctrl+O")
        for kind, keys in _OPENABLE:
            self._add(menu, f"open {kind}", f"Open {kind}…", partial(opener.ask, kind), keys)
        self.recent = menu.addMenu("Open recent")
        self.recent.aboutToShow.connect(self._list_recent)
        self._add(menu, "demo", "Try the demo (simulated)", opener.open_demo)
        self._open_menu.addActions(menu.actions())
        frames = menu.addMenu("Read the surfaces as")
        for frame, text in _FRAMES.items():
            self._add(
                frames, f"frame {frame}", text, partial(opener.open, Request(surface_frame=frame))
            )
        self._need_surface.append(frames.menuAction())
        menu.addSeparator()
        exports, first = self._parts.exports, len(menu.actions())
        self._add(menu, "save", "Save scene", self._parts.scene_files.save, "Ctrl+S")
        self._add(
            menu,
            "save as",
            "Save scene as…",
            partial(self._parts.scene_files.save, True),
            "Ctrl+Shift+S",
        )
        self._add(menu, "screenshot", "Figure…", exports.figure, "Ctrl+P").setIcon(icon("camera"))
        self._add(menu, "report", "Export report…", exports.report, "Ctrl+E")
        self._need_surface += menu.actions()[first:]
        menu.addSeparator()
        self._add(menu, "cancel", "Cancel running work", self._escape, "Esc")
        self._add(menu, "quit", "Quit", window.close, "Ctrl+Q")

    def _escape(self) -> None:
        if popup := QApplication.activePopupWidget():
            popup.close()
        else:
            self._parts.status.cancel_jobs()

    def _edit_menu(self) -> None:
        menu = self._window.menuBar().addMenu("&Edit")
        self._add(menu, "undo", "Undo drawing", lambda: self._parts.tabs["region"].undo(), "Ctrl+Z")
        self._add(menu, "draw", "Draw a path", self._draw, "D")
        menu.addSeparator()
        self._add(menu, "copy", "Copy picture", self._parts.exports.copy_view, "Ctrl+C")
        self._add(
            menu,
            "command",
            "Copy as a command line",
            lambda: self._parts.tabs.panel.copy_command(),
            "Ctrl+Shift+C",
        )
        self._add(
            menu,
            "run",
            "Run this page",
            lambda: self._parts.tabs.panel.button.click(),
            "Ctrl+Return",
        )
        self._need_surface += menu.actions()[:4]
        menu.addSeparator()
        menu.addActions(self._parts.layers.layer_actions)

    def _draw(self) -> None:
        tabs, sketcher = self._parts.tabs, self._workspace.sketcher
        if tabs.panel.kind.name != "overlap":
            tabs.show_task("region")
        sketcher.set_drawing(not sketcher.drawing)

    def _list_keys(self) -> None:
        keyed = [action for action in self.actions.values() if not action.shortcut().isEmpty()]
        rows = [*_MOUSE, *((a.shortcut().toString(), a.text().rstrip("…")) for a in keyed)]
        dialog, half = QDialog(self._window), (len(rows) + 1) // 2
        dialog.setWindowTitle("Mouse and keys")
        dialog.setAttribute(Qt.WA_DeleteOnClose)
        tables = [Facts(), Facts()]
        for table, part in zip(tables, (rows[:half], rows[half:]), strict=True):
            table.show_rows([(text, keys) for keys, text in part])
        dialog.setLayout(row(*tables, margin=16, spacing=40))
        dialog.show()

    def _list_recent(self) -> None:
        opener = self._parts.opener
        self.recent.clear()
        for paths in self._workspace.recent_files:
            names = ", ".join(path.name for path in paths[:3])
            if len(paths) > 3:
                names += ", …"
            text = f"{names}  —  {paths[0].parent}".replace("&", "&&")
            self.recent.addAction(text, partial(opener.open_paths, paths))
        if self.recent.isEmpty():
            self.recent.addAction("Nothing yet").setEnabled(False)

    def _view_menu(self) -> None:
        scene, menu = self._scene, self._window.menuBar().addMenu("&View")
        for n, name in enumerate(VIEWS, 1):
            self._add(menu, name, name.title(), partial(scene.look, name), str(n))
        self._add(menu, "fit", "Fit to window", scene.fit, "0").setIcon(icon("fit"))
        self._add(menu, "zoom", "Zoom to the layer", self._parts.layers.zoom_to_layer, "Z")
        self._add(menu, "find", "Find an analysis", self._parts.tabs.show_list, "Ctrl+K")
        self._add(menu, "slices", "Slices", self._parts.toggle_slices, "S")
        menu.addSeparator()
        for n, name in enumerate(SHAPES):
            self._add(
                menu, name, name.title(), partial(self._show, morph=float(n)), name[0].upper()
            )
        self._add(menu, "turn left", "Rotate left", partial(scene.turn_flat, -15), "[")
        self._add(menu, "turn right", "Rotate right", partial(scene.turn_flat, 15), "]")
        self._add(menu, "flip", "Flip the flat map", partial(scene.turn_flat, flip=True), "X")
        menu.addSeparator()
        group = QActionGroup(menu)
        for hemi, text, key in _HEMIS:
            group.addAction(self._add(menu, hemi, text, partial(self._show, hemi=hemi), key))
        menu.addSeparator()
        for name, text, key in _SWITCHES:
            self._add(menu, name, text, partial(self._switch, name), key)
        for name in (*SHAPES, *(entry[0] for entry in (*_HEMIS, *_SWITCHES))):
            self.actions[name].setCheckable(True)
        self.actions["wireframe"].setIcon(icon("mesh"))
        self._need_surface += menu.actions()
        menu.addSeparator()
        workspace = self._workspace
        light = self._add(
            menu,
            "theme",
            "Light theme",
            lambda: workspace.set_theme(not workspace.theme.dark),
            "Ctrl+T",
        )
        light.setCheckable(True)
        light.setChecked(not workspace.theme.dark)

    def _show(self, **options: object) -> None:
        self._scene.set_view(**options)
        self._refresh()

    def _switch(self, name: str) -> None:
        self._scene.set_view(**{name: self.actions[name].isChecked()})

    def _toolbar(self) -> None:
        bar = self._window.addToolBar("Tools")
        bar.setObjectName("tools")
        bar.setMovable(False)
        bar.toggleViewAction().setVisible(False)
        bar.setIconSize(QSize(17, 17))
        bar.setToolButtonStyle(Qt.ToolButtonTextBesideIcon)
        bar.addAction(self._open_menu.menuAction())
        _button_of(bar, self._open_menu.menuAction()).setPopupMode(QToolButton.InstantPopup)
        self.morph = Slider(
            0, 1, lambda n: self._show(morph=n / _MORPH_STEPS), "From folded to smooth"
        )
        self.morph.setFixedWidth(90)
        for names in (
            [entry[0] for entry in _HEMIS],
            SHAPES,
            (*VIEWS, "fit", "wireframe"),
            ["slices", "screenshot"],
        ):
            bar.addSeparator()
            bar.addActions([self.actions[name] for name in names])
            if names is SHAPES:
                bar.addWidget(self.morph)
        for name in ("fit", "wireframe"):
            _button_of(bar, self.actions[name]).setToolButtonStyle(Qt.ToolButtonIconOnly)
        self.toolbar = bar

    def _refresh(self) -> None:
        scene, view = self._scene, self._scene.view
        for action in self._need_surface:
            action.setEnabled(bool(scene.cortices))
        self.actions["report"].setEnabled(scene.run is not None)
        self.actions["flip"].setEnabled(scene.is_flat)
        stops = {stop for cortex in scene.cortices.values() for stop in cortex.stops}
        for n, name in enumerate(SHAPES):
            action = self.actions[name]
            action.setEnabled(n in stops)
            action.setChecked(view.morph == n and n in stops)
            lacking = f"No {name} surface is open"
            action.setToolTip(
                tip(f"{name.title()} surface ({name[0].upper()})" if n in stops else lacking)
            )
        self.morph.setEnabled(len(stops) > 1)
        self.morph.show_value(
            round(view.morph * _MORPH_STEPS), max(stops, default=0) * _MORPH_STEPS
        )
        shown = "both" if len(scene.shown) > 1 else next(iter(scene.shown), "")
        for hemi, _, _ in _HEMIS:
            self.actions[hemi].setEnabled(hemi in scene.cortices or len(scene.cortices) > 1)
            self.actions[hemi].setChecked(hemi == shown)
        for name, _, _ in _SWITCHES:
            self.actions[name].setChecked(getattr(view, name))

    def _about(self) -> None:
        QMessageBox.about(
            self._window,
            "About surfscope",
            f"surfscope {__version__}\n\nMissed voxels, blur and stripe overlap for "
            "high-resolution fMRI on the cortex, after Wang, Nasr, Roe and Polimeni (2022), "
            "Human Brain Mapping, doi 10.1002/hbm.25867.",
        )


def _button_of(bar: QToolBar, action: QAction) -> QToolButton:
    button = bar.widgetForAction(action)
    assert isinstance(button, QToolButton)
    return button
