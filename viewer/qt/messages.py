"""Failures and warnings, shown over the view without blocking it."""

import logging

from PyQt5.QtCore import QEvent, QObject, Qt, pyqtSignal
from PyQt5.QtWidgets import QFrame, QWidget

from analysis.errors import InputError, log
from viewer.qt.widgets import Text, restyle, row, tool

_MOST_SHOWN = 4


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
    """Floats at the top of ``host`` until it is dismissed."""

    def __init__(self, messages: Messages, host: QWidget) -> None:
        super().__init__(host)
        self.setObjectName("banner")
        self.shown: dict[str, bool] = {}
        self._text = Text()
        self._text.setTextInteractionFlags(Qt.TextSelectableByMouse)
        self.dismiss_button = tool("close", self.dismiss, "Dismiss")
        layout = row(self._text, margin=8)
        layout.addWidget(self.dismiss_button, 0, Qt.AlignTop)
        self.setLayout(layout)
        self.hide()
        host.installEventFilter(self)
        messages.posted.connect(self._post)

    def _post(self, text: str, failed: bool) -> None:
        self.shown.pop(text, None)
        self.shown[text] = failed
        # Failures outrank warnings, and the newest of each comes first.
        texts = sorted(self.shown, key=lambda text: self.shown[text])[::-1]
        more = [f"and {len(texts) - _MOST_SHOWN} more"] if len(texts) > _MOST_SHOWN else []
        self._text.setText("\n\n".join(texts[:_MOST_SHOWN] + more).replace("/", "/\u200b"))
        restyle(self, "failed", any(self.shown.values()))
        self._place()
        self.show()
        self.raise_()

    def dismiss(self) -> None:
        """Forget the messages."""
        self.shown.clear()
        self.hide()

    def _place(self) -> None:
        width = self.parentWidget().width() - 20
        self.layout().invalidate()
        self.setGeometry(10, 10, width, self.heightForWidth(width))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Resize:
            self._place()
        return False
