"""Telling whether a file is still the one that a result was made from, even after it is copied."""

import zlib
from functools import lru_cache
from pathlib import Path

from analysis.io.files import stamp_of

_END_BYTES = 2**18


def mark_of(path: Path) -> str | None:
    """Its size, and a checksum of both its ends. None if it is no file."""
    try:
        return _mark(path.absolute(), stamp_of(path)) if path.is_file() else None
    except OSError:
        return None


@lru_cache(4096)
def _mark(path: Path, stamp: tuple[int, int]) -> str:
    with path.open("rb") as file:
        start = file.read(_END_BYTES)
        file.seek(max(stamp[0] - _END_BYTES, len(start)))
        return f"{stamp[0]}-{zlib.crc32(start + file.read(_END_BYTES)):08x}"
