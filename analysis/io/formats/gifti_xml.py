"""GIFTI's XML, through nibabel, with every size checked before it is believed."""

import io
import math
import re
import warnings
from pathlib import Path
from typing import Any

from nibabel import gifti
from nibabel.gifti.parse_gifti_fast import GiftiImageParser
from nibabel.nifti1 import data_type_codes

from analysis.errors import InputError
from analysis.io.files import open_binary, read_bytes
from analysis.io.history import current_history
from analysis.limits import format_bytes, require_memory

_STRUCTURE = "AnatomicalStructurePrimary"
_STRUCTURES = {"lh": "CortexLeft", "rh": "CortexRight"}
_MOST_ROWS = 250_000_000  # more than the faces of any hemisphere at the finest refinement
_BEST_COMPRESSION, _MOST_AXES = 1040, 6


class _Parser(GiftiImageParser):
    """nibabel unzips an array whatever its size, and keeps only the last of its matrices."""

    def __init__(self, size: int) -> None:
        super().__init__(mmap=False)
        self._room, self._declared, self._total = _BEST_COMPRESSION * size, 0, 0
        self._is_zipped = False

    def StartElementHandler(self, name: str, attrs: dict[str, str]) -> None:
        if name == "DataArray":
            self._check_sizes(attrs)
        super().StartElementHandler(name, attrs)
        if name == "DataArray":
            self.da.systems = []
        elif name == "CoordinateSystemTransformMatrix":
            self.da.systems.append(self.coordsys)

    def _check_sizes(self, attrs: dict[str, str]) -> None:
        sizes = [int(text) for key, text in attrs.items() if key[:3] == "Dim" and key[3:].isdigit()]
        if not 0 <= int(attrs.get("Dimensionality", 0)) <= _MOST_AXES:
            raise InputError(f"declares an array of {attrs['Dimensionality'][:20]} dimensions")
        shown = " × ".join(f"{size:,}" for size in sizes)
        if not sizes or min(sizes) < 0 or max(sizes) > _MOST_ROWS:
            raise InputError(f"declares an array of {shown or 'no'} values, which no surface has")
        self._declared = math.prod(sizes) * data_type_codes.dtype[attrs["DataType"]].itemsize
        self._total += self._declared
        self._is_zipped = attrs.get("Encoding", "").startswith("GZip")
        if not attrs.get("Encoding", "").startswith("External") and self._total > self._room:
            raise InputError(
                f"is cut off, or its header is wrong: {shown} values "
                f"({format_bytes(self._declared)}) do not fit in the file"
            )
        if self._declared > 1e6:
            require_memory(3 * self._declared, "one of its arrays", "use fewer frames")

    def flush_chardata(self) -> None:
        is_packed = self.write_to == "Data" and self._is_zipped
        if is_packed and sum(map(len, self._char_blocks or ())) > 3 * self._declared + 4096:
            raise InputError("is damaged: an array holds more values than it declares")
        super().flush_chardata()


def read_image(path: Path) -> Any:
    """Parse a GIFTI file, gzipped or not, whatever its name. Each array has a list ``systems``."""
    data = read_bytes(path)
    if not is_gifti(data):
        raise InputError("is not a GIFTI file")
    if b"</GIFTI>" not in data[-4096:]:
        raise EOFError
    content = io.BytesIO(data)
    content.name = str(path)  # external data are found from here
    parser = _Parser(len(data))
    with warnings.catch_warnings(action="ignore"):
        parser.parse(fptr=content)
    if parser.img is None or any(array.data is None for array in parser.img.darrays):
        raise InputError("is damaged: an array has no data")
    return parser.img


def read_head(path: Path) -> str:
    """The XML before the first array, which has the file's metadata."""
    head = b""
    with open_binary(path) as file:
        while b"<DataArray" not in head and (more := file.read(2**18 + len(head))):
            head += more
    return head.partition(b"<DataArray")[0].decode(errors="replace")


def is_gifti(start: bytes) -> bool:
    """Whether a file that starts so is GIFTI."""
    return b"<GIFTI" in start[:4096]


def side_in(image: gifti.GiftiImage) -> str | None:
    """The hemisphere that the metadata name."""
    names = [part.meta.get(_STRUCTURE) for part in (image, *image.darrays[:1])]
    return next((side for side, name in _STRUCTURES.items() if name in names), None)


def side_at_start(path: Path) -> str | None:
    """The hemisphere that the file's own metadata name, without reading its arrays."""
    named = re.search(rf"{_STRUCTURE}.*?</MD>", read_head(path), re.DOTALL)
    return next((side for side, name in _STRUCTURES.items() if named and name in named[0]), None)


def side_metadata(side: str | None) -> dict[str, str]:
    """The entry that names a hemisphere."""
    return {_STRUCTURE: _STRUCTURES[side]} if side else {}


def history_metadata() -> dict[str, str]:
    """The entry that keeps the commands of the file that is being written."""
    history = current_history()
    return {"SurfscopeHistory": history.encode()} if history else {}
