"""FreeSurfer's labels and annotations."""

from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.geometry.maps import Annotation
from analysis.io.binary import Cursor
from analysis.io.files import reading
from analysis.io.formats.base import Family, Found, Kind, Probe
from analysis.io.text import content_lines, read_text
from analysis.types import Array


def read_label(path: Path) -> Array:
    """(N,) the vertex numbers in a FreeSurfer label file."""
    with reading(path, "label"):
        first, *rows = content_lines(read_text(path))
        count = first.numbers(1)[0]
        if count != len(rows):
            raise InputError(f"promises {count:g} vertices and lists {len(rows)}")
        vertices = np.array([row.numbers(5)[0] for row in rows])
        if (vertices == -1).any():
            raise InputError("is a volume label: its points belong to no vertex")
        if ((vertices < 0) | (vertices >= 2**31) | (vertices % 1 != 0)).any():
            raise InputError("its first column must hold vertex numbers")
    return vertices.astype(np.int64)


def parse_annot(data: bytes) -> Annotation:
    """The content of a ``.annot`` file."""
    # Not nibabel's reader: that takes no gzip, and gives an unlisted colour its neighbour's name.
    cursor = Cursor(data)
    count = cursor.integer()
    vertices, packed = cursor.array(">i4", 2 * count).reshape(-1, 2).T
    if not count or vertices.min() < 0 or vertices.max() >= count:
        raise InputError("is not an annotation: its vertex numbers are out of range")
    if not cursor.left or not cursor.integer():
        raise InputError("has no colour table, so its regions have no names")
    entries = cursor.integer()
    numbered = entries < 0
    if numbered:
        cursor.integer()
    cursor.string()
    names, colours = [], []
    ids = np.full(count, -1, np.int32)
    for n in range(cursor.integer() if numbered else entries):
        if numbered:
            cursor.integer()
        names.append(cursor.string())
        red, green, blue, _ = (int(value) & 255 for value in cursor.array(">i4", 4))
        colours.append((red, green, blue))
        if colour := red | green << 8 | blue << 16:
            ids[vertices[packed == colour]] = n
    return Annotation(ids, tuple(names), np.array(colours, np.uint8).reshape(-1, 3))


def _recognise(probe: Probe) -> Found | None:
    return Found(Kind.LABEL) if probe.text.lstrip().lower().startswith("#!ascii label") else None


FAMILY: Family = Family(_recognise, {".annot": Found(Kind.ANNOTATION), ".label": Found(Kind.LABEL)})
