"""The main window: it lays the panels out and holds no state of its own."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from PyQt5.QtCore import QByteArray, Qt, QTimer
from PyQt5.QtWidgets import QMainWindow, QSizePolicy, QSplitter, QStackedWidget

from analysis.sampling.run import Run
from analysis.sampling.run_files import RunFiles
from viewer.model.events import Change
from viewer.model.layers import RegionLayer
from viewer.qt.bottom_panel import BottomPanel
from viewer.qt.display_panel import DisplayPanel
from viewer.qt.exports import Exports
from viewer.qt.layer_list import LayerList
from viewer.qt.menus import Menus, Parts
from viewer.qt.messages import Banner
from viewer.qt.opener import Opener
from viewer.qt.panes import Panes
from viewer.qt.readout import Readout
from viewer.qt.run_dialog import RunDialog
from viewer.qt.scene_files import SceneFiles
from viewer.qt.status_bar import StatusBar
from viewer.qt.tabs.pages import Pages
from viewer.qt.theme import icon
from viewer.qt.time_panel import TimePanel
from viewer.qt.welcome import Welcome
from viewer.qt.widgets import boxed, column, scrolling
from viewer.qt.workspace import Workspace

if TYPE_CHECKING:
    from viewer.demo.scene import Demo
    from viewer.qt.brain_view import BrainView


class MainWindow(QMainWindow):
    """Layers on the left, the brain in the middle, analyses on the right."""

    def __init__(self) -> None:
        super().__init__()
        self.setAcceptDrops(True)
        self.setWindowIcon(icon("surfscope"))
        workspace = self.workspace = Workspace(self)
        self.scene = workspace.scene
        self.may_close = False
        self.scene_files = SceneFiles(workspace, self._state)
        self.opener = Opener(workspace, self.scene_files)
        self.status = StatusBar(workspace, self.opener)
        self.setStatusBar(self.status)

        self.layers = LayerList(workspace, self.opener)
        self.display = DisplayPanel(workspace)
        self.readout = Readout(workspace)
        about = column(self.layers, self.display, self.readout, margin=10, spacing=12)
        about.setStretchFactor(self.layers, 1)
        left = scrolling(boxed(about))
        left.setMinimumWidth(262)

        self._stack = QStackedWidget()
        self.welcome = Welcome(self.opener)
        self.panes = Panes(workspace)
        self.views = self.panes.views
        self._stack.addWidget(self.welcome)
        self._stack.addWidget(self.panes)
        self.bottom = BottomPanel(workspace)
        self.time = TimePanel(workspace, self.bottom, self.panes.frames)
        self.banner = Banner(workspace.messages)
        stage = boxed(column(self.banner, self._stack, spacing=0))
        self._stack.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Expanding)
        self._stack.setMinimumWidth(300)
        self.tabs = Pages(workspace)

        rows, columns = QSplitter(Qt.Vertical), QSplitter(Qt.Horizontal)
        self._splitters = {"rows": rows, "columns": columns}
        rows.setChildrenCollapsible(False)
        for splitter, panels in ((rows, (stage, self.bottom)), (columns, (left, rows, self.tabs))):
            splitter.setHandleWidth(1)
            for panel in panels:
                splitter.addWidget(panel)
        rows.setStretchFactor(0, 3)
        rows.setStretchFactor(1, 1)
        rows.setSizes([420, 230])
        columns.setStretchFactor(1, 1)
        columns.setCollapsible(1, False)
        columns.setSizes([266, 750, 340])
        self.setCentralWidget(columns)
        self.exports = Exports(workspace, self.panes, self.tabs)
        parts = Parts(
            opener=self.opener,
            scene_files=self.scene_files,
            exports=self.exports,
            status=self.status,
            layers=self.layers,
            tabs=self.tabs,
            panes=self.panes,
            bottom=self.bottom,
        )
        self.menus = Menus(self, workspace, parts)

        self.opener.started.connect(self.banner.dismiss)
        self.opener.run_opened.connect(self._preview)
        self.opener.run_unsettled.connect(self._set_up_run)
        self.opener.study_found.connect(self._open_study)
        self.opener.demo_opened.connect(self._show_demo)
        self.opener.scene_opened.connect(self._restore)
        workspace.projection_wanted.connect(self._preview)
        workspace.flatten_wanted.connect(self._flatten)
        workspace.set_up_run.connect(self._set_up_run)
        workspace.replacing_subject.connect(self.scene_files.if_settled)
        workspace.room_wanted.connect(self._widen_bottom)
        self.bottom.closed.connect(self._show_stage)
        self.scene.events.on(Change.SUBJECT, self._follow_subject)
        self._follow_subject()
        # Last, since Qt restyles a widget each time that it moves into another.
        workspace.set_theme(workspace.theme.dark)
        self._restore_layout()

    @property
    def view(self) -> "BrainView":
        """The first 3D view, which exists once a surface is open."""
        return self.views.all[0]

    def _restore_layout(self) -> None:
        room = self.screen().availableGeometry()
        self.resize(min(room.width(), 1600), min(room.height() - 30, 960))
        restorers = {
            "geometry": self.restoreGeometry,
            **{k: s.restoreState for k, s in self._splitters.items()},
        }
        for key, restore in restorers.items():
            if isinstance(stored := self.workspace.settings.value(key), QByteArray):
                restore(stored)
        # It may last have been on a larger screen.
        self.resize(min(self.width(), room.width()), min(self.height(), room.height() - 30))

    def _follow_subject(self) -> None:
        scene = self.scene
        self.setWindowTitle(f"{scene.title} — surfscope" if scene.title else "surfscope")
        self._stack.setCurrentWidget(self.panes if scene.cortices else self.welcome)
        self._show_stage()

    def _show_stage(self) -> None:
        if self._stack.isHidden():
            self._stack.show()
            self._splitters["rows"].setSizes([420, 230])

    def _show_demo(self, demo: "Demo") -> None:
        demo.apply(self.scene)
        self.tabs["overlap"].show_known(demo.overlaps)
        self.repaint()  # the brain first: the page's plot takes a moment
        self.tabs.show_task("overlap")
        for layer in self.scene.layers:
            layer.kept = True

    def _preview(self) -> None:
        self.tabs["project"].preview()

    def _flatten(self, label: RegionLayer | None) -> None:
        self.tabs.show_task("flatten").flatten(label)

    def _set_up_run(
        self, run: Run | None = None, files: RunFiles | None = None, why: str = ""
    ) -> None:
        if run := run or self.scene.run:
            RunDialog(self.workspace, run, files or run.source, why, self._preview).open()

    def _open_study(self, path: Path) -> None:
        self.tabs.show_task("stripes").open_study(path)

    def _widen_bottom(self) -> None:
        """Give the plots at least half of the height, and all of it while no surface is open."""
        rows = self._splitters["rows"]
        above, below = rows.sizes()
        if not self.scene.cortices and self.bottom.isVisible():
            self._stack.hide()
            rows.setSizes([1, above + below])
        elif below < above:
            rows.setSizes([(above + below) // 2] * 2)

    def _state(self) -> dict[str, Any]:
        study = self.tabs["stripes"].study
        return {
            "size": [self.panes.picture.width(), self.panes.picture.height()],
            "theme": "dark" if self.workspace.theme.dark else "light",
            "whole": True,
            "study": study and study.first.path,
        }

    def _restore(self, state: dict[str, Any]) -> None:
        if isinstance(study := state.get("study"), Path) and study.exists():
            self.tabs["stripes"].open_study(study)

    def dragEnterEvent(self, event: Any) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: Any) -> None:
        urls = event.mimeData().urls()
        self.opener.open_paths(Path(url.toLocalFile()) for url in urls if url.isLocalFile())
        event.acceptProposedAction()

    def close_now(self, keep_copies: bool = False) -> None:
        """Close without asking. With ``keep_copies``, unsaved regions come back next time."""
        self.may_close = True
        if not keep_copies:
            self.workspace.drawings.keep_copies(closing=True)
        self.close()

    def closeEvent(self, event: Any) -> None:
        if not self.may_close:
            event.ignore()
            self.scene_files.if_settled(lambda: QTimer.singleShot(0, self.close_now))
            return
        self.workspace.settings.setValue("geometry", self.saveGeometry())
        for key, splitter in self._splitters.items():
            self.workspace.settings.setValue(key, splitter.saveState())
        self.hide()  # a worker may take a moment to notice the cancel
        self.workspace.close()
        self.views.shut_down()
        event.accept()
