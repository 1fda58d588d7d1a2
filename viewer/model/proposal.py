"""A registration that has been fitted or nudged, and not yet accepted."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from analysis.geometry.hemisphere import Hemisphere
from analysis.registration.climb import rigid
from analysis.registration.unsaved import with_registration
from analysis.sampling.run import Run
from analysis.types import Array

SHOWN = ("both", "before", "after")


@dataclass(frozen=True, eq=False)
class Proposal:
    """``run`` is the current run under the new registration. The slices draw the surfaces as they
    lie ``before``, ``after`` or ``both``, as ``shown`` says."""

    run: Run
    shown: str = SHOWN[0]


def covered_cortex(run: Run, hemispheres: Iterable[Hemisphere]) -> Array:
    """(N, 3) some of the white surface that is in the volume, or of all of it if none is."""
    points = np.concatenate([found.white[::20] for found in hemispheres])
    inside = points[run.grid.contains(run.to_voxels(points))]
    return inside if len(inside) else points


def nudged(
    run: Run, hemispheres: Iterable[Hemisphere], axis: int, mm: float, degrees: float
) -> Run:
    """``run`` with the cortex moved along, and turned about, the anatomy's R, A or S ``axis``. It
    turns about the middle of the covered cortex."""
    way, centre = np.eye(3)[axis], covered_cortex(run, hemispheres).mean(axis=0)
    move = rigid(mm * way, np.radians(degrees) * way, centre)
    return with_registration(run, run.anatomy_to_scanner @ move)
