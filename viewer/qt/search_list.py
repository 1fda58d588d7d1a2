"""A grouped list that narrows as one types."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from PyQt5.QtCore import QEvent, QObject, Qt, pyqtSignal
from PyQt5.QtGui import QKeyEvent
from PyQt5.QtWidgets import QApplication, QListWidget, QListWidgetItem, QWidget

from viewer.qt.widgets import Text, column, line_edit, list_items, tip


@dataclass(frozen=True)
class Entry:
    """``about`` is its tooltip. That and ``keywords`` are searched too."""

    group: str
    name: str
    value: Any
    about: str = ""
    keywords: str = ""

    def rank(self, words: list[str]) -> int:
        """2 if its name has all the words, 1 if the rest of it does, and else 0."""
        name = self.name.lower()
        if all(word in name for word in words):
            return 2
        text = f"{name} {self.group} {self.about} {self.keywords}".lower()
        return int(all(word in text for word in words))


class SearchList(QWidget):
    """A click or Enter chooses an entry. The arrow keys move through them while typing."""

    chosen = pyqtSignal(object)

    def __init__(self, placeholder: str) -> None:
        super().__init__()
        self._entries: list[Entry] = []
        self.search = line_edit("", placeholder)
        self.search.setClearButtonEnabled(True)
        self.search.textChanged.connect(self._narrow)
        self.search.returnPressed.connect(lambda: self._choose(self.list.currentItem()))
        self.search.installEventFilter(self)
        self.list = QListWidget()
        self.list.setObjectName("found")
        self.list.setTextElideMode(Qt.ElideMiddle)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarAlwaysOff)
        self.list.setFocusPolicy(Qt.NoFocus)
        self.list.itemClicked.connect(self._choose)
        self._nothing = Text(role="hint")
        self.setLayout(column(self.search, self._nothing, self.list))
        self.setFocusProxy(self.search)

    @property
    def shown(self) -> list[Entry]:
        """Those that match, from the top."""
        entries = (item.data(Qt.UserRole) for item in list_items(self.list))
        return [entry for entry in entries if entry is not None]

    def offer(self, entries: Iterable[Entry]) -> None:
        """Replace the entries. Those of a group must be together."""
        self._entries = list(entries)
        self._narrow()

    def _narrow(self) -> None:
        words, group, best = self.search.text().lower().split(), None, 0
        self.list.clear()
        for entry in self._entries:
            if not (rank := entry.rank(words)):
                continue
            if entry.group != group:
                group = entry.group
                self._add_heading(group)
            item = QListWidgetItem(f"   {entry.name}", self.list)
            item.setData(Qt.UserRole, entry)
            item.setToolTip(tip(entry.about))
            if words and rank > best:
                best = rank
                self.list.setCurrentItem(item)
        self._nothing.say("Nothing has these words." if words and group is None else "")

    def _add_heading(self, text: str) -> None:
        item, font = QListWidgetItem(text.upper(), self.list), self.list.font()
        font.setBold(True)
        font.setPixelSize(11)
        item.setFont(font)
        item.setFlags(Qt.ItemFlags())

    def _choose(self, item: QListWidgetItem | None) -> None:
        if item is not None and (entry := item.data(Qt.UserRole)) is not None:
            self.chosen.emit(entry.value)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        is_press = isinstance(event, QKeyEvent) and event.type() == QEvent.KeyPress
        if is_press and isinstance(event, QKeyEvent) and event.key() in (Qt.Key_Up, Qt.Key_Down):
            QApplication.sendEvent(self.list, event)
            return True
        return False
