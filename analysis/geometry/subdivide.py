"""Adding vertices: at midpoints, over a whole mesh or a region, or at given places."""

from dataclasses import dataclass
from weakref import WeakValueDictionary

import numpy as np

from analysis.compute import compiled
from analysis.geometry.mesh import Mesh, Origin
from analysis.geometry.triangles import find_edges
from analysis.limits import require_memory
from analysis.progress import Progress, silent
from analysis.types import Array

MAX_LEVELS = 4

# While a result holds a refined mesh, asking for it again gives the same object.
_alive: WeakValueDictionary[tuple[int, int, bytes], Mesh] = WeakValueDictionary()


@dataclass(frozen=True)
class MeshSize:
    """The size of a refined mesh."""

    vertices: int
    faces: int

    @property
    def bytes(self) -> int:
        """Peak memory to build it and put one surface or map on it."""
        return 80 * self.vertices + 16 * self.faces


def subdivided_size(mesh: Mesh, levels: int, region: Array | None = None) -> MeshSize:
    """The exact size of what ``subdivide`` would return, without building it."""
    inside = np.ones(len(mesh.faces), bool) if region is None else region
    split = np.zeros(len(mesh.edges), bool)
    split[mesh.sides[inside]] = True
    cuts, n_inside = 2**levels - 1, int(inside.sum())
    return MeshSize(
        mesh.n_vertices + int(split.sum()) * cuts + n_inside * cuts * (cuts - 1) // 2,
        len(mesh.faces) + n_inside * (4**levels - 1) + int(split[mesh.sides[~inside]].sum()) * cuts,
    )


def subdivide(
    mesh: Mesh, levels: int, region: Array | None = None, progress: Progress = silent
) -> Mesh:
    """Make four triangles of each, ``levels`` times, in the faces where ``region`` (F,) is set.

    Neighbours of the region are split just enough to share its new vertices. Each level's
    vertices follow the last level's, in ascending order of the edge that they halve.
    """
    inside = np.ones(len(mesh.faces), bool) if region is None else region
    if levels == 0 or not inside.any():
        return mesh
    key = (id(mesh), levels, np.packbits(inside).tobytes())
    if (known := _alive.get(key)) is not None:
        return known
    size = subdivided_size(mesh, levels, region)
    require_memory(
        size.bytes,
        f"a mesh of {size.vertices:,} vertices",
        "refine fewer levels, or only within a label or the slab",
    )
    corners = np.empty((size.vertices - mesh.n_vertices, 3), np.int32)
    weights = np.empty(corners.shape, np.float32)
    faces, count, chosen = mesh.faces, mesh.n_vertices, inside
    first_child = np.arange(len(faces) + 1)
    for level in range(levels):
        done = 4.0 ** (level - levels)
        progress(done, f"Refining, level {level + 1}")
        edges, sides = (mesh.edges, mesh.sides) if level == 0 else find_edges(faces, count)
        progress(2 * done, f"Refining, level {level + 1}")
        midpoints, count = _add_midpoints(
            edges, sides, inside, mesh.n_vertices, count, corners, weights
        )
        progress(3 * done, f"Refining, level {level + 1}")
        faces, inside, first = _split_faces(faces, sides, midpoints, inside)
        first_child = first[first_child]
    refined = _alive[key] = Mesh(
        faces, count, levels, Origin(mesh, corners, weights, first_child, chosen)
    )
    return refined


def insert_vertices(mesh: Mesh, faces: Array, positions: Array) -> Mesh:
    """Add vertices inside ``faces`` (N,) at barycentric ``positions`` (N, 3).

    Each splits the triangle that it falls in into three, so no edge and no neighbour changes.
    """
    if not len(faces):
        return mesh
    order = np.argsort(faces, kind="stable")
    faces, positions = faces[order].astype(np.int64), positions[order].astype(np.float64)
    key = (id(mesh), 0, faces.tobytes() + positions.tobytes())
    if (known := _alive.get(key)) is not None:
        return known
    first_child = np.r_[0, np.cumsum(1 + 2 * np.bincount(faces, minlength=len(mesh.faces)))]
    children = np.repeat(mesh.faces, np.diff(first_child), axis=0)
    _fan_out(children, first_child, faces, positions, mesh.n_vertices)
    origin = Origin(mesh, mesh.faces[faces], positions, first_child)
    refined = _alive[key] = Mesh(children, mesh.n_vertices + len(faces), 0, origin)
    return refined


