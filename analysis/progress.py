"""The callback through which long functions report progress and are cancelled."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

Progress = Callable[[float, str], None]
"""Called with the share done (0 to 1) and what is being done. Raises ``Cancelled`` to stop."""

T = TypeVar("T")


def silent(share: float, doing: str) -> None:
    """Report nothing and never cancel."""


def part(progress: Progress, start: float, end: float) -> Progress:
    """A callback for a step that takes ``progress`` from ``start`` to ``end``."""
    return lambda share, doing: progress(start + share * (end - start), doing)


def each(items: Sequence[T], progress: Progress) -> Iterator[tuple[T, Progress]]:
    """Yield each item with a callback for its equal part of the work."""
    for n, item in enumerate(items):
        yield item, part(progress, n / len(items), (n + 1) / len(items))
