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
from analysis.io.formats.region_table import Entry, regions_of
from analysis.io.text import content_lines, read_text
from analysis.types import Array


def _read_label(path: Path) -> Array:
    lines = content_lines(read_text(path))
    if not lines:
        raise InputError("holds no vertices")
    count = lines[0].numbers(1)[0]
    if count != len(lines) - 1:
        raise InputError(f"promises {count:g} vertices and lists {len(lines) - 1}")
    vertices = np.array([row.numbers(5)[0] for row in lines[1:]])
    if (vertices == -1).any():
        raise InputError("is a volume label: its points belong to no vertex")
    return vertex_numbers(vertices)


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
    for n, (name, colour) in enumerate(_colour_table(cursor)):
        key = colour[0] | colour[1] << 8 | colour[2] << 16
        if key not in table:
            table[key] = Entry(name, colour, hidden=not key)
        elif key and key in used:  # a vertex holds only its colour
            warn(
                f"gives {table[key].name} and {name} one colour, so they cannot be told apart", path
            )
            table[key] = Entry(f"{table[key].name} or {name}", colour)
        else:
            table[-2 - n] = Entry(name, colour)
    return StoredRegions(regions_of(keys, table, path))


def _colour_table(cursor: Cursor) -> list[tuple[str, tuple[int, ...]]]:
    """Each region's name, and red, green and blue. There may be none."""
    if not cursor.left or not cursor.integer():
        return []
    entries = cursor.integer()
    numbered = entries < 0
    if numbered:
        cursor.integer()
    cursor.string()
    table = []
    for _ in range(cursor.integer() if numbered else entries):
        if numbered:
            cursor.integer()
        table.append((cursor.string(), tuple(int(x) & 255 for x in cursor.array(">i4", 4)[:3])))
    return table


def _recognise(probe: Probe) -> Found | None:
    return Found(Kind.LABEL) if probe.text.lstrip().lower().startswith("#!ascii label") else None


FAMILY: Family = Family(
    _recognise,
    {".annot": Found(Kind.ANNOTATION), ".label": Found(Kind.LABEL)},
    regions=_read_annot,
    label=_read_label,
)
