"""Each subject's sphere and folds."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.errors import InputError, warn
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.triangles import relax
from analysis.group.spheres import directions, signed_areas
from analysis.io.files import as_path, expanded
from analysis.io.overlays import load_overlay
from analysis.io.subject import find_subject, load_hemisphere, subject_files
from analysis.io.surfaces import to_tkr
from analysis.types import AnyPath, Array

AVERAGE, UNALIGNED = "average", "average-unaligned"
_ENDINGS = ("", ".surf.gii", ".gii")
_MOST_FOLDED, _DEPTH_STEPS, _ACROSS_MM = 0.02, 60, 15


@dataclass(frozen=True, eq=False)
class Subject:
    """``sphere`` (V, 3) is unit vectors, read from ``sphere_file``. ``faces`` (F, 3) run
    anticlockwise on it. ``sulc`` (V,) is above 0 in sulci, and None if the subject has none."""

    hemisphere: Hemisphere
    sphere: Array
    faces: Array
    sphere_file: Path
    sulc: Array | None

    @property
    def is_on_other_side(self) -> bool:
        """Whether its white surface lies well across the midline of its anatomy."""
        x = to_tkr(self.hemisphere.white, self.hemisphere.frame)[:, 0].mean()
        return bool((x if self.hemisphere.side == "lh" else -x) > _ACROSS_MM)

    def folds(self, with_sulc: bool) -> Array:
        """(V, 2) depth and curvature. Without sulc, smoothed curvature stands in for depth."""
        curvature = self.hemisphere.shading
        if with_sulc and self.sulc is not None:
            return np.column_stack([self.sulc, curvature])
        return np.column_stack(
            [relax(curvature, self.hemisphere.mesh.edges, _DEPTH_STEPS), curvature]
        )


def subject_folders(given: Iterable[AnyPath]) -> dict[str, Path]:
    """By name. A folder of subjects stands for those in it that have a sphere, except
    fsaverage and the averages of an earlier alignment."""
    found: dict[str, Path] = {}
    for path in expanded(map(as_path, given)):
        inside = {sphere.parents[1] for sphere in path.glob("*/surf/?h.sphere*")}
        own = sorted(x for x in inside if not x.name.startswith(("fsaverage", AVERAGE)))
        for folder in own if own and not (path / "surf").is_dir() else [find_subject(path)]:
            name = (
                folder.absolute().name if folder.name not in ("", "..") else folder.resolve().name
            )
            if any(folder.samefile(other) for other in found.values()):
                raise InputError("is given twice", folder)
            if name.casefold() in (AVERAGE, UNALIGNED, *map(str.casefold, found)):
                raise InputError(
                    f"the name {name} is taken, and results go in a folder of it", folder
                )
            found[name] = folder
    return found


def load_folded(folder: Path, side: str, is_target: bool = False) -> Subject:
    """A target's sphere is its registered one, where it has that."""
    files = subject_files(folder, side)[side]
    # Its place in the scanner does not matter here, so a lack of it is not warned of.
    frame = None if files["white"].name.endswith(".gii") else "tkr"
    hemisphere = load_hemisphere(
        files["white"], files.get("pial"), flat=False, side=side, surface_frame=frame
    )
    names = ("sphere.reg", "sphere") if is_target else ("sphere",)
    paths = [files["white"].with_name(f"{side}.{name}{x}") for name in names for x in _ENDINGS]
    path = next((path for path in paths if path.exists()), None)
    if path is None:
        raise InputError("does not exist; recon-all or mris_sphere makes it", paths[-len(_ENDINGS)])
    sphere, faces = directions(hemisphere, path), hemisphere.mesh.faces
    if (signed_areas(sphere, faces).sum() > 0) != hemisphere.winds_outward:
        raise InputError(
            "is a mirror image of the white surface, and no rotation undoes that", path
        )
    if not hemisphere.winds_outward:
        faces = faces[:, ::-1]
    if (share := np.mean(signed_areas(sphere, faces) < 0)) > _MOST_FOLDED:
        raise InputError(f"is not unfolded: {share:.0%} of its triangles are turned over", path)
    if not np.ptp(hemisphere.shading) > 0:
        raise InputError("has no folds to align by", hemisphere.files.get("curv", files["white"]))
    return Subject(hemisphere, sphere, faces, path, _sulc(hemisphere))


def _sulc(hemisphere: Hemisphere) -> Array | None:
    path = hemisphere.files["white"].with_name(f"{hemisphere.side}.sulc")
    if not path.exists():
        return None
    sulc = np.nan_to_num(load_overlay(path, hemisphere).values[0]).astype(float)
    if len(sulc) != len(hemisphere.white) or not np.ptp(sulc) > 0:
        raise InputError("is not a map of depth on the white surface's mesh", path)
    if np.corrcoef(sulc, hemisphere.shading)[0, 1] < 0:
        warn("is positive on the gyri, as HCP's is, so its sign is turned", path)
        return -sulc
    return sulc
