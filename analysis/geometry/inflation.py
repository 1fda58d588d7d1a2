"""An inflated surface for a hemisphere that has none.

Every edge is a spring, and their pull flattens the folds. Alone it would also shrink the gyri, so
a vertex that has lost area builds up a pressure, which makes its neighbours give way.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from analysis.compute import compiled
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.mesh import Mesh
from analysis.geometry.multigrid import Multigrid
from analysis.geometry.triangles import adjacency, corners_of, face_normals, unit, vertex_areas
from analysis.progress import Progress, silent
from analysis.types import Array

_DIFFUSION = 200.0  # mm² in all; in mm, not in edges, so that the mesh's density does not matter
_STEPS = 50
_DAMPING = 0.7  # whole steps overshoot, since the solver knows nothing of the pressure
_STIFFNESS = (0.1, 50.0)  # above 0, because a spring that pushes turns triangles over
_MOST_GIVE = 0.7  # under 1, for the same reason
_GIVE_A_MM = 0.35  # of an edge's length; the steps are unstable with much more
_MOST_SHORTFALL = 0.5  # log of an area ratio; a crushed triangle must not upset its surroundings
_PRESSURE_KEPT = 0.98  # each step, so that it stays bounded where area cannot be restored
_RIM_PULL = 0.8  # of the surface's tension; the whole of it draws corners out into spikes
_CREASE = np.cos(np.radians(30))
_COARSE = 0.1  # a piece with this share of creased vertices has too few to look smooth
_IRONING_ROUNDS = 12
_IRONING_STEPS = 20
_NO_AREA = 1e-9  # mm²


def inflate(hemisphere: Hemisphere, *, progress: Progress = silent) -> Array:
    """(V, 3) float64 mm in the white surface's frame, with its centre and total area.

    Each connected piece keeps its own centre and area. Vertices on no surface stay where they are.
    """
    progress(0, "Inflating")
    inflated = np.array(hemisphere.white, np.float64)
    faces = _usable_faces(inflated, hemisphere.mesh)
    if len(faces):
        used = corners_of(faces)
        renumbered = np.zeros(len(inflated), np.int32)
        renumbered[used] = np.arange(len(used))
        inflated[used] = _inflate(inflated[used], Mesh(renumbered[faces], len(used)), progress)
    return inflated


def _inflate(white: Array, mesh: Mesh, progress: Progress) -> Array:
    pieces = _Pieces(white, mesh)
    lengths = np.linalg.norm(white[mesh.edges[:, 0]] - white[mesh.edges[:, 1]], axis=1)
    stiffness = _stiffness(white, mesh, lengths)
    most_give = np.minimum(_GIVE_A_MM * lengths, _MOST_GIVE)
    solver = _diffusion(mesh, stiffness, pieces.areas)
    links = adjacency(mesh.edges, mesh.n_vertices)
    n_links = links.sum(axis=1)
    rim = np.argwhere(np.bincount(mesh.sides.ravel())[mesh.sides] == 1)

    points, areas = white, pieces.areas
    built_up = np.zeros(len(white))
    for step in range(_STEPS):
        progress((step + 1) / (_STEPS + 2), "Inflating")
        shortfall = np.clip(np.log(pieces.areas / areas), -_MOST_SHORTFALL, _MOST_SHORTFALL)
        built_up = _PRESSURE_KEPT * built_up + shortfall
        # Differences from one vertex to the next move nothing, and would use up the give.
        built_up = (built_up + links @ built_up / n_links) / 2
        force = _pull(points, mesh.edges, stiffness, most_give, built_up + shortfall)
        _hold_rim(force, points, mesh, rim, lengths)
        points, areas = pieces.restore(points + _DAMPING * solver.solve(force))
    return pieces.restore(_iron(points, mesh, links, pieces))[0]


def _piece_of(mesh: Mesh) -> Array:
    """(V,) the number of the connected piece that each vertex is on."""
    links = adjacency(mesh.edges, mesh.n_vertices)
    return np.asarray(connected_components(links, directed=False)[1])


def _usable_faces(points: Array, mesh: Mesh) -> Array:
    """(N, 3) the faces with three different corners, on pieces that have some area."""
    faces = mesh.faces[(mesh.faces != np.roll(mesh.faces, 1, axis=1)).all(axis=1)]
    piece = _piece_of(Mesh(faces, mesh.n_vertices))
    areas = np.bincount(piece, vertex_areas(points, faces))
    return np.asarray(faces[areas[piece[faces[:, 0]]] > _NO_AREA])


class _Pieces:
    """The connected pieces of a white surface, whose vertices have ``areas`` (V,) mm²."""

    def __init__(self, white: Array, mesh: Mesh) -> None:
        self._faces = mesh.faces
        self._piece = _piece_of(mesh)
        self.areas = _areas(white, mesh.faces)
        count = len(white)
        self._members = sparse.csc_array((np.ones(count), self._piece, np.arange(count + 1)))
        self._totals = self._members @ self.areas
        self._centres = self._centres_of(white, self.areas)

    def restore(self, points: Array) -> tuple[Array, Array]:
        """``points`` (V, 3) with each piece's centre and area put back, and their areas (V,)."""
        areas = _areas(points, self._faces)
        growth = self._totals / (self._members @ areas)
        scale = np.sqrt(growth)[:, None]
        shift = self._centres - scale * self._centres_of(points, areas)
        restored = points * scale[self._piece] + np.take(shift, self._piece, axis=0)
        return restored, areas * growth[self._piece]

    def share(self, marked: Array) -> Array:
        """(V,) the share of the vertices on each vertex's piece that are ``marked`` (V,)."""
        return np.asarray((self._members @ marked / np.bincount(self._piece))[self._piece])

    def _centres_of(self, points: Array, areas: Array) -> Array:
        moments = self._members @ (points * areas[:, None])
        return np.asarray(moments / (self._members @ areas)[:, None])


