"""The boundary-based fit of six parameters (after Greve and Fischl 2009)."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from analysis.compute import small_matrices
from analysis.errors import InputError
from analysis.geometry.grid import transform
from analysis.geometry.hemisphere import Hemisphere
from analysis.progress import Progress, part, silent
from analysis.registration import CONTRASTS
from analysis.registration.border import SATURATES_AT, contrast_of, some_of
from analysis.registration.climb import Slope, well_inside
from analysis.registration.search import APART_MM, FEWEST_POINTS, Place, Search
from analysis.registration.target import Target
from analysis.registration.unsaved import with_registration
from analysis.sampling.recipe import choose
from analysis.sampling.run import Run
from analysis.types import Array

_SIGNS = {"t2": 1, "t1": -1}
CONTRAST_WORDS = {"t2": "grey brighter than white (T2*)", "t1": "grey darker than white (T1)"}
# False peaks in real and simulated images stay under 0.1, or within 1.3 times of one another.
_LOWEST_PEAK, _AHEAD_OF_RIVAL = 0.12, 1.7
_FITTED_POINTS = 50_000
_HALF_TRUSTED_VOXELS, _AROUND_LABEL_MM = 100, 15.0


class NoBorder(InputError):
    """No one place in the image is clearly the grey-white border."""


@dataclass(frozen=True, eq=False)
class Registration:
    """``run`` is the run with its fitted registration, and ``contrast`` is ``t2`` or ``t1``.

    ``uncertainty_mm`` is the standard error of where the fit puts the cortex.
    """

    run: Run
    contrast: str
    uncertainty_mm: float
    target: Target = field(repr=False)

    @property
    def sign(self) -> int:
        """1 if grey matter is the brighter, else -1."""
        return _SIGNS[self.contrast]

    @property
    def sides(self) -> list[str]:
        """The hemispheres that the volume holds some of, or some of the label of."""
        matrix = self.run.anatomy_to_scanner
        return [side for side in self.target.hemispheres if len(self.target.covered(matrix, side))]

    def summary(self, side: str | None = None) -> dict[str, Any]:
        """The scores and the movement, over the label or all covered cortex, or that of ``side``.

        ``shift_mm`` is the mean movement of the cortex in the anatomy, along R, A and S.
        """
        from scipy.spatial.transform import Rotation

        target, start = self.target, self.target.run.anatomy_to_scanner
        fitted = self.run.anatomy_to_scanner
        points = target.border.white[target.covered(fitted, side)]
        move = np.linalg.inv(start) @ fitted
        moves = transform(move, points) - points
        lengths = np.linalg.norm(moves, axis=1)
        return {
            "score_before": target.score(start, self.sign, side),
            "score": target.score(fitted, self.sign, side),
            "moved_mm": float(lengths.mean()),
            "moved_max_mm": float(lengths.max()),
            "shift_mm": moves.mean(axis=0).tolist(),
            "rotation_deg": float(np.degrees(Rotation.from_matrix(move[:3, :3]).magnitude())),
            "uncertainty_mm": self.uncertainty_mm,
            "contrast": self.contrast,
        }

    def sentence(self) -> str:
        """What the fit did."""
        facts, where = self.summary(), "label" if self.target.has_label else "cortex"
        text = (
            f"The fit moves the {where} by {facts['moved_mm']:.2f} mm on average "
            f"({facts['moved_max_mm']:.2f} mm at most, with a rotation of "
            f"{facts['rotation_deg']:.1f}°). The score goes from {facts['score_before']:.2f} to "
            f"{facts['score']:.2f}, with {CONTRAST_WORDS[self.contrast]}."
        )
        return f"{text} The fit's standard error is {self.uncertainty_mm:.2f} mm."


def fit_registration(
    hemisphere: Hemisphere | Mapping[str, Hemisphere],
    run: Run,
    *,
    label: Array | Mapping[str, Array] | None = None,
    contrast: str = "auto",
    progress: Progress = silent,
) -> Registration:
    """Move the cortex rigidly, from the run's registration, onto its grey-white border.

    Give both hemispheres by side, as ``load_subject`` returns them, for one fit to both. The fit
    is weighted to ``label`` (V0,) bool, or to labels by side. ``contrast`` is ``t2`` if grey matter
    is brighter than white, ``t1`` if it is darker, or ``auto``.
    """
    choose("contrast", contrast, CONTRASTS)
    target = Target.of(hemisphere, run, label, part(progress, 0, 0.3))
    return fit_to(target, contrast, part(progress, 0.3, 1))


@small_matrices()
def fit_to(target: Target, contrast: str, progress: Progress) -> Registration:
    """``fit_registration``, with the image already read."""
    run = target.run
    place = _find(target, part(progress, 0, 0.8))
    found = "t2" if place.sign > 0 else "t1"
    if contrast not in ("auto", found):
        raise InputError(
            f"has {CONTRAST_WORDS[found]}, but the contrast was given as {contrast}",
            run.volume.path,
        )
    to_voxel, weights = place.to_voxel, np.ones(len(target.border.white))
    progress(0.8, "Refining the fit")
    if target.has_label:
        weights = _label_weights(target, to_voxel)
        for _ in range(2):
            slope = _slope(target, to_voxel, target.border.wide, weights, place.sign)
            to_voxel = to_voxel @ replace(slope, scale=place.sign * SATURATES_AT).climb(40)
    # Each round takes the points that the round before left inside the volume.
    for n in range(3):
        progress(0.85 + 0.04 * n, "Refining the fit")
        slope = _slope(target, to_voxel, target.border.close, weights, place.sign)
        to_voxel = to_voxel @ slope.climb(30)
    matrix = run.grid.voxel_to_scanner @ to_voxel
    matrix[3] = 0, 0, 0, 1
    points = target.border.white[some_of(target.covered(matrix), 2000)]
    if not len(points):
        raise run.misses("label")
    uncertainty = replace(slope, to_voxel=to_voxel).uncertainty(points)
    if uncertainty > (limit := max(run.grid.voxel_size.min() / 2, 1.0)):
        raise NoBorder(
            f"shows no grey-white border that fixes this cortex to within {limit:.1f} mm",
            run.volume.path,
        )
    return Registration(with_registration(run, matrix), found, uncertainty, target)


def _find(target: Target, progress: Progress) -> Place:
    """The one clear peak. All of the cortex and both signs of contrast compete for it."""
    run = target.run
    if target.is_signed:
        raise NoBorder(
            "has negative values, as a statistic does; give the raw or mean EPI", run.volume.path
        )
    search, start = Search(target.image, run.grid, target.border), run.anatomy_to_voxel
    backward = run.grid.scanner_to_voxel @ np.linalg.inv(run.anatomy_to_scanner)
    progress(0, "Searching near the registration")
    starts = [(matrix, sign) for matrix in (start, backward) for sign in _SIGNS.values()]
    places = search.climb([*starts, *search.near(start)], part(progress, 0.1, 0.3))
    if (best := _clear_winner(search, places)) is None:
        starts = search.far(start, part(progress, 0.3, 0.9))
        best = _clear_winner(search, places + search.climb(starts, part(progress, 0.9, 1)))
    if best is not None:
        return best
    if not run.grid.contains(run.to_voxels(target.border.white)).any():
        raise run.misses("surface")
    raise NoBorder(
        "shows no grey-white border that fits this cortex, at any shift or within 15° of its "
        "orientation. It may have too little contrast or coverage, be another subject's, or be "
        "mirrored",
        run.volume.path,
    )


def _clear_winner(search: Search, places: list[Place]) -> Place | None:
    best = max(places, key=lambda place: place.strength, default=None)
    if best is None or best.height < _LOWEST_PEAK:
        return None
    rivals = [p.strength for p in places if search.gap(best, p.to_voxel) > 2 * APART_MM]
    return best if best.strength >= _AHEAD_OF_RIVAL * max(rivals, default=0) else None


def _slope(target: Target, to_voxel: Array, pairs: Array, weights: Array, sign: int) -> Slope:
    """Over the pairs that lie in the image, with a scale at which their contrast still counts."""
    contrast = contrast_of(target.image, to_voxel, pairs)
    usable = np.isfinite(contrast) & (weights > 1e-4 * weights.max())
    inner = usable & well_inside(target.image.shape, to_voxel, pairs)
    usable = inner if inner.sum() >= FEWEST_POINTS else usable
    if not usable.any():
        raise target.run.misses("label")
    # Every point of a small label is kept, however many lie around it.
    rows, shares = [], []
    for group in (usable & target.wanted, usable & ~target.wanted):
        rows.append(some_of(np.flatnonzero(group), _FITTED_POINTS))
        shares.append(weights[rows[-1]] * group.sum() / max(len(rows[-1]), 1))
    chosen = np.concatenate(rows)
    scale = max(2 * float(np.median(np.abs(contrast[chosen]))), 1e-3)
    return Slope(target.image, to_voxel, pairs[chosen], np.concatenate(shares), sign * scale)


def _label_weights(target: Target, to_voxel: Array) -> Array:
    """(N,) most of the weight for the label, and the rest for the cortex around it. A label of few
    voxels cannot fix six parameters, so the smaller it is, the more its surroundings count."""
    from scipy.spatial import KDTree

    border, grid = target.border, target.run.grid
    covered = np.isfinite(contrast_of(target.image, to_voxel, border.close))
    inside = covered & target.wanted
    if not inside.any():
        raise target.run.misses("label")
    voxels = len(np.unique(transform(to_voxel, border.white[inside]).round(), axis=0))
    share = voxels / (voxels + _HALF_TRUSTED_VOXELS * max(1, 2 / grid.voxel_size.mean()))
    tree = KDTree(border.white[some_of(np.flatnonzero(inside), 2000)])
    gaps = tree.query(border.white, distance_upper_bound=4 * _AROUND_LABEL_MM)[0]
    around = np.where(covered & ~inside, np.exp(-0.5 * (gaps / _AROUND_LABEL_MM) ** 2), 0)
    return np.asarray(share * inside / inside.sum() + (1 - share) * around / max(around.sum(), 1))
