"""Where to cut a patch. A vertex has one place on a flat map, so a cut is a row of faces that are
left out. Each function returns such faces."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

from analysis.geometry.flattening.patch import Patch, groups, next_side
from analysis.geometry.triangles import relax
from analysis.types import Array

_NEAR_HOLE = 0.5  # a cut goes on to a hole that is within this share of its own length


def faulty_faces(patch: Patch) -> Array:
    """(F,) bool: where the mesh is no sheet. Such faces run along an edge in the same direction as
    another, or meet at a vertex that is surrounded already."""
    keys = patch.starts * len(patch.points) + patch.ends
    _, which, counts = np.unique(keys, return_inverse=True, return_counts=True)
    if counts.max() > 1:
        return np.asarray((counts[which] > 1).reshape(-1, 3).any(axis=1))
    inner = np.flatnonzero(patch.twins >= 0)
    fans = groups(inner, next_side(patch.twins[inner]), len(keys))
    n_fans = np.bincount(patch.starts[np.unique(fans, return_index=True)[1]])
    n_gaps = np.bincount(patch.starts[patch.border], minlength=len(n_fans))
    return np.asarray((n_fans > np.maximum(n_gaps, 1))[patch.faces].any(axis=1))


def opening(patch: Patch) -> Array:
    """A slit in a closed surface, from one end of it to the other."""
    graph = _face_graph(patch)
    start = int(dijkstra(graph, False, 0).argmax())
    distances, before = dijkstra(graph, False, start, return_predecessors=True)
    return np.array(_way_back(before, int(distances.argmax())))


def through_handle(patch: Patch) -> Array:
    """A short closed cut that leaves the patch in one piece, with one handle fewer."""
    graph, count = _face_graph(patch), len(patch.points)
    here, beyond = patch.edges // 3, _beyond(patch)[patch.edges]
    root, best = 0, np.arange(len(patch.faces))
    for _ in range(3):  # each ring is a better place to look for a shorter one from
        distances, before = dijkstra(graph, False, root, return_predecessors=True)
        # An edge that is in neither a tree of the faces nor one of the vertices closes such a ring.
        free = np.flatnonzero((before[here] != beyond) & (before[beyond] != here))
        free = free[np.argsort(-distances[here[free]] - distances[beyond[free]], kind="stable")]
        ends = patch.starts[patch.edges[free]], patch.ends[patch.edges[free]]
        ranks = sparse.csr_array((np.arange(len(free)) + 1.0, ends), shape=(count, count))
        spare = np.delete(free, minimum_spanning_tree(ranks).data.astype(int) - 1)
        rings = [_ring(before, here[edge], beyond[edge]) for edge in spare]
        rings = [ring[ring < len(patch.faces)] for ring in rings]
        best = min([best, *rings], key=len)
        root = int(best[len(best) // 2])
    return best


def relief(patch: Patch, outline: int, flat_areas: Array) -> Array:
    """A cut to the loop ``outline`` from where the faces, of ``flat_areas`` (F,) mm², are squeezed
    most. That is the tip of a cap, or the far end of a tube."""
    count, graph = len(patch.faces), _face_graph(patch)
    inner = patch.edges[patch.twins[patch.edges] >= 0]
    neighbours = np.column_stack([inner // 3, patch.twins[inner] // 3])
    areas = relax(np.column_stack([patch.areas, flat_areas]), neighbours, 30)
    squeeze = np.log(np.maximum(areas[:, 0], 1e-30) / np.maximum(areas[:, 1], 1e-30))
    depths = dijkstra(graph, False, count + outline)[:count]
    start = int((squeeze * depths).argmax())  # a cut from near the outline would free little
    distances, before = dijkstra(graph, False, start, return_predecessors=True)
    way = _way_back(before, count + outline)
    nearest = count + int(distances[count:].argmin())
    if distances[nearest] < _NEAR_HOLE * distances[count + outline]:
        way = _way_back(
            dijkstra(graph, False, nearest, return_predecessors=True)[1], count + outline
        )
    return np.array([face for face in way if face < count], int)


def _beyond(patch: Patch) -> Array:
    """(3 F,) the face beyond each side. Loop n of the border counts as face F + n."""
    beyond = patch.twins // 3
    beyond[patch.border] = len(patch.faces) + patch.loops
    return beyond


def _face_graph(patch: Patch) -> sparse.csr_array:
    """mm between the centres of faces that share an edge, and from a face to its loops."""
    count = len(patch.faces)
    pairs = np.unique(np.column_stack([patch.edges // 3, _beyond(patch)[patch.edges]]), axis=0)
    here, beyond = pairs.T
    centres = patch.points[patch.faces].mean(axis=1)
    steps = np.linalg.norm(centres[here] - centres[np.where(beyond < count, beyond, here)], axis=1)
    return sparse.csr_array((steps + 1e-6, (here, beyond)), shape=(count + patch.n_loops,) * 2)


def _way_back(before: Array, end: int) -> list[int]:
    way = [end]
    while before[way[-1]] >= 0:
        way.append(int(before[way[-1]]))
    return way


def _ring(before: Array, first: int, second: int) -> Array:
    """The ways back from two neighbours, as far as where they meet."""
    one, other = _way_back(before, first), _way_back(before, second)
    while min(len(one), len(other)) > 1 and one[-2] == other[-2]:
        del one[-1], other[-1]
    return np.array(one + other[-2::-1])
