"""Edges, areas and normals of a triangle mesh. ``faces`` is always (F, 3) int32."""

import numpy as np
from scipy import sparse

from analysis.compute import compiled
from analysis.types import Array


@compiled
def find_edges(faces: Array, n_vertices: int) -> tuple[Array, Array]:
    """Each edge once, (E, 2) in ascending order, and each face's edges (F, 3).

    Side k of a face runs from its corner k to the next.
    """
    start = np.zeros(n_vertices + 1, np.int64)
    for f in range(len(faces)):
        for k in range(3):
            start[min(faces[f, k], faces[f, (k + 1) % 3]) + 1] += 1
    for v in range(n_vertices):
        start[v + 1] += start[v]

    # Keep each vertex's higher neighbours sorted, so that numbering ignores the order of faces.
    higher = np.empty(3 * len(faces), np.int32)
    first_edge = np.zeros(n_vertices + 1, np.int64)
    for f in range(len(faces)):
        for k in range(3):
            a, b = faces[f, k], faces[f, (k + 1) % 3]
            low, high = min(a, b), max(a, b)
            at, end = start[low], start[low] + first_edge[low + 1]
            while at < end and higher[at] < high:
                at += 1
            if at == end or higher[at] != high:
                for n in range(end, at, -1):
                    higher[n] = higher[n - 1]
                higher[at] = high
                first_edge[low + 1] += 1
    for v in range(n_vertices):
        first_edge[v + 1] += first_edge[v]

    edges = np.empty((first_edge[-1], 2), np.int32)
    for v in range(n_vertices):
        for e in range(first_edge[v], first_edge[v + 1]):
            edges[e, 0], edges[e, 1] = v, higher[start[v] + e - first_edge[v]]
    sides = np.empty((len(faces), 3), np.int32)
    for f in range(len(faces)):
        for k in range(3):
            a, b = faces[f, k], faces[f, (k + 1) % 3]
            e = first_edge[min(a, b)]
            while edges[e, 1] != max(a, b):
                e += 1
            sides[f, k] = e
    return edges, sides


@compiled
def _normals(points: Array, faces: Array) -> Array:
    out = np.empty((len(faces), 3))
    for f in range(len(faces)):
        a, b, c = faces[f, 0], faces[f, 1], faces[f, 2]
        for k in range(3):
            i, j = (k + 1) % 3, (k + 2) % 3
            out[f, k] = (
                (points[b, i] - points[a, i]) * (points[c, j] - points[a, j])
                - (points[b, j] - points[a, j]) * (points[c, i] - points[a, i])
            ) / 2
    return out


def face_normals(points: Array, faces: Array) -> Array:
    """(F, 3) normals whose length is the face's area, in mm²."""
    return _normals(np.ascontiguousarray(points, np.float64), np.ascontiguousarray(faces, np.int32))


def corners_of(faces: Array) -> Array:
    """(N,) the vertices that ``faces`` use, ascending. Many times faster than ``np.unique``."""
    return np.flatnonzero(np.bincount(faces.ravel()))


def _sum_at_corners(per_face: Array, faces: Array, n_vertices: int) -> Array:
    return np.bincount(faces.ravel(), np.repeat(per_face, 3), n_vertices)


def vertex_areas(points: Array, faces: Array) -> Array:
    """(V,) mm²: a third of each face goes to each of its corners."""
    areas = np.linalg.norm(face_normals(points, faces), axis=1)
    return _sum_at_corners(areas / 3, faces, len(points))


def unit(vectors: Array) -> Array:
    """Scale (..., 3) to length 1; a zero vector stays zero."""
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-30))


def winds_outward(points: Array, faces: Array) -> bool:
    """Whether corners run anticlockwise seen from outside. Mirroring a mesh reverses this."""
    outward = points[faces[:, 0]] - points.mean(axis=0)
    return bool((face_normals(points, faces) * outward).sum() >= 0)


def vertex_normals(points: Array, faces: Array) -> Array:
    """(V, 3) unit normals on the side that the faces wind around, weighted by area."""
    normals = face_normals(points, faces)
    return unit(np.column_stack([_sum_at_corners(n, faces, len(points)) for n in normals.T]))


def freesurfer_normals(points: Array, faces: Array) -> Array:
    """(V, 3) as ``vertex_normals``, but with every face counting the same, as FreeSurfer has it."""
    normals = unit(face_normals(points, faces))
    return unit(np.column_stack([_sum_at_corners(n, faces, len(points)) for n in normals.T]))


def adjacency(edges: Array, n_vertices: int) -> sparse.csr_array:
    """(V, V) symmetric, 1 where two vertices share an edge."""
    ends = (np.r_[edges[:, 0], edges[:, 1]], np.r_[edges[:, 1], edges[:, 0]])
    return sparse.csr_array((np.ones(2 * len(edges)), ends), shape=(n_vertices, n_vertices))


def relax(values: Array, edges: Array, steps: int) -> Array:
    """Replace ``values`` (V, ...) by the mean of each vertex and its neighbours, repeatedly."""
    near = adjacency(edges, len(values)) + sparse.eye_array(len(values))
    mean = sparse.diags_array(1 / near.sum(axis=1)) @ near
    for _ in range(steps):
        values = mean @ values
    return values


def sulcal_shading(points: Array, faces: Array, edges: Array) -> Array:
    """(V,) a smoothed mean curvature in arbitrary units: above 0 in sulci, as FreeSurfer's is."""
    # Smooth over about 2 mm whatever the density: relaxing lifts sulci and lowers gyri.
    spacing = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1).mean()
    steps = int(np.clip(round(8 / max(spacing, 1e-6) ** 2), 1, 40))
    smooth = relax(points, edges, steps)
    lift = ((relax(smooth, edges, steps) - smooth) * vertex_normals(smooth, faces)).sum(axis=1)
    return np.asarray(lift if winds_outward(points, faces) else -lift)
