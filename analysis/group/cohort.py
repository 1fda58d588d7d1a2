"""The maps of several subjects, on one mesh."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.mesh import Mesh
from analysis.io.files import as_path, bare_name
from analysis.io.overlays import check_side, read_values, wanted_by
from analysis.io.stored_mesh import mesh_of_file
from analysis.limits import require_memory
from analysis.progress import Progress, each, silent
from analysis.types import AnyPath, Array


@dataclass(frozen=True, eq=False)
class Cohort:
    """``maps`` has the frames of every file in order, and ``names`` has a name for each."""

    maps: SurfaceMap
    names: tuple[str, ...]


def subject_names(paths: Sequence[Path], count: int) -> tuple[str, ...]:
    """A name for each of ``count`` frames: the part of its file's path that tells it apart."""
    if len(paths) != count or count < 2:
        return tuple(f"map {n + 1}" for n in range(count))
    parts = [(*path.absolute().parts[:-1], bare_name(path))[::-1] for path in paths]
    apart = (names for names in zip(*parts, strict=False) if len(set(names)) == count)
    return next(apart, tuple(map(str, paths)))


def load_cohort(
    paths: Sequence[AnyPath],
    hemisphere: Hemisphere | None = None,
    *,
    label: Array | None = None,
    side: str | None = None,
    progress: Progress = silent,
) -> Cohort:
    """Read a file for each subject, or one with a frame for each, all on the same template.

    Without ``hemisphere`` the maps have no triangles, so no clusters can be found on them. They
    may be on its mesh refined whole, or within ``label`` (V0,) bool. With no hemisphere, CIFTI
    files need the ``side`` that is to be read.
    """
    files, parts, sides = [as_path(path) for path in paths], [], {}
    if not files:
        raise InputError("give the subjects' maps")
    wanted = wanted_by(hemisphere) if hemisphere else {side or "": 0}
    for path, step in each(files, progress):
        step(0, f"Reading {path.name}")
        values, _, told = read_values(path, wanted)
        parts.append(values)
        if len(parts) == 1:
            require_memory(12 * values.size * len(files), "this cohort", "use fewer maps")
        elif any(path.samefile(other) for other in files[: len(parts) - 1]):
            raise InputError("is given twice", path)
        if values.shape[1] != parts[0].shape[1]:
            raise InputError(
                f"has {values.shape[1]:,} vertices and {files[0].name} has "
                f"{parts[0].shape[1]:,}; bring both to one template with `group resample`"
                + ("" if hemisphere else ", or if they list only some vertices, give the surface"),
                path,
            )
        if len(values) != len(parts[0]):
            raise InputError(
                f"has {len(values)} frames and {files[0].name} has {len(parts[0])}", path
            )
        sides[told] = path
        if {"lh", "rh"} <= sides.keys():
            raise InputError("is of the other hemisphere than the maps before it", path)
    values = np.concatenate(parts)
    mesh = Mesh(np.zeros((0, 3), np.int32), values.shape[1])
    if hemisphere is not None:
        mesh = mesh_of_file(files[0], values.shape[1], hemisphere.mesh, label)
        for path in files[1:] if mesh.origin else ():
            if mesh_of_file(path, values.shape[1], hemisphere.mesh, label) is not mesh:
                raise InputError(f"is on another refinement than {files[0].name}", path)
        for told, path in sides.items():
            check_side(told, hemisphere, path)
    return Cohort(SurfaceMap(mesh, values), subject_names(files, len(values)))


def check_files(files: Sequence[Path], frames: int, subjects: int | None = None) -> None:
    """Refuse several files of several frames, unless there is one for each of ``subjects``."""
    if len(files) in (0, 1, frames, subjects):
        return
    if subjects is None:
        cause = f"has {frames // len(files)} frames; give one map for each subject"
    else:
        cause = f"is one of {len(files)} files of betas, but there are {subjects} task maps"
    raise InputError(cause, files[0])


def require_subjects(maps: SurfaceMap, fewest: int, what: str) -> None:
    """Refuse too few frames."""
    if len(maps.values) < fewest:
        raise InputError(f"{what} needs {fewest} or more maps, not {len(maps.values)}", maps.path)
