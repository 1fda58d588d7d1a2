"""Reading the notes of our own that a file of any format holds, and its history."""

import hashlib
import html
from pathlib import Path

from analysis.errors import warn
from analysis.io.files import read_bytes, reading
from analysis.io.formats import cifti
from analysis.io.formats.gifti_xml import is_gifti, read_head
from analysis.io.formats.image_notes import note_in, notes_in_image
from analysis.io.formats.images import open_image
from analysis.io.history import History, history_beside


def read_notes(path: Path, name: str) -> list[str]:
    """The notes of this ``name`` in a file of any format. CIFTI may have one for each side."""
    with reading(path, "file"):
        if is_gifti(read_bytes(path, 4096)):
            texts = [html.unescape(read_head(path))]
        elif cifti.is_cifti(path):
            texts = cifti.notes_in(path)
        else:
            texts = [notes_in_image(image)] if (image := open_image(path)) else []
    return [note for text in texts if (note := note_in(text, name))]


def read_history(path: Path) -> History | None:
    """The commands that ``path`` says it was written by; None if surfscope did not write it."""
    beside = history_beside(path)
    if beside is None:
        text = next(iter(read_notes(path, "history")), None)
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
