"""The small dialogs that the study dialog opens."""

from collections.abc import Callable
from typing import Any

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QDialog, QWidget

from analysis.errors import InputError
from viewer.qt.widgets import Text, button, column, row


class PartDialog(QDialog):
    """A subclass calls ``lay_out``, and has ``take``. It stays open, with the reason, while that
    raises ``InputError``."""

    def __init__(self, parent: QWidget, title: str, then: Callable[[], object]) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WA_DeleteOnClose)
        self.problem = Text(role="warning")
        self.apply = button("Apply", self._apply, primary=True)
        self.apply.setDefault(True)
        self._then = then

    def lay_out(self, content: Any, width: int) -> None:
        """``content`` over the buttons."""
        ending = row(None, button("Cancel", self.reject), self.apply)
        self.setLayout(column(content, self.problem, ending, margin=14, spacing=9))
        self.setMinimumWidth(width)
        self.problem.say("")

    def take(self) -> None:
        """Read the controls."""
        raise NotImplementedError

    def _apply(self) -> None:
        try:
            self.take()
        except InputError as error:
            self.problem.say(str(error))
            return
        self.accept()
        self._then()
