"""Subjects to align: one real cortex, whose sphere is turned and warped by known amounts."""

from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.mesh import Mesh
from analysis.geometry.triangles import unit
from analysis.io.output import write_text
from analysis.io.overlays import read_values, save_curv
from analysis.io.surfaces import SPHERE_RADIUS_MM, read_surface, save_sphere, save_surface
from analysis.phantom import NOTICE
from analysis.phantom.anatomy import C_RAS, fsaverage5_file
from analysis.phantom.build import Phantom
from analysis.progress import Progress
from analysis.types import Array

FOLDED_SUBJECTS = ("simulated-1", "simulated-2", "simulated-3")
_WAVES = 6


def warped(sphere: Array, degrees: float, mm: float, seed: int) -> Array:
    """``sphere`` (V, 3), which is unit vectors, moved smoothly by a mean of ``mm`` at the usual
    radius, and then turned by ``degrees`` about a random axis."""
    random = np.random.default_rng(seed)
    waves = np.sin(
        3 * sphere @ unit(random.normal(size=(_WAVES, 3))).T + random.uniform(0, 7, _WAVES)
    )
    shifts = waves @ random.normal(size=(_WAVES, 3))
    shifts -= sphere * (shifts * sphere).sum(axis=1, keepdims=True)
    shifts *= mm / SPHERE_RADIUS_MM / np.linalg.norm(shifts, axis=1).mean()
    turn = Rotation.from_rotvec(degrees * unit(random.normal(size=(1, 3)))[0], degrees=True)
    return np.asarray(turn.apply(unit(sphere + shifts)))


def save_folded_subjects(folder: Path, phantom: Phantom, progress: Progress) -> None:
    """Each is fsaverage5, with its sphere turned by 15° and warped by 5 mm."""
    white, sphere = (read_surface(fsaverage5_file(name)) for name in ("white", "sphere"))
    mesh = Mesh(white.faces, len(white.points))
    hemisphere = Hemisphere("lh", mesh, white.points + C_RAS, frame=phantom.hemisphere.frame)
    for seed, name in enumerate(FOLDED_SUBJECTS):
        surf = folder / name / "surf"
        write_text(folder / name / "README.txt", f"{NOTICE}\n")
        save_surface(surf / "lh.white", hemisphere)
        save_sphere(surf / "lh.sphere", hemisphere, warped(unit(sphere.points), 15, 5, seed))
        for measure in ("sulc", "curv"):
            save_curv(surf / f"lh.{measure}", read_values(fsaverage5_file(measure))[0][0], mesh)
