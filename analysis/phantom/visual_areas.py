"""Simulated retinotopy for the demo's cortex, whose V2 is the band that has the stripes.

That band keeps its width around the fovea, which no wedge-dipole map does. So the angle is drawn
from the band's own borders, and only the eccentricity is that model's.
"""

from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from analysis.geometry.geodesic import geodesic_distance
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.triangles import relax
from analysis.io.output import all_or_nothing
from analysis.io.overlays import save_overlay
from analysis.phantom.anatomy import C_RAS, make_hemisphere
from analysis.phantom.retinotopy import NOISE_DEG, measured_maps
from analysis.phantom.stripes import BAND_MM, CALCARINE, make_stripes
from analysis.phantom.wedge_dipole import TrueMaps, WedgeDipole, calcarine_sheet

# From V1 to the outer borders of V2, of V3, and of a quarter field beyond that.
_BORDERS_MM = (0.0, BAND_MM, BAND_MM + 8, BAND_MM + 16)
_LEAST_DEG, _NOISE_FWHM_MM = 0.3, 2.0
_COARSE_FACES = 20_480


def demo_truth(hemisphere: Hemisphere) -> TrueMaps:
    """The maps of the demo's cortex, or of a mirror image with the same vertex numbers."""
    if hemisphere.side == "rh":
        hemisphere = make_hemisphere(
            round(np.emath.logn(4, len(hemisphere.mesh.faces) / _COARSE_FACES))
        )
    mesh, stripes = hemisphere.mesh, make_stripes(hemisphere)
    beyond, tkr = stripes.beyond_v1, hemisphere.white - C_RAS
    back, front = (int(np.linalg.norm(tkr - end, axis=1).argmin()) for end in CALCARINE)
    sheet = calcarine_sheet(hemisphere, back, front)
    mapped = np.isfinite(sheet) & (beyond < _BORDERS_MM[-1])
    v1 = mapped & (beyond <= 0)
    rim = np.intersect1d(mesh.edges[v1[mesh.edges].sum(axis=1) == 1], np.flatnonzero(v1))
    sheet = np.where(mapped, sheet - sheet[rim].real.min(), 0)

    faces = mesh.faces[v1[mesh.faces].all(axis=1)]
    to_rim = geodesic_distance(hemisphere.smoothest, faces, rim)
    in_v1 = 90 * np.abs(sheet.imag) / (np.abs(sheet.imag) + to_rim + 1e-9)
    from_horizontal = np.where(v1, in_v1, np.interp(beyond, _BORDERS_MM, [90, 0, 90, 0]))

    # Outside V1, lines of equal eccentricity run straight across the bands, as the stripes do.
    plane, outside = np.column_stack([sheet.real, sheet.imag]), mapped & ~v1
    mm = np.abs(sheet)
    mm[outside] = mm[rim[KDTree(plane[rim]).query(plane[outside])[1]]]
    mm = relax(mm, mesh.edges[mapped[mesh.edges].all(axis=1)], 10)
    is_dorsal = sheet.imag > 0
    ends = [np.percentile(mm[stripes.v2 & arm], 99) for arm in (is_dorsal, ~is_dorsal)]
    responds = stripes.v2 | (mapped & (mm < np.where(is_dorsal, *ends)))
    return TrueMaps(
        np.where(responds, -np.sign(sheet.imag) * from_horizontal, np.nan),
        np.where(responds, _LEAST_DEG + WedgeDipole().to_wedges(mm), np.nan),
        np.where(responds & (beyond < _BORDERS_MM[2]), np.searchsorted(_BORDERS_MM, beyond), -1),
    )


def demo_retinotopy(
    hemisphere: Hemisphere, noise: float = NOISE_DEG, seed: int = 0
) -> dict[str, SurfaceMap]:
    """``angle``, ``eccentricity`` and ``coherence`` as ``measured_maps`` gives them, for either
    side of the demo's subject."""
    truth = demo_truth(hemisphere)
    return measured_maps(hemisphere, truth, noise, noise_fwhm=_NOISE_FWHM_MM, seed=seed)


def map_file(name: str, side: str = "lh") -> str:
    """Of one of the three maps."""
    return f"{side}.simulated-{name}.func.gii"


def save_retinotopy(folder: Path, hemisphere: Hemisphere, seed: int = 0) -> None:
    """Write the three maps of one side."""
    with all_or_nothing():
        for name, found in demo_retinotopy(hemisphere, seed=seed).items():
            save_overlay(folder / map_file(name, hemisphere.side), found, hemisphere.side)
