"""A table of results whose rows can be chosen."""

from collections.abc import Sequence

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QResizeEvent
from PyQt5.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem

from viewer.qt.widgets import tip


class Table(QTableWidget):
    """``columns`` maps each heading to its tooltip. The first column takes the spare width."""

    def __init__(self, columns: dict[str, str], most_rows: int = 10) -> None:
        super().__init__(0, len(columns))
        self.setShowGrid(False)
        self.setTextElideMode(Qt.ElideNone)
        self._most_rows = most_rows
        self.rows: Sequence[Sequence[str]] = []
        self.setEditTriggers(QAbstractItemView.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectRows)
        self.setSelectionMode(QAbstractItemView.SingleSelection)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarAlwaysOff)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(20)
        header = self.horizontalHeader()
        header.setHighlightSections(False)
        header.setMinimumSectionSize(20)
        header.setSectionResizeMode(QHeaderView.ResizeToContents)
        header.setSectionResizeMode(0, QHeaderView.Stretch)
        for n, (name, help) in enumerate(columns.items()):
            self.setHorizontalHeaderItem(n, self._cell(name, n, help))

    @staticmethod
    def _cell(text: str, column: int, help: str) -> QTableWidgetItem:
        item = QTableWidgetItem(text)
        item.setTextAlignment(int(Qt.AlignVCenter | (Qt.AlignRight if column else Qt.AlignLeft)))
        item.setToolTip(tip(help))
        return item

    def show_rows(self, rows: Sequence[Sequence[str]]) -> None:
        """Replace the content, and take the height that it needs."""
        self.rows = rows
        self.setRowCount(len(rows))
        for r, texts in enumerate(rows):
            for c, text in enumerate(texts):
                self.setItem(r, c, self._cell(text, c, texts[0]))
        self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        self.resizeRowsToContents()
        shown = sum(map(self.rowHeight, range(min(self.rowCount(), self._most_rows))))
        self.setFixedHeight(shown + self.horizontalHeader().sizeHint().height() + 4)
