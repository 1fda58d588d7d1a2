"""The regular spheres on which subjects are compared, and maps to read in any direction."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import ConvexHull

from analysis.geometry.mesh import Mesh
from analysis.geometry.subdivide import subdivide
from analysis.geometry.triangles import adjacency, unit, vertex_areas
from analysis.group.spheres import blending, signed_areas
from analysis.io.surfaces import SPHERE_RADIUS_MM
from analysis.quality.fwhm import FWHM_PER_SIGMA
from analysis.types import Array

_ROWS = 256


@dataclass(frozen=True, eq=False)
class Globe:
    """An icosahedron, refined. ``points`` (V, 3) are unit vectors, and begin with those of the
    coarser one, from which ``mesh`` carries values."""

    points: Array
    mesh: Mesh

    @cached_property
    def shares(self) -> Array:
        """(V,) each vertex's share of the area."""
        areas = vertex_areas(self.points, self.mesh.faces)
        return np.asarray(areas / areas.sum())

    @cached_property
    def _neighbours(self) -> sparse.csr_array:
        links = adjacency(self.mesh.edges, len(self.points)).astype(float)
        return sparse.csr_array(sparse.diags_array(1 / links.sum(axis=1)) @ links)

    def smoothed(self, values: Array, fwhm: float) -> Array:
        """``values`` (V, K) blurred by about ``fwhm`` mm, on a sphere of the usual radius."""
        ends = SPHERE_RADIUS_MM * self.points[self.mesh.edges]
        # A whole step to the neighbours' mean adds half an edge's square to each axis's variance.
        whole = (fwhm / FWHM_PER_SIGMA) ** 2 / (np.mean((ends[:, 0] - ends[:, 1]) ** 2) * 3 / 2)
        steps = int(np.ceil(whole / 0.8))
        for _ in range(steps):
            values = values + whole / steps * (self._neighbours @ values - values)
        return values


@cache
def globe(level: int) -> Globe:
    """With 10 × 4 ** ``level`` + 2 vertices."""
    if level:
        coarse = globe(level - 1)
        mesh = subdivide(Mesh(coarse.mesh.faces, len(coarse.points)), 1)
        return Globe(unit(mesh.carry(coarse.points)), mesh)
    golden = (1 + 5**0.5) / 2
    corners = [np.roll((0, y, z), n) for y in (1, -1) for z in (golden, -golden) for n in range(3)]
    points = unit(np.array(corners))
    faces = ConvexHull(points).simplices.astype(np.int32)
    is_inward = signed_areas(points, faces) < 0
    faces[is_inward] = faces[is_inward, ::-1]
    return Globe(points, Mesh(faces, len(points)))


def level_for(vertices: int) -> int:
    """That of the coarsest globe with at least so many."""
    return int(np.ceil(np.emath.logn(4, max(vertices - 2, 10) / 10) - 1e-9))


@cache
def _to_pixels(level: int) -> sparse.csr_array:
    down, around = np.meshgrid(
        np.linspace(0, np.pi, _ROWS + 1), np.linspace(-np.pi, np.pi, 2 * _ROWS + 1), indexing="ij"
    )
    pixels = [np.sin(down) * np.cos(around), np.sin(down) * np.sin(around), np.cos(down)]
    grid = globe(level)
    return blending(grid.points, grid.mesh.faces, np.reshape(pixels, (3, -1)).T.copy())


class Picture:
    """``values`` (V, K) on a globe, as an image by latitude and longitude. Reading that
    takes no search for a triangle."""

    def __init__(self, values: Array) -> None:
        self._pixels = np.asarray(_to_pixels(level_for(len(values))) @ values)

    def read(self, points: Array) -> Array:
        """(N, K) in the directions ``points`` (N, 3)."""
        return self._read(points)[0]

    def read_with_slopes(self, points: Array) -> tuple[Array, Array]:
        """Also (N, K, 3) how each changes as a point moves over the unit sphere."""
        values, by_row, by_column = self._read(points)
        x, y, z = points.T
        ring = np.maximum(np.hypot(x, y), 1e-6)[:, None]
        south = np.column_stack([x * z, y * z, -(ring[:, 0] ** 2)]) / ring
        east = np.column_stack([-y, x, 0 * z]) / ring**2
        slopes = by_row[..., None] * south[:, None] + by_column[..., None] * east[:, None]
        return values, slopes * (_ROWS / np.pi)

    def _read(self, points: Array) -> tuple[Array, Array, Array]:
        """The values, and their change from row to row and from column to column."""
        down = np.arccos(points[:, 2].clip(-1, 1)) * (_ROWS / np.pi)
        around = (np.arctan2(points[:, 1], points[:, 0]) + np.pi) * (_ROWS / np.pi)
        row, column = (
            down.astype(int).clip(max=_ROWS - 1),
            around.astype(int).clip(max=2 * _ROWS - 1),
        )
        width, s, t = 2 * _ROWS + 1, (down - row)[:, None], (around - column)[:, None]
        first = row * width + column
        a, b, c, d = (self._pixels.take(first + n, axis=0) for n in (0, 1, width, width + 1))
        upper, lower = a + t * (b - a), c + t * (d - c)
        return upper + s * (lower - upper), lower - upper, (1 - s) * (b - a) + s * (d - c)
