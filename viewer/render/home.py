"""Drawing for a worker. OpenGL and matplotlib must stay on the thread that the window uses."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")
Carrier = Callable[[Callable[[], Any]], Any]
"""Has a function called on the main thread, waits, and returns its result."""
_worker = threading.local()


def draw_through(carrier: Carrier) -> None:
    """From now on, this thread has its drawing done by ``carrier``."""
    _worker.carrier = carrier


def is_away() -> bool:
    """Whether drawing holds up a window, and so should be done in small pieces."""
    return hasattr(_worker, "carrier")


def at_home(draw: Callable[[], T]) -> T:
    """Call ``draw`` where it is safe."""
    result: T = _worker.carrier(draw) if is_away() else draw()
    return result