@compiled
def _fan_out(
    children: Array, first: Array, faces: Array, positions: Array, n_original: int
) -> None:
    places = np.zeros((len(children), 3, 2))  # each child's corners, within its original face
    places[:, 1, 0] = places[:, 2, 1] = 1
    end = 0
    for n in range(len(faces)):
        if n == 0 or faces[n] != faces[n - 1]:
            end = first[faces[n]] + 1
        u, v, host, deepest = positions[n, 1], positions[n, 2], end - 1, -np.inf
        for child in range(first[faces[n]], end):
            least = np.inf
            for k in range(3):
                a, b = places[child, k], places[child, (k + 1) % 3]
                least = min(least, (a[0] - u) * (b[1] - v) - (a[1] - v) * (b[0] - u))
            if least > deepest:
                host, deepest = child, least
        for corner, child in enumerate((end, end + 1, host)):
            for k in range(3):
                children[child, k] = n_original + n if k == corner else children[host, k]
                places[child, k, 0] = u if k == corner else places[host, k, 0]
                places[child, k, 1] = v if k == corner else places[host, k, 1]
        end += 2


@compiled
def _add_midpoints(
    edges: Array,
    sides: Array,
    inside: Array,
    n_original: int,
    count: int,
    corners: Array,
    weights: Array,
) -> tuple[Array, int]:
    """Number the midpoints of the region's edges (-1 elsewhere) and fill in their origins."""
    midpoints = np.full(len(edges), -1, np.int32)
    for f in range(len(sides)):
        if inside[f]:
            for k in range(3):
                midpoints[sides[f, k]] = 0
    for e in range(len(edges)):
        if midpoints[e] < 0:
            continue
        midpoints[e], row, used = count, count - n_original, 0
        count += 1
        for k in range(3):
            corners[row, k], weights[row, k] = 0, 0
        # Both ends lie on one original face, so three corners always suffice.
        for end in (edges[e, 0], edges[e, 1]):
            for k in range(1 if end < n_original else 3):
                corner = end if end < n_original else corners[end - n_original, k]
                weight = 1.0 if end < n_original else weights[end - n_original, k]
                if weight == 0:
                    continue
                slot = 0
                while slot < used and corners[row, slot] != corner:
                    slot += 1
                used = max(used, slot + 1)
                corners[row, slot] = corner
                weights[row, slot] += weight / 2
    return midpoints, count


@compiled
def _put(faces: Array, row: int, a: int, b: int, c: int) -> None:
    faces[row, 0], faces[row, 1], faces[row, 2] = a, b, c


@compiled
def _split_faces(
    faces: Array, sides: Array, midpoints: Array, inside: Array
) -> tuple[Array, Array, Array]:
    """New faces, whether each is in the region, and where each old face's children begin."""
    first = np.zeros(len(faces) + 1, np.int64)
    for f in range(len(faces)):
        first[f + 1] = first[f] + 1
        for k in range(3):
            first[f + 1] += midpoints[sides[f, k]] >= 0
    out = np.empty((first[-1], 3), np.int32)
    still_inside = np.empty(first[-1], np.bool_)
    for f in range(len(faces)):
        row, cuts = first[f], first[f + 1] - first[f] - 1
        for child in range(row, first[f + 1]):
            still_inside[child] = inside[f]
        # Turn the face until side 0 is cut and side 2 is not.
        k = 0
        while 0 < cuts < 3 and not midpoints[sides[f, k]] >= 0 > midpoints[sides[f, (k + 2) % 3]]:
            k += 1
        a, b, c = faces[f, k], faces[f, (k + 1) % 3], faces[f, (k + 2) % 3]
        ab, bc = midpoints[sides[f, k]], midpoints[sides[f, (k + 1) % 3]]
        ca = midpoints[sides[f, (k + 2) % 3]]
        if cuts == 0:
            _put(out, row, a, b, c)
        elif cuts == 1:
            _put(out, row, a, ab, c)
            _put(out, row + 1, ab, b, c)
        elif cuts == 2:
            _put(out, row, a, ab, c)
            _put(out, row + 1, ab, b, bc)
            _put(out, row + 2, ab, bc, c)
        else:
            _put(out, row, a, ab, ca)
            _put(out, row + 1, ab, b, bc)
            _put(out, row + 2, ca, bc, c)
            _put(out, row + 3, ab, bc, ca)
    return out, still_inside, first
