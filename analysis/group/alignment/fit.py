"""Aligning spheres to their moving mean, or to a target (Qubad et al. 2022)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from analysis.compute import small_matrices
from analysis.geometry.triangles import unit
from analysis.group.alignment.elastic import Sheet
from analysis.group.alignment.globe import Picture, globe, level_for
from analysis.group.alignment.rigid import best_rotation
from analysis.progress import Progress, each, part
from analysis.types import Array


@dataclass(frozen=True)
class Level:
    """On globe number ``grid``, with the folds smoothed by ``fwhm`` mm and the sheet ``stiffer`` by
    a factor. Curvature counts by ``curv`` against 1 for depth. Each subject takes some ``steps``
    towards the others, in each of the ``rounds``."""

    grid: int
    fwhm: float
    curv: float
    stiffer: float
    rounds: int
    steps: int


LEVELS = (
    Level(4, 24, 0, 2, 2, 30),
    Level(4, 12, 0, 1.5, 2, 30),
    Level(5, 6, 0.3, 1, 2, 30),
    Level(6, 2, 0.3, 1, 2, 15),
)
_BROAD_MM = 40


def _standard(values: Array) -> Array:
    shares = globe(level_for(len(values))).shares
    centred = values - shares @ values
    return np.asarray(centred / np.sqrt(shares @ centred**2))


class Folds:
    """A subject's depth and curvature (V, 2) on a globe, as each level sees them."""

    def __init__(self, values: Array) -> None:
        self.levels: list[Array] = []
        grid, width = globe(level_for(len(values))), 0.0
        for fwhm, curv in (*((x.fwhm, x.curv) for x in reversed(LEVELS)), (_BROAD_MM, 0)):
            values, width = grid.smoothed(values, np.sqrt(fwhm**2 - width**2)), fwhm
            seen = _standard(values) * (1, np.sqrt(curv))
            self.levels.insert(0, seen[:, : 2 if curv else 1].astype(np.float32))
        self.broad = self.levels.pop(0)


def fit_spheres(
    subjects: Sequence[Folds], target: Folds | None, stiffness: float, progress: Progress
) -> tuple[list[Array], list[Array]]:
    """For each subject: its rotation (3, 3), and where on its sphere each vertex of the folds'
    globe belongs (V, 3). With no ``target``, a first pass makes a mean for the second to start
    from."""
    with small_matrices():
        if target is not None:
            return _one_pass(subjects, target, target, stiffness, progress)
        places = _one_pass(subjects, subjects[0], None, stiffness, part(progress, 0, 0.5))[1]
        seen = [Picture(x.levels[-1]).read(own) for x, own in zip(subjects, places, strict=True)]
        mean = Folds(np.mean(seen, axis=0))
        return _one_pass(subjects, mean, None, stiffness, part(progress, 0.5, 1))


def _one_pass(
    subjects: Sequence[Folds],
    pose: Folds,
    target: Folds | None,
    stiffness: float,
    progress: Progress,
) -> tuple[list[Array], list[Array]]:
    rotations = []
    for own, step in each(subjects, part(progress, 0, 0.15)):
        step(0, "Rotating")
        wanted = pose.broad[:, 0], pose.levels[1][:, 0]
        rotations.append(best_rotation(Picture(own.broad), Picture(own.levels[1]), wanted))
    finest = level_for(len(pose.broad))
    places = [globe(min(LEVELS[0].grid, finest)).points @ rotation.T for rotation in rotations]
    work = np.cumsum([0, *(4**x.grid * x.rounds * x.steps for x in LEVELS)])
    ends = 0.15 + 0.85 * work / work[-1]
    for n, level in enumerate(LEVELS):
        grid = globe(min(level.grid, finest))
        if len(places[0]) < len(grid.points):
            places = [unit(grid.mesh.carry(own)) for own in places]
        sheet, step = Sheet(grid, stiffness * level.stiffer), part(progress, ends[n], ends[n + 1])
        wanted_here = None if target is None else target.levels[n][: len(grid.points)]
        _one_level(sheet, level, [x.levels[n] for x in subjects], wanted_here, places, step)
    return rotations, places


def _one_level(
    sheet: Sheet,
    level: Level,
    folds: list[Array],
    target: Array | None,
    places: list[Array],
    progress: Progress,
) -> None:
    """Moves ``places``. Each subject is drawn to the mean of the others, since its own part in the
    whole mean would hold it where it is."""
    seen = [Picture(own).read(at) for own, at in zip(folds, places, strict=True)]
    total = np.sum(seen, axis=0)
    for n, step in each([*range(len(folds))] * level.rounds, progress):
        step(0, f"Deforming, with folds smoothed by {level.fwhm:g} mm")
        wanted = (total - seen[n]) / (len(folds) - 1) if target is None else target
        picture = Picture(folds[n])
        places[n] = sheet.fitted(places[n], picture, wanted, level.steps)
        total, seen[n] = total - seen[n], picture.read(places[n])
        total = total + seen[n]
