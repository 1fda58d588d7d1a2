"""Failures and warnings, shown above the view without blocking or covering it."""

import logging
from typing import Any

from PyQt5.QtCore import QObject, Qt, pyqtSignal
from PyQt5.QtWidgets import QFrame, QSizePolicy

from analysis.errors import InputError, log
from viewer.qt.widgets import Text, restyle, row, scrolling, tool

_MOST_SHOWN, _MOST_HEIGHT = 20, 92


class _Relay(logging.Handler):
    def __init__(self, messages: "Messages") -> None:
        super().__init__()
        self._messages = messages

    def emit(self, record: logging.LogRecord) -> None:
        self._messages.posted.emit(record.getMessage(), False)


class Messages(QObject):
    """``posted`` carries a text and whether it is a failure. Warnings may come from any thread."""

    posted = pyqtSignal(str, bool)
    noted = pyqtSignal(str)
    outdated = pyqtSignal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._relay = _Relay(self)
        log.addHandler(self._relay)

    def fail(self, error: BaseException) -> None:
        """Show why something did not work."""
        text = str(error)
        if isinstance(error, MemoryError):
            text = "Out of memory. Refine less, or restrict the work to a label."
        elif not isinstance(error, InputError):
            text = f"A fault in surfscope stopped this ({type(error).__name__}: {error})."
        elif error.path is None:
            text = text[:1].upper() + text[1:]
        self.posted.emit(text, True)

    def note(self, text: str) -> None:
        """Mention something in the status bar."""
        self.noted.emit(text)

    def close(self) -> None:
        """Stop listening for warnings."""
        log.removeHandler(self._relay)


class Banner(QFrame):
    """Stays until it is dismissed. Past a few lines, it scrolls."""

    def __init__(self, messages: Messages) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.setSizePolicy(QSizePolicy.Preferred, QSizePolicy.Fixed)
        self.shown: dict[str, bool] = {}
        self._text = Text()
        self._text.setTextInteractionFlags(Qt.TextSelectableByMouse)
        self.dismiss_button = tool("close", self.dismiss, "Dismiss")
        self._text.setAlignment(Qt.AlignLeft | Qt.AlignVCenter)
        self._area = scrolling(self._text)
        layout = row(self._area, margin=5)
        layout.addWidget(self.dismiss_button, 0, Qt.AlignTop)
        self.setLayout(layout)
        self.hide()
        messages.posted.connect(self._post)
        messages.outdated.connect(self.dismiss)

    def _post(self, text: str, failed: bool) -> None:
        self.shown.pop(text, None)
        self.shown[text] = failed
        # Failures outrank warnings, and the newest of each comes first.
        texts = sorted(self.shown, key=lambda text: self.shown[text])[::-1]
        lines = [f"•  {text}" if texts[1:] else text for text in texts[:_MOST_SHOWN]]
        lines += [f"and {len(texts) - _MOST_SHOWN} more"] if texts[_MOST_SHOWN:] else []
        self._text.setText("\n".join(lines).replace("/", "/\u200b"))
        restyle(self, "failed", any(self.shown.values()))
        self.show()
        self._fit()

    def dismiss(self) -> None:
        """Forget the messages."""
        self.shown.clear()
        self.hide()

    def _fit(self) -> None:
        needed = self._text.heightForWidth(max(self.width() - 70, 100))
        self._area.setFixedHeight(min(max(needed, 24), _MOST_HEIGHT))

    def resizeEvent(self, event: Any) -> None:
        self._fit()
