"""What a file is, by its content: FreeSurfer's files often have no extension."""

import re
from enum import Enum
from pathlib import Path

from analysis.errors import InputError
from analysis.io import freesurfer, fsl, itk
from analysis.io.files import plain_name, read_bytes, reading
from analysis.io.images import open_image
from analysis.io.text import Line, content_lines, decode


class Kind(Enum):
    """Each kind's value is how messages name it."""

    SUBJECT = "a FreeSurfer subject"
    SURFACE = "a surface"
    PATCH = "a FreeSurfer patch"
    VOLUME = "a volume"
    OVERLAY = "an overlay"
    LABEL = "a label"
    ANNOTATION = "an annotation"
    LTA = "an LTA registration"
    REGISTER_DAT = "a register.dat registration"
    AFFINE = "a FLIRT, ITK or AFNI registration"
    MOTION = "a motion file"
    WARP = "a distortion field or gradient coefficient file"
    EVENTS = "an events file"
    STUDY = "a study file"
    SCENE = "a surfscope scene"
    UNKNOWN = "of no kind that surfscope reads"


_BY_ENDING = {
    ".annot": Kind.ANNOTATION,
    ".label": Kind.LABEL,
    ".lta": Kind.LTA,
    ".dat": Kind.REGISTER_DAT,
    ".par": Kind.MOTION,
    ".mcdat": Kind.MOTION,
    ".grad": Kind.WARP,
    ".toml": Kind.STUDY,
    ".surfscope": Kind.SCENE,
}
_FORMAT_BY_NAME = {
    r".*\.par": "mcflirt-par",
    r".*\.mcdat": "fsfast",
    r".*\.aff12\.1d": "afni",
    r"rp_.*\.txt": "spm",
}
_WARP_INTENTS = (1006, 1007, 2006, 2018)
_START = 2**18


def identify(path: Path) -> Kind:
    """The kind of ``path``. Raises for a file that is missing, empty or has a broken header."""
    if path.is_dir():
        return Kind.MOTION if fsl.mat_files(path) else Kind.SUBJECT
    with reading(path, "file"):
        start = read_bytes(path, _START)
        by_ending = _BY_ENDING.get(Path(plain_name(path)).suffix, Kind.UNKNOWN)
        if start.startswith(freesurfer.SURFACE_MAGIC):
            return Kind.SURFACE
        if start.startswith(b"\xff" * 4) or (
            ".patch" in path.name and start[:1] == b"\0" and start[1:4] != b"\0\0\1"
        ):
            return Kind.PATCH
        if start.startswith(freesurfer.CURV_MAGIC):
            return Kind.OVERLAY
        if by_ending is Kind.SCENE or (start[:2] == b"PK" and start[30:40] == b"scene.json"):
            return Kind.SCENE
        if b"<GIFTI" in start[:4096]:
            return _gifti_kind(path, start)
        if by_ending is not Kind.ANNOTATION and (image := open_image(path)) is not None:
            if image.intent in _WARP_INTENTS:
                return Kind.WARP
            return Kind.OVERLAY if image.holds_vertices else Kind.VOLUME
        text = decode(start)
        if by_ending in (Kind.WARP, Kind.STUDY):
            return by_ending
        return (text and _text_kind(text)) or _transform_kind(path, start) or by_ending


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
    if any(
        re.search(r"\bonset\b.*\bduration\b|\bduration\b.*\bonset\b", x.text.lower()) for x in lines
    ):
        return Kind.EVENTS
    starts = [_count_numbers(Line(0, " ".join(line.words[:4]))) for line in lines]
    widths = {_count_numbers(line) for line in lines}
    # FSL's three columns; or a paradigm, which has more rows than a matrix or names its conditions.
    onsets = [line.numbers()[0] for line in lines] if widths == {4} else []
    in_time = len(onsets) > 4 and onsets == sorted(onsets)
    is_paradigm = set(starts) == {4} and (widths == {0} or in_time)
    return Kind.EVENTS if widths == {3} or is_paradigm else None


def transform_format(path: Path) -> str | None:
    """The format of a motion file or an affine, if its content or else its name leaves no doubt.

    One of ``MOTION_FORMATS`` or ``REGISTRATION_FORMATS``, or ``confounds``. AFNI's matrices are
    ``afni`` however many there are.
    """
    if path.is_dir():
        return "mcflirt-mat" if fsl.mat_files(path) else None
    with reading(path, "file"):
        return _transform_format(path, read_bytes(path, _START))


def _transform_format(path: Path, start: bytes) -> str | None:
    if start.startswith(itk.HDF5_MAGIC) or itk.is_matlab_transform(start):
        return "itk"
    text, name = decode(start), plain_name(path)
    if text is None:
        return None
    lines = content_lines(text)[:5]
    if "#Insight Transform File" in text or (lines and lines[0].text.startswith("Transform:")):
        return "itk"
    if "matrices (DICOM-to-DICOM" in text:
        return "afni"
    if lines and {"transx", "rotx"} <= {word.lower().replace("_", "") for word in lines[0].words}:
        return "confounds"
    if fsl.MAT_NAME.fullmatch(path.name):
        return "mcflirt-mat"
    if name.endswith((".mat", ".fsl")) and lines and _count_numbers(lines[0]) == 4:
        return "fsl"
    return next((to for form, to in _FORMAT_BY_NAME.items() if re.fullmatch(form, name)), None)


def _transform_kind(path: Path, start: bytes) -> Kind | None:
    found, text = _transform_format(path, start), decode(start) or ""
    if found == "itk":
        return Kind.MOTION if itk.is_list(text) else Kind.AFFINE
    counts = [_count_numbers(line) for line in content_lines(text)[:5]]
    if found == "fsl" or (found in (None, "afni") and counts in ([12], [4] * 3, [4] * 4)):
        return Kind.AFFINE
    return Kind.MOTION if found or (counts and counts[0] >= 6) else None


def _count_numbers(line: Line) -> int:
    """How many numbers ``line`` has; 0 if it has anything else."""
    try:
        return len(line.numbers())
    except InputError:
        return 0


def wrong_kind(path: Path, wanted: str) -> InputError:
    """The error for a file that is not ``wanted``, saying what it is instead."""
    kind = identify(path)
    found = "a folder" if kind is Kind.SUBJECT else kind.value
    return InputError(f"is not {wanted}" + ("" if kind is Kind.UNKNOWN else f" but {found}"), path)
