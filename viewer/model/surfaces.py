"""Building hemispheres from surface files that are opened one at a time."""

import re
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

import numpy as np

from analysis.errors import InputError, warn
from analysis.geometry.hemisphere import SIDES, Hemisphere
from analysis.geometry.subdivide import subdivided_size
from analysis.io.sides import side_of, without_side
from analysis.io.stored_mesh import is_refinement_of
from analysis.io.subject import load_hemisphere
from analysis.io.surfaces import read_surface
from analysis.progress import Progress
from analysis.sampling.recipe import LEVELS
from analysis.types import Array

Files = dict[str, Path]
"""A hemisphere's files by role."""
# The white surface decides the hemisphere, and a flat map needs the others.
_READING_ORDER = {"white": 0, "pial": 1, "inflated": 1, "flat": 2}


def role_of(path: Path) -> str:
    """``flat``, ``inflated`` or ``pial`` if the name says so, else ``white``."""
    name = path.name.lower()
    if re.search("(?<![a-z])(flat|patch)", name):
        return "flat"
    return "inflated" if "infl" in name else "pial" if "pial" in name else "white"


def with_surfaces(
    open_now: dict[str, Hemisphere],
    surfaces: list[tuple[str, Path]],
    hemi: str | None,
    anat: Path | None,
    frame: str | None,
    progress: Progress,
) -> dict[str, Hemisphere]:
    """The hemispheres after opening ``surfaces``, each a role and a file, or with a new ``anat``
    or ``frame``. An empty frame is what the files say, and None is the one that was asked for
    before.

    A pial or inflated surface joins the open hemisphere that has its triangles. A white surface
    replaces the hemisphere, unless that had no white surface of its own yet.
    """
    if not surfaces and not any(h.files for h in open_now.values()):
        raise InputError("is the anatomy of a surface; open the surface first", anat)
    given = _files_by_side(open_now, surfaces, hemi, progress)
    if anat or frame is not None:
        for side, old in open_now.items():
            given.setdefault(side, dict(old.files))
    hemispheres = {side: old for side, old in open_now.items() if old.files}
    for side, files in given.items():
        hemispheres[side] = _load(side, files, anat, frame, open_now.get(side), progress)
    # A hemisphere of another anatomy cannot stay beside the new one.
    newest = hemispheres[next(iter(given))]
    return {
        side: found
        for side, found in hemispheres.items()
        if side in given or _same_anatomy(found, newest)
    }


def _files_by_side(
    open_now: dict[str, Hemisphere],
    surfaces: list[tuple[str, Path]],
    hemi: str | None,
    progress: Progress,
) -> dict[str, Files]:
    """For each hemisphere that changes: the new files, over those of the open one that stay."""
    given: dict[str, Files] = {}
    for role, path in sorted(surfaces, key=lambda surface: _READING_ORDER[surface[0]]):
        progress(0, f"Reading {path.name}")
        likeliest = next(iter(given or open_now), None)
        if role == "flat":
            side = side_of(path) or likeliest or ""
            if side not in given:
                if side not in open_now or not open_now[side].files:
                    raise InputError(
                        "is a flat map; open it with the surface that it was cut from", path
                    )
                given[side] = dict(open_now[side].files)
        else:
            stored = read_surface(path)
            side = stored.side or _unnamed_side(path, stored.points, role, hemi, likeliest)
            if side not in given:
                given[side] = _files_that_stay(open_now.get(side), role, stored.faces)
        given[side][role] = path
    return given


def _unnamed_side(
    path: Path, points: Array, role: str, hemi: str | None, likeliest: str | None
) -> str:
    """The hemisphere of a surface, with ``points`` (V, 3) in RAS, whose file does not say."""
    if hemi in SIDES:
        return str(hemi)
    if role != "white" and likeliest is not None:
        return likeliest
    side = "lh" if points[:, 0].mean() <= 0 else "rh"
    warn(f"names no hemisphere; taken as {side} from its position", path)
    return side


def _files_that_stay(old: Hemisphere | None, role: str, faces: Array) -> Files:
    """Those of the open hemisphere, if a new surface with ``faces`` (F, 3) joins it."""
    if old is None or not np.array_equal(old.mesh.faces, faces):
        return {}
    stand_ins = (old.files.get("pial"), old.files.get("inflated"))
    if role == "white" and old.files.get("white") not in stand_ins:
        return {}
    return dict(old.files)


def _load(
    side: str,
    files: Files,
    anat: Path | None,
    frame: str | None,
    old: Hemisphere | None,
    progress: Progress,
) -> Hemisphere:
    white = files.get("white")
    if white is None:
        white = files.get("pial") or files["inflated"]
        warn("stands in for the white surface, at depth 0, until that is opened", white)
    if frame is None and old is not None and old.files.get("white") == white:
        frame = old.frame.asked
    new = load_hemisphere(
        white,
        files.get("pial"),
        files.get("inflated"),
        flat=files.get("flat"),
        anat=anat or files.get("anat"),
        side=side,
        surface_frame=frame or None,
        progress=progress,
    )
    # Layers outlive a new surface only if the cortex that they were sampled on has not moved.
    if old is None or not np.array_equal(old.mesh.faces, new.mesh.faces):
        return new
    return replace(new, mesh=old.mesh) if np.array_equal(old.white, new.white) else new


def _same_anatomy(first: Hemisphere, second: Hemisphere) -> bool:
    one, other = first.frame.anatomy, second.frame.anatomy
    if one is None or other is None:
        return one is None and other is None
    return one.fills_same_box(other)


def hemisphere_for(
    hemispheres: dict[str, Hemisphere], path: Path, side: str | None, count: int | None = None
) -> Hemisphere:
    """The hemisphere for a file that names ``side`` and has ``count`` vertices, where known."""
    if side in hemispheres:
        return hemispheres[str(side)]
    fitting = list(hemispheres.values())
    if len(fitting) > 1 and count is not None:
        fitting = [h for h in fitting if _could_hold(h, path, count)] or fitting[:1]
    if len(fitting) > 1:
        raise InputError("could be of either hemisphere; begin its name with lh. or rh.", path)
    if side is not None and count is not None:
        warn(f"seems to be of hemisphere {side}, but is put on {fitting[0].side}", path)
    elif side is not None:
        raise InputError(f"is of hemisphere {side}, which is not open", path)
    return fitting[0]


def _could_hold(hemisphere: Hemisphere, path: Path, count: int) -> bool:
    sizes = (subdivided_size(hemisphere.mesh, levels).vertices for levels in LEVELS)
    return count in sizes or is_refinement_of(path, hemisphere.mesh)


def title_of(surfaces: list[Path]) -> str:
    """A name for loose surfaces: their subject's, what their own names share, or their folder's."""
    folder = surfaces[0].absolute().parent
    if folder.name == "surf" and folder.parent.name:
        return folder.parent.name
    if len(surfaces) == 1:
        return surfaces[0].name
    names = [re.split(r"(?<=[._])", without_side(path.name))[:-1] for path in surfaces]
    shared = takewhile(lambda parts: len(set(parts)) == 1, zip(*names, strict=False))
    return "".join(parts[0] for parts in shared).strip("._") or folder.name or surfaces[0].name
