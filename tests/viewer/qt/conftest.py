import threading

import numpy as np
import pytest
from PyQt5.QtCore import QEvent, QMimeData, QPoint, QPointF, QSettings, Qt, QUrl
from PyQt5.QtGui import QDragEnterEvent, QDropEvent, QImage, QMouseEvent, QWheelEvent
from PyQt5.QtWidgets import QApplication, QFileDialog, QScrollArea

from viewer.qt.brain_view import BrainView
from viewer.qt.window import MainWindow


class User:
    """Works the real window through its widgets."""

    def __init__(self, qtbot, monkeypatch):
        self.qtbot, self._monkeypatch = qtbot, monkeypatch
        self.answers, self.asked = [], []
        for module in ("scene_files", "layer_list", "study.dialog"):
            monkeypatch.setattr(f"viewer.qt.{module}.ask", self._answer)
        self._looking = False
        self._smooth_only_when_looking()
        self.window = MainWindow()
        self.scene = self.window.scene
        self.window.resize(1366, 740)
        with qtbot.waitExposed(self.window):
            self.window.show()

    def _smooth_only_when_looking(self):
        """Without a graphics card, smoothing edges takes twice as long as the rest of a draw."""
        paint = BrainView.paintGL

        def roughly(view):
            wanted = view.smooth_at_rest
            view.smooth_at_rest = wanted and self._looking
            paint(view)
            view.smooth_at_rest = wanted

        self._monkeypatch.setattr(BrainView, "paintGL", roughly)

    def _answer(self, workspace, question, choices):
        self.asked.append(question)
        assert self.answers, f"the window asked: {question}"
        assert self.answers[0] in choices
        return self.answers.pop(0)

    def wait(self):
        self.qtbot.waitUntil(lambda: self.window.workspace.jobs.idle, timeout=200_000)
        QApplication.processEvents()

    def drop(self, *paths):
        content = QMimeData()
        content.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        details = (QPoint(600, 300), Qt.CopyAction, content, Qt.LeftButton, Qt.NoModifier)
        enter = QDragEnterEvent(*details)
        QApplication.sendEvent(self.window, enter)
        assert enter.isAccepted()
        QApplication.sendEvent(self.window, QDropEvent(*details))
        self.wait()

    def will_choose(self, *paths):
        """Answer the next file dialog."""
        names = [str(path) for path in paths]
        self._monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: (names, ""))
        self._monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (names[0], ""))
        self._monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: names[0])

    def menu(self, name):
        action = self.window.menus.actions[name]
        assert action.isEnabled()
        action.trigger()
        self.wait()

    def tab(self, name):
        tab = self.window.tabs.show_task(name)
        self.wait()
        return tab

    def copied(self, tab):
        """The commands that a page copies."""
        QApplication.clipboard().clear()
        self.press(tab.copy)
        assert not self.failures
        return QApplication.clipboard().text()

    def save(self, tab, path, title=None):
        """Save a page's main output, or the one of this title."""
        self.will_choose(path)
        assert tab.pane.save.isVisible()
        actions = tab.saver.menu.actions()
        next(x for x in actions if title in (None, x.text().rstrip("…"))).trigger()
        self.wait()

    def tick(self, items, *numbers):
        for n in range(items.count()):
            items.item(n).setCheckState(Qt.Checked if n in numbers else Qt.Unchecked)

    def give(self, button, *paths):
        self.will_choose(*paths)
        self.press(button)

    def press(self, button, wait=True):
        assert button.isEnabled()
        assert button.isVisible()
        for area in self.window.findChildren(QScrollArea):
            if area.isAncestorOf(button):
                area.ensureWidgetVisible(button)
        self.qtbot.mouseClick(button, Qt.LeftButton, pos=QPoint(7, button.height() // 2))
        if wait:
            self.wait()

    def choose(self, box, text):
        index = box.findText(text, Qt.MatchStartsWith)
        assert index >= 0
        assert box.isEnabled()
        box.setCurrentIndex(index)
        box.activated.emit(index)
        self.wait()

    def type(self, field, text):
        field.selectAll()
        self.qtbot.keyClick(field, Qt.Key_Delete)
        self.qtbot.keyClicks(field, text)
        self.qtbot.keyClick(field, Qt.Key_Return)
        self.wait()

    def click_view(self, x, y):
        self.qtbot.mouseClick(self.window.view, Qt.LeftButton, pos=QPoint(round(x), round(y)))

    def wheel(self, widget, at, notches, keys=Qt.NoModifier):
        at, turn = QPointF(*at), QPoint(0, 120 * notches)
        event = QWheelEvent(at, at, QPoint(), turn, Qt.NoButton, keys, Qt.NoScrollPhase, False)
        QApplication.sendEvent(widget, event)

    def hover(self, widget, at):
        """What the status bar then reads."""
        move = QMouseEvent(QEvent.MouseMove, QPointF(*at), Qt.NoButton, Qt.NoButton, Qt.NoModifier)
        with self.qtbot.waitSignal(self.window.workspace.hovered):
            QApplication.sendEvent(widget, move)
        return self.window.status.hover.text()

    def drag(self, widget, start, end, button=Qt.LeftButton):
        for kind, at, changed, held in (
            (QEvent.MouseButtonPress, start, button, button),
            (QEvent.MouseMove, end, Qt.NoButton, button),
            (QEvent.MouseButtonRelease, end, button, Qt.NoButton),
        ):
            QApplication.sendEvent(
                widget, QMouseEvent(kind, QPointF(*at), changed, held, Qt.NoModifier)
            )

    def pixels(self, view=None):
        """(rows, columns, 3) what the 3D view shows, or another widget."""
        view = view or self.window.view
        self._looking = True
        image = view.grabFramebuffer() if hasattr(view, "stage") else view.grab().toImage()
        self._looking = False
        image = image.convertToFormat(QImage.Format_RGBX8888)
        content = np.frombuffer(image.constBits().asstring(image.byteCount()), np.uint8)
        return content.reshape(image.height(), image.width(), 4)[..., :3].astype(int)

    @property
    def failures(self):
        return [text for text, failed in self.window.banner.shown.items() if failed]


@pytest.fixture
def user(qtbot, monkeypatch, _own_settings, less_effort, tmp_path):
    monkeypatch.chdir(tmp_path)  # copied commands write here
    QSettings.setPath(QSettings.IniFormat, QSettings.UserScope, str(_own_settings))
    before = set(threading.enumerate())
    made = User(qtbot, monkeypatch)
    yield made
    faults = [text for text in made.failures if "fault in surfscope" in text]
    made.window.close_now()
    made.window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.DeferredDelete)
    assert not faults
    assert not [t for t in set(threading.enumerate()) - before if "kernel" not in t.name]
