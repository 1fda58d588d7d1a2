"""Notes and what is under the mouse on the left; the running job, its progress and Cancel on the
right."""

import time

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QProgressBar, QSizePolicy, QStatusBar, QToolButton

from viewer.qt.opener import Opener
from viewer.qt.widgets import Text, boxed, row
from viewer.qt.workspace import Workspace

_READING_S = 3
_HELP = "Drag to turn · right-drag to pan · wheel to zoom · click to read · double-click to centre"


class StatusBar(QStatusBar):
    """Shows the newest job that has a title."""

    def __init__(self, workspace: Workspace, opener: Opener) -> None:
        super().__init__()
        self.setSizeGripEnabled(False)
        self._jobs, self._opener = workspace.jobs, opener
        self.doing = Text(wrap=False)
        self.bar = QProgressBar()
        self.bar.setMaximum(100)
        self.bar.setTextVisible(False)
        self.bar.setFixedWidth(160)
        self.cancel = QToolButton()
        self.cancel.setText("Cancel")
        self.cancel.setToolTip("Esc")
        self.cancel.clicked.connect(self.cancel_jobs)
        self.job = boxed(row(self.doing, self.bar, self.cancel, spacing=10))
        self.hover = Text(wrap=False)
        self._help = Text(_HELP, "hint", wrap=False)
        self._help.setAlignment(Qt.AlignRight | Qt.AlignVCenter)
        self._line = boxed(row(self.hover, self._help))
        self._line.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Preferred)
        self._line.setContentsMargins(8, 0, 8, 0)
        self.addWidget(self._line, 1)
        self._noted_at = 0.0
        workspace.hovered.connect(self._show_hover)
        self.addPermanentWidget(self.job)
        self.job.hide()
        self.setFixedHeight(28)
        self._jobs.changed.connect(self._refresh)
        self._jobs.ticked.connect(self._refresh)
        workspace.messages.noted.connect(self._note)

    def _note(self, text: str) -> None:
        self._noted_at = time.monotonic()
        self.showMessage(text, 10_000)

    def _show_hover(self, text: str, help: str) -> None:
        """It takes the place of a note that there has been time to read."""
        if text and time.monotonic() > self._noted_at + _READING_S:
            self.clearMessage()
        self.hover.setText(text)
        self._help.setText(help or _HELP)
        needed = self.hover.sizeHint().width() + self._help.sizeHint().width() + 40
        self._help.setVisible(needed < self._line.width())

    def cancel_jobs(self) -> None:
        """Stop what is running, and what waits to be opened."""
        self._opener.forget_waiting()
        self._jobs.cancel()

    def _refresh(self) -> None:
        jobs = [job for job in self._jobs.running if job.title]
        self.job.setVisible(bool(jobs))
        if jobs:
            more = f" (and {len(jobs) - 1} more)" if len(jobs) > 1 else ""
            self.doing.setText(f"{(jobs[-1].doing or jobs[-1].title)[:60]}…{more}")
            if (value := round(100 * jobs[-1].share)) != self.bar.value():
                # Left to itself the bar repaints at once, and the 3D view with it.
                self.bar.setUpdatesEnabled(False)
                self.bar.setValue(value)
                self.bar.setUpdatesEnabled(True)
