"""Hemispheres from a FreeSurfer subject or from single files."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from analysis.errors import InputError, warn
from analysis.geometry.hemisphere import SIDES, Hemisphere
from analysis.geometry.mesh import Mesh
from analysis.io.files import as_path
from analysis.io.flat import load_flat
from analysis.io.formats.derivatives import surfaces_in
from analysis.io.formats.spec import read_spec
from analysis.io.links import followed, stub_target
from analysis.io.overlays import read_values
from analysis.io.placing import ANATOMY_NAMES, place_surfaces
from analysis.io.sides import side_named
from analysis.io.surfaces import read_surface
from analysis.io.volumes import load_volume
from analysis.progress import Progress, each, silent
from analysis.types import AnyPath

# FreeSurfer 7 makes lh.pial a link, which copying between systems often breaks.
_ENDINGS = ("", ".T2", ".FLAIR", ".T1", ".surf.gii", ".gii")
_FLAT_NAMES = (
    "flat.surf.gii",
    "full.flat.patch.3d",
    "cortex.patch.flat",
    "*.patch.flat",
    "*flat.patch*",
)


def load_hemisphere(
    white: AnyPath,
    pial: AnyPath | None = None,
    inflated: AnyPath | None = None,
    *,
    flat: AnyPath | Literal[False] | None = None,
    anat: AnyPath | None = None,
    side: str | None = None,
    surface_frame: str | None = None,
    progress: Progress = silent,
) -> Hemisphere:
    """Read a hemisphere from single surface files.

    ``anat`` is the volume that the surfaces were made from, for those that lack its geometry.
    ``flat`` is a patch or a flat GIFTI surface; False spares looking for one. ``side`` (``lh`` or
    ``rh``) is needed only where neither name nor content tells. ``surface_frame`` (``tkr`` or
    ``scanner``) overrules what the files say of their points.
    """
    given = {"white": white, "pial": pial, "inflated": inflated}
    files = {name: as_path(path) for name, path in given.items() if path is not None}
    stored = {}
    for name, step in each(list(files), progress):
        step(0, f"Reading {files[name].name}")
        stored[name] = read_surface(files[name])
    first = stored["white"]
    for name, surface in stored.items():
        if len(surface.points) != len(first.points):
            raise InputError(
                f"has {len(surface.points):,} vertices, but {files['white'].name} has "
                f"{len(first.points):,}",
                files[name],
            )
        if not np.array_equal(surface.faces, first.faces):
            raise InputError(f"has other triangles than {files['white'].name}", files[name])
        if surface.side and (side := side or surface.side) != surface.side:
            raise InputError(f"is of hemisphere {surface.side}, not {side}", files[name])

    if anat is not None:
        files["anat"] = as_path(anat)
        load_volume(files["anat"])  # a wrong file is refused, even if it is not needed
    elif (beside := _anatomy_beside(files["white"])) is not None:
        files["anat"] = beside
    points, frame = place_surfaces(stored, files, surface_frame)
    if side is None:
        side = "lh" if first.points[:, 0].mean() <= 0 else "rh"
        warn(f"names no hemisphere; taken as {side} from its position", files["white"])
    hemisphere = Hemisphere(
        side,
        Mesh(first.faces, len(first.points)),
        points["white"],
        points.get("pial"),
        points.get("inflated"),
        frame=frame,
        files=files,
    )
    hemisphere = hemisphere if flat is False else _with_flat(hemisphere, flat)
    return _with_measure(_with_measure(hemisphere, "curv", "curvature"), "thickness", "thickness")


def _with_flat(hemisphere: Hemisphere, given: AnyPath | None) -> Hemisphere:
    """Add the flat map that was given, or else one in the subject's surf folder."""
    folder = hemisphere.files["white"].absolute().parent
    names = (f"{hemisphere.side}.{name}" for name in _FLAT_NAMES if folder.name == "surf")
    path = (
        as_path(given)
        if given
        else next((p for name in names for p in sorted(folder.glob(name))), None)
    )
    if path is None:
        return hemisphere
    try:
        return replace(
            hemisphere,
            flat=load_flat(path, hemisphere.mesh),
            files={**hemisphere.files, "flat": path},
        )
    except InputError as error:
        if given:
            raise
        warn(f"{error.cause}, so there is no flat map", path)
        return hemisphere


