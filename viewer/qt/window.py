"""The main window: it lays the panels out and holds no state of its own."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QMainWindow, QSplitter, QStackedWidget

from analysis.sampling.run import Run, RunFiles
from viewer.model.events import Change
from viewer.qt.bottom_panel import BottomPanel
from viewer.qt.brain_view import BrainView
from viewer.qt.display_panel import DisplayPanel
from viewer.qt.layer_list import LayerList
from viewer.qt.menus import Menus
from viewer.qt.messages import Banner
from viewer.qt.opener import Opener
from viewer.qt.readout import Readout
from viewer.qt.run_dialog import RunDialog
from viewer.qt.screenshot_dialog import ScreenshotDialog
from viewer.qt.status_bar import StatusBar
from viewer.qt.tabs.base import scrolling
from viewer.qt.tabs.blur import BlurTab
from viewer.qt.tabs.compare import CompareTab
from viewer.qt.tabs.coverage import CoverageTab
from viewer.qt.tabs.distortion import DistortionTab
from viewer.qt.tabs.glm import GlmTab
from viewer.qt.tabs.measured import MeasuredTab
from viewer.qt.tabs.motion import MotionTab
from viewer.qt.tabs.pages import Pages
from viewer.qt.tabs.profile import ProfileTab
from viewer.qt.tabs.project import ProjectTab
from viewer.qt.tabs.retinotopy import RetinotopyTab
from viewer.qt.tabs.stripes import StripesTab
from viewer.qt.tabs.study import StudyTab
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
        self.bottom = BottomPanel(workspace)
        self.time = TimePanel(workspace, self.bottom)
        middle = QSplitter(Qt.Vertical, handleWidth=1, childrenCollapsible=False)
        stage = boxed(column(self._stack))
        middle.addWidget(stage)
        middle.addWidget(self.bottom)
        middle.setStretchFactor(0, 1)
        middle.setSizes([420, 230])
        self.banner = Banner(workspace.messages, stage)

        self.project = ProjectTab(workspace)
        self.coverage = CoverageTab(workspace)
        self.blur = BlurTab(workspace)
        self.stripes = StripesTab(workspace)
        self.profile = ProfileTab(workspace)
        self.motion = MotionTab(workspace)
        self.distortion = DistortionTab(workspace)
        self.compare = CompareTab(workspace)
        self.measured = MeasuredTab(workspace)
        self.study = StudyTab(workspace)
        self.glm = GlmTab(workspace)
        self.retinotopy = RetinotopyTab(workspace)
        self.tabs = Pages(
            {
                "Project": {"Project": self.project, "Depth profile": self.profile},
                "Run": {"Motion": self.motion, "Distortion": self.distortion},
                "Coverage": {"Coverage": self.coverage},
                "Blur": {"Map": self.blur, "Compare": self.compare, "Measured": self.measured},
                "Stripes": {
                    "Maps": self.stripes,
                    "Study": self.study,
                    "GLM": self.glm,
                    "Retinotopy": self.retinotopy,
                },
            }
        )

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
        self.opener.run_unsettled.connect(self._set_up_run)
        workspace.set_up_run.connect(self._set_up_run)
        self.opener.study_found.connect(self._open_study)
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
        self.tabs.show_page(self.stripes)

    def _set_up_run(
        self, run: Run | None = None, files: RunFiles | None = None, why: str = ""
    ) -> None:
        if run := run or self.scene.run:
            RunDialog(self.workspace, run, files or run.source, why, self.project.preview).open()

    def _open_study(self, path: Path) -> None:
        self.tabs.show_page(self.study)
        self.study.open_study(path)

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
