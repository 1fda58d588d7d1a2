"""The tabs on the right, with a page for every task."""

from typing import Any

from PyQt5.QtCore import QTimer
from PyQt5.QtWidgets import QScrollArea, QTabWidget

from viewer.qt.tabs.alignment import RegistrationPanel
from viewer.qt.tabs.clusters import ClustersPanel
from viewer.qt.tabs.cohorts import CohortPanel, ParcelsPanel
from viewer.qt.tabs.compare import ComparePanel
from viewer.qt.tabs.coverage import CoveragePanel
from viewer.qt.tabs.footprint import FootprintPanel
from viewer.qt.tabs.motion import MotionPanel
from viewer.qt.tabs.panel import TaskPanel
from viewer.qt.tabs.profile import ProfilePanel
from viewer.qt.tabs.project import ProjectPanel
from viewer.qt.tabs.regions import RegionsPanel
from viewer.qt.tabs.resample import ResamplePanel
from viewer.qt.tabs.retinotopy import RetinotopyPanel
from viewer.qt.tabs.side_by_side import SideBySidePanel
from viewer.qt.tabs.stripes import StripesPanel
from viewer.qt.tabs.study import StudyPanel
from viewer.qt.widgets import (
    Choice,
    boxed,
    column,
    scrolling,
)
from viewer.qt.workspace import Workspace
from viewer.tasks import all_tasks
from viewer.tasks.core.task import Task

# Any other task gets the plain panel.
_PANELS: dict[str, type[TaskPanel]] = {
    "project": ProjectPanel,
    "refine": ProjectPanel,
    "profile": ProfilePanel,
    "difference": SideBySidePanel,
    "region": RegionsPanel,
    "alignment": RegistrationPanel,
    "motion": MotionPanel,
    "coverage": CoveragePanel,
    "footprint": FootprintPanel,
    "blur --compare": ComparePanel,
    "overlap": StripesPanel,
    "stripes": StudyPanel,
    "retinotopy": RetinotopyPanel,
    "group overlap": CohortPanel,
    "group ttest": CohortPanel,
    "group parcels": ParcelsPanel,
    "group clusters": ClustersPanel,
    "group resample": ResamplePanel,
}


class Page(QScrollArea):
    """The tasks of one page, with a choice between them if there are several. A panel is made
    when it is first needed."""

    def __init__(self, workspace: Workspace, tasks: list[type[Task]]) -> None:
        super().__init__()
        self._workspace, self.tasks = workspace, tasks
        self.made: dict[type[Task], TaskPanel] = {}
        self.choice = Choice(self.choose, [(x.place.choice or x.place.verb, x) for x in tasks])
        self._column = column(margin=10)
        if len(tasks) > 1:
            self._column.addWidget(self.choice)
        scrolling(boxed(self._column), self)
        # The wait lets a result be laid out first.
        self._scrolling = QTimer(self)
        self._scrolling.setSingleShot(True)
        self._scrolling.setInterval(50)
        self._scrolling.timeout.connect(self._scroll_to_result)

    def panel(self, task: type[Task]) -> TaskPanel:
        """The panel of one of its tasks."""
        if task not in self.made:
            panel = self.made[task] = _PANELS.get(task.name, TaskPanel)(self._workspace, task)
            panel.result_shown.connect(self._scrolling.start)
            self._column.addWidget(panel)
            panel.setVisible(task is self.choice.value)
        return self.made[task]

    def choose(self, task: type[Task]) -> None:
        """Show one of its tasks."""
        self.choice.show_value(task)
        chosen = self.panel(task)
        for panel in self.made.values():
            panel.setVisible(panel is chosen)

    def showEvent(self, event: Any) -> None:
        self.choose(self.choice.value)
        super().showEvent(event)

    def _scroll_to_result(self) -> None:
        """If a long form has pushed the result's sentence out of sight."""
        panel = self.panel(self.choice.value)
        sentence, bar = panel.pane.sentence, self.verticalScrollBar()
        if sentence.mapTo(self, sentence.rect().bottomLeft()).y() + 60 > self.height():
            bar.setValue(panel.y() + panel.button.y() - 10)


class Pages(QTabWidget):
    """Holds every page."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.setMinimumWidth(336)
        covered = [task for panel in _PANELS.values() for task in panel.also]
        places: dict[str, dict[str, list[type[Task]]]] = {}
        for task in sorted(all_tasks(), key=lambda task: task.place.rank):
            if task not in covered:
                places.setdefault(task.place.tab, {}).setdefault(task.place.page, []).append(task)
        self._tabs: list[QTabWidget] = []
        self._pages: dict[str, tuple[type[Task], Page, QTabWidget]] = {}
        for title, pages in places.items():
            tab = QTabWidget()
            tab.setObjectName("pages")
            for name, tasks in pages.items():
                tab.addTab(page := Page(workspace, tasks), name)
                self._pages |= {task.name: (task, page, tab) for task in tasks}
            self._tabs.append(tab)
            self.addTab(tab, title)
        for tabs in (self, *self._tabs):
            tabs.setDocumentMode(True)
            tabs.tabBar().setDrawBase(False)
            # Left on, drawing would take the clicks that another page asks for.
            tabs.currentChanged.connect(lambda _: workspace.sketcher.set_drawing(False))

    def __getitem__(self, name: str) -> Any:
        """The panel of the task of this name."""
        task, page, _ = self._pages[name]
        return page.panel(task)

    @property
    def panel(self) -> TaskPanel:
        """The one on screen."""
        page = self._tabs[self.currentIndex()].currentWidget()
        assert isinstance(page, Page)
        return page.panel(page.choice.value)

    def show_task(self, name: str) -> Any:
        """Bring a task's panel to the front, and return it."""
        task, page, tab = self._pages[name]
        page.choose(task)
        tab.setCurrentWidget(page)
        self.setCurrentWidget(tab)
        return page.panel(task)
