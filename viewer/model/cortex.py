"""A hemisphere as it is drawn: its shapes from folded to smooth, and what a ray hits."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from analysis.compute import compiled
from analysis.geometry.flattening.measure import patch_errors
from analysis.geometry.hemisphere import SURFACES, Flat, Hemisphere
from analysis.geometry.inflation import inflate
from analysis.geometry.triangles import corners_of, face_normals, unit, vertex_normals
from analysis.progress import Progress, each, silent
from analysis.types import Array

SHAPES = (*SURFACES, "flat")
_GAP_MM = 3.0


@dataclass(frozen=True, eq=False)
class Cortex:
    """``points`` and ``normals`` (shapes, V0, 3) at the morph positions ``stops``.

    White (0) and pial (1) are in scanner RAS. Inflated (2) is moved clear of the midline, so
    that two hemispheres do not overlap. Flat (3) faces backward, with the left map on the left.
    ``shade`` (V0,) is curvature scaled to about ±1. A ``patch`` is a flattened region, which
    stands in for the hemisphere's own flat map.
    """

    hemisphere: Hemisphere
    stops: tuple[int, ...]
    points: Array
    normals: Array
    shade: Array
    patch: Flat | None = None

    @classmethod
    def of(cls, hemisphere: Hemisphere, inflated: Array | None = None) -> "Cortex":
        """Prepare a hemisphere for drawing, with the ``inflated`` (V0, 3) surface that it lacks.
        Slow enough to belong on a worker thread."""
        shapes = hemisphere.surfaces | ({} if inflated is None else {"inflated": inflated})
        if "inflated" in shapes:
            shapes["inflated"] = _beside_midline(shapes["inflated"], hemisphere)
        normals = [vertex_normals(points, hemisphere.mesh.faces) for points in shapes.values()]
        outward = np.array(normals, np.float32) * (1 if hemisphere.winds_outward else -1)
        shade = hemisphere.shading / max(float(np.median(np.abs(hemisphere.shading))), 1e-9)
        stops = tuple(SHAPES.index(name) for name in shapes)
        cortex = cls(hemisphere, stops, np.array(list(shapes.values()), np.float32), outward, shade)
        cortex.hit(0, np.zeros(3), np.eye(3))  # compile now, not on the first click
        return cortex.with_patch(None)

    def with_patch(self, patch: Flat | None) -> "Cortex":
        """This one with ``patch`` as its flat shape, or with the hemisphere's own flat map."""
        count, flat = len(self.stops) - (3 in self.stops), patch or self.hemisphere.flat
        stops, points, normals = self.stops[:count], self.points[:count], self.normals[:count]
        if flat is not None:
            backward = np.broadcast_to(np.array([0, -1, 0], np.float32), normals[:1].shape)
            points = np.concatenate([points, [_laid_flat(self.hemisphere, flat)]], dtype=np.float32)
            stops, normals = (*stops, 3), np.concatenate([normals, backward])
        return replace(self, stops=stops, points=points, normals=normals, patch=patch)

    def with_inflated(self, progress: Progress = silent) -> "Cortex":
        """This one, or if it has no inflated surface, one with a new one. For a worker."""
        if 2 in self.stops:
            return self
        inflated = inflate(self.hemisphere, progress=progress)
        return Cortex.of(self.hemisphere, inflated).with_patch(self.patch)

    @property
    def flat(self) -> Flat | None:
        """What its flat shape shows."""
        return self.patch or self.hemisphere.flat

    @property
    def has_region(self) -> bool:
        """Whether its flat shape is a flattened region, and not another program's map."""
        return bool(self.flat and self.flat.true_to)

    @cached_property
    def flat_error(self) -> float | None:
        """The mean error of a flattened region's edges, as a share. None for any other map."""
        flat, hemisphere = self.flat, self.hemisphere
        if not (flat and flat.true_to) or (flat.true_to != "white" and hemisphere.pial is None):
            return None
        return float(patch_errors(hemisphere, flat)[1].mean())

    @property
    def is_closed(self) -> bool:
        """Whether the inside can never be seen."""
        mesh = self.hemisphere.mesh
        return 2 * len(mesh.edges) == 3 * len(mesh.faces)

    def is_cut(self, morph: float) -> bool:
        """Whether it is being flattened, and so lacks the faces along the cuts."""
        return self.flat is not None and morph > 2

    def shows(self, morph: float, faces: Array | int) -> Array:
        """Whether each of these original faces is drawn."""
        if self.flat is None or not self.is_cut(morph):
            return np.ones(np.shape(faces), bool)
        return np.asarray(self.flat.kept[faces])

    def faces_at(self, morph: float) -> Array:
        """(F0, 3) the faces, with those that are cut away shrunk to a point."""
        faces, flat = self.hemisphere.mesh.faces, self.flat
        return (
            np.where(flat.kept[:, None], faces, faces[flat.kept.argmax(), 0])
            if flat and self.is_cut(morph)
            else faces
        )

    def drawn_vertices(self, morph: float) -> Array:
        """(V0,) whether each vertex is on a face that is drawn."""
        drawn = np.full(len(self.shade), not self.is_cut(morph))
        drawn[self.faces_at(morph) if self.is_cut(morph) else []] = True
        return drawn

    def _blend(self, shapes: Array, morph: float) -> Array:
        # Flattening starts at 2, even where there is no inflated surface to start from.
        stops, places = list(self.stops), list(range(len(self.stops)))
        if stops[-1] == 3 and 2 not in stops:
            stops, places = [*stops[:-1], 2, 3], [*places[:-1], *places[-2:]]
        place = float(np.interp(morph, stops, places))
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
        height, face, u, v = _nearest_hit(seen, self.faces_at(morph))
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


def _laid_flat(hemisphere: Hemisphere, flat: Flat) -> Array:
    """(V0, 3) the flat map as seen from behind the head, beside the midline."""
    white, used = hemisphere.white, corners_of(hemisphere.mesh.faces[flat.kept])
    plane = flat.points @ (1, 1j) if flat.true_to else _upright(hemisphere, flat)
    plane -= (
        plane[used].real.max() + _GAP_MM
        if hemisphere.side == "lh"
        else plane[used].real.min() - _GAP_MM
    )
    return np.column_stack(
        [plane.real, np.full(len(white), white[:, 1].mean()), plane.imag + white[:, 2].mean()]
    )


def _upright(hemisphere: Hemisphere, flat: Flat) -> Array:
    """(V0,) complex: another program's flat map as seen from outside, dorsal up and the occipital
    pole inward, with the area of the white surface."""
    faces, white = hemisphere.mesh.faces[flat.kept], hemisphere.white
    used = corners_of(faces)
    wound = face_normals(np.column_stack([flat.points, np.zeros(len(white))]), faces)[:, 2].sum()
    plane = flat.points @ (1, 1j if (wound > 0) == hemisphere.winds_outward else -1j)
    plane *= np.sqrt(np.linalg.norm(face_normals(white, faces), axis=1).sum() / abs(wound))
    lateral = white[used] @ (0, -1 if hemisphere.side == "lh" else 1, 1j)
    fit = np.vdot(plane[used] - plane[used].mean(), lateral - lateral.mean())
    return np.asarray((plane - plane[used].mean()) * np.exp(1j * np.angle(fit)))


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


def all_inflated(cortices: dict[str, Cortex], progress: Progress = silent) -> dict[str, Cortex]:
    """Each with an inflated surface."""
    return {
        side: cortices[side].with_inflated(step) for side, step in each(list(cortices), progress)
    }
