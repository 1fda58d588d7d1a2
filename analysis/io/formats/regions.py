"""FreeSurfer's labels and annotations."""

from pathlib import Path

import numpy as np

from analysis.errors import InputError, warn
from analysis.io.binary import Cursor
from analysis.io.files import read_bytes
from analysis.io.formats.base import (
    Family,
    Found,
    Kind,
    Probe,
    StoredRegions,
    Wanted,
    vertex_numbers,
)
from analysis.io.formats.region_table import Entry, is_no_region, regions_of
from analysis.io.text import content_lines, read_text
from analysis.types import Array


def _read_label(path: Path) -> tuple[Array, Array]:
    lines = content_lines(read_text(path))
    if not lines:
        raise InputError("holds no vertices")
    count = lines[0].numbers(1)[0]
    if count != len(lines) - 1:
        raise InputError(f"promises {count:g} vertices and lists {len(lines) - 1}")
    rows = np.array([row.numbers(5) for row in lines[1:]]).reshape(-1, 5)
    vertices = rows[:, 0]
    if (vertices == -1).any():
        raise InputError("is a volume label: its points belong to no vertex")
    return vertex_numbers(vertices), rows[:, 1:4]


def _read_annot(path: Path, wanted: Wanted) -> StoredRegions:
    # Not nibabel's reader: that takes no gzip, and gives an unlisted colour its neighbour's name.
    cursor = Cursor(read_bytes(path))
    count = cursor.integer()
    vertices, packed = cursor.array(">i4", 2 * count).reshape(-1, 2).T
    if not count or vertices.min() < 0 or vertices.max() >= count:
        raise InputError("is not an annotation: its vertex numbers are out of range")
    keys = np.full(count, -1)
    keys[vertices] = np.where(packed == -1, -1, packed & 0xFFFFFF)
    used, table = set(np.unique(keys).tolist()), dict[int, Entry]()
    for n, (_, name, colour) in enumerate(_table_after_vertices(cursor)):
        key = colour[0] | colour[1] << 8 | colour[2] << 16
        if key not in table:
            table[key] = Entry(name, colour, hidden=not key)
        elif key in used and not is_no_region(table[key]):  # a vertex holds only its colour
            warn(
                f"gives {table[key].name} and {name} one colour, so they cannot be told apart", path
            )
            table[key] = Entry(f"{table[key].name} or {name}", colour)
        else:
            table[-2 - n] = Entry(name, colour)
    return StoredRegions(regions_of(keys, table, path))


def _table_after_vertices(cursor: Cursor) -> list[tuple[int, str, tuple[int, ...]]]:
    """There may be none."""
    return colour_table(cursor) if cursor.left and cursor.integer() else []


def read_annot_table(path: Path) -> list[tuple[int, str, tuple[int, ...]]]:
    """The colour table of an annotation, without its vertices. Call within ``reading``."""
    cursor = Cursor(read_bytes(path))
    cursor.array(">i4", 2 * cursor.integer())
    return _table_after_vertices(cursor)


def colour_table(cursor: Cursor) -> list[tuple[int, str, tuple[int, ...]]]:
    """Each region's number, name, and red, green and blue, from FreeSurfer's binary table."""
    first = cursor.integer()  # version 1 begins with its count, and a later one with -version
    numbered = first < 0
    if first < -2:
        raise InputError(f"its colour table is of the unknown version {-first}")
    if numbered:
        cursor.integer()
    cursor.string()
    table = []
    for n in range(cursor.integer() if numbered else first):
        number, name = cursor.integer() if numbered else n, cursor.string()
        table.append((number, name, tuple(int(x) & 255 for x in cursor.array(">i4", 4)[:3])))
    return table


def _recognise(probe: Probe) -> Found | None:
    return Found(Kind.LABEL) if probe.text.lstrip().lower().startswith("#!ascii label") else None


FAMILY: Family = Family(
    _recognise,
    {".annot": Found(Kind.ANNOTATION), ".label": Found(Kind.LABEL)},
    regions=_read_annot,
    label=_read_label,
)
