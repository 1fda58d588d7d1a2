"""The commands that made a file, which the file keeps."""

import json
import os
import re
import shlex
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from analysis import __version__

VERSION = 1
_KEPT_INSIDE = (".gii", ".nii", ".mgh", ".mgz", ".png", ".svg", ".pdf", ".html", ".json")


@dataclass(frozen=True)
class History:
    """``commands`` in the order to run them, each as the words after ``surfscope``. ``gaps`` says
    why they cannot be run, if they cannot. ``release`` is the version of surfscope."""

    commands: tuple[tuple[str, ...], ...]
    gaps: tuple[str, ...] = ()
    release: str = __version__

    def lines(self) -> list[str]:
        """Each command, quoted for this system's shell."""
        join = subprocess.list2cmdline if os.name == "nt" else shlex.join
        return [join(["surfscope", *words]) for words in self.commands]

    def script(self) -> str:
        """All of them, to paste into a shell. A step that fails stops the rest."""
        return (" && " if os.name == "nt" else " &&\n").join(self.lines())

    def encode(self, **more: str) -> str:
        """As JSON."""
        head = {"format": "surfscope history", "version": VERSION}
        return json.dumps(head | vars(self) | more)

    @classmethod
    def decode(cls, text: str) -> "History":
        """Raises ValueError, TypeError or KeyError if ``text`` is not what ``encode`` gives."""
        content = json.loads(text)
        if content["version"] > VERSION:
            raise ValueError(f"it is of version {content['version']}")
        commands = tuple(tuple(map(str, words)) for words in content["commands"])
        found = cls(commands, tuple(map(str, content["gaps"])), str(content["release"]))
        if re.search(
            r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]",
            "".join([*found.lines(), *found.gaps, found.release]),
        ):
            raise ValueError("it holds control characters")
        return found


_current: ContextVar[History | None] = ContextVar("history", default=None)


@contextmanager
def written_by(history: History | None) -> Iterator[None]:
    """Every file that is written in this block keeps ``history``."""
    token = _current.set(history)
    try:
        yield
    finally:
        _current.reset(token)


def current_history() -> History | None:
    """What a file that is being written should keep."""
    return _current.get()


def history_beside(path: Path) -> Path | None:
    """The file that keeps the history of ``path``; None if its format has room for that. A comment
    in a label, a table or a transform would trip some program that reads it."""
    if path.name.lower().removesuffix(".gz").endswith(_KEPT_INSIDE):
        return None
    return path.with_name(f"{path.name}.history.json")
