"""A mesh's topology, and how it relates to the original mesh that it was refined from."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from analysis.compute import compiled
from analysis.geometry.triangles import find_edges
from analysis.types import Array


@dataclass(frozen=True, eq=False)
class Origin:
    """Where the parts of a refined mesh lie on the original one.

    Added vertex n is the mean of original vertices ``corners[n]`` (N, 3), weighted by
    ``weights[n]`` (N, 3). Original face f became faces ``first_child[f]:first_child[f + 1]``.
    ``region`` (F0,) marks the faces that were split at their midpoints, if any were.
    """

    mesh: "Mesh"
    corners: Array
    weights: Array
    first_child: Array
    region: Array | None = None

    @property
    def host_faces(self) -> Array:
        """(N,) the original face that each added vertex is in, if they were inserted singly."""
        added = np.diff(self.first_child) // 2
        return np.repeat(np.arange(len(added)), added)


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles ``faces`` (F, 3) int32 over ``n_vertices`` vertices, without positions.

    Refinement never changes shape, so a refined mesh carries any of the original's surfaces,
    maps or labels to its own vertices. The original's vertices come first, in their order.
    """

    faces: Array
    n_vertices: int
    levels: int = 0
    origin: Origin | None = field(default=None, repr=False)

    @property
    def original(self) -> "Mesh":
        """The mesh as it was read."""
        return self.origin.mesh if self.origin else self

    @cached_property
    def _edges(self) -> tuple[Array, Array]:
        return find_edges(self.faces, self.n_vertices)

    @property
    def edges(self) -> Array:
        """(E, 2) each edge once."""
        return self._edges[0]

    @property
    def sides(self) -> Array:
        """(F, 3) each face's edges."""
        return self._edges[1]

    def carry(self, values: Array, vertices: Array | None = None) -> Array:
        """Interpolate positions or values (V0, ...) of the original mesh at this one's vertices.

        Returns (V, ...), or only the rows ``vertices``.
        """
        if self.origin is None:
            return values if vertices is None else values[vertices]
        if vertices is None:
            vertices = np.arange(self.n_vertices)
        table = np.ascontiguousarray(values, np.float64).reshape(len(values), -1)
        carried = _carry(table, self.origin.corners, self.origin.weights, vertices.astype(np.int64))
        return carried.reshape(len(vertices), *values.shape[1:])

    def carry_ids(self, ids: Array) -> Array:
        """Carry a mask or region ids (V0,) to (V,): each vertex takes the id that weighs most."""
        if self.origin is None:
            return ids
        added = _carry_ids(ids.astype(np.int64), self.origin.corners, self.origin.weights)
        return np.concatenate([ids, added.astype(ids.dtype)])

    def nearest_original(self, vertices: Array) -> Array:
        """(N,) the original vertex that weighs most in each of ``vertices``."""
        found = np.array(vertices)
        if self.origin is not None:
            added = found >= self.original.n_vertices
            rows = found[added] - self.original.n_vertices
            found[added] = self.origin.corners[rows, self.origin.weights[rows].argmax(axis=1)]
        return found

    def position_in(self, original_faces: Array, vertices: Array) -> Array:
        """(N, 3) barycentric position of each of ``vertices`` in an original face that it is on."""
        corners = self.original.faces[original_faces]
        weights = (corners == vertices[:, None]).astype(np.float64)
        if self.origin is not None:
            added = vertices >= self.original.n_vertices
            rows = vertices[added] - self.original.n_vertices
            same = corners[added][:, :, None] == self.origin.corners[rows][:, None, :]
            weights[added] = (same * self.origin.weights[rows][:, None, :]).sum(axis=2)
        return weights

    def children(self, original_faces: Array) -> tuple[Array, Array]:
        """The faces that ``original_faces`` became, and for each its row in ``original_faces``."""
        if self.origin is None:
            return original_faces, np.arange(len(original_faces))
        first = self.origin.first_child[original_faces]
        counts = self.origin.first_child[original_faces + 1] - first
        rows = np.repeat(np.arange(len(original_faces)), counts)
        return np.arange(len(rows)) + (first - (np.cumsum(counts) - counts))[rows], rows

    def locate(self, original_faces: Array, positions: Array) -> tuple[Array, Array]:
        """Find points given by original face (N,) and barycentric position (N, 3) on this mesh.

        Returns the corners (N, 3) of the triangle that holds each, and their weights (N, 3).
        """
        children, rows = self.children(original_faces)
        corners = self.faces[children]
        frames = np.stack([self.position_in(original_faces[rows], c) for c in corners.T], axis=2)
        weights = np.asarray(np.linalg.pinv(frames) @ positions[rows][:, :, None])[:, :, 0]
        order = np.lexsort((-weights.min(axis=1), rows))
        best = order[np.searchsorted(rows, np.arange(len(original_faces)))]
        return corners[best], np.clip(weights[best].round(9), 0, 1)


def finest(*meshes: Mesh) -> Mesh:
    """The one with most vertices; the first of them in a tie."""
    return max(meshes, key=lambda mesh: mesh.n_vertices)


@compiled
def _carry(table: Array, corners: Array, weights: Array, vertices: Array) -> Array:
    out = np.zeros((len(vertices), table.shape[1]))
    for n, vertex in enumerate(vertices):
        row = vertex - len(table)
        for column in range(table.shape[1]):
            if row < 0:
                out[n, column] = table[vertex, column]
                continue
            for k in range(3):
                if weights[row, k] > 0:  # a NaN at an unused corner must not spread
                    out[n, column] += weights[row, k] * table[corners[row, k], column]
    return out


@compiled
def _carry_ids(ids: Array, corners: Array, weights: Array) -> Array:
    out = np.empty(len(corners), np.int32)
    for row in range(len(corners)):
        best, winner = -1.0, 0
        for k in range(3):
            vertex, total = corners[row, k], 0.0
            for other in range(3):
                if ids[corners[row, other]] == ids[vertex]:
                    total += weights[row, other]
            # Ties go by vertex number, which favours no id and so keeps areas fair.
            if weights[row, k] > 0 and (total > best or (total == best and vertex < winner)):
                best, winner = total, vertex
        out[row] = ids[winner]
    return out
