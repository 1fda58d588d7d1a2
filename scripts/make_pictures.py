"""Remake docs/pictures from the simulated demo. Needs a display, such as Xvfb."""

import tempfile
import time
from pathlib import Path

from PyQt5.QtCore import QSettings
from PyQt5.QtWidgets import QApplication

from viewer.qt.window import MainWindow

PICTURES = Path(__file__).resolve().parent.parent / "docs" / "pictures"


def settle(window: MainWindow) -> None:
    """Let jobs finish and the window redraw."""
    quiet_since = time.monotonic()
    while time.monotonic() - quiet_since < 0.7:
        QApplication.processEvents()
        time.sleep(0.01)
        if not window.workspace.jobs.idle:
            quiet_since = time.monotonic()


def capture(window: MainWindow, name: str) -> None:
    """Save the window as it settles."""
    settle(window)
    PICTURES.mkdir(exist_ok=True)
    window.grab().save(str(PICTURES / f"{name}.png"))


def main() -> None:
    """Walk through the demo."""
    app = QApplication([])
    with tempfile.TemporaryDirectory() as scratch:
        QSettings.setPath(QSettings.IniFormat, QSettings.UserScope, scratch)
        window = MainWindow()
        window.resize(1366, 740)
        window.show()
        window.opener.open_demo()
        capture(window, "demo")
        window.close()
    app.quit()


if __name__ == "__main__":
    main()
