"""Laying a label flat, at true scale."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.compute import small_matrices
from analysis.errors import InputError
from analysis.geometry.flattening import cuts
from analysis.geometry.flattening.descent import relaxed
from analysis.geometry.flattening.disc import on_disc, outline_of
from analysis.geometry.flattening.layout import side_by_side, upright
from analysis.geometry.flattening.measure import edge_errors, patch_errors, surface_points
from analysis.geometry.flattening.patch import Patch
from analysis.geometry.hemisphere import Flat, Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.triangles import corners_of
from analysis.progress import Progress, part, silent
from analysis.types import Array
from analysis.words import counted

_MOST_RELIEFS = 8
_WORTH_A_CUT = 0.95  # the share of the distortion that a cut may leave
_CRUSHED = 1e-14  # the share of its area under which rounding decides a face's shape
_REASONS = {
    "closed": "to open a closed surface",
    "handle": "through a handle",
    "curved": "where it is too curved to lie flat",
    "faulty": "around faces that are doubled or wound the wrong way",
}


@dataclass(frozen=True, eq=False)
class Flattening:
    """A label in the plane, as seen from outside.

    An edge's error is the difference between its flat length and its length on the surface, as a
    share of the latter. ``distortion`` is the mean error, and 95% of edges are within
    ``distortion_95``. ``distortion_map`` has the mean of each vertex's edges in %, and NaN off
    the patch. ``cuts`` counts the cuts by their reason; they took ``cut_faces`` of the label's
    faces. ``left_out`` of its vertices are on no face of the patch.
    """

    flat: Flat
    distortion: float
    distortion_95: float
    distortion_map: SurfaceMap
    area: float
    flat_area: float
    pieces: int
    holes: int
    cuts: dict[str, int]
    cut_faces: int
    left_out: int

    def summary(self) -> dict[str, Any]:
        """The figures."""
        return {
            "distortion": self.distortion,
            "distortion_95": self.distortion_95,
            "surface": self.flat.true_to,
            "vertices": int(np.isfinite(self.distortion_map.values).sum()),
            "faces": int(self.flat.kept.sum()),
            "area_mm2": self.area,
            "flat_area_mm2": self.flat_area,
            "pieces": self.pieces,
            "holes": self.holes,
            "cuts": sum(self.cuts.values()),
            "cut_faces": self.cut_faces,
            "vertices_left_out": self.left_out,
        }

    def sentence(self) -> str:
        """What the result means."""
        shape = f" in {self.pieces} pieces" if self.pieces > 1 else ""
        shape += f", with {counted(self.holes, 'hole')}" if self.holes else ""
        parts = [
            f"{self.area:,.0f} mm² of the {self.flat.true_to} surface lie flat{shape}. Edges "
            f"differ from their true length by {self.distortion:.1%} on average, and 95% of them "
            f"by no more than {self.distortion_95:.1%}."
        ]
        if self.cuts:
            made = (f"{counted(n, 'cut')} {_REASONS[why]}" for why, n in self.cuts.items())
            parts.append(f"It took {' and '.join(made)}, at the cost of {self.cut_faces:,} faces.")
        if self.left_out:
            which = "1 vertex" if self.left_out == 1 else f"{self.left_out:,} vertices"
            parts.append(f"It leaves out {which} of the label with no face to lie on.")
        if self.pieces == 2:
            parts.append("The more superior piece is on the left.")
        if self.pieces > 1:
            parts.append("The gaps between pieces are not to scale.")
        return " ".join(parts)


@dataclass(frozen=True, eq=False)
class _Piece:
    """A patch at ``places`` (N, 2) mm, with the loop ``outline`` outermost."""

    patch: Patch
    places: Array
    outline: int

    @property
    def areas(self) -> Array:
        """(F,) mm², below 0 where a face is flipped."""
        a, b, c = (self.places[corner] @ (1, 1j) for corner in self.patch.faces.T)
        return np.asarray(((b - a).conj() * (c - a)).imag / 2)

    @property
    def is_sound(self) -> bool:
        return bool((self.areas > _CRUSHED * self.patch.areas.mean()).all())

    @property
    def distortion(self) -> float:
        patch = self.patch
        edges = np.column_stack([patch.starts, patch.ends])[patch.edges]
        return edge_errors(patch.points, self.places, edges)[1].mean() if self.is_sound else np.inf


def flatten(
    hemisphere: Hemisphere,
    label: Array,
    *,
    surface: str = "white",
    cut_above: float = 0.2,
    progress: Progress = silent,
) -> Flattening:
    """Lay flat the faces whose corners are all in ``label`` (V0,) bool, keeping lengths on the
    ``white``, ``mid`` or ``pial`` surface as well as can be. No face is flipped or covered.

    A piece is cut if it is closed or has a handle, or if its distortion would be above
    ``cut_above``.
    """
    mesh, label = hemisphere.mesh, np.asarray(label, bool)
    if label.shape != (mesh.n_vertices,):
        raise InputError(
            f"the label has {label.size:,} values, but the surface has {mesh.n_vertices:,} vertices"
        )
    if not cut_above > 0:
        raise InputError("the distortion to cut above must be more than 0")
    progress(0, "Flattening")
    faces = mesh.faces if hemisphere.winds_outward else mesh.faces[:, ::-1]
    points, every = surface_points(hemisphere, surface), np.arange(len(faces))
    whole = Patch(points, faces.astype(np.int64), np.arange(len(points)), every)
    wanted = np.flatnonzero(label[faces].all(axis=1))
    if not len(wanted):
        raise InputError(f"the label holds no whole triangle of {hemisphere.side} to lay flat")
    made: Counter[str] = Counter()
    patches = _opened(whole.only(wanted), made)
    if not patches:
        raise InputError(
            "the label's faces have no area, or are doubled or wound in both directions",
            hemisphere.files.get("white"),
        )
    pieces, done = [], np.cumsum([0] + [len(patch.faces) for patch in patches])
    with small_matrices():
        for n, patch in enumerate(patches):
            step = part(progress, done[n] / done[-1], done[n + 1] / done[-1])
            pieces += _relieved(patch, whole, cut_above, made, step)
    pieces.sort(key=lambda piece: -piece.patch.areas.sum())
    if len(pieces) == 2:  # such as V2's dorsal and ventral parts
        pieces.sort(key=lambda piece: -piece.patch.points[:, 2].mean())
    return _gathered(hemisphere, label, surface, pieces, dict(made))


def _opened(patch: Patch, made: Counter[str]) -> list[Patch]:
    """Its pieces, cut until each has a border and no handle. Counts the cuts in ``made``."""
    ready, waiting = [], patch.pieces()
    while waiting:
        piece = waiting.pop()
        if not piece.areas.any():
            continue
        if (faulty := cuts.faulty_faces(piece)).any():
            why, cut = "faulty", np.flatnonzero(faulty)
        elif piece.handles:
            why, cut = "handle", cuts.through_handle(piece)
        elif not piece.n_loops:
            why, cut = "closed", cuts.opening(piece)
        else:
            ready.append(piece)
            continue
        made[why] += 1
        waiting += _without(piece, cut).pieces()
    return ready


def _without(patch: Patch, faces: Array) -> Patch:
    return patch.only(np.delete(np.arange(len(patch.faces)), faces))


def _laid_flat(patch: Patch, whole: Patch, progress: Progress) -> _Piece:
    """A long sock or tube comes back crushed, as it is on the disc."""
    outline = outline_of(patch, whole)
    start = _Piece(patch, on_disc(patch, outline), outline)
    if not start.is_sound:
        return start
    return _Piece(patch, relaxed(patch, start.places, progress), outline)


def _relieved(
    patch: Patch, whole: Patch, cut_above: float, made: Counter[str], progress: Progress
) -> list[_Piece]:
    """The patch laid flat, and cut for as long as it is too distorted and a cut helps."""
    pieces = [_laid_flat(patch, whole, part(progress, 0, 0.7))]
    for n in range(_MOST_RELIEFS):
        worst = max(pieces, key=lambda piece: (not piece.is_sound, len(piece.patch.faces)))
        if worst.distortion <= cut_above:
            break
        step = part(progress, 1 - 0.3 * 0.7**n, 1 - 0.3 * 0.7 ** (n + 1))
        needed = Counter(["curved"])
        rest = _without(worst.patch, cuts.relief(worst.patch, worst.outline, worst.areas))
        parts = [_laid_flat(piece, whole, step) for piece in _opened(rest, needed)]
        largest = max(parts, key=lambda piece: len(piece.patch.faces), default=None)
        if largest is None or largest.distortion > _WORTH_A_CUT * worst.distortion:
            break
        pieces = [piece for piece in pieces if piece is not worst] + parts
        made += needed
    if not all(piece.is_sound for piece in pieces):
        raise InputError("the label has too many long, closed branches; flatten a part of it")
    return pieces


def _gathered(
    hemisphere: Hemisphere, label: Array, surface: str, pieces: list[_Piece], made: dict[str, int]
) -> Flattening:
    mesh = hemisphere.mesh
    points, kept = np.zeros((mesh.n_vertices, 2)), np.zeros(len(mesh.faces), bool)
    turned = [upright(x.places, hemisphere.white[x.patch.vertex_ids]) for x in pieces]
    for piece, places in zip(pieces, side_by_side(turned), strict=True):
        points[piece.patch.vertex_ids], kept[piece.patch.face_ids] = places, True
    flat = Flat(points, kept, surface)
    edges, errors = patch_errors(hemisphere, flat)
    vertices = corners_of(mesh.faces[kept])
    sums, counts = (np.bincount(edges.ravel(), x, len(points)) for x in (errors.repeat(2), None))
    means = 100 * sums[vertices] / np.maximum(counts[vertices], 1)
    return Flattening(
        flat=flat,
        distortion=float(errors.mean()),
        distortion_95=float(np.percentile(errors, 95)),
        distortion_map=SurfaceMap.spread(mesh, vertices, means),
        area=float(sum(piece.patch.areas.sum() for piece in pieces)),
        flat_area=float(sum(piece.areas.sum() for piece in pieces)),
        pieces=len(pieces),
        holes=sum(piece.patch.n_loops - 1 for piece in pieces),
        cuts=made,
        cut_faces=int(label[mesh.faces].all(axis=1).sum() - kept.sum()),
        left_out=int(label.sum()) - len(vertices),
    )
