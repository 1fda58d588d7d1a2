"""FreeSurfer labels and annotations, and their GIFTI counterparts."""

from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import Annotation
from analysis.io import gifti
from analysis.io.binary import Cursor
from analysis.io.files import as_path, read_bytes, reading
from analysis.io.kinds import Kind, identify, wrong_kind
from analysis.io.output import write_text, writing
from analysis.io.overlays import check_side, read_values
from analysis.io.sides import side_of
from analysis.io.surfaces import to_tkr
from analysis.io.text import content_lines, read_text
from analysis.types import AnyPath, Array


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


def load_label(path: AnyPath, hemisphere: Hemisphere) -> Array:
    """(V0,) bool: a FreeSurfer label, or the vertices where a mask or label file is not zero."""
    source, count = as_path(path), hemisphere.mesh.n_vertices
    kind = identify(source)
    if kind is Kind.LABEL:
        vertices = read_label(source)
        if len(vertices) and vertices.max() >= count:
            raise InputError(
                f"names vertex {vertices.max()}, but the surface has {count:,}", source
            )
        mask = np.zeros(count, bool)
        mask[vertices] = True
    elif kind is Kind.OVERLAY:
        values = read_values(source)[0]
        if len(np.unique(values[np.isfinite(values) & (values != 0)])) > 1 or len(values) > 1:
            raise InputError("holds many values; a mask has one, and zero elsewhere", source)
        mask = np.nan_to_num(values[0]) != 0
    elif kind is Kind.ANNOTATION:
        ids = read_annotation(source).ids
        if len(np.unique(ids[ids >= 0])) > 1:
            raise InputError("holds several regions; give a label of one", source)
        mask = ids >= 0
    else:
        raise wrong_kind(source, "a label")
    if len(mask) != count:
        raise InputError(f"has {len(mask):,} vertices, but the surface has {count:,}", source)
    if not mask.any():
        raise InputError("holds no vertices", source)
    check_side(side_of(source), hemisphere, source)
    return mask


def save_label(path: AnyPath, hemisphere: Hemisphere, label: Array, note: str = "") -> None:
    """Write ``label`` (V0,) bool with the white surface's positions in tkr RAS."""
    vertices = np.flatnonzero(label)
    points = to_tkr(hemisphere.white[vertices], hemisphere.frame)
    rows = [
        f"{v} {x:.3f} {y:.3f} {z:.3f} 0.0" for v, (x, y, z) in zip(vertices, points, strict=True)
    ]
    head = f"#!ascii label {note}, from subject  vox2ras=TkReg"
    write_text(path, "\n".join([head, str(len(vertices)), *rows, ""]))


def read_annotation(path: Path) -> Annotation:
    """Read a ``.annot`` or ``.label.gii`` file."""
    with reading(path, "annotation"):
        data = read_bytes(path)
        return gifti.read_annotation(path) if b"<GIFTI" in data[:4096] else _parse_annot(data)


def load_annotation(path: AnyPath, hemisphere: Hemisphere) -> Annotation:
    """Read a ``.annot`` or ``.label.gii`` file of the original mesh of ``hemisphere``."""
    source, count = as_path(path), hemisphere.mesh.n_vertices
    found = read_annotation(source)
    if len(found.ids) != count:
        raise InputError(f"has {len(found.ids):,} vertices, but the surface has {count:,}", source)
    check_side(side_of(source), hemisphere, source)
    return found


def _parse_annot(data: bytes) -> Annotation:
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


def save_annotation(path: AnyPath, annotation: Annotation, side: str | None = None) -> None:
    """Write a ``.label.gii`` file."""
    with writing(path) as file:
        gifti.write_annotation(file, annotation, side)
