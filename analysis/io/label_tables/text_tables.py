"""Text files that list regions. Their endings tell little, so they are known by their lines."""

import re
from collections.abc import Callable
from itertools import pairwise, product
from pathlib import Path

from analysis.errors import InputError, warn
from analysis.io.files import reading
from analysis.io.formats.region_table import Entry, entry_of
from analysis.io.tables import parse_table, split_cells
from analysis.io.text import Line, read_text
from analysis.words import counted, plain_signs

_Region = tuple[int, Entry]
_Rows = dict[int, _Region | None]  # by line number; None if the line is not understood

_KEY_HEADINGS = ("index", "id", "key", "label_id", "value", "number", "label")
_NAME_HEADINGS = ("name", "label_name", "region", "label")
_PART_HEADINGS = (("r", "g", "b"), ("red", "green", "blue"))
_COLOUR_HEADINGS = ("color", "colour", *_PART_HEADINGS[0], *_PART_HEADINGS[1])
_LONGEST_LINE = 1000

_GAP = r"[\s,;]+"
_KEY = r'"?(-?\d{1,18})(?:\.0+)?"?'
_NUMBER = r"\d{1,20}(?:\.\d*)?(?:[eE][-+]?\d+)?|\.\d+"
_BYTES, _FRACTIONS = rf"{_GAP}(\d{{1,3}})" * 3, rf"\s+({_NUMBER})" * 3
_SNAP = re.compile(rf'{_KEY}{_BYTES}{_GAP}(?:{_NUMBER}){_GAP}[01]{_GAP}[01]{_GAP}"(.*)"')
_FSLEYES = re.compile(rf"{_KEY}{_FRACTIONS}\s+(.+)")
# After the colour come its transparency and perhaps a type of tissue.
_FREESURFER = re.compile(rf"{_KEY}{_GAP}([^\s,;].*?){_BYTES}(?:{_GAP}-?\d+){{0,2}}\s*(?:#.*)?")
_WORKBENCH = re.compile(rf"{_KEY}{_BYTES}{_GAP}\d{{1,3}}")
_PLAIN = re.compile(rf"{_KEY} *([\t,;]|\s)\s*(.+)")
_FIGURES = re.compile(r"(?:^|\s)[-\d.]+\s+[-\d.]+(?:\s|$)")


def read_text_table(path: Path) -> dict[int, Entry]:
    """Lines that are not understood are left out with a warning, unless they are most."""
    with reading(path, "table of regions"):
        text = read_text(path)
        if text.startswith("#!ascii label"):  # FreeSurfer's, which shares an ending with ITK-SNAP
            return {}
        stripped = (
            Line(n, line.strip().rstrip(",;")) for n, line in enumerate(text.split("\n"), 1)
        )
        lines = [line for line in stripped if line.text and not line.text.startswith("#")]
        rows = _under_headings(text, path) or _workbench(lines) or _one_a_line(lines)
        if not _is_sound(rows):
            where = f", and line {_unread(rows)[0]} is not a number with a name" if rows else ""
            raise InputError(f"is not a table of regions: it has no headings index and name{where}")
    if unread := _unread(rows):
        more = f", with {counted(len(unread) - 1, 'other')}" if unread[1:] else ""
        warn(
            f"line {unread[0]} is not a region as the other lines are, so it is left out{more}",
            path,
        )
    regions = [row for row in rows.values() if row]
    table = dict(reversed(regions))
    if repeated := [key for key, entry in regions if table[key] != entry]:
        warn(f"lists the number {repeated[0]} more than once; the first is used", path)
    return table


def _unread(rows: _Rows) -> list[int]:
    return [number for number, row in rows.items() if row is None]


def _is_sound(rows: _Rows) -> bool:
    return 2 * len(_unread(rows)) < len(rows)


def _under_headings(text: str, path: Path) -> _Rows:
    """BIDS, and tables like it."""
    # A colour in the first column is no comment.
    text = re.sub(r"(?mi)^#[0-9a-f]{6}(?=[\t,;])", r'"\g<0>"', text)
    for key, name in product(_KEY_HEADINGS, _NAME_HEADINGS):
        found = None if key == name else parse_table(text, (key, name), _COLOUR_HEADINGS, path)
        if found is None:
            continue
        if not found:
            raise InputError("has headings and no regions")
        rows: _Rows = {}
        uncoloured = []
        for number, cells in found:
            colour = _colour_in(cells)
            if colour is None and cells.keys() & _COLOUR_HEADINGS:
                uncoloured.append(number)
            whole = re.fullmatch(_KEY, plain_signs(cells.get(key, "")))
            rows[number] = (int(whole[1]), Entry(cells.get(name, ""), colour)) if whole else None
        if uncoloured:
            warn(f"the colour on line {uncoloured[0]} is neither #rrggbb nor from 0 to 255", path)
        return rows
    return {}


