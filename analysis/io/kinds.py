"""What a file is, by its content: FreeSurfer's files often have no extension."""

from pathlib import Path

from analysis.errors import InputError
from analysis.io.formats.base import Kind
from analysis.io.formats.registry import recognise


def identify(path: Path) -> Kind:
    """The kind of ``path``. Raises for a file that is missing, empty or has a broken header."""
    return recognise(path).kind


def wrong_kind(path: Path, wanted: str) -> InputError:
    """The error for a file that is not ``wanted``, saying what it is instead."""
    kind = identify(path)
    found = "a folder" if kind is Kind.SUBJECT else kind.value
    return InputError(f"is not {wanted}" + ("" if kind is Kind.UNKNOWN else f" but {found}"), path)
