"""Paths over a surface, straight across its triangles or along its edges."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from analysis.errors import InputError
from analysis.geometry.geodesic import geodesic_distance
from analysis.geometry.mesh import Mesh
from analysis.types import Array

_STEPS = 12  # a path may cross an edge at this many places


@dataclass(frozen=True, eq=False)
class Path:
    """Points in order, by original face ``faces`` (N,) and barycentric ``positions`` (N, 3)."""

    mesh: Mesh
    faces: Array
    positions: Array

    def on(self, points: Array) -> Array:
        """(N, 3) the path on one of the mesh's surfaces (V0, 3)."""
        return np.asarray(
            np.einsum("nk,nkd->nd", self.positions, points[self.mesh.faces[self.faces]])
        )

    def distances(self, points: Array) -> Array:
        """(N,) mm from its start, on that surface."""
        return np.r_[0, np.linalg.norm(np.diff(self.on(points), axis=0), axis=1).cumsum()]


def _shortest(starts: Array, ends: Array, places: Array, first: int, last: int) -> Array:
    """The nodes of the shortest way over the links ``starts`` to ``ends``, between ``places``."""
    from scipy.sparse.csgraph import dijkstra

    shape = (len(places), len(places))
    graph = sparse.csr_array(
        (np.ones(len(starts)), (starts, ends)), shape
    ).tocoo()  # each link once
    graph.data = np.linalg.norm(places[graph.row] - places[graph.col], axis=1) + 1e-9
    before, way = dijkstra(graph.tocsr(), False, first, True)[1], [last]
    while way[-1] != first:
        if before[way[-1]] < 0:
            raise InputError("no path over the surface joins these vertices")
        way.append(before[way[-1]])
    return np.array(way[::-1])


def _check(mesh: Mesh, waypoints: Sequence[int]) -> None:
    if len(set(waypoints)) < 2 or not all(0 <= v < mesh.n_vertices for v in waypoints):
        raise InputError(
            f"a path needs two or more different vertices from 0 to {mesh.n_vertices - 1}"
        )


def _corridor(points: Array, mesh: Mesh, a: int, b: int) -> Array:
    """The faces (F,) near the shortest way from a to b."""
    limit = 1.3 * np.linalg.norm(points[a] - points[b]) + 3
    while np.isinf((from_a := geodesic_distance(points, mesh.faces, a, limit))[b]):
        if limit > 1e5:
            raise InputError("no path over the surface joins these vertices")
        limit *= 3
    detour = from_a + geodesic_distance(points, mesh.faces, b, limit) - from_a[b]
    spacing = np.linalg.norm(np.diff(points[mesh.edges[::17]], axis=1), axis=2).mean()
    return np.flatnonzero((detour < spacing + 0.015 * from_a[b])[mesh.faces].any(axis=1))


def straight_path(points: Array, mesh: Mesh, waypoints: Sequence[int]) -> Path:
    """The shortest path on the surface ``points`` (V0, 3) through the vertices ``waypoints``."""
    _check(mesh, waypoints)
    steps = np.arange(_STEPS) / _STEPS
    corners = np.eye(3)
    rim = np.concatenate(
        [np.outer(1 - steps, corners[k]) + np.outer(steps, corners[(k + 1) % 3]) for k in range(3)]
    )
    links = np.array(np.triu_indices(len(rim), 1))
    faces, positions = [], []
    for a, b in pairwise(waypoints):
        near = _corridor(points, mesh, a, b)
        # A point on a rim is named by its edge and its place from the edge's lower end.
        own = mesh.faces[near]
        place = np.where(
            (own < np.roll(own, -1, 1))[..., None], np.arange(_STEPS), _STEPS - np.arange(_STEPS)
        )
        names = mesh.n_vertices + mesh.sides[near][..., None].astype(np.int64) * _STEPS + place
        names[..., 0] = own
        known, first, nodes = np.unique(names, return_index=True, return_inverse=True)
        nodes, (face, spot) = nodes.reshape(len(near), -1), np.divmod(first, len(rim))
        places = Path(mesh, near[face], rim[spot]).on(points)
        way = _shortest(
            nodes[:, links[0]].ravel(),
            nodes[:, links[1]].ravel(),
            places,
            *np.searchsorted(known, [a, b]),
        )
        faces.append(near[face[way]])
        positions.append(rim[spot[way]])
    return Path(mesh, np.concatenate(faces), np.concatenate(positions))


def edge_path(points: Array, mesh: Mesh, waypoints: Sequence[int]) -> Array:
    """(N,) an unbroken chain of vertices that keeps close to ``straight_path``."""
    path = straight_path(points, mesh, waypoints)
    chain = mesh.faces[path.faces, path.positions.argmax(axis=1)]
    return np.asarray(chain[np.r_[True, np.diff(chain) != 0]])
