"""A simulated cohort on the demo's cortex: focal responses whose place varies between subjects."""

import colorsys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.geometry.geodesic import geodesic_distance
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import Annotation, SurfaceMap
from analysis.geometry.triangles import relax
from analysis.io.labels import save_annotation
from analysis.io.overlays import save_overlay
from analysis.progress import Progress, each, silent
from analysis.quality.fwhm import FWHM_PER_SIGMA
from analysis.types import Array

SUBJECTS, PARCELS = 12, 40
WIDTH_MM, PEAK_T = 14.0, 8.0
# The response to four graded conditions, and how far the focus strays between subjects (SD, mm).
FOCI = {
    "constant": ((1.0, 1.0, 1.0, 1.0), 2.0),
    "linear": ((0.4, 0.6, 0.8, 1.0), 4.0),
    "quadratic": ((0.5, 1.0, 1.0, 0.5), 7.0),
}
# On the lateral surface, as shares of the way from back to front and from bottom to top.
_PLACES = ((0.2, 0.42), (0.45, 0.7), (0.78, 0.55))


@dataclass(frozen=True, eq=False)
class SimulatedCohort:
    """``task`` has a t map for each subject and ``betas`` four maps for each. ``centres`` is the
    vertex that each focus strays about; its parcel bears its name."""

    task: SurfaceMap
    betas: SurfaceMap
    parcels: Annotation
    centres: dict[str, int]


def _centres(points: Array) -> list[int]:
    shares = (points - points.min(axis=0)) / np.ptp(points, axis=0)
    gaps = (np.linalg.norm(shares[:, 1:] - place, axis=1) for place in _PLACES)
    return [int(np.where(gap < 0.02, shares[:, 0], np.inf).argmin()) for gap in gaps]


def _parcels(points: Array, centres: list[int]) -> Annotation:
    """The cortex nearest each centre, and nearest each of more points that are far from all."""
    gaps, ids = np.full(len(points), np.inf), np.zeros(len(points), np.int32)
    for n in range(PARCELS):
        own = np.linalg.norm(
            points - points[centres[n] if n < len(centres) else gaps.argmax()], axis=1
        )
        ids[own < gaps], gaps = n, np.minimum(gaps, own)
    names = [f"{name} focus" for name in FOCI] + [f"parcel {n + 1}" for n in range(3, PARCELS)]
    colours = [colorsys.hsv_to_rgb(n * 0.382 % 1, 0.5, 220) for n in range(PARCELS)]
    return Annotation(ids, tuple(names), np.array(colours).astype(np.uint8))


def make_cohort(
    hemisphere: Hemisphere, seed: int = 0, progress: Progress = silent
) -> SimulatedCohort:
    """Twelve subjects, as if already on this hemisphere as their template."""
    rng, points, mesh = np.random.default_rng(seed), hemisphere.smoothest, hemisphere.mesh
    centres, responses = _centres(points), np.zeros((SUBJECTS, 4, len(points)), np.float32)
    for n, step in each(range(len(FOCI)), progress):
        step(0, "Simulating a cohort")
        heights, stray = list(FOCI.values())[n]
        near = np.flatnonzero(np.isfinite(geodesic_distance(points, mesh.faces, centres[n], 50)))
        for own in responses:
            aim = points[centres[n]] + rng.normal(0, stray, 3)
            at = points[near[np.linalg.norm(points[near] - aim, axis=1).argmin()]]
            gaps = np.linalg.norm(points[near] - at, axis=1) * FWHM_PER_SIGMA / WIDTH_MM
            own[:, near] += np.outer(heights, np.exp(-(gaps**2) / 2)) / np.mean(heights)
    noise = relax(rng.standard_normal((len(points), 4 * SUBJECTS)), mesh.edges, 6).T
    betas = responses + (noise / noise.std() * 2 / PEAK_T).reshape(responses.shape).astype("f4")
    task = SurfaceMap(mesh, betas.mean(axis=1) * PEAK_T)
    stacked = SurfaceMap(mesh, betas.reshape(-1, len(points)))
    named = dict(zip(FOCI, centres, strict=True))
    return SimulatedCohort(task, stacked, _parcels(points, centres), named)


def cohort_file(subject: int, kind: str) -> str:
    """The name of a subject's ``t`` or ``betas``."""
    return f"lh.simulated-{subject + 1:02}.{kind}.func.gii"


def save_cohort(folder: Path, cohort: SimulatedCohort) -> None:
    """Write each subject's t map and betas, and the parcels."""
    mesh = cohort.task.mesh
    for n, betas in enumerate(cohort.betas.values.reshape(SUBJECTS, 4, -1)):
        for kind, values in (("t", cohort.task.values[n : n + 1]), ("betas", betas)):
            save_overlay(folder / cohort_file(n, kind), SurfaceMap(mesh, values), "lh")
    save_annotation(folder / "lh.simulated-parcels.label.gii", cohort.parcels, "lh")
