"""Text surfaces (``.asc``) of FreeSurfer and SUMA, and SUMA's text data sets (``.1D``)."""

import re
from pathlib import Path

import numpy as np

from analysis.errors import InputError, warn
from analysis.io.formats.base import (
    Family,
    Found,
    Kind,
    Probe,
    StoredSurface,
    StoredValues,
    Wanted,
    vertex_numbers,
)
from analysis.io.text import content_lines, parse_table, read_text

_FEWEST_VERTICES = 500
_MOTION_WIDTHS = (6, 9, 10, 12)
# The columns that 3dVol2Surf puts before its values.
_BOOKKEEPING = ("node", "1dindex", "i", "j", "k", "vals")


def _read_surface(path: Path) -> StoredSurface | None:
    lines = content_lines(read_text(path))
    if not lines or len(lines[0].words) != 2:
        return None
    vertices, faces = lines[0].numbers(2)
    if min(vertices, faces) < 1 or vertices % 1 or vertices + faces != len(lines) - 1:
        raise InputError(
            f"promises {vertices:g} vertices and {faces:g} faces, but has {len(lines) - 1} lines"
        )
    table = parse_table(lines[1:], 4)[:, :3]
    points, corners = table[: int(vertices)], vertex_numbers(table[int(vertices) :])
    return StoredSurface(points, corners, "tkr", None, "its format", is_sure=False)


def _read_values(path: Path, wanted: Wanted) -> StoredValues | None:
    text = read_text(path)
    if text.lstrip().startswith("#!ascii"):
        return None
    if "interpolation weight" in text[:1000]:
        raise InputError("is MapIcosahedron's record of a resampling, not a data set")
    table = parse_table(content_lines(text))
    heading = re.search(r"^#\s*(node\s.*)$", text[:5000], re.MULTILINE)
    names = heading[1].split() if heading else []
    if len(names) == table.shape[1]:
        kept = [n for n, name in enumerate(names) if name not in _BOOKKEEPING]
        return StoredValues(table[:, kept].T, vertices=vertex_numbers(table[:, 0]))
    first = table[:, 0]
    is_index = first.min() >= 0 and not (first % 1).any() and len(np.unique(first)) == len(first)
    if table.shape[1] == 1 or not is_index:
        return StoredValues(table.T)
    if first.max() >= len(first):
        warn("its first column is taken as the numbers of the vertices that have a value", path)
    # mris_convert -c gives each vertex's position before its value.
    values = table[:, 4:] if path.suffix.lower() == ".asc" and table.shape[1] == 5 else table[:, 1:]
    return StoredValues(values.T, vertices=vertex_numbers(first))


def _recognise(probe: Probe) -> Found | None:
    if not probe.widths:
        return None
    if probe.ending == ".asc":
        if "patch" in probe.text.partition("\n")[0]:
            raise InputError("is a patch as text; give the binary patch that it was made from")
        return Found(Kind.SURFACE if probe.widths[0] == 2 else Kind.OVERLAY)
    if probe.name.endswith((".1d.dset", ".1d.roi")):
        return Found(Kind.OVERLAY)
    if probe.ending != ".1d":
        return None
    # A long run's motion has as many rows as a small surface has vertices.
    is_long = probe.is_longer or probe.text.count("\n") >= _FEWEST_VERTICES
    names_side = re.search(r"(?<![a-z])[lr]h(?![a-z])", probe.name)
    is_no_motion = probe.widths[0] not in _MOTION_WIDTHS
    is_data = is_long + bool(names_side) + is_no_motion >= 2
    return Found(Kind.OVERLAY) if is_data or re.search(r"^#\s*node\s", probe.text, re.M) else None


FAMILY: Family = Family(_recognise, surface=_read_surface, values=_read_values)
