"""How work stops early, and how it warns."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike

log = logging.getLogger("surfscope")


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the file and the cause."""

    def __init__(self, cause: str, path: str | PathLike[str] | None = None) -> None:
        super().__init__(cause if path is None else f"{path}: {cause}")
        self.cause = cause
        self.path = path


class OutsideVolume(InputError):
    """A volume holds no part of a hemisphere, or of its label."""


class ReaderFailed(InputError):
    """A reader broke down without finding what is wrong. The fault may be the reader's."""


class CannotDraw(InputError):
    """This computer cannot draw in 3D."""


class UnknownFormat(InputError):
    """A file could be in several formats. ``choices`` names those that ``option`` takes."""

    def __init__(self, option: str, choices: tuple[str, ...], path: str | PathLike[str]) -> None:
        super().__init__(
            f"neither its content nor its name tells its format; give {option} "
            f"({', '.join(choices)})",
            path,
        )
        self.option = option
        self.choices = choices


class Cancelled(Exception):
    """Raised by a progress callback to stop the function that called it."""


def warn(cause: str, path: str | PathLike[str] | None = None) -> None:
    """Tell the user of an assumption or a doubt, through the ``surfscope`` logger."""
    log.warning("%s", cause if path is None else f"{path}: {cause}")


class _Holder(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.messages: dict[str, None] = {}

    def emit(self, record: logging.LogRecord) -> None:
        self.messages[record.getMessage()] = None


@contextmanager
def collected_warnings() -> Iterator[dict[str, None]]:
    """Its keys are the warnings that are given meanwhile, each once and in order."""
    holder = _Holder()
    log.addHandler(holder)
    try:
        yield holder.messages
    finally:
        log.removeHandler(holder)


@contextmanager
def without_warnings() -> Iterator[list[str]]:
    """Hold back those that this thread gives meanwhile, in a list."""
    thread, held = threading.get_ident(), list[str]()

    def of_others(record: logging.LogRecord) -> bool:
        if record.thread == thread:
            held.append(record.getMessage())
        return record.thread != thread

    log.filters.insert(0, of_others)  # ahead of an outer block's
    try:
        yield held
    finally:
        log.removeFilter(of_others)
