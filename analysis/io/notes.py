"""Reading the notes of our own that a file of any format holds, and its history."""

import hashlib
import html
from pathlib import Path

from analysis.errors import warn
from analysis.io.files import read_bytes, reading
from analysis.io.formats import gifti
from analysis.io.formats.image_notes import note_in, note_in_image
from analysis.io.formats.images import open_image
from analysis.io.history import History, history_beside


def read_note(path: Path, name: str) -> str | None:
    """The note of this ``name`` in a file of any format."""
    with reading(path, "file"):
        if gifti.is_gifti(read_bytes(path, 4096)):
            return note_in(html.unescape(gifti.read_head(path)), name)
        image = open_image(path)
        return None if image is None else note_in_image(image, name)


def read_history(path: Path) -> History | None:
    """The commands that ``path`` says it was written by; None if surfscope did not write it."""
    beside = history_beside(path)
    if beside is None:
        text = read_note(path, "history")
    elif beside.is_file() and path.is_file():
        with reading(beside, "history"):
            text = beside.read_text("ascii", "replace")
        with reading(path, "file"):
            if hashlib.sha256(path.read_bytes()).hexdigest() not in text:
                warn(f"is of an earlier {path.name}, so it is not used", beside)
                return None
    else:
        return None
    try:
        return None if text is None else History.decode(text)
    except (ValueError, TypeError, KeyError) as error:
        warn(f"the history that it holds cannot be read ({error})", path)
        return None
