"""Retinotopic maps of any program, reduced to what their conventions share.

Borders need neither the angle's zero nor its direction, and of eccentricity only its order. So the
angle's unit is all that has to be known.
"""

from dataclasses import dataclass

import numpy as np

from analysis.errors import InputError
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.sampling.recipe import PERIODS
from analysis.stats.retinotopy import USUAL_COHERENCE
from analysis.types import Array

_PERIODS = PERIODS | {"turns": 1.0}
ANGLE_UNITS = ("auto", *_PERIODS)
_ROUNDING = 1.001
_FEWEST_VERTICES = 50
_JUMP = np.radians(30)


@dataclass(frozen=True, eq=False)
class Responses:
    """``angle`` and ``eccentricity`` (V0,) as phases in radians, which count where ``usable``
    (V0,). ``unit`` is the one that the angle was read in, and ``assumed`` says how, in words."""

    angle: Array
    eccentricity: Array
    usable: Array
    unit: str
    threshold: float | None
    assumed: str


def wrapped(radians: Array) -> Array:
    """The same directions, between -pi and pi."""
    return np.asarray((radians + np.pi) % (2 * np.pi) - np.pi)


def read_responses(
    hemisphere: Hemisphere,
    angle: SurfaceMap,
    eccentricity: SurfaceMap,
    coherence: SurfaceMap | None,
    threshold: float | None,
    angle_unit: str,
) -> Responses:
    """The maps at the original vertices, without those that have no signal."""
    angles, distances = _values(hemisphere, angle), _values(hemisphere, eccentricity)
    if np.array_equal(angles, distances, equal_nan=True):
        raise InputError("is given as both polar angle and eccentricity", angle.path)
    usable = np.isfinite(angles) & np.isfinite(distances) & (distances != 0)
    _check_enough(usable, "has values at the same vertices as the polar angle", eccentricity)
    if coherence is not None:
        quality = _values(hemisphere, coherence)
        threshold = _threshold(quality[usable], threshold, coherence)
        usable &= quality >= threshold
        _check_enough(usable, f"reaches {threshold:g} where the maps have values", coherence)
    elif threshold is not None:
        raise InputError("a threshold needs a map of coherence or R² to apply to")
    unit, why = _unit(angles[usable], angle_unit, angle)
    radians = np.where(usable, angles, 0) * (2 * np.pi / _PERIODS[unit])
    if _zero_is_a_mask(radians, usable, hemisphere.mesh.edges):
        usable &= angles != 0
    _check_enough(usable, "has values other than zero", angle)
    kept = (
        "No map of coherence was given."
        if coherence is None
        else f"Vertices with a coherence under {threshold:g} were left out."
    )
    assumed = f"Polar angle was read in {unit}, {why}. {kept}"
    return Responses(radians, _ranks(distances, usable), usable, unit, threshold, assumed)


def _values(hemisphere: Hemisphere, found: SurfaceMap) -> Array:
    """(V0,) A refined mesh has the original's vertices first."""
    hemisphere.check_owns(found.mesh, found.path)
    if len(found.values) != 1:
        raise InputError(f"has {len(found.values)} frames; give a map of one", found.path)
    if found.holds_ids:
        raise InputError("holds labels, not a retinotopic map", found.path)
    return found.values[0, : hemisphere.mesh.n_vertices].astype(float)


def _check_enough(usable: Array, what: str, found: SurfaceMap) -> None:
    if usable.sum() < _FEWEST_VERTICES:
        raise InputError(f"{what} at only {usable.sum()} vertices, too few for a map", found.path)


def _threshold(quality: Array, given: float | None, found: SurfaceMap) -> float:
    if given is not None:
        return given
    if (highest := quality[np.isfinite(quality)].max(initial=0)) > _ROUNDING:
        raise InputError(
            f"reaches {highest:.4g}, so it is no coherence and {USUAL_COHERENCE} would not suit "
            "it; give a threshold in its own unit",
            found.path,
        )
    return USUAL_COHERENCE


def _unit(angles: Array, asked: str, found: SurfaceMap) -> tuple[str, str]:
    """The angle's unit, and the reason for it."""
    if asked not in ANGLE_UNITS:
        raise InputError(f"the angle's unit is {asked!r}; give one of {', '.join(ANGLE_UNITS)}")
    if asked != "auto":
        return asked, "as asked"
    for unit, period in PERIODS.items():
        if found.period is not None and np.isclose(found.period, period):
            return unit, "as the map says"
    reach = np.abs(angles).max()
    if reach > 360 * _ROUNDING:
        raise InputError(
            f"reaches {reach:.4g}, which is more than a turn; if it is an angle, give its unit",
            found.path,
        )
    unit = next(x for x in ("turns", "radians", "degrees") if reach <= _PERIODS[x] * _ROUNDING)
    return unit, f"since its values reach {reach:.3g}"


def _zero_is_a_mask(radians: Array, usable: Array, edges: Array) -> bool:
    """A fit on a grid gives true angles of zero, and those lie beside angles near zero."""
    ends = radians[edges[usable[edges].all(axis=1)]]
    beside = ends[(ends == 0).sum(axis=1) == 1].sum(axis=1)
    return not len(beside) or bool(np.median(np.abs(wrapped(beside))) > _JUMP)


def _ranks(values: Array, usable: Array) -> Array:
    """(V0,) the order of ``values`` around a circle. A phase that wraps is continuous there, a
    distance in any unit stays in order, and a wild fit counts no more than another."""
    _, which, counts = np.unique(values[usable], return_inverse=True, return_counts=True)
    phases = np.zeros(len(values))
    phases[usable] = 2 * np.pi * (np.cumsum(counts) - counts / 2)[which] / usable.sum()
    return phases
