"""Carrying a deformed globe to a subject's own sphere."""

import numpy as np

from analysis.geometry.triangles import unit
from analysis.group.alignment.globe import globe, level_for
from analysis.group.alignment.subjects import Subject
from analysis.group.spheres import blending, signed_areas
from analysis.io.surfaces import SPHERE_RADIUS_MM
from analysis.types import Array

_EVENING, _TRIES = 60, 120


def registered_sphere(subject: Subject, places: Array, rotation: Array) -> Array:
    """(V, 3) unit vectors, for a globe whose vertices belong at ``places`` on the subject's sphere.

    A sliver that lies across one of the globe's edges can turn over. Its corners' shifts are evened
    out with their neighbours' until it does not.
    """
    grid, start = globe(level_for(len(places))), subject.sphere @ rotation
    shifts = unit(blending(places, grid.mesh.faces, subject.sphere) @ grid.points) - start
    for n in range(_TRIES):
        turned = subject.faces[newly_folded(subject, unit(start + shifts))]
        if not len(turned):
            break
        if n < _EVENING and n % 10 == 9:  # with more room
            turned = subject.faces[np.isin(subject.faces, turned).any(axis=1)]
        if n >= _EVENING:  # slivers so thin that rounding alone turns them
            for vertex in np.unique(turned):
                around = subject.faces[(subject.faces == vertex).any(axis=1)]
                near = start[around] + shifts[around]
                shifts[vertex] += 0.2 * (near.mean(axis=(0, 1)) - start[vertex] - shifts[vertex])
            continue
        for corners in turned:
            shifts[corners] = shifts[corners].mean(axis=0)
    return unit(start + shifts)


def newly_folded(subject: Subject, registered: Array) -> Array:
    """(F,) bool: the faces that are turned over in ``registered`` (V, 3) as a file would hold it,
    and were not on the subject's sphere."""
    stored = (SPHERE_RADIUS_MM * registered).astype(np.float32).astype(float)
    was_right = signed_areas(subject.sphere, subject.faces) > 0
    return np.asarray(was_right & (signed_areas(stored, subject.faces) <= 0))
