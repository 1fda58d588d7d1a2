"""Proposed V1, V2 and V3, from maps of polar angle and eccentricity."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.errors import InputError
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import Annotation, SurfaceMap
from analysis.geometry.triangles import vertex_areas
from analysis.progress import Progress, each, part, silent
from analysis.types import Array
from analysis.visual.conventions import Responses, read_responses
from analysis.visual.doubts import doubts_of
from analysis.visual.field_sign import Field, measure_field
from analysis.visual.parts import AREAS, COLOURS, Part, tidied
from analysis.visual.search import IN_ATLAS_SHARE, Candidate, NoVisualAreas, find_v1, share_in

# Smoothing moves a border to the side where the angle changes slowly, so the least comes first.
WIDTHS_MM = (3.0, 4.5, 6.0)
FWHM_RANGE_MM = (1.0, 15.0)
_EVIDENCE_PER_MM = 0.15  # smoothing alone makes any map look clearer


@dataclass(frozen=True, eq=False)
class VisualAreas:
    """``labels`` has a (V0,) bool mask for each of ``V1``, ``V2`` and ``V3`` that was found, and
    ``mm2`` its area on the white surface. ``field_sign`` is from -1 in V1 and V3, which mirror the
    visual field, to 1 in V2; it ``is_turned`` if the maps as given have the other sign. They were
    smoothed by ``fwhm`` mm. ``assumed`` says how the maps were read and V1 was chosen, and
    ``cautions`` why the labels may be wrong."""

    labels: dict[str, Array]
    mm2: dict[str, float]
    field_sign: SurfaceMap
    is_turned: bool
    fwhm: float
    parts: list[Part]
    angle_unit: str
    threshold: float | None
    assumed: str
    cautions: list[str]

    @property
    def annotation(self) -> Annotation:
        """All the areas in one."""
        ids = np.full(self.field_sign.mesh.n_vertices, -1, np.int32)
        for name, mask in self.labels.items():
            ids[mask] = AREAS.index(name)
        return Annotation(ids, AREAS, COLOURS)

    def summary(self) -> dict[str, Any]:
        """The size of each area, the evidence for each of its parts, and what was assumed."""
        return {
            "areas": [
                {"name": name, "vertices": int(mask.sum()), "area_mm2": self.mm2[name]}
                for name, mask in self.labels.items()
            ],
            "parts": [
                {"name": x.name, "area_mm2": x.mm2, "angle_span_deg": x.span, "clarity": x.clarity}
                for x in self.parts
            ],
            "doubtful": bool(self.cautions),
            "fwhm_mm": self.fwhm,
            "sign_turned": self.is_turned,
            "angle_unit": self.angle_unit,
            "threshold": self.threshold,
            "assumed": self.assumed,
            "cautions": self.cautions,
        }

    def sentence(self) -> str:
        """What was found."""
        sizes = [f"{name} of {mm2:,.0f} mm²" for name, mm2 in self.mm2.items()]
        start = "A doubtful proposal:" if self.cautions else "Proposed"
        return (
            f"{start} {', '.join(sizes[:-1])} and {sizes[-1]}, as far as the maps reach. "
            "Check the borders against the polar angle."
        )


@dataclass(frozen=True, eq=False)
class _Attempt:
    fwhm: float
    field: Field
    found: Candidate
    doubts: list[str]


def find_visual_areas(
    hemisphere: Hemisphere,
    angle: SurfaceMap,
    eccentricity: SurfaceMap,
    coherence: SurfaceMap | None = None,
    *,
    threshold: float | None = None,
    fwhm: float | None = None,
    angle_unit: str = "auto",
    v1_vertex: int | None = None,
    v1_atlas: Array | None = None,
    progress: Progress = silent,
) -> VisualAreas:
    """Propose V1, V2 and V3 on the original mesh, or raise an ``InputError`` that says why not.

    ``angle`` may start anywhere and run either way, and ``eccentricity`` may be a distance or a
    phase. Vertices whose ``coherence`` is under ``threshold``, by default 0.4, are left out. The
    maps are smoothed by ``fwhm`` mm; by default, by the least of 3, 4.5 and 6 that leaves no doubt,
    or else the clearest. V1 is sought at ``v1_vertex``, or else in FreeSurfer's label ``v1_atlas``
    (V0,) bool, or else in the medial occipital cortex.
    """
    count = hemisphere.mesh.n_vertices
    if v1_vertex is not None and not 0 <= v1_vertex < count:
        raise InputError(f"has no vertex {v1_vertex}", hemisphere.files.get("white"))
    if v1_atlas is not None and v1_atlas.shape != (count,):
        raise InputError(f"the label of V1 must be a mask of the surface's {count:,} vertices")

    def search(maps: Responses, widths: Sequence[float], step: Progress) -> _Attempt:
        return _search(hemisphere, maps, widths, v1_vertex, v1_atlas, step)

    widths = WIDTHS_MM if fwhm is None else (fwhm,)
    responses = read_responses(hemisphere, angle, eccentricity, coherence, threshold, angle_unit)
    try:
        best = search(responses, widths, part(progress, 0, 0.8))
    except NoVisualAreas as error:
        cause = _refusal(error.cause, coherence)
        with suppress(InputError):
            swapped = read_responses(hemisphere, eccentricity, angle, coherence, threshold, "auto")
            if search(swapped, widths[:1], part(progress, 0.8, 1)).found.arms == 2:
                cause = (
                    "shows visual areas only if it is taken as the eccentricity; swap the two maps"
                )
        raise NoVisualAreas(cause, angle.path) from None

    field, found = best.field, best.found
    parts, ids = tidied(hemisphere, field, found.parts), np.full(count, -1)
    for own in parts:
        ids[field.vertices[own.mask]] = own.area
    labels = {name: ids == n for n, name in enumerate(AREAS) if (ids == n).any()}
    areas = vertex_areas(hemisphere.white, hemisphere.mesh.faces)
    return VisualAreas(
        labels,
        {name: float(areas[mask].sum()) for name, mask in labels.items()},
        SurfaceMap.spread(hemisphere.mesh, field.vertices, -found.trace.sign * field.sign),
        found.trace.sign > 0,
        best.fwhm,
        parts,
        responses.unit,
        responses.threshold,
        f"{responses.assumed} {_how_chosen(best, v1_vertex, v1_atlas)}",
        best.doubts,
    )


def measure_field_sign(
    hemisphere: Hemisphere,
    angle: SurfaceMap,
    eccentricity: SurfaceMap,
    coherence: SurfaceMap | None = None,
    *,
    threshold: float | None = None,
    fwhm: float | None = None,
    angle_unit: str = "auto",
    progress: Progress = silent,
) -> SurfaceMap:
    """The field sign alone, from -1 to 1, with the options of ``find_visual_areas``. A mirror
    image is below 0 if the angle rises anticlockwise and eccentricity outwards."""
    responses = read_responses(hemisphere, angle, eccentricity, coherence, threshold, angle_unit)
    field = _field(hemisphere, responses, WIDTHS_MM[0] if fwhm is None else fwhm, progress)
    if not len(field.vertices):
        raise InputError("is nowhere smooth enough to have a field sign", angle.path)
    return SurfaceMap.spread(hemisphere.mesh, field.vertices, field.sign)


def _search(
    hemisphere: Hemisphere,
    responses: Responses,
    widths: Sequence[float],
    vertex: int | None,
    atlas: Array | None,
    progress: Progress,
) -> _Attempt:
    attempts, refusals = [], []
    for fwhm, step in each(widths, progress):
        field = _field(hemisphere, responses, fwhm, part(step, 0, 0.7))
        try:
            found = find_v1(hemisphere, field, vertex, atlas, part(step, 0.7, 1))
        except NoVisualAreas as error:
            refusals.append(error)
            continue
        attempts.append(_Attempt(fwhm, field, found, doubts_of(hemisphere, field, found, atlas)))
        if not attempts[-1].doubts:
            return attempts[-1]
    if not attempts:
        raise refusals[-1]
    return max(
        attempts, key=lambda attempt: attempt.found.evidence - _EVIDENCE_PER_MM * attempt.fwhm
    )


def _field(hemisphere: Hemisphere, responses: Responses, fwhm: float, progress: Progress) -> Field:
    if not FWHM_RANGE_MM[0] <= fwhm <= FWHM_RANGE_MM[1]:
        raise InputError("the FWHM is {:g}; give {:g} to {:g} mm".format(fwhm, *FWHM_RANGE_MM))
    return measure_field(hemisphere, responses, fwhm, progress)


def _refusal(cause: str, coherence: SurfaceMap | None) -> str:
    quality = "a map of coherence" if coherence is None else "another threshold"
    return (
        f"no visual areas are proposed: {cause}. Try {quality}, or a vertex in V1; "
        "or ask for the field sign only, and draw them"
    )


def _how_chosen(best: _Attempt, vertex: int | None, atlas: Array | None) -> str:
    if vertex is not None:
        where = f"the map at vertex {vertex}"
    elif atlas is not None and share_in(best.field, best.found, atlas) >= IN_ATLAS_SHARE:
        where = "the map in FreeSurfer's V1"
    else:
        where = "the medial occipital map between two of the other sign"
    text = f"Smoothing was {best.fwhm:g} mm, and V1 was taken to be {where}."
    if best.found.trace.sign > 0:
        text += (
            " As given, it is no mirror image, so the angle rises clockwise or the eccentricity "
            "inwards, and the field sign was turned."
        )
    return f"{text} The sign is negative in V1 and V3."
