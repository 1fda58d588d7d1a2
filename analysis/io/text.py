"""The one place where text files are decoded and cut into lines and numbers."""

import codecs
import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.errors import InputError, warn
from analysis.io.files import read_bytes, reading
from analysis.types import Array
from analysis.words import plain_signs

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LARGEST = 256 * 2**20
_GUESS = "cp1252"


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    if len(start := data[:200]) >= 4:
        # Without a mark, UTF-16 shows as a zero in every other byte.
        for name, zeros, rest in (("le", start[1::2], start[::2]), ("be", start[::2], start[1::2])):
            if zeros.count(0) > 0.8 * len(zeros) and 0 not in rest:
                return f"utf-16-{name}"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return _GUESS
    return "utf-8"


def decode(data: bytes) -> str | None:
    """The text in ``data``, with plain line ends; None if it is not text."""
    text = data.decode(_encoding(data), "replace").lstrip("\ufeff").rstrip("\x1a")
    if re.search(r"[\x00-\x08]", text):
        return None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path) -> str:
    """A text file's content, however it was saved."""
    data = read_bytes(path, _LARGEST + 1)
    text = decode(data) if len(data) <= _LARGEST else None
    if text is None:
        raise InputError("is not a text file", path)
    if not text.isascii() and _encoding(data) == _GUESS:
        words = (word for line in content_lines(text) for word in re.split(r"[\s,;]", line.text))
        if word := next((word for word in words if not word.isascii()), None):
            warn(
                f"is not UTF-8, so it is read as Western European text; if {word[:40]!r} looks "
                "wrong, save it as UTF-8",
                path,
            )
    return text


@dataclass(frozen=True)
class Line:
    """A line that has content, and its number in the file."""

    number: int
    text: str

    @property
    def words(self) -> list[str]:
        """Its fields, separated by spaces, semicolons or commas."""
        text = plain_signs(self.text).replace('"', " ")
        fields = text.replace(";", " ").split()
        # With another separator in use, a comma between digits is a decimal comma.
        if len(fields) > 1 and "." not in text and not re.search(r",(\D|$)", text):
            return [field.replace(",", ".") for field in fields]
        return re.findall(r"[^\s;,]+", text)

    def numbers(self, count: int | None = None) -> list[float]:
        """Its fields as finite numbers; exactly ``count`` of them if that is given."""
        values = [self._number(word) for word in self.words]
        if count is not None and len(values) != count:
            raise InputError(f"line {self.number} has {len(values)} numbers where {count} belong")
        return values

    def _number(self, word: str) -> float:
        try:
            value = float(word) if "_" not in word else math.nan
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(f"line {self.number}: {word[:40]!r} is not a number")
        return value


def content_lines(text: str) -> list[Line]:
    """The lines of ``text`` without comments, padding and those that are blank."""
    lines = (line.split("#", 1)[0].strip() for line in text.split("\n"))
    return [Line(n, line) for n, line in enumerate(lines, 1) if line.strip(",; \t")]


def read_motion_table(path: Path) -> Array:
    """(frames, 6) parameters, in whatever convention."""
    with reading(path, "motion table"):
        return parse_table(content_lines(read_text(path)), 6)


def parse_table(lines: list[Line], columns: int | None = None) -> Array:
    """(lines, columns) finite numbers; by default as many columns as the first line has."""
    if not lines:
        raise InputError("holds no numbers")
    columns = columns or len(lines[0].words)
    return np.array([line.numbers(columns) for line in lines])


def number_in(text: str, what: str) -> float:
    """The one finite number that an entry named ``what`` holds."""
    try:
        return Line(0, text).numbers(1)[0]
    except InputError:
        raise InputError(f"its {what}, {text[:40]!r}, is not a number") from None
