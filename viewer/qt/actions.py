"""The actions of the menus, by name."""

from collections.abc import Callable

from PyQt5.QtWidgets import QAction, QMainWindow, QMenu

from viewer.qt.widgets import tip


class Actions(dict[str, QAction]):
    """Those in ``need_surface`` are enabled only while a surface is open."""

    def __init__(self, window: QMainWindow) -> None:
        super().__init__()
        self._window = window
        self.need_surface: list[QAction] = []

    def add(
        self, menu: QMenu, name: str, text: str, act: Callable[[], object], keys: str = ""
    ) -> QAction:
        """A new one, at the end of ``menu``."""
        action = self[name] = QAction(text, self._window)
        action.setShortcut(keys)
        action.setToolTip(tip(f"{text.rstrip('…')} ({keys})" if keys else text))
        action.triggered.connect(lambda: act())
        menu.addAction(action)
        return action
