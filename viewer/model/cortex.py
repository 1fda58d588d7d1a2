"""A hemisphere as it is drawn: its shapes from folded to smooth, and what a ray hits."""

from dataclasses import dataclass

import numpy as np

from analysis.compute import compiled
from analysis.geometry.hemisphere import SURFACES, Hemisphere
from analysis.geometry.triangles import unit, vertex_normals
from analysis.types import Array

_GAP_MM = 3.0


@dataclass(frozen=True, eq=False)
class Cortex:
    """``points`` and ``normals`` (shapes, V0, 3) at the morph positions ``stops``.

    White (0) and pial (1) are in scanner RAS. Inflated (2) is moved clear of the midline, so
    that two hemispheres do not overlap. ``shade`` (V0,) is curvature scaled to about ±1.
    """

    hemisphere: Hemisphere
    stops: tuple[int, ...]
    points: Array
    normals: Array
    shade: Array

    @classmethod
    def of(cls, hemisphere: Hemisphere) -> "Cortex":
        """Prepare a hemisphere for drawing. Slow enough to belong on a worker thread."""
        shapes = hemisphere.surfaces
        if "inflated" in shapes:
            shapes["inflated"] = _beside_midline(shapes["inflated"], hemisphere)
        normals = [vertex_normals(points, hemisphere.mesh.faces) for points in shapes.values()]
        outward = np.array(normals, np.float32) * (1 if hemisphere.winds_outward else -1)
        shade = hemisphere.shading / max(float(np.median(np.abs(hemisphere.shading))), 1e-9)
        stops = tuple(SURFACES.index(name) for name in shapes)
        cortex = cls(hemisphere, stops, np.array(list(shapes.values()), np.float32), outward, shade)
        cortex.hit(0, np.zeros(3), np.eye(3))  # compile now, not on the first click
        return cortex

    @property
    def is_closed(self) -> bool:
        """Whether the inside can never be seen."""
        mesh = self.hemisphere.mesh
        return 2 * len(mesh.edges) == 3 * len(mesh.faces)

    def _blend(self, shapes: Array, morph: float) -> Array:
        place = float(np.interp(morph, self.stops, range(len(self.stops))))
        first, share = int(place), np.float32(place % 1)
        if not share:
            return np.asarray(shapes[first])
        return np.asarray(shapes[first] + share * (shapes[first + 1] - shapes[first]))

    def points_at(self, morph: float) -> Array:
        """(V0, 3) float32 in the drawn frame, mm."""
        return self._blend(self.points, morph)

    def normals_at(self, morph: float) -> Array:
        """(V0, 3) outward unit normals."""
        return unit(self._blend(self.normals, morph))

    def position(self, morph: float, face: int, weights: Array) -> Array:
        """(3,) where the point at barycentric ``weights`` of an original face is drawn."""
        return np.asarray(
            weights @ self._blend(self.points[:, self.hemisphere.mesh.faces[face]], morph)
        )

    def hit(self, morph: float, through: Array, axes: Array) -> tuple[float, int, Array] | None:
        """The height toward the viewer, original face and barycentric position (3,) of the
        nearest point on the line of sight ``through`` a point, for a camera's ``axes``."""
        seen = (self.points_at(morph) - through) @ axes.T
        height, face, u, v = _nearest_hit(seen, self.hemisphere.mesh.faces)
        return None if face < 0 else (height, face, np.array([1 - u - v, u, v]))


def _beside_midline(inflated: Array, hemisphere: Hemisphere) -> Array:
    white = hemisphere.white
    shift = (
        white.min(axis=0) + white.max(axis=0) - inflated.min(axis=0) - inflated.max(axis=0)
    ) / 2
    if hemisphere.side == "lh":
        shift[0] = white[:, 0].max() - _GAP_MM - inflated[:, 0].max()
    else:
        shift[0] = white[:, 0].min() + _GAP_MM - inflated[:, 0].min()
    return np.asarray(inflated + shift)


@compiled
def _nearest_hit(seen: Array, faces: Array) -> tuple[float, int, float, float]:
    best = (-np.inf, -1, 0.0, 0.0)
    for f in range(len(faces)):
        a, b, c = faces[f, 0], faces[f, 1], faces[f, 2]
        bx, by = seen[b, 0] - seen[a, 0], seen[b, 1] - seen[a, 1]
        cx, cy = seen[c, 0] - seen[a, 0], seen[c, 1] - seen[a, 1]
        area = bx * cy - by * cx
        u = (seen[a, 1] * cx - seen[a, 0] * cy) / area
        v = (seen[a, 0] * by - seen[a, 1] * bx) / area
        if u >= -1e-9 and v >= -1e-9 and u + v <= 1 + 1e-9:
            height = seen[a, 2] + u * (seen[b, 2] - seen[a, 2]) + v * (seen[c, 2] - seen[a, 2])
            if height > best[0]:
                best = (height, f, u, v)
    return best
