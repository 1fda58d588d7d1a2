"""Building hemispheres from surface files that are opened one at a time."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis.errors import InputError, warn
from analysis.geometry.hemisphere import SIDES, Hemisphere
from analysis.geometry.subdivide import subdivided_size
from analysis.io.sides import side_of
from analysis.io.subject import load_hemisphere
from analysis.io.surfaces import read_surface
from analysis.progress import Progress
from analysis.sampling.recipe import LEVELS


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
    progress: Progress,
) -> dict[str, Hemisphere]:
    """The hemispheres after opening ``surfaces``, each a role and a file, or a new ``anat``.

    A pial or inflated surface joins the open hemisphere that has its triangles. A white surface
    replaces the hemisphere, unless that had no white surface of its own yet.
    """
    if not surfaces and not any(h.files for h in open_now.values()):
        raise InputError("is the anatomy of a surface; open the surface first", anat)
    given: dict[str, dict[str, Path]] = {}
    for role, path in sorted(
        surfaces, key=lambda surface: (surface[0] == "flat", surface[0] != "white")
    ):
        progress(0, f"Reading {path.name}")
        if role == "flat":
            own = side_of(path) or next(iter(given or open_now), "")
            if own not in given and not (own in open_now and open_now[own].files):
                raise InputError(
                    "is a flat map; open it with the surface that it was cut from", path
                )
            given.setdefault(own, dict(open_now[own].files) if own in open_now else {})[role] = path
            continue
        stored = read_surface(path)
        by_position = "lh" if stored.points[:, 0].mean() <= 0 else "rh"
        side = stored.side or (hemi if hemi in SIDES else next(iter(given or open_now), None))
        if side is None or (role == "white" and not stored.side and hemi not in SIDES):
            side = by_position
            warn(f"names no hemisphere; taken as {side} from its position", path)
        old = open_now.get(side)
        if side not in given and old and np.array_equal(old.mesh.faces, stored.faces):
            had_white = old.files.get("white") not in (
                old.files.get(r) for r in ("pial", "inflated")
            )
            if role != "white" or not had_white:
                given[side] = dict(old.files)
        given.setdefault(side, {})[role] = path
    for side, old in open_now.items() if anat else ():
        given.setdefault(side, dict(old.files))

    hemispheres = {side: h for side, h in open_now.items() if h.files}
    for side, files in given.items():
        if "white" not in files:
            files["white"] = files.get("pial") or files["inflated"]
            warn(
                "stands in for the white surface, at depth 0, until that is opened", files["white"]
            )
        paths = [files.get(role) for role in ("pial", "inflated")]
        new = load_hemisphere(
            files["white"],
            *paths,
            flat=files.get("flat"),
            anat=anat or files.get("anat"),
            side=side,
            progress=progress,
        )
        old = open_now.get(side)
        # Layers outlive a new surface only if the cortex that they were sampled on has not moved.
        if (
            old
            and np.array_equal(old.mesh.faces, new.mesh.faces)
            and np.array_equal(old.white, new.white)
        ):
            new = replace(new, mesh=old.mesh)
        hemispheres[side] = new
    # A hemisphere of another anatomy cannot stay beside the new one.
    newest = hemispheres[next(iter(given))].frame.anatomy
    return {
        side: h
        for side, h in hemispheres.items()
        if side in given
        or (h.frame.anatomy is None and newest is None)
        or (h.frame.anatomy and newest and h.frame.anatomy.fills_same_box(newest))
    }


def hemisphere_for(
    hemispheres: dict[str, Hemisphere], path: Path, side: str | None, count: int | None = None
) -> Hemisphere:
    """The hemisphere for a file that names ``side`` and has ``count`` vertices, where known."""
    if side in hemispheres:
        return hemispheres[str(side)]
    fitting = list(hemispheres.values())
    if len(fitting) > 1 and count is not None:
        fitting = [
            h for h in fitting if any(subdivided_size(h.mesh, n).vertices == count for n in LEVELS)
        ] or fitting[:1]
    if len(fitting) > 1:
        raise InputError("could be of either hemisphere; begin its name with lh. or rh.", path)
    if side is not None and count is not None:
        warn(f"seems to be of hemisphere {side}, but is put on {fitting[0].side}", path)
    elif side is not None:
        raise InputError(f"is of hemisphere {side}, which is not open", path)
    return fitting[0]
