"""Smoothing along the cortex: heat flows for the time that gives the asked width."""

from dataclasses import replace
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np
from scipy import sparse

from analysis.errors import InputError, warn
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap, blend_phases
from analysis.geometry.triangles import face_normals, vertex_areas
from analysis.progress import Progress, part, silent
from analysis.quality.fwhm import FWHM_PER_SIGMA
from analysis.sampling.meshing import label_mask
from analysis.types import Array

WIDEST_MM = 50.0
_FASTEST, _TOLERANCE, _BLOCK = 12, 1e-6, 16


def check_width(fwhm: float) -> None:
    """Refuse a width that makes no sense on a brain."""
    if not 0 <= fwhm <= WIDEST_MM:
        raise InputError(f"the FWHM is {fwhm:g}; give 0 to {WIDEST_MM:g} mm")


def check_not_a_test(path: Path) -> None:
    """Warn of smoothing a file that is named as a GLM's maps of t and of significance are."""
    if {"sig", "t", "corrected"} & set(path.name.lower().split(".")):
        warn(
            "is named as a map of t or significance, which is no longer a test once it is "
            "smoothed; to get p values, smooth the series and fit the model again",
            path,
        )


def _laplacian(points: Array, faces: Array) -> tuple[sparse.csr_array, float]:
    """The cotangent Laplacian over vertex areas, in 1/mm², and a bound on its eigenvalues."""
    areas, count = np.linalg.norm(face_normals(points, faces), axis=1), len(points)
    # Slivers conduct without limit, and would set the number of steps for the whole mesh.
    areas = np.maximum(areas, 1e-3 * np.median(areas) + 1e-30)
    links = sparse.csr_array((count, count))
    for k in range(3):
        a, b, apex = faces[:, k - 1], faces[:, k - 2], points[faces[:, k]]
        share = ((points[a] - apex) * (points[b] - apex)).sum(axis=1) / (4 * areas)
        links += sparse.csr_array((share, (a, b)), (count, count))
    links += links.T
    stiffness = sparse.diags_array(links.sum(axis=1)) - links
    reach, mass = abs(stiffness).sum(axis=1), vertex_areas(points, faces) + 1e-30
    bound = _FASTEST * np.median(reach / mass)
    mass = np.maximum(mass, reach / bound)
    return sparse.csr_array(sparse.diags_array(1 / mass) @ stiffness), float((reach / mass).max())


def _diffuse(
    laplacian: sparse.csr_array, bound: float, time: float, values: Array, progress: Progress
) -> Array:
    """exp(-time L) ``values`` (N, K), by Chebyshev's series: far fewer steps than Euler's."""
    from scipy.special import ive

    half = time * bound / 2
    terms = 2 * ive(np.arange(int(6 * np.sqrt(half)) + 12), half)
    terms = terms[: max(int((terms > _TOLERANCE).sum()), 2)]
    terms[0] /= 2
    terms /= terms.sum()  # so that a constant stays exactly what it is
    twice = sparse.csr_array(2 * sparse.eye_array(len(values)) - laplacian * (4 / bound))
    before, now = values, twice @ values / 2
    total = terms[0] * before + terms[1] * now
    for n, term in enumerate(terms[2:]):
        progress(n / len(terms), "Smoothing")
        before, now = now, twice @ now - before
        total += term * now
    return np.asarray(total)


def smooth_surface(
    hemisphere: Hemisphere,
    overlay: SurfaceMap,
    fwhm: float,
    *,
    label: Array | None = None,
    progress: Progress = silent,
) -> SurfaceMap:
    """Smooth by a Gaussian of ``fwhm`` mm along the white surface, at any mesh density.

    Nothing flows into or out of vertices that have no value, or that lie outside ``label``
    (V0,) bool. The latter have no value in the result.
    """
    check_width(fwhm)
    mesh = overlay.mesh
    hemisphere.check_owns(mesh, overlay.path)
    if overlay.holds_ids:
        raise InputError("holds labels, which cannot be smoothed", overlay.path)
    usable = np.isfinite(overlay.values) & label_mask(label, mesh)
    if not usable.any():
        raise InputError("has no value here to smooth", overlay.path)
    out, points = np.where(usable, overlay.values, np.nan), mesh.carry(hemisphere.white)
    time = (fwhm / FWHM_PER_SIGMA) ** 2 / 2
    for _, alike in groupby(range(len(out) if fwhm else 0), lambda n: usable[n].tobytes()):
        frames = list(alike)
        faces = mesh.faces[usable[frames[0]][mesh.faces].all(axis=1)]
        if not len(faces):
            continue
        joined = np.bincount(faces.ravel(), minlength=mesh.n_vertices) > 0
        operator = _laplacian(points[joined], (np.cumsum(joined) - 1)[faces])
        for start in frames[::_BLOCK]:
            end = min(start + _BLOCK, frames[-1] + 1)
            step = part(progress, start / len(out), end / len(out))
            flow = partial(_diffuse, *operator, time, progress=step)
            values, period = out[start:end, joined].T.astype(float, "C"), overlay.period
            found = flow(values) if period is None else blend_phases(flow, values, period)
            out[start:end, joined] = found.T

    def alike_in_time(weights: Array) -> Array:
        timed = SurfaceMap(mesh, np.where(usable[-1], weights, np.nan))
        return smooth_surface(hemisphere, timed, fwhm, progress=part(progress, 1, 1)).values

    timing = overlay.timing
    if timing is not None and usable[-1].any():  # a vertex now mixes its neighbours' slices too
        timing = timing.blended(alike_in_time)
    return replace(overlay, values=out.astype(np.float32, copy=False), timing=timing)
