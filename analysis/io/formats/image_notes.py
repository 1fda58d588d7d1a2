"""Notes of our own inside a NIfTI or MGH image, where other programs pass over them.

A note is one JSON text that begins with its format's name. It lies in a NIfTI comment extension,
or an MGH tag.
"""

import json
import math
import struct
from typing import TYPE_CHECKING

import nibabel as nib
from nibabel.freesurfer.mghformat import MGHHeader

from analysis.io.files import open_binary

if TYPE_CHECKING:
    from analysis.io.formats.images import Image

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


def notes_in_image(image: "Image") -> str:
    """Text that holds the notes of a NIfTI or MGH image. Call within ``reading``."""
    if not isinstance(image.header, nib.Nifti1Header | MGHHeader):
        return ""
    with open_binary(image.data_path) as file:
        if isinstance(image.header, nib.Nifti1Header):
            around = file.read(image.offset)
        else:
            file.seek(image.offset + math.prod(image.shape) * image.dtype.itemsize + _MGH_FOOTER)
            around = file.read()
    return around.decode("ascii", "replace")


def note_in(text: str, name: str) -> str | None:
    """The note of this ``name`` among other ``text``."""
    start = text.find(f'{{"format": "surfscope {name}"')
    if start < 0:
        return None
    try:
        return text[start : json.JSONDecoder().raw_decode(text, start)[1]]
    except ValueError:  # whoever decodes it says that it is damaged
        return text[start:]
