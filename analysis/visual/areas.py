"""Proposed V1, V2 and V3, from maps of polar angle and eccentricity."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.errors import InputError
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import Annotation, SurfaceMap
from analysis.geometry.triangles import vertex_areas
from analysis.progress import Progress, part, silent
from analysis.types import Array
from analysis.visual.conventions import Responses, read_responses
from analysis.visual.doubts import doubts_of
from analysis.visual.field_sign import Field, measure_field
from analysis.visual.parts import AREAS, COLOURS, Part, areas_of
from analysis.visual.search import Candidate, NoVisualAreas, find_v1

USUAL_FWHM_MM, FWHM_RANGE_MM = 4.0, (1.0, 15.0)


@dataclass(frozen=True, eq=False)
class VisualAreas:
    """``labels`` has a (V0,) bool mask for each of ``V1``, ``V2`` and ``V3`` that was found, and
    ``mm2`` its area on the white surface. ``field_sign`` is from -1 in V1 and V3, which mirror the
    visual field, to 1 in V2. ``assumed`` says how the maps were read and V1 was chosen, and
    ``cautions`` why the labels may be wrong."""

    labels: dict[str, Array]
    mm2: dict[str, float]
    field_sign: SurfaceMap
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
            "angle_unit": self.angle_unit,
            "threshold": self.threshold,
            "assumed": self.assumed,
            "cautions": self.cautions,
        }

    def sentence(self) -> str:
        """What was found."""
        sizes = [f"{name} of {mm2:,.0f} mm²" for name, mm2 in self.mm2.items()]
        return (
            f"Proposed {', '.join(sizes[:-1])} and {sizes[-1]}, as far as the maps reach. "
            "Check the borders against the polar angle."
        )


def find_visual_areas(
    hemisphere: Hemisphere,
    angle: SurfaceMap,
    eccentricity: SurfaceMap,
    coherence: SurfaceMap | None = None,
    *,
    threshold: float | None = None,
    fwhm: float = USUAL_FWHM_MM,
    angle_unit: str = "auto",
    v1_vertex: int | None = None,
    v1_atlas: Array | None = None,
    progress: Progress = silent,
) -> VisualAreas:
    """Propose V1, V2 and V3 on the original mesh, or raise an ``InputError`` that says why not.

    ``angle`` may start anywhere and run either way, and ``eccentricity`` may be a distance or a
    phase. Vertices whose ``coherence`` is under ``threshold``, by default 0.4, are left out. The
    maps are smoothed by ``fwhm`` mm. V1 is sought at ``v1_vertex``, or else in FreeSurfer's label
    ``v1_atlas`` (V0,) bool, or else in the medial occipital cortex.
    """
    count = hemisphere.mesh.n_vertices
    if v1_vertex is not None and not 0 <= v1_vertex < count:
        raise InputError(f"has no vertex {v1_vertex}", hemisphere.files.get("white"))
    if v1_atlas is not None and v1_atlas.shape != (count,):
        raise InputError(f"the label of V1 must be a mask of the surface's {count:,} vertices")

    def search(first: SurfaceMap, second: SurfaceMap, step: Progress) -> _Found:
        responses = read_responses(hemisphere, first, second, coherence, threshold, angle_unit)
        field = _field(hemisphere, responses, fwhm, part(step, 0, 0.7))
        return responses, field, find_v1(hemisphere, field, v1_vertex, v1_atlas, part(step, 0.7, 1))

    try:
        responses, field, found = search(angle, eccentricity, part(progress, 0, 0.8))
    except NoVisualAreas as error:
        try:
            search(eccentricity, angle, part(progress, 0.8, 1))
        except InputError:
            raise NoVisualAreas(_refusal(error.cause, coherence), angle.path) from None
        cause = "shows no visual areas as the polar angle, but does as the eccentricity; swap them"
        raise NoVisualAreas(cause, angle.path) from None

    ids = np.full(count, -1)
    ids[field.vertices] = areas_of(field, found.parts)
    labels = {name: ids == n for n, name in enumerate(AREAS) if (ids == n).any()}
    areas = vertex_areas(hemisphere.white, hemisphere.mesh.faces)
    return VisualAreas(
        labels,
        {name: float(areas[mask].sum()) for name, mask in labels.items()},
        SurfaceMap.spread(hemisphere.mesh, field.vertices, -found.trace.sign * field.sign),
        found.parts,
        responses.unit,
        responses.threshold,
        f"{responses.assumed} {_how_chosen(found, v1_vertex, v1_atlas)}",
        doubts_of(hemisphere, responses, field, found, v1_atlas),
    )


def measure_field_sign(
    hemisphere: Hemisphere,
    angle: SurfaceMap,
    eccentricity: SurfaceMap,
    coherence: SurfaceMap | None = None,
    *,
    threshold: float | None = None,
    fwhm: float = USUAL_FWHM_MM,
    angle_unit: str = "auto",
    progress: Progress = silent,
) -> SurfaceMap:
    """The field sign alone, from -1 to 1, with the options of ``find_visual_areas``. A mirror
    image is below 0 if the angle rises anticlockwise and eccentricity outwards."""
    responses = read_responses(hemisphere, angle, eccentricity, coherence, threshold, angle_unit)
    field = _field(hemisphere, responses, fwhm, progress)
    if not len(field.vertices):
        raise InputError("is nowhere smooth enough to have a field sign", angle.path)
    return SurfaceMap.spread(hemisphere.mesh, field.vertices, field.sign)


_Found = tuple[Responses, Field, Candidate]


def _field(hemisphere: Hemisphere, responses: Responses, fwhm: float, progress: Progress) -> Field:
    if not FWHM_RANGE_MM[0] <= fwhm <= FWHM_RANGE_MM[1]:
        raise InputError("the FWHM is {:g}; give {:g} to {:g} mm".format(fwhm, *FWHM_RANGE_MM))
    return measure_field(hemisphere, responses, fwhm, progress)


def _refusal(cause: str, coherence: SurfaceMap | None) -> str:
    quality = "a map of coherence" if coherence is None else "another threshold"
    return (
        f"no visual areas are proposed: {cause}. Try {quality}, more smoothing or a vertex in V1; "
        "or ask for the field sign only, and draw them"
    )


def _how_chosen(found: Candidate, vertex: int | None, atlas: Array | None) -> str:
    if vertex is not None:
        where = f"the map at vertex {vertex}"
    elif atlas is not None:
        where = "the map in FreeSurfer's V1"
    else:
        where = "the medial occipital map between two of the other sign"
    return f"V1 was taken to be {where}, and its field sign to be negative."
