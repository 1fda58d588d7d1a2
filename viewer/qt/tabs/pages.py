"""The right side: a page for every task, four by a tab and all in a list."""

from collections.abc import Callable
from typing import Any

from PyQt5.QtCore import QSignalBlocker, QTimer
from PyQt5.QtWidgets import QStackedWidget, QTabBar, QWidget

from viewer.model.layers import RegionLayer
from viewer.qt.search_list import Entry, SearchList
from viewer.qt.tabs.alignment import RegistrationPanel
from viewer.qt.tabs.borders import BordersPanel
from viewer.qt.tabs.clusters import ClustersPanel
from viewer.qt.tabs.cohorts import CohortPanel, ParcelsPanel
from viewer.qt.tabs.compare import ComparePanel
from viewer.qt.tabs.coverage import CoveragePanel
from viewer.qt.tabs.flatten import FlattenPanel
from viewer.qt.tabs.footprint import FootprintPanel
from viewer.qt.tabs.header import Header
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
    Text,
    boxed,
    button,
    column,
    row,
    scrolling,
    tip,
)
from viewer.qt.workspace import Workspace
from viewer.tasks import all_tasks
from viewer.tasks.core.task import fields_of

# Any other task gets the plain panel.
_PANELS: dict[str, type[TaskPanel]] = {
    "project": ProjectPanel,
    "refine": ProjectPanel,
    "profile": ProfilePanel,
    "difference": SideBySidePanel,
    "region": RegionsPanel,
    "flatten": FlattenPanel,
    "alignment": RegistrationPanel,
    "motion": MotionPanel,
    "coverage": CoveragePanel,
    "footprint": FootprintPanel,
    "blur --compare": ComparePanel,
    "overlap": StripesPanel,
    "stripes": StudyPanel,
    "retinotopy": RetinotopyPanel,
    "borders": BordersPanel,
    "group overlap": CohortPanel,
    "group ttest": CohortPanel,
    "group parcels": ParcelsPanel,
    "group clusters": ClustersPanel,
    "group resample": ResamplePanel,
}


_PINNED = ("project", "coverage", "blur", "overlap")
_LIST = len(_PINNED)


