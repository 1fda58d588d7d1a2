"""The tables that FreeSurfer, Workbench and AFNI keep inside an image."""

import math
import struct
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

import nibabel as nib
from nibabel.brikhead import AFNIHeader
from nibabel.freesurfer.mghformat import MGHHeader

from analysis.errors import InputError
from analysis.io.binary import Cursor
from analysis.io.files import open_binary, read_bytes, reading
from analysis.io.formats.cifti import is_cifti
from analysis.io.formats.images import Image, half_of, image_format, open_image
from analysis.io.formats.region_table import Entry, entry_of
from analysis.io.formats.regions import colour_table
from analysis.io.label_tables import afni
from analysis.io.text import decode

_AFNI, _FREESURFER, _WORKBENCH = 4, 14, 30  # codes of NIfTI extensions
_MGH_FOOTER = 20
_TAG_COLOURS, _TAG_OLD_TRANSFORM = 1, 30


def read_table_inside(path: Path) -> dict[int, Entry]:
    """Empty if ``path`` holds none, or is no image."""
    with reading(path, "label volume"):
        if image_format(path, read_bytes(path, 4)) == "nifti2" and is_cifti(path):
            return {}
        image = open_image(path)
        if image is None:
            return {}
        if isinstance(image.header, MGHHeader):
            return _freesurfer_table(Cursor(_after_data(image)), in_nifti=False)
        if isinstance(image.header, AFNIHeader):
            texts = {name: str(image.header.info.get(name, "")) for name in afni.ATTRIBUTES}
            return afni.table_of(
                {name: _text(own.encode("latin-1")) for name, own in texts.items()}
            )
        table: dict[int, Entry] = {}
        for code, content in _extensions(image):
            table = _extension_table(code, content) | table
        return table


def _after_data(image: Image) -> bytes:
    with open_binary(image.data_path) as file:
        file.seek(image.offset + math.prod(image.shape) * image.dtype.itemsize)
        return file.read()[_MGH_FOOTER:]


def _extensions(image: Image) -> Iterator[tuple[int, bytes]]:
    """Each one's code and content."""
    if not isinstance(image.header, nib.Nifti1Header):
        return
    if image.header.is_single:
        data = read_bytes(image.path, image.offset)
    else:
        data = read_bytes(half_of(image.path, ".hdr"))
    at = image.header.sizeof_hdr + 4
    if data[at - 4 : at - 3] in (b"", b"\0"):
        return
    while at + 8 <= len(data):
        size, code = struct.unpack_from(f"{image.header.endianness}ii", data, at)
        if size < 8 or at + size > len(data):
            if code in (_AFNI, _FREESURFER, _WORKBENCH):
                raise InputError("an extension of its header has an impossible size")
            return
        yield code, data[at + 8 : at + size]
        at += size


def _extension_table(code: int, content: bytes) -> dict[int, Entry]:
    if code == _FREESURFER and content.startswith(b">"):
        # The mark of its byte order is followed by an intent and a version.
        return _freesurfer_table(Cursor(content, 4), in_nifti=True)
    if code == _WORKBENCH and b"<LabelTable" in content:
        return _workbench_table(_text(content))
    if code == _AFNI and any(name.encode() in content for name in afni.ATTRIBUTES):
        return afni.table_of(afni.attributes_in(_text(content)))
    return {}


def _text(content: bytes) -> str:
    text = decode(content.rstrip(b"\0"))
    if text is None:
        raise InputError("its label table is not text")
    return text


def _freesurfer_table(cursor: Cursor, in_nifti: bool) -> dict[int, Entry]:
    """Walk the tags to the colour table. In an MGH file, that one alone states no length."""
    while cursor.left >= 12 and (tag := cursor.integer()) > 0:
        if tag == _TAG_COLOURS:
            cursor.at += 8 if in_nifti else 0
            try:
                return {key: Entry(name, colour) for key, name, colour in colour_table(cursor)}
            except EOFError:
                raise InputError("its colour table is cut off") from None
        is_short = tag == _TAG_OLD_TRANSFORM and not in_nifti
        length = int(cursor.array(">i4" if is_short else ">i8", 1)[0])
        if length < 0:
            break
        cursor.at += length
    return {}


def _workbench_table(text: str) -> dict[int, Entry]:
    """Each frame has a table. Where they differ, the first that lists a key names it."""
    table: dict[int, Entry] = {}
    try:
        for label in ElementTree.fromstring(text).iterfind(".//LabelTable/Label"):
            parts = [label.get(part) for part in ("Red", "Green", "Blue", "Alpha")]
            rgba = tuple(None if part is None else float(part) for part in parts)
            table.setdefault(int(label.get("Key", "")), entry_of(label.text or "", rgba))
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"its Workbench label table is damaged ({error})") from error
    return {key: entry for key, entry in table.items() if entry.name != "???"}
