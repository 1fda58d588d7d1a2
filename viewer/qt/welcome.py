"""What an empty window offers."""

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QFrame, QLabel

from viewer.qt.opener import Opener
from viewer.qt.theme import icon
from viewer.qt.widgets import Text, button, column, row


class Welcome(QFrame):
    """Three ways in."""

    def __init__(self, opener: Opener) -> None:
        super().__init__()
        self.setObjectName("welcome")
        logo = QLabel()
        logo.setPixmap(icon("surfscope").pixmap(88, 88))
        title = Text("surfscope", "title")
        about = Text("See what preprocessing does to high-resolution fMRI on the cortex.")
        hint = Text("Or drop a subject folder, surfaces, volumes and labels here.", "hint")
        for label in (logo, title, about, hint):
            label.setAlignment(Qt.AlignCenter)
        self.subject = button(
            "Open subject…", lambda: opener.ask("subject"), "A FreeSurfer folder", True
        )
        self.volume = button("Open volume…", lambda: opener.ask("volume"), "NIfTI or MGZ, 3D or 4D")
        self.demo = button("Try the demo", opener.open_demo, "A simulated subject with V2 stripes")
        buttons = row(None, self.subject, self.volume, self.demo, None, margin=10, spacing=10)
        self.setLayout(column(None, logo, title, about, buttons, hint, None, spacing=10))
