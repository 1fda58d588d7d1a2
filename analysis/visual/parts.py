"""The five parts of V1, V2 and V3 in a trace: cleaning, measuring and judging them."""

from dataclasses import dataclass, replace

import numpy as np

from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.regions import pieces
from analysis.smoothing.surface import smooth_surface
from analysis.types import Array
from analysis.visual.conventions import wrapped
from analysis.visual.field_sign import Field
from analysis.visual.tracing import Trace

AREAS = ("V1", "V2", "V3")
COLOURS = np.array([[230, 159, 0], [86, 180, 233], [0, 158, 115]], np.uint8)
SMALLEST_MM2 = 60.0
_HOLE_MM2, _ROUNDING_MM = 30.0, 3.5
# A quarter field spans 90°, and less once it is blurred.
_QUARTER_DEG = (25.0, 125.0)
# A border lies on one meridian, and runs through much of V1's eccentricities.
_WANDERING_DEG, _LEAST_COURSE = 20.0, 0.35


@dataclass(frozen=True, eq=False)
class Part:
    """V1, or an arm of V2 or V3: ``area`` indexes ``AREAS``, and ``mask`` (N,) the field.

    ``span`` is the range of its polar angles in degrees. ``clarity`` is its mean field sign, 1 if
    all of it has the sign that it should and its two gradients are at right angles.
    """

    area: int
    arm: str
    mask: Array
    mm2: float
    span: float
    clarity: float

    @property
    def name(self) -> str:
        """Such as ``V1`` or ``dorsal V2``."""
        return f"{self.arm} {AREAS[self.area]}".strip()


def parts_of(field: Field, trace: Trace) -> list[Part]:
    """V1 first. An arm is left out from the first area that is no map of a quarter field with a
    meridian for its inner border."""
    v1 = _part(field, trace, 0, "", _largest(field, trace.area == 0))
    found, dorsal = [v1], _dorsal_arm(field, trace, v1.mask)
    for arm, name in ((dorsal, "dorsal"), (-dorsal, "ventral")):
        inner = v1
        for area in (1, 2):
            mask = _beside(field, (trace.area == area) & (trace.arm == arm), inner.mask)
            if not mask.any():
                break
            own = _part(field, trace, area, name, mask)
            is_quarter = _QUARTER_DEG[0] <= own.span <= _QUARTER_DEG[1]
            if not (is_quarter and _meets_at_a_meridian(field, trace, inner.mask, own.mask)):
                break
            found.append(inner := own)
    return found


def tidied(hemisphere: Hemisphere, field: Field, parts: list[Part]) -> list[Part]:
    """The parts with rounded borders: each vertex goes to the one that prevails around it."""
    ids = np.full(hemisphere.mesh.n_vertices, -1)
    ids[field.vertices] = _without_specks(field, parts)
    mapped = np.isin(np.arange(len(ids)), field.vertices)
    masks = ids == np.arange(-1, len(parts))[:, None]
    shares = SurfaceMap(hemisphere.mesh, masks.astype(np.float32))
    smooth = smooth_surface(hemisphere, shares, _ROUNDING_MM, label=mapped).values
    ids = smooth[:, field.vertices].argmax(axis=0) - 1
    return [
        replace(part, mask=ids == n, mm2=float(field.areas[ids == n].sum()))
        for n, part in enumerate(parts)
    ]


def _without_specks(field: Field, parts: list[Part]) -> Array:
    """(N,) each vertex's index in ``parts``, or -1. A speck that noise has left between or within
    them goes to the one that it touches most."""
    ids = np.full(len(field.sign), -1)
    for n, part in enumerate(parts):
        ids[part.mask] = n
    gaps = pieces(field.edges, ids < 0)
    pairs = np.concatenate([field.edges, field.edges[:, ::-1]])
    pairs = pairs[(gaps[pairs[:, 0]] >= 0) & (ids[pairs[:, 1]] >= 0)]
    touches = np.zeros((len(ids), len(parts)))
    np.add.at(touches, (gaps[pairs[:, 0]], ids[pairs[:, 1]]), 1)
    fills = (gaps >= 0) & (_sizes(field, gaps) < _HOLE_MM2) & (touches.sum(axis=1)[gaps] > 0)
    return np.where(fills, touches.argmax(axis=1)[gaps], ids)


def _part(field: Field, trace: Trace, area: int, arm: str, mask: Array) -> Part:
    low, high = np.percentile(trace.degrees[mask], [2, 98])
    sign = np.average(field.sine[mask], weights=field.areas[mask] + 1e-12)
    clarity = float(sign * trace.sign * (-1) ** area)
    return Part(area, arm, mask, float(field.areas[mask].sum()), float(high - low), clarity)


def _sizes(field: Field, numbers: Array) -> Array:
    """(N,) mm² of the piece that each vertex is in; 0 outside all."""
    inside = numbers >= 0
    return np.where(
        inside, np.bincount(numbers[inside], field.areas[inside], len(inside))[numbers], 0
    )


def _largest(field: Field, mask: Array) -> Array:
    numbers = pieces(field.edges, mask)
    return np.asarray(numbers == numbers[_sizes(field, numbers).argmax()])


def _border(field: Field, first: Array, second: Array) -> Array:
    """The vertices of ``second`` that touch ``first``."""
    pairs = np.concatenate([field.edges, field.edges[:, ::-1]])
    return np.unique(pairs[first[pairs[:, 0]] & second[pairs[:, 1]], 1])


def _beside(field: Field, mask: Array, inner: Array) -> Array:
    """The pieces of ``mask`` that touch ``inner`` and are no specks. A vein may cut one in two."""
    numbers = pieces(field.edges, mask)
    touching = np.isin(numbers, numbers[_border(field, inner, mask)])
    return np.asarray(touching & (_sizes(field, numbers) >= SMALLEST_MM2))


def _meets_at_a_meridian(field: Field, trace: Trace, inner: Array, outer: Array) -> bool:
    border = _border(field, inner, outer)
    degrees = trace.degrees[border]
    if np.median(np.abs(degrees - np.median(degrees))) > _WANDERING_DEG:
        return False
    return _course(field.eccentricity[border]) >= _LEAST_COURSE * _course(field.eccentricity[inner])


def _course(phases: Array) -> float:
    """How much of the circle ``phases`` cover, in radians."""
    low, high = np.percentile(wrapped(phases - np.angle(np.exp(1j * phases).sum())), [5, 95])
    return float(high - low)


def _dorsal_arm(field: Field, trace: Trace, v1: Array) -> int:
    """The arm that lies upwards in the scanner from V1's middle."""
    above = field.points[v1, 2] - field.points[v1, 2].mean()
    return 1 if (above * trace.degrees[v1]).sum() > 0 else -1