def _colour_in(cells: dict[str, str]) -> tuple[int, ...] | None:
    for headings in _PART_HEADINGS:
        if colour := _bytes(*(cells.get(heading, "") for heading in headings)):
            return colour
    code = cells.get("color") or cells.get("colour") or ""
    found = re.fullmatch(r"#?([0-9a-f]{6})(?:[0-9a-f]{2})?", code.lower())
    return tuple(bytes.fromhex(found[1])) if found else None


def _bytes(*parts: str) -> tuple[int, ...] | None:
    values = [float(part) if re.fullmatch(_NUMBER, part) else -1.0 for part in parts]
    is_colour = all(0 <= value <= 255 and value.is_integer() for value in values)
    return tuple(map(int, values)) if is_colour else None


def _workbench(lines: list[Line]) -> _Rows:
    """A name, then a line with its key and colour. One lost line would shift all the names."""
    found = [_WORKBENCH.fullmatch(line.text) for line in lines]
    after_names = sum(bool(own) and not before for before, own in pairwise(found))
    if 3 * after_names < len(lines):
        return {}
    if len(lines) % 2 and all(found[1::2]):
        raise InputError(f"ends with the name on line {lines[-1].number}, which has no key")
    rows: _Rows = {}
    for name, line, own in zip(lines[::2], lines[1::2], found[1::2], strict=False):
        if not own or not (colour := _bytes(*own.groups()[1:])):
            raise InputError(f"line {line.number} is not a key with red, green, blue and alpha")
        rows[line.number] = int(own[1]), Entry(name.text, colour)
    return rows


def _one_a_line(lines: list[Line]) -> _Rows:
    """In the first format that suits most of the lines, or else the one that suits the most."""

    def rows_by(parse: Callable[[str], _Region | None]) -> _Rows:
        return {x.number: parse(x.text) if len(x.text) <= _LONGEST_LINE else None for x in lines}

    tried = []
    for parse in (_snap, _fsleyes, _freesurfer, _plain):
        tried.append(rows_by(parse))
        if _is_sound(tried[-1]):
            return _without_codes(tried[-1]) if parse is _plain else tried[-1]
    return min(tried, key=lambda rows: len(_unread(rows)))


def _snap(text: str) -> _Region | None:
    found = _SNAP.fullmatch(text)
    if not found or not (colour := _bytes(*found.groups()[1:4])):
        return None
    return int(found[1]), Entry(found[5], colour)


def _fsleyes(text: str) -> _Region | None:
    found = _FSLEYES.fullmatch(text)
    if not found or not (found[5].isdigit() or _has_letter(found[5])):
        return None
    entry = entry_of(found[5], (*map(float, found.groups()[1:4]), 1))
    return (int(found[1]), entry) if entry.colour else None


def _freesurfer(text: str) -> _Region | None:
    found = _FREESURFER.fullmatch(text)
    if not found or not _has_letter(found[2]) or not (colour := _bytes(*found.groups()[2:])):
        return None
    return int(found[1]), Entry(found[2].strip('"'), colour)


def _plain(text: str) -> _Region | None:
    """A number and a name. A row of figures is a measurement, or another format damaged."""
    if not (found := _PLAIN.fullmatch(text)):
        return None
    name = found[3].strip('"') if found[2] == " " else split_cells(found[3], found[2])[0]
    if not _has_letter(name) or _FIGURES.search(name):
        return None
    return int(found[1]), Entry(name, None)


def _has_letter(text: str) -> bool:
    return any(map(str.isalpha, text))


def _without_codes(rows: _Rows) -> _Rows:
    """MRIcron's AAL follows each name with a code. In "Layer 1" the number is of the name."""
    names = [row[1].name for row in rows.values() if row]
    if not all(re.fullmatch(r"\S+\s+\d+", name) for name in names):
        return rows
    if len({name.split()[0] for name in names}) < 0.9 * len(names):
        return rows
    return {n: row and (row[0], Entry(row[1].name.split()[0], None)) for n, row in rows.items()}
