"""Notes of our own inside a file, where other programs pass over them.

A note is one JSON text that begins with its format's name. It lies in a GIFTI file's metadata, a
NIfTI comment extension, or an MGH tag.
"""

import hashlib
import html
import json
import math
import struct
from pathlib import Path

import nibabel as nib
from nibabel.freesurfer.mghformat import MGHHeader

from analysis.errors import warn
from analysis.io.files import open_binary, read_bytes, reading
from analysis.io.formats import gifti
from analysis.io.formats.images import Image, open_image
from analysis.io.history import History, history_beside

_NIFTI_COMMENT = 6
_MGH_TAG, _MGH_FOOTER = int.from_bytes(b"SSCT"), 20


def nifti_extension(text: str) -> bytes:
    """What follows a NIfTI header to hold ``text``: the flag, then one extension."""
    content = text.encode()
    content += b" " * (-(len(content) + 8) % 16)
    return b"\1\0\0\0" + struct.pack("=ii", len(content) + 8, _NIFTI_COMMENT) + content


def mgh_tag(text: str) -> bytes:
    """What follows an MGH footer to hold ``text``."""
    return struct.pack(">iq", _MGH_TAG, len(text)) + text.encode()


def note_in_image(image: Image, name: str) -> str | None:
    """The note of this ``name`` in a NIfTI or MGH image. Call within ``reading``."""
    if not isinstance(image.header, nib.Nifti1Header | MGHHeader):
        return None
    with open_binary(image.data_path) as file:
        if isinstance(image.header, nib.Nifti1Header):
            around = file.read(image.offset)
        else:
            file.seek(image.offset + math.prod(image.shape) * image.dtype.itemsize + _MGH_FOOTER)
            around = file.read()
    return _note_in(around.decode("ascii", "replace"), name)


def read_note(path: Path, name: str) -> str | None:
    """The note of this ``name`` in a file of any format."""
    with reading(path, "file"):
        if gifti.is_gifti(read_bytes(path, 4096)):
            return _note_in(html.unescape(gifti.read_head(path)), name)
        image = open_image(path)
        return None if image is None else note_in_image(image, name)


def _note_in(text: str, name: str) -> str | None:
    start = text.find(f'{{"format": "surfscope {name}"')
    if start < 0:
        return None
    try:
        return text[start : json.JSONDecoder().raw_decode(text, start)[1]]
    except ValueError:  # whoever decodes it says that it is damaged
        return text[start:]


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
