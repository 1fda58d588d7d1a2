"""Some of a surface's faces: how they hang together, and where their borders run."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from analysis.geometry.triangles import face_normals, vertex_normals
from analysis.types import Array


def groups(first: Array, second: Array, count: int) -> Array:
    """(count,) a number for each group of things, of which ``first[n]`` and ``second[n]`` are
    joined."""
    links = sparse.coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    return np.asarray(connected_components(links, directed=False)[1])


def next_side(sides: Array) -> Array:
    """The side that follows each of ``sides`` around its face."""
    return np.asarray(sides - sides % 3 + (sides + 1) % 3)


@dataclass(frozen=True, eq=False)
class Patch:
    """``faces`` (F, 3) over ``points`` (N, 3) mm, all of which are in use.

    On the whole surface they are ``face_ids`` (F,) and ``vertex_ids`` (N,). Side ``3 f + k`` runs
    from corner k of face f to its next corner.
    """

    points: Array
    faces: Array
    vertex_ids: Array
    face_ids: Array

    def only(self, faces: Array) -> "Patch":
        """Some of its faces, by number or as a mask."""
        vertices, own = np.unique(self.faces[faces], return_inverse=True)
        return Patch(
            self.points[vertices],
            own.reshape(-1, 3),
            self.vertex_ids[vertices],
            self.face_ids[faces],
        )

    def pieces(self) -> list["Patch"]:
        """Its parts that share no vertex."""
        piece = groups(self.starts, self.ends, len(self.points))[self.faces[:, 0]]
        order = np.argsort(piece, kind="stable")
        parts = np.split(order, np.flatnonzero(np.diff(piece[order])) + 1)
        return [self.only(faces) for faces in parts if len(faces)]

    @cached_property
    def areas(self) -> Array:
        """(F,) mm²."""
        return np.asarray(np.linalg.norm(face_normals(self.points, self.faces), axis=1))

    @cached_property
    def starts(self) -> Array:
        """(3 F,) the vertex where each side starts."""
        return self.faces.ravel()

    @cached_property
    def ends(self) -> Array:
        """(3 F,) the vertex where each side ends."""
        return self.faces[:, [1, 2, 0]].ravel()

    @cached_property
    def lengths(self) -> Array:
        """(3 F,) mm of each side."""
        return np.asarray(np.linalg.norm(self.points[self.ends] - self.points[self.starts], axis=1))

    @cached_property
    def twins(self) -> Array:
        """(3 F,) the side of another face that runs the other way; -1 on a border."""
        keys = self.starts * len(self.points) + self.ends
        wanted = self.ends * len(self.points) + self.starts
        order = np.argsort(keys)
        found = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
        return np.where(keys[found] == wanted, found, -1)

    @cached_property
    def border(self) -> Array:
        """(B,) the sides with no face beyond them."""
        return np.flatnonzero(self.twins < 0)

    @cached_property
    def edges(self) -> Array:
        """(E,) one side for each edge."""
        return np.flatnonzero(self.twins < np.arange(len(self.twins)))

    @cached_property
    def following(self) -> Array:
        """(B,) for each side of the border, the row of the next one around the same gap."""
        starts, ends = self.starts[self.border], self.ends[self.border]
        leaving = np.empty(len(self.points), np.int64)
        leaving[starts] = np.arange(len(starts))
        following = leaving[ends]
        pinched = np.flatnonzero(np.bincount(starts) > 1)
        normals = vertex_normals(self.points, self.faces) if len(pinched) else self.points
        for vertex in pinched:
            fans = [self._fan(side) for side in self.border[starts == vertex]]
            # Two fans can follow each other in one way only. More go by their bearing.
            if len(fans) > 2:
                ways = np.array([self.points[self.faces[fan[0] // 3]].mean(axis=0) for fan in fans])
                ways -= self.points[vertex]
                across = np.cross(normals[vertex], ways[0])
                bearings = np.arctan2(ways @ across, ways @ np.cross(across, normals[vertex]))
                fans = [fans[n] for n in np.argsort(bearings)]
            rows = np.searchsorted(self.border, fans)
            following[rows[:, 1]] = np.roll(rows[:, 0], -1)
        return following

    def _fan(self, leaving: int) -> tuple[int, int]:
        """A side of the border, and the one that arrives at its start along the same faces."""
        side = leaving
        while self.twins[before := side - side % 3 + (side + 2) % 3] >= 0:
            side = self.twins[before]
        return leaving, before

    @cached_property
    def loops(self) -> Array:
        """(B,) the number of the closed line that each side of the border is in."""
        return groups(np.arange(len(self.border)), self.following, len(self.border))

    @property
    def n_loops(self) -> int:
        """The outline and the holes."""
        return int(self.loops.max(initial=-1)) + 1

    @property
    def handles(self) -> int:
        """The genus of a patch that is in one piece."""
        return (2 - len(self.points) + len(self.edges) - len(self.faces) - self.n_loops) // 2