@compiled
def _areas(points: Array, faces: Array) -> Array:
    """(V,) mm², never 0. One pass, since ``vertex_areas`` would take a fifth of each step."""
    areas = np.full(len(points), _NO_AREA)
    for f in range(len(faces)):
        a, b, c = faces[f, 0], faces[f, 1], faces[f, 2]
        square = 0.0
        for i, j in ((0, 1), (1, 2), (2, 0)):
            square += (
                (points[b, i] - points[a, i]) * (points[c, j] - points[a, j])
                - (points[b, j] - points[a, j]) * (points[c, i] - points[a, i])
            ) ** 2
        third = np.sqrt(square) / 6
        areas[a] += third
        areas[b] += third
        areas[c] += third
    return areas


def _stiffness(points: Array, mesh: Mesh, lengths: Array) -> Array:
    """(E,) half the cotangents of the angles that face each edge, within limits."""
    areas = np.linalg.norm(face_normals(points, mesh.faces), axis=1) + _NO_AREA
    squares = lengths[mesh.sides] ** 2
    cotangents = (squares.sum(axis=1, keepdims=True) - 2 * squares) / (4 * areas[:, None])
    return np.asarray(np.bincount(mesh.sides.ravel(), cotangents.ravel() / 2).clip(*_STIFFNESS))


def _diffusion(mesh: Mesh, stiffness: Array, areas: Array) -> Multigrid:
    """What turns a force into the move of one implicit step."""
    one_way = sparse.csr_array((stiffness, mesh.edges.T), shape=(mesh.n_vertices,) * 2)
    springs = one_way + one_way.T
    inertia = areas * _STEPS * _DAMPING / _DIFFUSION
    return Multigrid(sparse.csr_array(sparse.diags_array(springs.sum(axis=1) + inertia) - springs))


@compiled
def _pull(
    points: Array, edges: Array, stiffness: Array, most_give: Array, pressure: Array
) -> Array:
    """(V, 3) the springs' force. Each pulls harder on its end of higher ``pressure`` (V,)."""
    force = np.zeros(points.shape)
    for e in range(len(edges)):
        a, b = edges[e, 0], edges[e, 1]
        give = min(max((pressure[a] - pressure[b]) / 2, -most_give[e]), most_give[e])
        for k in range(3):
            pull = stiffness[e] * (points[b, k] - points[a, k])
            force[a, k] += (1 + give) * pull
            force[b, k] -= (1 - give) * pull
    return force


def _hold_rim(force: Array, points: Array, mesh: Mesh, rim: Array, lengths: Array) -> None:
    """Add to ``force`` the pull of the surface that is missing beyond an open edge.

    ``rim`` (N, 2) is the face and the side of each such edge. The pull goes by the ``lengths``
    (E,) on the white surface: by the present ones, a stretched rim would stretch ever faster.
    """
    face, side = rim.T
    start, end = mesh.faces[face, side], mesh.faces[face, (side + 1) % 3]
    outward = unit(np.cross(points[end] - points[start], face_normals(points, mesh.faces[face])))
    pull = _RIM_PULL * outward * lengths[mesh.sides[face, side], None] / 2
    np.add.at(force, start, pull)
    np.add.at(force, end, pull)


def _iron(points: Array, mesh: Mesh, links: sparse.csr_array, pieces: _Pieces) -> Array:
    """(V, 3) without the creases that spikes and other faults of a white surface leave."""
    order = np.argsort(mesh.sides.ravel(), kind="stable")
    edge, face = mesh.sides.ravel()[order], order // 3
    shared = np.flatnonzero(edge[1:] == edge[:-1])
    left, right, ends = face[shared], face[shared + 1], mesh.edges[edge[shared]]

    points = points.copy()
    changed = np.ones(len(points), bool)
    for _ in range(_IRONING_ROUNDS):
        check = np.flatnonzero(changed[ends[:, 0]] & changed[ends[:, 1]])
        one = unit(face_normals(points, mesh.faces[left[check]]))
        other = unit(face_normals(points, mesh.faces[right[check]]))
        creased = np.zeros(len(points), bool)
        creased[ends[check[(one * other).sum(axis=1) < _CREASE]]] = True
        creased &= pieces.share(creased) < _COARSE
        if not creased.any():
            break
        near = links @ creased > 0
        _even_out(points, mesh.faces, near)
        changed = links @ near > 0
    return points


def _even_out(points: Array, faces: Array, chosen: Array) -> None:
    """Move the ``chosen`` (V,) vertices to the centre of the area around each, repeatedly.

    The mean of a vertex's neighbours would not do: it draws a crowded spot tighter still.
    """
    faces = faces[chosen[faces].any(axis=1)]
    face, corner = np.nonzero(chosen[faces])
    vertices, row = np.unique(faces[face, corner], return_inverse=True)
    around = sparse.csr_array((np.ones(len(row)), (row, face)))
    for _ in range(_IRONING_STEPS):
        areas = np.linalg.norm(face_normals(points, faces), axis=1, keepdims=True) + _NO_AREA
        points[vertices] = around @ (points[faces].mean(axis=1) * areas) / (around @ areas)
