"""Which patch of a field sign map is V1.

Its sign cannot tell, since reversing either stimulus flips that. V1 is the map of a hemifield that
has a quarter field of the other sign on each side, and lies where V1 does.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from analysis.errors import InputError
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.regions import pieces
from analysis.progress import Progress, each, part
from analysis.types import Array
from analysis.visual.field_sign import Field
from analysis.visual.parts import Part, parts_of
from analysis.visual.tracing import Trace, trace_areas

_CLEAR_SIGN, _SMALLEST_V1_MM2, _MOST_TRIED = 0.5, 200.0, 6
# A hemifield spans 180°. Blur takes from that, and so does the lack of cells at the meridian.
HEMIFIELD_DEG = (100.0, 230.0)
_LEAST_CLARITY = 0.4
# V3A and V4 are hemifields too. With less than this, noise lets one of them pass for V1.
_LEAST_EVIDENCE = 2.4
_BACK_SHARE, _SLICE_MM, IN_ATLAS_SHARE = 0.35, 5.0, 0.5


class NoVisualAreas(InputError):
    """The maps can be read, but do not show V1 with V2 beside it."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """A ``trace`` from one patch, and its ``parts``, V1 first."""

    trace: Trace
    parts: list[Part]

    @property
    def arms(self) -> int:
        """On how many sides V2 was found."""
        return sum(own.area == 1 for own in self.parts)

    @property
    def evidence(self) -> float:
        """Up to 5, for five parts of a perfectly clear field sign."""
        return sum(own.clarity for own in self.parts)

    def fault(self, is_placed: bool) -> str:
        """Why it cannot be V1; empty if it can. If it ``is_placed`` by the user or an atlas, half
        of the pattern is enough."""
        v1 = self.parts[0]
        if v1.span > HEMIFIELD_DEG[1]:
            return f"spans {v1.span:.0f}° of polar angle, far more than a hemifield"
        if v1.span < HEMIFIELD_DEG[0] / (2 if is_placed else 1):
            return f"spans only {v1.span:.0f}° of polar angle, where a hemifield has 180°"
        if not self.arms:
            return "has no map of a quarter field beside it, as V2 would be"
        if self.arms == 1 and not is_placed:
            return "has a map of a quarter field on one side only"
        if min(own.clarity for own in self.parts if own.area < 2) < _LEAST_CLARITY:
            return "is too disorderly, with its neighbours, to be told from noise"
        if self.evidence < _LEAST_EVIDENCE and not is_placed:
            return "shows too little of the pattern of V1, V2 and V3 to be told from another area"
        return ""


def find_v1(
    hemisphere: Hemisphere,
    field: Field,
    vertex: int | None,
    atlas: Array | None,
    progress: Progress,
) -> Candidate:
    """The patch at the original ``vertex``; or else the one most like V1, among those in the
    label ``atlas`` (V0,) bool, or failing that, on the medial side of the back of the brain."""
    patches = _patches(field)
    if vertex is None and atlas is not None:
        with suppress(NoVisualAreas):  # an atlas can be off, above all near the fovea
            return _likeliest(hemisphere, field, patches, None, atlas, part(progress, 0, 0.5))
        progress = part(progress, 0.5, 1)
    return _likeliest(hemisphere, field, patches, vertex, None, progress)


def _likeliest(
    hemisphere: Hemisphere,
    field: Field,
    patches: list[Array],
    vertex: int | None,
    atlas: Array | None,
    progress: Progress,
) -> Candidate:
    if vertex is not None:
        where, patches = f"at vertex {vertex}", _at_vertex(field, patches, vertex)
    elif atlas is not None:
        where = "in FreeSurfer's V1"
        inside = atlas[field.vertices]
        patches = [x for x in patches if field.areas[x & inside].sum() >= _SMALLEST_V1_MM2]
    else:
        where = "in the medial occipital cortex"
        patches = [x for x in patches if lies_like_v1(hemisphere, field.points[x])]
    tried = []
    for patch, step in each(patches[:_MOST_TRIED], progress):
        step(0, "Tracing borders")
        trace = trace_areas(field, patch)
        found = Candidate(trace, parts_of(field, trace))
        fault = found.fault(vertex is not None or atlas is not None)
        if atlas is not None and share_in(field, found, atlas) < IN_ATLAS_SHARE:
            fault = fault or "lies mostly outside that label"
        tried.append((found, fault))
    if fitting := [found for found, fault in tried if not fault]:
        return max(fitting, key=lambda found: found.evidence)
    if not tried:
        raise NoVisualAreas(f"no patch of one field sign {where} is large enough for V1")
    _, fault = max(tried, key=lambda pair: pair[0].parts[0].span * pair[0].evidence)
    raise NoVisualAreas(f"the {'likeliest ' if tried[1:] else ''}patch {where} {fault}")


def share_in(field: Field, found: Candidate, label: Array) -> float:
    """How much of the area of its V1 lies in ``label`` (V0,) bool."""
    v1 = found.parts[0]
    return float(field.areas[v1.mask & label[field.vertices]].sum() / v1.mm2)


def lies_like_v1(hemisphere: Hemisphere, points: Array) -> bool:
    """Whether the middle of ``points`` (N, 3) is at the back, and medial to the cortex there."""
    white, (x, y, _) = hemisphere.white, points.mean(axis=0)
    if y > white[:, 1].min() + _BACK_SHARE * np.ptp(white[:, 1]):
        return False
    across = white[np.abs(white[:, 1] - y) < _SLICE_MM, 0]
    return bool(len(across)) and bool(x > across.mean()) == (hemisphere.side == "lh")


def _patches(field: Field) -> list[Array]:
    """(N,) bool each: the large ones of a clear sign, the largest first."""
    found = []
    for sign in (1, -1):
        numbers = pieces(field.edges, sign * field.sign > _CLEAR_SIGN)
        sizes = np.bincount(numbers[numbers >= 0], field.areas[numbers >= 0])
        found += [numbers == n for n in np.flatnonzero(sizes >= _SMALLEST_V1_MM2)]
    return sorted(found, key=lambda patch: -field.areas[patch].sum())


def _at_vertex(field: Field, patches: list[Array], vertex: int) -> list[Array]:
    place = np.flatnonzero(field.vertices == vertex)
    if not len(place):
        raise NoVisualAreas(f"there is no retinotopy at vertex {vertex}")
    if not (found := [patch for patch in patches if patch[place[0]]]):
        raise NoVisualAreas(f"vertex {vertex} is in no large patch of a clear field sign")
    return found
