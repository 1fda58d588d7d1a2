"""Notes on the left; the running job, its progress and Cancel on the right."""

from PyQt5.QtWidgets import QProgressBar, QStatusBar, QToolButton

from viewer.qt.opener import Opener
from viewer.qt.widgets import Text, boxed, row
from viewer.qt.workspace import Workspace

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
        self.addWidget(Text("  " + _HELP, "hint"), 1)
        self.addPermanentWidget(self.job)
        self.job.hide()
        self.setFixedHeight(28)
        self._jobs.changed.connect(self._refresh)
        self._jobs.ticked.connect(self._refresh)
        workspace.messages.noted.connect(lambda text: self.showMessage(text, 10_000))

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
