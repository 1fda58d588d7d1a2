"""The boundary-based fit of six parameters (after Greve and Fischl 2009)."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from analysis.compute import small_matrices
from analysis.errors import InputError
from analysis.geometry.grid import transform, voxel_indices
from analysis.geometry.hemisphere import Hemisphere
from analysis.progress import Progress, part, silent
from analysis.registration import CONTRASTS
from analysis.registration.border import SATURATES_AT, contrast_of, distance, some_of
from analysis.registration.climb import Slope, Tether, well_inside
from analysis.registration.search import APART_MM, ASIDE_MM, FEWEST_POINTS, Place, Search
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
LABEL_REACH_MM = 5


class NoBorder(InputError):
    """No one place in the image is clearly the grey-white border."""


class NoBorderInLabel(NoBorder):
    """The cortex as a whole fits, as ``whole`` says, but the label shows no border near there."""

    def __init__(self, whole: "Registration") -> None:
        super().__init__(
            f"shows no clear grey-white border in the label within {LABEL_REACH_MM} mm of the fit "
            "to all covered cortex; its signal may be lost or badly distorted there. Correct the "
            "distortion, or use a larger label or none",
            whole.run.volume.path,
        )
        self.whole = whole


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
    # Each round takes the points that the round before left inside the volume.
    for n in range(3):
        progress(0.8 + 0.03 * n, "Refining the fit")
        slope = _slope(target, to_voxel, target.border.close, weights, place.sign)
        to_voxel = to_voxel @ slope.climb(30)
    limit = max(run.grid.voxel_size.min() / 2, 1.0)
    whole = _result(target, replace(slope, to_voxel=to_voxel), found)
    if not target.has_label:
        if whole.uncertainty_mm > limit:
            raise NoBorder(
                f"shows no grey-white border that fixes this cortex to within {limit:.1f} mm",
                run.volume.path,
            )
        return whole
    progress(0.9, "Fitting the label")
    slope = _label_slope(target, to_voxel, place.sign)
    local = _result(target, slope, found)
    points = target.border.white[target.covered(whole.run.anatomy_to_scanner)]
    strayed = distance(local.run.anatomy_to_scanner, whole.run.anatomy_to_scanner, points)
    is_flat = slope.height(ASIDE_MM) < _LOWEST_PEAK
    if strayed > LABEL_REACH_MM or is_flat or local.uncertainty_mm > limit:
        raise NoBorderInLabel(whole)
    return local


def _result(target: Target, top: Slope, contrast: str) -> Registration:
    """The registration at which ``top`` stands."""
    matrix = target.run.grid.voxel_to_scanner @ top.to_voxel
    matrix[3] = 0, 0, 0, 1
    points = target.border.white[some_of(target.covered(matrix), 2000)]
    if not len(points):
        raise target.run.misses("label")
    run = with_registration(target.run, matrix)
    return Registration(run, contrast, top.uncertainty(points), target)


def _label_slope(target: Target, whole: Array, sign: int) -> Slope:
    """The weighted score at its peak near ``whole`` (4, 4), the fit to all covered cortex."""
    weights, voxels = _label_weights(target, whole)
    border, tether = target.border, Tether(whole, min(voxels, _HALF_TRUSTED_VOXELS))
    coarse = _slope(target, whole, border.wide, weights, sign, most=1000)
    to_voxel = whole @ replace(coarse, scale=sign * SATURATES_AT).best_shift(LABEL_REACH_MM)
    slope = _slope(target, to_voxel, border.wide, weights, sign)
    to_voxel = to_voxel @ replace(slope, scale=sign * SATURATES_AT).climb(40, tether)
    for _ in range(2):
        slope = _slope(target, to_voxel, border.close, weights, sign)
        to_voxel = to_voxel @ slope.climb(30, tether)
    return replace(slope, to_voxel=to_voxel)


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
        "has no grey-white border that clearly fits this cortex. All shifts were tried, and "
        "rotations up to 15°. A thin slab may need a closer start. Otherwise the volume "
        "may have too little contrast, be another subject's, or be mirrored",
        run.volume.path,
    )


def _clear_winner(search: Search, places: list[Place]) -> Place | None:
    best = max(places, key=lambda place: place.strength, default=None)
    if best is None or best.height < _LOWEST_PEAK:
        return None
    rivals = [
        other.strength
        for other in places
        if other.sign != best.sign or search.gap(best, other.to_voxel) > 2 * APART_MM
    ]
    return best if best.strength >= _AHEAD_OF_RIVAL * max(rivals, default=0) else None


def _slope(
    target: Target,
    to_voxel: Array,
    pairs: Array,
    weights: Array,
    sign: int,
    most: int = _FITTED_POINTS,
) -> Slope:
    """Over the pairs that lie in the image, with a scale at which their contrast still counts."""
    contrast = contrast_of(target.image, to_voxel, pairs)
    usable = np.isfinite(contrast) & (weights > 1e-4 * weights.max())
    inner = usable & well_inside(target.image.shape, to_voxel, pairs)
    usable = inner if inner.sum() >= FEWEST_POINTS else usable
    if not usable.any():
        raise target.run.misses("label")
    # Every point of a small label is kept, however many lie around it.
    rows, shares = [], []
    apart = target.wanted if np.ptp(weights) else usable
    for group in (usable & apart, usable & ~apart):
        rows.append(some_of(np.flatnonzero(group), most))
        shares.append(weights[rows[-1]] * group.sum() / max(len(rows[-1]), 1))
    chosen = np.concatenate(rows)
    scale = max(2 * float(np.median(np.abs(contrast[chosen]))), 1e-3)
    return Slope(target.image, to_voxel, pairs[chosen], np.concatenate(shares), sign * scale)


def _label_weights(target: Target, to_voxel: Array) -> tuple[Array, int]:
    """(N,) most of the weight for the label and the rest for the cortex around it, and the label's
    count of voxels. A few cannot fix six parameters, so then its surroundings count for more."""
    from scipy.spatial import KDTree

    border, grid = target.border, target.run.grid
    covered = np.isfinite(contrast_of(target.image, to_voxel, border.close))
    inside = covered & target.wanted
    if not inside.any():
        raise target.run.misses("label")
    voxels = len(np.unique(voxel_indices(transform(to_voxel, border.white[inside])), axis=0))
    share = voxels / (voxels + _HALF_TRUSTED_VOXELS * max(1, 2 / grid.voxel_size.mean()))
    tree = KDTree(border.white[some_of(np.flatnonzero(inside), 2000)])
    gaps = tree.query(border.white, distance_upper_bound=4 * _AROUND_LABEL_MM)[0]
    around = np.where(covered & ~inside, np.exp(-0.5 * (gaps / _AROUND_LABEL_MM) ** 2), 0)
    weights = share * inside / inside.sum() + (1 - share) * around / max(around.sum(), 1)
    return weights, voxels
