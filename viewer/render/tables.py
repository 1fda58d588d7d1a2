"""For each mesh, the table by which a pixel on an original face finds its refined triangle.

A face that was split evenly lists its lattice of vertices row by row. If every face was, that is
the whole table. Otherwise it opens with two entries per face: where its record starts, and a
count. Count 0 is a lattice, -1 an unsplit face, and n that many triangles of six entries: three
vertices, then their positions in the face as two 16-bit fractions.
"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from analysis.geometry.mesh import Mesh
from analysis.geometry.subdivide import subdivide
from analysis.types import Array


@dataclass(frozen=True, eq=False)
class Table:
    """``entries`` (N,) int32, for lattices of ``steps`` a side."""

    entries: Array
    steps: int
    uniform: bool


_tables: WeakKeyDictionary[Mesh, Table] = WeakKeyDictionary()


def table_of(mesh: Mesh) -> Table:
    """Build once per mesh. Jobs call this ahead of drawing, to keep it off the GUI thread."""
    if mesh not in _tables:
        _tables[mesh] = _build(mesh)
    return _tables[mesh]


def _lattice_order(levels: int) -> Array:
    """Where each lattice point first appears among the corners of a face's children."""
    one = subdivide(Mesh(np.array([[0, 1, 2]], np.int32), 3), levels)
    corners = one.faces.ravel()
    _, i, j = (one.position_in(np.zeros(len(corners), int), corners) * 2**levels).round().T
    return np.asarray(np.unique(j * (2**levels + 1) + i, return_index=True)[1])


def _build(mesh: Mesh) -> Table:
    if mesh.origin is None:
        return Table(mesh.faces.ravel(), 1, True)
    first, per_face, order = mesh.origin.first_child, 4**mesh.levels, _lattice_order(mesh.levels)
    counts = np.diff(first)
    even = counts == per_face
    if even.all():
        return Table(
            mesh.faces.reshape(len(counts), -1).take(order, 1).ravel(), 2**mesh.levels, True
        )
    whole = ~even & (counts == 1)
    uneven = np.flatnonzero(~even & ~whole)
    children, rows = mesh.children(uneven)
    corners = mesh.faces[children]
    places = np.stack([mesh.position_in(uneven[rows], corner) for corner in corners.T], axis=1)
    fractions = (places[..., 1:] * 32768).round().astype(np.uint32)
    packed = (fractions[..., 0] | fractions[..., 1] << 16).view(np.int32)
    groups = (
        (even, 0, len(order), mesh.faces.ravel()[3 * first[:-1][even, None] + order]),
        (whole, -1, 3, mesh.faces[first[:-1][whole]]),
        (uneven, counts[uneven], 6 * counts[uneven], np.hstack([corners, packed])),
    )
    header = np.zeros((len(counts), 2), np.int32)
    start = header.size
    for faces, count, size, records in groups:
        sizes = np.broadcast_to(size, len(header[faces]))
        header[faces, 0], header[faces, 1] = start + np.cumsum(sizes) - sizes, count
        start += records.size
    entries = np.concatenate([header.ravel(), *(group[3].ravel() for group in groups)])
    return Table(entries, 2**mesh.levels, False)
