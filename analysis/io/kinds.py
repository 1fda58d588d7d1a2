"""What a file is, by its content: FreeSurfer's files often have no extension."""

import re
from enum import Enum
from pathlib import Path

from analysis.errors import InputError
from analysis.io import freesurfer
from analysis.io.files import plain_name, read_bytes, reading
from analysis.io.images import open_image
from analysis.io.text import content_lines, decode


class Kind(Enum):
    """Each kind's value is how messages name it."""

    SUBJECT = "a FreeSurfer subject"
    SURFACE = "a surface"
    VOLUME = "a volume"
    OVERLAY = "an overlay"
    LABEL = "a label"
    ANNOTATION = "an annotation"
    LTA = "an LTA registration"
    REGISTER_DAT = "a register.dat registration"
    UNKNOWN = "of no kind that surfscope reads"


_BY_ENDING = {
    ".annot": Kind.ANNOTATION,
    ".label": Kind.LABEL,
    ".lta": Kind.LTA,
    ".dat": Kind.REGISTER_DAT,
}


def identify(path: Path) -> Kind:
    """The kind of ``path``. Raises for a file that is missing, empty or has a broken header."""
    if path.is_dir():
        return Kind.SUBJECT
    with reading(path, "file"):
        start = read_bytes(path, 2**18)
        by_ending = _BY_ENDING.get(Path(plain_name(path)).suffix, Kind.UNKNOWN)
        if start.startswith(freesurfer.SURFACE_MAGIC):
            return Kind.SURFACE
        if start.startswith(freesurfer.CURV_MAGIC):
            return Kind.OVERLAY
        if b"<GIFTI" in start[:4096]:
            return _gifti_kind(path, start)
        if by_ending is not Kind.ANNOTATION and (image := open_image(path)) is not None:
            return Kind.OVERLAY if image.holds_vertices else Kind.VOLUME
        text = decode(start)
        return (text and _text_kind(text)) or by_ending


def _gifti_kind(path: Path, start: bytes) -> Kind:
    intent = rb"""Intent\s*=\s*["']NIFTI_INTENT_(\w+)"""
    found = re.search(intent, start) or re.search(intent, read_bytes(path))
    kinds = {b"POINTSET": Kind.SURFACE, b"TRIANGLE": Kind.SURFACE, b"LABEL": Kind.ANNOTATION}
    return kinds.get(found[1] if found else b"", Kind.OVERLAY)


def _text_kind(text: str) -> Kind | None:
    if text.lstrip().lower().startswith("#!ascii label"):
        return Kind.LABEL
    lines = content_lines(text)[:12]
    if {"type", "nxforms"} <= freesurfer.key_values(lines).keys():
        return Kind.LTA
    if [len(line.words) for line in lines[3:8]] == [1, 4, 4, 4, 4]:
        return Kind.REGISTER_DAT
    return None


def wrong_kind(path: Path, wanted: str) -> InputError:
    """The error for a file that is not ``wanted``, saying what it is instead."""
    kind = identify(path)
    found = "a folder" if kind is Kind.SUBJECT else kind.value
    return InputError(f"is not {wanted}" + ("" if kind is Kind.UNKNOWN else f" but {found}"), path)