def _with_measure(hemisphere: Hemisphere, name: str, field: str) -> Hemisphere:
    """Add the curv or thickness file beside the white surface, if it is for this mesh."""
    path = hemisphere.files["white"].with_name(f"{hemisphere.side}.{name}")
    if not path.exists():
        return hemisphere
    try:
        values = read_values(followed(path))[0][0]
    except InputError as error:
        warn(f"{error.cause}; {field} is computed instead", path)
        return hemisphere
    if len(values) != hemisphere.mesh.n_vertices:
        return hemisphere
    fields: dict[str, Any] = {
        field: np.nan_to_num(values),
        "files": {**hemisphere.files, name: path},
    }
    return replace(hemisphere, **fields)


def _anatomy_beside(surface: Path) -> Path | None:
    """The anatomy of the subject whose surf, SUMA or anat folder holds ``surface``."""
    folder = surface.absolute().parent
    paths = sorted(folder.glob("*_SurfVol.nii*"))
    paths += sorted(
        x for x in folder.glob("sub-*_desc-preproc_T1w.nii*") if "_space-" not in x.name
    )
    if folder.name == "surf":
        paths = [folder.parent / "mri" / name for name in ANATOMY_NAMES]
    return next((followed(path) for path in paths if path.is_file()), None)


def find_subject(subject: AnyPath) -> Path:
    """The folder of a subject given by its path, or by its name in ``$SUBJECTS_DIR``. A .spec file
    or an anat folder of fMRIPrep's stands for itself."""
    folder, home = as_path(subject), os.environ.get("SUBJECTS_DIR")
    if folder.suffix.lower() == ".spec" and folder.is_file():
        return folder
    candidates = [folder, *([Path(home) / folder] if home else [])]
    if folder.absolute().name == "surf":
        candidates.append(folder.absolute().parent)
    for candidate in candidates:
        if (candidate / "surf").is_dir() or any(surfaces_in(candidate, side) for side in SIDES):
            return candidate
    if folder.exists():
        raise InputError("is not a FreeSurfer subject: it has no surf folder", folder)
    where = f"here or in {home}" if home else "and $SUBJECTS_DIR is not set"
    raise InputError(f"there is no such subject {where}", folder)


def _surface_file(folder: Path, side: str, name: str) -> Path | None:
    paths = [folder / "surf" / f"{side}.{name}{ending}" for ending in _ENDINGS]
    for path in paths:
        real = followed(path)
        if real.is_file() and real.stat().st_size > 64 and stub_target(real) is None:
            return real
    # Let the reader say what is wrong with a file that is there but unusable.
    return paths[0] if os.path.lexists(paths[0]) else None


def subject_files(subject: AnyPath, hemi: str | None = None) -> dict[str, dict[str, Path]]:
    """The surface files of each hemisphere that is asked for, or else present."""
    hemi = hemi and side_named(hemi)
    if hemi not in (None, "both", *SIDES):
        raise InputError(f"hemi is {hemi!r}; choose from lh, rh, both")
    folder = find_subject(subject)
    if folder.is_file():
        return _chosen(read_spec(folder).surfaces, hemi, folder)
    if not (folder / "surf").is_dir():
        return _chosen({s: own for s in SIDES if (own := surfaces_in(folder, s))}, hemi, folder)
    found = {}
    for side in SIDES if hemi in (None, "both") else [str(hemi)]:
        paths = {name: _surface_file(folder, side, name) for name in ("white", "pial", "inflated")}
        if paths["white"] is not None:
            found[side] = {name: path for name, path in paths.items() if path is not None}
        elif hemi is not None:
            raise InputError("does not exist", folder / "surf" / f"{side}.white")
    if not found:
        raise InputError("has neither lh.white nor rh.white", folder / "surf")
    return found


def _chosen(
    found: dict[str, dict[str, Path]], hemi: str | None, path: Path
) -> dict[str, dict[str, Path]]:
    sides = list(found) if hemi is None else SIDES if hemi == "both" else [hemi]
    if lacking := [side for side in sides if side not in found]:
        raise InputError(f"has no surface of {lacking[0]}", path)
    return {side: found[side] for side in sides}


def load_subject(
    subject: AnyPath,
    hemi: str | None = None,
    *,
    anat: AnyPath | None = None,
    surface_frame: str | None = None,
    progress: Progress = silent,
) -> dict[str, Hemisphere]:
    """Read a FreeSurfer subject's hemispheres: ``lh``, ``rh``, ``both``, or those present."""
    files = subject_files(subject, hemi)
    return {
        side: load_hemisphere(
            **files[side], anat=anat, side=side, surface_frame=surface_frame, progress=step
        )
        for side, step in each(list(files), progress)
    }