class Pages(QWidget):
    """A page is made when it is first needed."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.setMinimumWidth(346)
        self._workspace = workspace
        covered = [task for panel in _PANELS.values() for task in panel.also]
        ranked = sorted(all_tasks(), key=lambda task: task.place.rank)
        self._tasks = {task.name: task for task in ranked if task not in covered}
        self._made: dict[str, TaskPanel] = {}
        self._shown = _PINNED[0]

        self.bar = QTabBar()
        self.bar.setDrawBase(False)
        self.bar.setUsesScrollButtons(False)
        for name in _PINNED:
            number = self.bar.addTab(self._tasks[name].place.title)
            self.bar.setTabToolTip(number, tip(self._tasks[name].summary()))
        self.bar.setTabToolTip(self.bar.addTab("All analyses"), tip("With a search (Ctrl+K)"))
        self.bar.tabBarClicked.connect(self._clicked)
        self.bar.currentChanged.connect(self._clicked)
        self.list = SearchList("Search the analyses")
        self.list.offer(self._entries())
        self.list.chosen.connect(self.show_task)

        self.title = Text(role="page")
        back = button("Back to the list", self.show_list)
        back.setProperty("link", True)
        titles = row(self.title, back)
        titles.setStretchFactor(self.title, 1)
        self._title_row = boxed(titles)
        self._title_row.layout().setContentsMargins(10, 8, 10, 0)
        self.header = Header(workspace)
        self._panels = column(margin=10)
        self._area = scrolling(boxed(column(self._title_row, self.header, self._panels, spacing=0)))
        self._stack = QStackedWidget()
        self._stack.setObjectName("pages")
        self._stack.addWidget(self._area)
        self._stack.addWidget(boxed(column(self.list, margin=10)))
        self.setLayout(column(self.bar, self._stack, spacing=0))
        self._scrolling = self._after_layout(self._scroll_to_result)
        self._revealing = self._after_layout(self._scroll_to_button)
        self.show_task(self._shown)

    def _after_layout(self, action: Callable[[], None]) -> QTimer:
        """A timer whose wait lets a page be laid out first."""
        timer = QTimer(self)
        timer.setSingleShot(True)
        timer.setInterval(50)
        timer.timeout.connect(action)
        return timer

    def _entries(self) -> list[Entry]:
        groups: dict[str, list[Entry]] = {}
        for name, task in self._tasks.items():
            place, also = task.place, _PANELS.get(name, TaskPanel).also
            words = [f"{x.name} {x.place.verb} {x.summary()}" for x in (task, *also)]
            words += [field.option.label for field in fields_of(task)]
            entry = Entry(place.group, place.title, name, task.summary(), " ".join(words))
            groups.setdefault(place.group, []).append(entry)
        return [entry for entries in groups.values() for entry in entries]

    def has_page(self, name: str) -> bool:
        """Whether the task of this name has one of its own, and is not run from another's."""
        return name in self._tasks

    def __getitem__(self, name: str) -> Any:
        """The panel of the task of this name."""
        if name not in self._made:
            kind = _PANELS.get(name, TaskPanel)
            panel = self._made[name] = kind(self._workspace, self._tasks[name])
            panel.result_shown.connect(self._scrolling.start)
            panel.filled_in.connect(self._revealing.start)
            panel.needs_changed.connect(lambda: self.header.follow(self.panel.needs))
            if isinstance(panel, BordersPanel):
                panel.correction_wanted.connect(self._correct)
            panel.hide()
            self._panels.addWidget(panel)
        return self._made[name]

    @property
    def panel(self) -> TaskPanel:
        """The one that was last on screen."""
        return self._made[self._shown]

    def show_task(self, name: str) -> Any:
        """Bring a task's panel to the front, and return it."""
        panel = self[name]
        if name != self._shown:
            # Left on, drawing would take the clicks that another page asks for.
            self._workspace.sketcher.set_drawing(False)
            self.panel.hide()
            self._area.verticalScrollBar().setValue(0)
        self._shown = name
        self._mark_tab(_PINNED.index(name) if name in _PINNED else _LIST)
        self.title.setText(panel.kind.place.title)
        self._title_row.setVisible(name not in _PINNED)
        self.header.follow(panel.needs)
        if self.list.search.hasFocus():
            self.bar.setFocus()  # or the page's first field would take the keys
        self._stack.setCurrentWidget(self._area)
        panel.show()
        return panel

    def _correct(self, label: RegionLayer) -> None:
        """Turn to the drawing tools, set to add to ``label``."""
        panel = self.show_task("region")
        panel.shared.choose_region(label)
        panel.refresh()
        panel.effect.show_value("add_to")

    def show_list(self) -> None:
        """Show every analysis, ready for a search."""
        self._mark_tab(_LIST)
        self._stack.setCurrentIndex(1)
        self.list.search.clear()
        self.list.setFocus()

    def _mark_tab(self, number: int) -> None:
        with QSignalBlocker(self.bar):
            self.bar.setCurrentIndex(number)

    def _clicked(self, number: int) -> None:
        if number == _LIST:
            self.show_list()
        elif number >= 0:
            self.show_task(_PINNED[number])

    def _scroll_to_button(self) -> None:
        self._area.ensureWidgetVisible(self.panel.button, 0, 10)

    def _scroll_to_result(self) -> None:
        """If a long form has pushed the result's sentence out of sight."""
        panel, area = self.panel, self._area
        sentence = panel.pane.sentence
        if sentence.mapTo(area, sentence.rect().bottomLeft()).y() + 60 > area.height():
            area.verticalScrollBar().setValue(panel.y() + panel.button.y() - 10)
