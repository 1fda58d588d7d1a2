"""The subjects' mean cortex under one set of spheres, and how well they agree there."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.spatial.transform import Rotation

from analysis.geometry.grid import LIA, Grid
from analysis.geometry.hemisphere import Frame, Hemisphere
from analysis.geometry.mesh import Mesh
from analysis.group.alignment.globe import Globe
from analysis.group.alignment.subjects import Subject
from analysis.group.spheres import blending
from analysis.io.surfaces import to_tkr
from analysis.types import Array

_FRAME = Frame("tkr", Grid.from_centre(np.full(3, 256), np.ones(3), LIA, np.zeros(3)), "averaged")


@dataclass(frozen=True, eq=False)
class Carried:
    """A subject on a globe: ``folds`` (V, 2), ``surfaces`` (V, 3) by name in its tkr RAS, and the
    log2 ``area_ratio`` (V,) of its registered sphere to its own."""

    folds: Array
    surfaces: dict[str, Array]
    area_ratio: Array

    @classmethod
    def of(cls, own: Subject, folds: Array, ratio: Array, sphere: Array, grid: Globe) -> "Carried":
        """Through ``sphere`` (V0, 3), from ``folds`` (V0, 2) and ``ratio`` (V0,)."""
        weights, hemisphere = blending(sphere, own.faces, grid.points), own.hemisphere
        surfaces = {
            name: (weights @ to_tkr(points, hemisphere.frame)).astype(np.float32)
            for name, points in hemisphere.surfaces.items()
        }
        return cls((weights @ folds).astype(np.float32), surfaces, weights @ ratio)


@dataclass(frozen=True, eq=False)
class Average:
    """``hemisphere`` has the mean surfaces and curvature, on a ``sphere`` (V, 3) of unit vectors.
    ``depth`` (V,) is the mean, and ``variability`` (V,) its SD over subjects, each subject's having
    an SD of 1.

    ``depth_r`` and ``curvature_r`` are means over pairs of subjects, and ``apart`` is the mean
    distance in mm between two subjects' white surfaces. These need two subjects.
    """

    hemisphere: Hemisphere
    sphere: Array
    depth: Array
    variability: Array
    depth_r: float | None
    curvature_r: float | None
    apart: float | None


def average_of(side: str, grid: Globe, mesh: Mesh, subjects: Sequence[Carried]) -> Average:
    """Each head is first moved, turned and scaled to fit the first, and the mean has their mean
    size. A pial surface is made if all have one."""
    names = [name for name in ("white", "pial") if all(name in x.surfaces for x in subjects)]
    whites = [own.surfaces["white"].astype(float) for own in subjects]
    centred = [white - white.mean(axis=0) for white in whites]
    sizes = [float(np.sqrt(np.mean(own**2))) for own in centred]
    placed = []
    for own, white, shape, size in zip(subjects, whites, centred, sizes, strict=True):
        turn = Rotation.align_vectors(centred[0], shape)[0].as_matrix().T * np.mean(sizes) / size
        placed.append({x: (own.surfaces[x] - white.mean(axis=0)) @ turn for x in names})
    centre = np.mean([white.mean(axis=0) for white in whites], axis=0)
    means = {name: np.mean([own[name] for own in placed], axis=0) + centre for name in names}
    depths, curvatures = np.array([own.folds.T for own in subjects]).transpose(1, 0, 2)
    standard = (depths - depths.mean(axis=1, keepdims=True)) / depths.std(axis=1, keepdims=True)
    some = slice(None, None, len(grid.points) // 10_000 + 1)
    gaps = [
        np.linalg.norm(a["white"][some] - b["white"][some], axis=1).mean()
        for a, b in combinations(placed, 2)
    ]
    return Average(
        Hemisphere(
            side, mesh, means["white"], means.get("pial"), None, curvatures.mean(axis=0), _FRAME
        ),
        grid.points,
        depths.mean(axis=0),
        standard.std(axis=0, ddof=1 if gaps else 0),
        _mean_correlation(depths),
        _mean_correlation(curvatures),
        float(np.mean(gaps)) if gaps else None,
    )


def _mean_correlation(rows: Array) -> float | None:
    if len(rows) < 2:
        return None
    return float(np.corrcoef(rows)[np.triu_indices(len(rows), 1)].mean())
