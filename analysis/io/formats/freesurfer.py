"""FreeSurfer's binary surfaces and curvature files, and its text for a volume's geometry."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from analysis.errors import InputError
from analysis.geometry.grid import Grid, is_invertible
from analysis.io.binary import Cursor
from analysis.io.files import read_bytes
from analysis.io.formats.base import Family, Found, Kind, Probe, StoredSurface, StoredValues, Wanted
from analysis.io.text import Line, content_lines
from analysis.types import Array

SURFACE_MAGIC = b"\xff\xff\xfe"
CURV_MAGIC = b"\xff\xff\xff"
_TAG_COLOURS, _TAG_REAL_RAS, _TAG_GEOMETRY, _TAG_OLD_TRANSFORM = 1, 2, 20, 30
_FOOTER = re.compile(rb"(\0\0\0\x02\0\0\0[\0\x01])?\0\0\0\x14valid = ")
_GEOMETRY_KEYS = ("volume", "voxelsize", "xras", "yras", "zras", "cras")


def key_values(lines: Sequence[Line]) -> dict[str, Line]:
    """The first value of each ``key = value`` line, by lower-case key."""
    found: dict[str, Line] = {}
    for line in lines:
        key, equals, value = line.text.partition("=")
        if equals:
            found.setdefault(key.strip().lower(), Line(line.number, value.strip()))
    return found


def parse_geometry(lines: Sequence[Line]) -> Grid | None:
    """The grid in a ``volume info`` block; None if it is marked invalid."""
    values = key_values(lines)
    if "valid" in values and values["valid"].numbers(1) == [0]:
        return None
    if missing := [key for key in _GEOMETRY_KEYS if key not in values]:
        raise InputError(f"its volume geometry lacks {', '.join(missing)}; is the file cut off?")
    shape, size, *axes, centre = (np.array(values[key].numbers(3)) for key in _GEOMETRY_KEYS)
    grid = Grid.from_centre(shape, size, np.column_stack(axes), centre)
    if min(grid.shape) < 1 or max(grid.shape) > 10**6 or not is_invertible(grid.voxel_to_scanner):
        raise InputError("its volume geometry is marked valid but describes no grid")
    return grid


def format_geometry(grid: Grid | None, filename: str = "") -> str:
    """The ``volume info`` block for ``grid``."""
    rows: list[Array] = [np.zeros(3)] * 6
    if grid is not None:
        rows = [np.array(grid.shape), grid.voxel_size, *grid.axes.T, grid.centre]
    valid = "0  # volume info invalid" if grid is None else "1  # volume info valid"
    lines = [f"valid = {valid}", f"filename = {filename or 'unknown'}"]
    for key, row in zip(_GEOMETRY_KEYS, rows, strict=True):
        lines.append(f"{key:6} = {' '.join(f'{value:.15g}' for value in row)}")
    return "\n".join(lines) + "\n"


def read_surface(path: Path) -> StoredSurface:
    """Read a triangle file with its footer. nibabel would drop a footer that says useRealRAS."""
    data = read_bytes(path)
    cursor = Cursor(data, data.find(b"\n") + 1)
    if not cursor.at:
        raise EOFError
    cursor.at += data[cursor.at : cursor.at + 1] == b"\n"
    n_vertices, n_faces = cursor.integer(), cursor.integer()
    points = cursor.array(">f4", 3 * n_vertices).reshape(-1, 3)
    faces = cursor.array(">i4", 3 * n_faces).reshape(-1, 3)
    real_ras, anatomy = False, None
    while cursor.left:
        if cursor.left < 4 and data[cursor.at :].isspace():
            break
        tag = cursor.integer()
        if tag == _TAG_REAL_RAS:
            real_ras = bool(cursor.integer())
        elif tag == _TAG_GEOMETRY:
            *block, rest = data[cursor.at :].split(b"\n", 8)
            if len(block) < 8:
                raise EOFError
            anatomy = parse_geometry(content_lines(b"\n".join(block).decode(errors="replace")))
            cursor.at = len(data) - len(rest)
        elif tag == _TAG_OLD_TRANSFORM and cursor.left >= 4:
            _skip(cursor, cursor.integer())
        elif tag not in (0, _TAG_COLOURS) and cursor.left >= 8:  # other tags give their length
            _skip(cursor, int(cursor.array(">i8", 1)[0]))
        else:  # of no stated length, so look for the geometry beyond it
            found = _FOOTER.search(data, cursor.at)
            cursor.at = found.start() if found else len(data)
    if real_ras:
        return StoredSurface(points, faces, "scanner", anatomy, "its footer says useRealRAS")
    return StoredSurface(points, faces, "tkr", anatomy, "its footer", is_sure=anatomy is not None)


def _skip(cursor: Cursor, length: int) -> None:
    cursor.at += min(max(length, 0), cursor.left)


def write_surface(file: BinaryIO, surface: StoredSurface) -> None:
    """Write a triangle file with its footer."""
    file.write(SURFACE_MAGIC + b"created by surfscope\n\n")
    file.write(np.array([len(surface.points), len(surface.faces)], ">i4").tobytes())
    file.write(surface.points.astype(">f4").tobytes())
    file.write(surface.faces.astype(">i4").tobytes())
    tags = [_TAG_REAL_RAS, surface.stored == "scanner", _TAG_GEOMETRY]
    file.write(np.array(tags, ">i4").tobytes() + format_geometry(surface.anatomy).encode())


def write_curv(file: BinaryIO, values: Array, n_faces: int) -> None:
    """Write ``values`` (V,) as a curv file."""
    file.write(CURV_MAGIC + np.array([len(values), n_faces, 1], ">i4").tobytes())
    file.write(values.astype(">f4").tobytes())


def read_curv(path: Path) -> Array:
    """(1, V) float32 from a curv, sulc or thickness file."""
    cursor = Cursor(read_bytes(path), len(CURV_MAGIC))
    n_vertices, _, per_vertex = cursor.integer(), cursor.integer(), cursor.integer()
    if per_vertex != 1:
        raise InputError("is not a curvature file; convert a quadrangle surface with mris_convert")
    return cursor.array(">f4", n_vertices)[None]


def _read_if_surface(path: Path) -> StoredSurface | None:
    return read_surface(path) if read_bytes(path, 3) == SURFACE_MAGIC else None


def _read_values(path: Path, wanted: Wanted) -> StoredValues | None:
    return StoredValues(read_curv(path)) if read_bytes(path, 3) == CURV_MAGIC else None


def _recognise(probe: Probe) -> Found | None:
    if probe.start.startswith(SURFACE_MAGIC):
        return Found(Kind.SURFACE)
    return Found(Kind.OVERLAY) if probe.start.startswith(CURV_MAGIC) else None


FAMILY: Family = Family(_recognise, surface=_read_if_surface, values=_read_values)
