"""Aligning one hemisphere of many subjects."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from analysis.errors import InputError
from analysis.geometry.hemisphere import SIDES
from analysis.geometry.inflation import inflate
from analysis.geometry.mesh import Mesh
from analysis.geometry.triangles import vertex_areas
from analysis.group.alignment.average import Carried, average_of
from analysis.group.alignment.fit import LEVELS, Folds, fit_spheres
from analysis.group.alignment.globe import globe, level_for
from analysis.group.alignment.result import Aligned, Alignment
from analysis.group.alignment.subjects import Subject, load_folded, subject_folders
from analysis.group.alignment.unfold import newly_folded, registered_sphere
from analysis.group.spheres import blending, signed_areas
from analysis.io.subject import find_subject
from analysis.limits import require_memory
from analysis.progress import Progress, each, part, silent
from analysis.sampling.recipe import choose
from analysis.types import AnyPath, Array

_COARSEST, _FINEST = 3, 7  # the second has fsaverage's 163,842 vertices
_BYTES_EACH, _ADVICE = 60e6, "align some, and then the rest to their average"
# Real pairs reach about 0.87, and a hemisphere of the other side 0.65.
_LEAST_R, _LEAST_R_IF_STIFF = 0.75, 0.5
STIFFNESS_RANGE = (0.25, 100.0)


def align_subjects(
    subjects: Iterable[AnyPath],
    hemi: str,
    *,
    to: AnyPath | None = None,
    stiffness: float = 1.0,
    progress: Progress = silent,
) -> Alignment:
    """Align FreeSurfer ``subjects`` by their folds, to their own mean or ``to`` another subject.
    More ``stiffness`` distorts their spheres less, and matches the folds less closely."""
    choose("hemi", hemi, SIDES)
    if not STIFFNESS_RANGE[0] <= stiffness <= STIFFNESS_RANGE[1]:
        raise InputError("stiffness must be from {:g} to {:g}".format(*STIFFNESS_RANGE))
    folders = subject_folders(subjects)
    if len(folders) < (2 if to is None else 1):
        raise InputError("give two subjects or more, or a target to align to (--to)")
    require_memory(_BYTES_EACH * len(folders), f"aligning {len(folders)} subjects", _ADVICE)
    loaded = {}
    for name, step in each(list(folders), part(progress, 0, 0.1)):
        step(0, f"Reading {name}")
        loaded[name] = load_folded(folders[name], hemi)
    target = None if to is None else load_folded(find_subject(to), hemi, is_target=True)
    everyone = loaded | ({"the target": target} if target else {})
    without_sulc = [name for name, own in everyone.items() if own.sulc is None]
    folds = {name: own.folds(not without_sulc) for name, own in everyone.items()}
    level = int(np.clip(level_for(max(len(x.sphere) for x in loaded.values())), _COARSEST, _FINEST))
    fitted_on = globe(min(level, LEVELS[-1].grid)).points
    seen = {}
    for name, step in each(list(everyone), part(progress, 0.1, 0.15)):
        step(0, f"Smoothing the folds of {name}")
        seen[name] = blending(everyone[name].sphere, everyone[name].faces, fitted_on) @ folds[name]
    goal = Folds(seen["the target"]) if target else None
    moving = [Folds(seen[name]) for name in loaded]
    rotations, places = fit_spheres(moving, goal, stiffness, part(progress, 0.15, 0.7))

    grid, spheres, ratios, before, after = globe(level), {}, {}, {}, {}
    for n, step in each(range(len(loaded)), part(progress, 0.7, 0.85)):
        name, own = list(loaded.items())[n]
        step(0, f"Averaging {name}")
        spheres[name] = registered_sphere(own, places[n], rotations[n])
        ratios[name] = _log_ratio(
            *(vertex_areas(x, own.faces) for x in (spheres[name], own.sphere))
        )
        before[name] = Carried.of(own, folds[name], 0 * ratios[name], own.sphere, grid)
        after[name] = Carried.of(own, folds[name], ratios[name], spheres[name], grid)
    mesh, averages = Mesh(grid.mesh.faces, len(grid.points)), []
    for carried, step in each([before, after], part(progress, 0.85, 1)):
        mean = average_of(hemi, grid, mesh, list(carried.values()))
        inflated = inflate(mean.hemisphere, progress=step)
        averages.append(replace(mean, hemisphere=replace(mean.hemisphere, inflated=inflated)))
    aim = seen["the target"][:, 0] if target else None
    agreements = _agreements(before, aim), _agreements(after, aim)
    aligned = {
        name: _aligned(own, spheres[name], ratios[name], rotation, *(x[name] for x in agreements))
        for (name, own), rotation in zip(loaded.items(), rotations, strict=True)
    }
    distortion = np.mean([np.abs(own.area_ratio) for own in after.values()], axis=0)
    least_r = _LEAST_R if stiffness <= 2 and not without_sulc else _LEAST_R_IF_STIFF
    return Alignment(aligned, averages[0], averages[1], distortion, target, without_sulc, least_r)


def _log_ratio(new: Array, old: Array) -> Array:
    """0 where either area is none."""
    known = (new > 0) & (old > 0)
    return np.asarray(np.log2(np.where(known, new, 1) / np.where(known, old, 1)))


def _agreements(carried: dict[str, Carried], target: Array | None) -> dict[str, float]:
    """How each subject's depth correlates with the ``target``'s (N,), which is at the globe's first
    vertices, or else with the others' mean."""
    depths = {name: own.folds[:, 0] / own.folds[:, 0].std() for name, own in carried.items()}
    total, found = np.sum(list(depths.values()), axis=0), {}
    for name, own in depths.items():
        other = total - own if target is None else target
        found[name] = float(np.corrcoef(own[: len(other)], other)[0, 1])
    return found


def _aligned(
    own: Subject, sphere: Array, ratio: Array, rotation: Array, r_before: float, r: float
) -> Aligned:
    by_face = _log_ratio(*(signed_areas(points, own.faces) for points in (sphere, own.sphere)))
    degrees = float(np.degrees(Rotation.from_matrix(rotation).magnitude()))
    folded = int(newly_folded(own, sphere).sum())
    return Aligned(own, sphere, ratio, float(np.abs(by_face).mean()), degrees, folded, r_before, r)
