"""Showing and copying the commands that made something."""

from functools import partial
from typing import Any

from PyQt5.QtCore import Qt
from PyQt5.QtGui import QFontDatabase
from PyQt5.QtWidgets import QApplication, QDialog, QPlainTextEdit

from analysis.errors import InputError
from analysis.io.history import History
from viewer.qt.widgets import (
    Text,
    button,
    column,
    heading,
    row,
)
from viewer.qt.workspace import Workspace


def copy_commands(workspace: Workspace, history: History) -> None:
    """Put them on the clipboard, unless they could not be run."""
    if history.gaps:
        workspace.messages.fail(InputError(" ".join(history.gaps)))
        return
    QApplication.clipboard().setText(history.script())
    count = len(history.commands)
    workspace.messages.note(f"Copied {count} commands" if count > 1 else "Copied the command")


class HistoryDialog(QDialog):
    """What is said ``about`` something, its ``history`` if it has one, and any ``details``."""

    def __init__(
        self,
        workspace: Workspace,
        title: str,
        about: str,
        history: History | None,
        details: str = "",
    ) -> None:
        super().__init__(workspace.window)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WA_DeleteOnClose)
        self.about = Text(about)
        self.about.setTextInteractionFlags(Qt.TextSelectableByMouse)
        parts: list[Any] = [self.about]
        buttons = [button("Close", self.close)]
        if history is not None:
            self.commands = _listing("\n\n".join(history.lines()))
            self.copy = button(
                "Copy the commands", partial(copy_commands, workspace, history), primary=True
            )
            self.copy.setEnabled(not history.gaps)
            parts += [self.commands, *(Text(gap, "warning") for gap in history.gaps)]
            buttons.insert(0, self.copy)
        if details:
            printed = _listing(details)
            printed.setLineWrapMode(QPlainTextEdit.NoWrap)
            parts += [heading("What the last command prints"), printed]
        layout = column(*parts, row(None, *buttons), margin=14)
        if details:
            layout.setStretchFactor(self.commands, 1)
            layout.setStretchFactor(printed, 2)
        self.setLayout(layout)
        self.resize(780, 560 if details else 320 if history else 120)


def _listing(text: str) -> QPlainTextEdit:
    listing = QPlainTextEdit(text)
    listing.setReadOnly(True)
    listing.setFont(QFontDatabase.systemFont(QFontDatabase.FixedFont))
    return listing
