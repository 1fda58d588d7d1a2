"""The main window: it lays the panels out and holds no state of its own."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QMainWindow, QSplitter, QStackedWidget, QTabWidget

from viewer.model.events import Change
from viewer.qt.brain_view import BrainView
from viewer.qt.display_panel import DisplayPanel
from viewer.qt.layer_list import LayerList
from viewer.qt.menus import Menus
from viewer.qt.messages import Banner
from viewer.qt.opener import Opener
from viewer.qt.readout import Readout
from viewer.qt.screenshot_dialog import ScreenshotDialog
from viewer.qt.status_bar import StatusBar
from viewer.qt.tabs.base import scrolling
from viewer.qt.tabs.blur import BlurTab
from viewer.qt.tabs.coverage import CoverageTab
from viewer.qt.tabs.project import ProjectTab
from viewer.qt.tabs.stripes import StripesTab
from viewer.qt.theme import apply_theme, icon
from viewer.qt.time_panel import TimePanel
from viewer.qt.welcome import Welcome
from viewer.qt.widgets import boxed, column
from viewer.qt.workspace import Workspace

if TYPE_CHECKING:
    from viewer.model.demo import Demo


class MainWindow(QMainWindow):
    """Layers on the left, the brain in the middle, analyses on the right."""

    def __init__(self) -> None:
        super().__init__(acceptDrops=True, windowIcon=icon("surfscope"))
        workspace = self.workspace = Workspace(self)
        apply_theme(workspace.theme)
        self.scene = workspace.scene
        self.opener = Opener(workspace)
        self.status = StatusBar(workspace, self.opener)
        self.setStatusBar(self.status)

        self.layers = LayerList(workspace, self.opener)
        self.display = DisplayPanel(workspace)
        self.readout = Readout(workspace)
        self.layers.setMaximumHeight(190)
        left = scrolling(
            boxed(column(self.layers, self.display, self.readout, None, margin=10, spacing=12))
        )
        left.setMinimumWidth(262)

        self._stack = QStackedWidget()
        self.welcome = Welcome(self.opener)
        self.view = BrainView(workspace, self._stack)
        self._stack.addWidget(self.welcome)
        self._stack.addWidget(self.view)
        self.time = TimePanel(workspace)
        middle = boxed(column(self._stack, self.time, spacing=0))
        self.banner = Banner(workspace.messages, middle)

        self.project = ProjectTab(workspace)
        self.coverage = CoverageTab(workspace)
        self.blur = BlurTab(workspace)
        self.stripes = StripesTab(workspace)
        self.tabs = QTabWidget(minimumWidth=316, documentMode=True)
        self.tabs.tabBar().setDrawBase(False)
        for name in ("project", "coverage", "blur", "stripes"):
            self.tabs.addTab(getattr(self, name), name.title())

        self._splitter = QSplitter(Qt.Horizontal, handleWidth=1)
        for panel in (left, middle, self.tabs):
            self._splitter.addWidget(panel)
        self._splitter.setStretchFactor(1, 1)
        self._splitter.setCollapsible(1, False)
        self._splitter.setSizes([266, 760, 330])
        self.setCentralWidget(self._splitter)
        self.menus = Menus(self)

        self.opener.started.connect(self.banner.dismiss)
        self.opener.run_opened.connect(self.project.preview)
        self.opener.demo_opened.connect(self._show_demo)
        self.scene.events.on(Change.SUBJECT, self._follow_subject)
        self._follow_subject()
        room = self.screen().availableGeometry()
        self.resize(min(room.width(), 1600), min(room.height() - 30, 960))

    def _follow_subject(self) -> None:
        scene = self.scene
        self.setWindowTitle(f"{scene.title} — surfscope" if scene.cortices else "surfscope")
        self._stack.setCurrentWidget(self.view if scene.cortices else self.welcome)

    def _show_demo(self, demo: "Demo") -> None:
        demo.apply(self.scene)
        self.stripes.show_overlaps({"lh": demo.overlap})
        self.tabs.setCurrentWidget(self.stripes)

    def ask_screenshot(self) -> None:
        """Open the screenshot dialog."""
        dialog = ScreenshotDialog(self.workspace, self.view.points)
        dialog.setAttribute(Qt.WA_DeleteOnClose)
        dialog.open()

    def dragEnterEvent(self, event: Any) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: Any) -> None:
        urls = event.mimeData().urls()
        self.opener.open_paths(Path(url.toLocalFile()) for url in urls if url.isLocalFile())
        event.acceptProposedAction()

    def closeEvent(self, event: Any) -> None:
        self.hide()  # a worker may take a moment to notice the cancel
        self.workspace.close()
        self.view.shut_down()
        event.accept()
