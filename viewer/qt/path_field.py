"""A path that is typed or browsed for."""

from pathlib import Path

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QWidget

from analysis.io.files import as_path
from viewer.qt.widgets import button, line_edit, row
from viewer.qt.workspace import Workspace


class PathField(QWidget):
    """``kinds`` is the filter of the file dialog, or None for a folder. ``chosen`` tells that the
    user changed it."""

    chosen = pyqtSignal()

    def __init__(
        self, workspace: Workspace, blank: str, kinds: str | None = "", help: str = ""
    ) -> None:
        super().__init__()
        self._workspace, self._kinds = workspace, kinds
        self.field = line_edit("", blank, help)
        self.browse = button("Browse…", self._browse)
        self.browse.setAutoDefault(False)
        self.field.editingFinished.connect(self._typed)
        self.setLayout(row(self.field, self.browse))

    @property
    def value(self) -> Path | None:
        """None while it is empty."""
        text = self.field.text().strip()
        return as_path(text) if text else None

    def show_value(self, path: Path | None) -> None:
        """Without telling of it."""
        self.field.setText(str(path or ""))

    def _typed(self) -> None:
        if self.field.isModified():
            self.field.setModified(False)
            self.chosen.emit()

    def _browse(self) -> None:
        if self._kinds is None:
            path = self._workspace.ask_folder("Choose a folder")
        else:
            path = next(iter(self._workspace.ask_files("Choose a file", self._kinds)), None)
        if path is not None:
            self.show_value(path)
            self.chosen.emit()
