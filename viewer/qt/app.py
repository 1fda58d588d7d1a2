"""Starting and stopping the application."""

import locale
import os
import signal
import subprocess
import sys
import traceback
from collections.abc import Callable
from types import TracebackType

from analysis.errors import InputError
from analysis.limits import require_room
from viewer.model.opening import Request
from viewer.model.scene import Scene
from viewer.system import NO_OPENGL, WINDOW_LIBRARIES, has_display, install_line, missing_packages

_WINDOW_BYTES = 1.4e9
_TRIAL = """
import os
from PyQt5.QtGui import QGuiApplication, QOpenGLContext, QSurfaceFormat
app, wanted, context = QGuiApplication([]), QSurfaceFormat(), QOpenGLContext()
wanted.setVersion(3, 2)
wanted.setProfile(QSurfaceFormat.CoreProfile)
context.setFormat(wanted)
os._exit(0 if context.create() and context.format().version() >= (3, 2) else 1)
"""


def run_window(
    request: Request | None = None,
    demo: bool = False,
    scene: Scene | None = None,
    shown: Callable[[], None] = lambda: None,
) -> int:
    """Show the window until it is closed, and return the exit status. It starts on the demo, a
    ``request`` or a ``scene``, and then calls ``shown``."""
    if not has_display():
        raise InputError(
            "there is no display for the window; see --help for commands that need none"
        )
    if packages := missing_packages(WINDOW_LIBRARIES):
        raise InputError(f"the window needs system libraries; run: {install_line(packages)}")
    require_room(_WINDOW_BYTES, "the window")
    if sys.platform == "linux":
        os.environ["QT_QPA_PLATFORM"] = "xcb"  # VTK cannot draw in a Wayland or offscreen window
    os.environ["QT_API"] = "pyqt5"

    # Qt aborts on some failures of OpenGL, so another process tries it while this one loads.
    trial = subprocess.Popen([sys.executable, "-P", "-c", _TRIAL], stderr=subprocess.DEVNULL)

    from PyQt5.QtCore import Qt, QTimer
    from PyQt5.QtWidgets import QApplication

    from viewer.qt.window import MainWindow

    if trial.wait():
        raise InputError(NO_OPENGL)
    QApplication.setAttribute(Qt.AA_EnableHighDpiScaling)
    QApplication.setAttribute(Qt.AA_UseHighDpiPixmaps)
    QApplication.setHighDpiScaleFactorRoundingPolicy(
        Qt.HighDpiScaleFactorRoundingPolicy.PassThrough
    )
    app = QApplication(["surfscope"])
    locale.setlocale(locale.LC_NUMERIC, "C")  # Qt adopts the user's, and VTK expects points
    window = MainWindow()

    def survive(
        kind: type[BaseException], error: BaseException, trace: TracebackType | None
    ) -> None:
        traceback.print_exception(kind, error, trace)
        window.workspace.messages.fail(error)

    sys.excepthook = survive  # without one, PyQt aborts on any exception in a slot
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(
            stop, lambda *_: QTimer.singleShot(0, lambda: window.close_now(keep_copies=True))
        )
    # Python sees signals only while it runs, so wake it now and then.
    wake = QTimer(window)
    wake.setInterval(250)
    wake.timeout.connect(lambda: None)
    wake.start()

    window.show()
    app.processEvents()
    window.views.warm_up()
    if demo:
        window.opener.open_demo()
    elif request is not None:
        window.opener.open(request)
    elif scene is not None:
        window.scene.take_over(scene)
    shown()
    return int(app.exec_())
