"""How the scene tells its views what changed."""

from collections.abc import Callable
from enum import Flag, auto


class Change(Flag):
    """The parts of a scene."""

    SUBJECT = auto()
    RUNS = auto()
    RECIPE = auto()
    MESH = auto()
    LAYERS = auto()
    DISPLAY = auto()
    SELECTED = auto()
    VIEW = auto()
    CAMERA = auto()
    CURSOR = auto()
    SKETCH = auto()
    PROPOSAL = auto()
    FINDINGS = auto()
    SLICES = auto()


EVERYTHING = ~Change(0)
INPUTS = Change.SUBJECT | Change.RUNS | Change.RECIPE


class Events:
    """Calls each listener when a part that it asked for changes."""

    def __init__(self) -> None:
        self._listeners: list[tuple[Change, Callable[[], None]]] = []

    def on(self, parts: Change, listener: Callable[[], None]) -> None:
        """Subscribe until ``clear``."""
        self._listeners.append((parts, listener))

    def emit(self, change: Change) -> None:
        """Tell the listeners, in the order that they subscribed."""
        for parts, listener in list(self._listeners):
            if parts & change:
                listener()

    def clear(self) -> None:
        """Drop all listeners."""
        self._listeners.clear()
