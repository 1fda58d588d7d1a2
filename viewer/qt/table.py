"""A table of results."""

from collections.abc import Sequence
from typing import Any

from PyQt5.QtCore import QSignalBlocker, Qt, pyqtSignal
from PyQt5.QtGui import QResizeEvent
from PyQt5.QtWidgets import (
    QAbstractItemView,
    QApplication,
    QHeaderView,
    QMenu,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from viewer.model.findings import Table
from viewer.qt.widgets import (
    Facts,
    column,
    tip,
)
from viewer.qt.workspace import Workspace

_MOST_ROWS, _SCROLLED_ROWS = 12, 6


class Grid(QTableWidget):
    """Rows under headings. The first column takes the spare width."""

    def __init__(self) -> None:
        super().__init__()
        self.setShowGrid(False)
        self.setTextElideMode(Qt.ElideNone)
        self.setEditTriggers(QAbstractItemView.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectRows)
        self.setSelectionMode(QAbstractItemView.SingleSelection)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarAlwaysOff)
        self.verticalHeader().hide()
        self.verticalHeader().setMinimumSectionSize(20)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setMinimumSectionSize(20)

    def show_table(self, table: Table) -> None:
        """Replace the content, and take the height that it needs."""
        with QSignalBlocker(self):
            self.clear()
            self.setColumnCount(len(table.columns))
            self.setRowCount(len(table.rows))
            for n, (name, help) in enumerate(table.columns.items()):
                self.setHorizontalHeaderItem(n, _cell(name, n, help))
            for r, texts in enumerate(table.rows):
                for c, text in enumerate(texts):
                    self.setItem(r, c, _cell(text, c, texts[0]))
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeToContents)
        self.horizontalHeader().setSectionResizeMode(0, QHeaderView.Stretch)
        self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        self.resizeRowsToContents()
        count = self.rowCount() if self.rowCount() <= _MOST_ROWS else _SCROLLED_ROWS
        shown = sum(map(self.rowHeight, range(count)))
        self.setFixedHeight(shown + self.horizontalHeader().sizeHint().height() + 4)


def _cell(text: str, column: int, help: str) -> QTableWidgetItem:
    item = QTableWidgetItem(text)
    item.setTextAlignment(int(Qt.AlignVCenter | (Qt.AlignRight if column else Qt.AlignLeft)))
    item.setToolTip(tip(help))
    return item


class TableView(QWidget):
    """Any ``Table``. One with headings tells the row that is chosen, and the one before it."""

    row_chosen = pyqtSignal(int, int)

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.table: Table | None = None
        self.grid, self._facts = Grid(), Facts()
        self.grid.currentCellChanged.connect(lambda new, _, old: self.row_chosen.emit(new, old))
        self.setLayout(column(self.grid, self._facts))

    @property
    def rows(self) -> Sequence[Sequence[str]]:
        """What it shows."""
        return self.table.rows if self.table else []

    def show_table(self, table: Table | None) -> None:
        """None hides it."""
        is_new, self.table = table != self.table, table
        self.setVisible(table is not None)
        if table is not None and is_new:
            self.setToolTip(tip(table.help))
            self.grid.setVisible(bool(table.columns))
            self._facts.setVisible(not table.columns)
            if table.columns:
                self.grid.show_table(table)
            else:
                self._facts.show_rows(table.rows)

    def contextMenuEvent(self, event: Any) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WA_DeleteOnClose)
        menu.addAction("Copy table", self.copy)
        menu.popup(event.globalPos())

    def copy(self) -> None:
        """To the clipboard, with tabs between the cells, as spreadsheets take it."""
        if self.table is not None:
            rows = [list(self.table.columns), *self.rows] if self.table.columns else self.rows
            QApplication.clipboard().setText("\n".join("\t".join(cells) for cells in rows))
            self._workspace.messages.note("Copied the table")
