"""The menu bar."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import (
    QApplication,
    QDialog,
    QMainWindow,
    QMenu,
    QMessageBox,
)

from analysis import __version__
from viewer.model.events import Change
from viewer.model.opening import Request
from viewer.qt.actions import Actions
from viewer.qt.bottom_panel import BottomPanel
from viewer.qt.exports import Exports
from viewer.qt.layer_list import LayerList
from viewer.qt.opener import Opener
from viewer.qt.panes import Panes
from viewer.qt.scene_files import SceneFiles
from viewer.qt.status_bar import StatusBar
from viewer.qt.tabs.pages import Pages
from viewer.qt.theme import icon
from viewer.qt.toolbar import Toolbar
from viewer.qt.view_menu import ViewMenu
from viewer.qt.widgets import Facts, row, tip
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
_MOUSE = (
    ("drag, arrows", "Turn"),
    ("right drag, Shift drag", "Pan"),
    ("Ctrl drag", "Roll"),
    ("wheel", "Zoom"),
    ("click", "Read a vertex"),
    ("double click", "Centre there"),
    ("right click", "A menu"),
    ("wheel, up and down arrows", "In a slice: step"),
    ("Ctrl wheel", "In a slice: zoom"),
    ("middle drag, Shift drag", "In a slice: pan"),
    ("right drag", "In a slice: brightness and contrast"),
    ("double click", "In a slice: make it large, or go back"),
)


@dataclass(frozen=True)
class Parts:
    """What the menus act on."""

    opener: Opener
    scene_files: SceneFiles
    exports: Exports
    status: StatusBar
    layers: LayerList
    tabs: Pages
    panes: Panes
    bottom: BottomPanel


class Menus:
    """Builds every action, keeps them in ``actions`` by name, and makes them follow the scene."""

    def __init__(self, window: QMainWindow, workspace: Workspace, parts: Parts) -> None:
        self._window, self._workspace, self._parts = window, workspace, parts
        self._scene = workspace.scene
        self.actions = Actions(window)
        self._add = self.actions.add
        self._file_menu()
        self._edit_menu()
        view = ViewMenu(window, workspace, self.actions, parts.panes, parts.bottom)
        view.menu.addSeparator()
        zoom = self._add(view.menu, "zoom", "Zoom to the layer", parts.layers.zoom_to_layer, "Z")
        play = self._add(view.menu, "play", "Play or stop the time series", self._play, "Space")
        self._add(view.menu, "find", "Find an analysis", parts.tabs.show_list, "Ctrl+K")
        self.actions.need_surface += [zoom, play]
        menu = window.menuBar().addMenu("&Help")
        self._add(menu, "keys", "Mouse and keys", self._list_keys, "F1")
        self._add(menu, "about", "About surfscope", self._about)
        self.toolbar = Toolbar(self._scene, self.actions, self._open_menu)
        window.addToolBar(self.toolbar)
        self._scene.events.on(Change.SUBJECT | Change.RUNS | Change.LAYERS, self._refresh)
        workspace.edited.connect(self._refresh)
        workspace.sketcher.changed.connect(self._refresh)
        view.refresh()
        self._refresh()

    def _file_menu(self) -> None:
        window, opener = self._window, self._parts.opener
        menu = window.menuBar().addMenu("&File")
        self._open_menu = QMenu("Open", window)
        self._open_menu.setIcon(icon("open"))
        self._add(menu, "open files", "Open any files…", partial(opener.ask, "files"), "Ctrl+O")
        own = self._parts.layers.offer_files
        self._add(menu, "own files", "Open the subject's own files…", own, "Ctrl+L")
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
        self.actions.need_surface.append(frames.menuAction())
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
        four = self._add(menu, "four views", "Four views", exports.four_views)
        four.setToolTip(tip("A figure of each hemisphere from the side and from the middle"))
        self._add(menu, "film", "Film…", exports.film).setIcon(icon("film"))
        self.actions.need_surface += [*menu.actions()[first:], self.actions["own files"]]
        self._add(menu, "report", "Export report…", exports.report, "Ctrl+E")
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
        self._add(menu, "undo", "Undo", lambda: self._last_change()[1](), "Ctrl+Z")
        self._add(menu, "redo", "Redo", self._workspace.edits.redo, "Ctrl+Shift+Z")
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
        self.actions.need_surface += menu.actions()[2:5]
        menu.addSeparator()
        menu.addActions(self._parts.layers.layer_actions)

    def _last_change(self) -> tuple[str, Callable[[], None]]:
        """What would be undone, in words, and how."""
        workspace = self._workspace
        edits, drawings = workspace.edits, workspace.drawings
        if workspace.sketcher.waypoints and workspace.sketcher.last_time > edits.last_time:
            return "the last point", workspace.sketcher.undo
        if drawings.can_undo and drawings.last_time > edits.last_time:
            return "drawing", drawings.undo
        return edits.to_undo, edits.undo

    def _play(self) -> None:
        frames = self._parts.panes.frames
        frames.set_playing(not frames.play.isChecked())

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

    def _refresh(self) -> None:
        self.actions["report"].setEnabled(self._scene.run is not None)
        texts = {"undo": self._last_change()[0], "redo": self._workspace.edits.to_redo}
        for name, what in texts.items():
            self.actions[name].setText(f"{name.title()} {what[:50]}".strip().replace("&", "&&"))
            self.actions[name].setEnabled(bool(what))

    def _about(self) -> None:
        QMessageBox.about(
            self._window,
            "About surfscope",
            f"surfscope {__version__}\n\nMissed voxels, blur and stripe overlap for "
            "high-resolution fMRI on the cortex, after Wang, Nasr, Roe and Polimeni (2022), "
            "Human Brain Mapping, doi 10.1002/hbm.25867.",
        )
