"""Where the cortex might lie in an image: first near the start, then anywhere."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import scipy  # its parts load on first use

from analysis.compute import CORES
from analysis.geometry.grid import Grid, transform
from analysis.progress import Progress, each
from analysis.registration.border import (
    SATURATES_AT,
    Border,
    contrast_of,
    distance,
    some_of,
    totals_at,
)
from analysis.registration.climb import Slope, rigid
from analysis.types import Array

FEWEST_POINTS = 100
_SIGNS = (1, -1)
APART_MM = 3.0
"""Two places that are closer than this are one peak."""
ASIDE_MM = 4.0
_SMOOTH_MM = 1.0
_NEAR_SHIFTS_MM, _NEAR_TURNS = np.arange(-6.0, 7, 2), np.radians([-4.0, 0, 4])
_FAR_STEP_MM, _FAR_TURNS = 3.0, np.radians([-12.0, -6, 0, 6, 12])
_TRIED_POINTS, _CLIMBED_POINTS, _JUDGED_POINTS, _KEPT = 1500, 3000, 20_000, 5


@dataclass(frozen=True, eq=False)
class Place:
    """A peak of the score. ``to_voxel`` (4, 4) leads from the anatomy to the image, and ``sign`` is
    1 where grey matter is the brighter. ``points`` (N, 3) are some of the cortex that it covers.

    ``height`` is how much of the score goes when the cortex is moved 4 mm aside. On the true
    border most of it does. On the brain's outer edge, which can score as well, it does not.
    ``strength`` is that times the root of the share of the cortex that is covered, since a sliver
    of cortex scores well by chance.
    """

    to_voxel: Array
    sign: int
    height: float
    strength: float
    points: Array


class Search:
    """Looks for ``border`` in ``image`` (X, Y, Z) on ``grid``, with contrast of either sign."""

    def __init__(self, image: Array, grid: Grid, border: Border) -> None:
        self._image, self._grid, self._border = image, grid, border
        # Voxels of 2 mm are smooth enough as they are.
        sigma = np.sqrt((_SMOOTH_MM**2 - (grid.voxel_size / 2) ** 2).clip(0)) / grid.voxel_size
        self._smooth = _smoothed(image, sigma) if sigma.any() else image

    def gap(self, place: Place, to_voxel: Array) -> float:
        """How far, in mm, the cortex that ``place`` covers lies from where ``to_voxel`` has it."""
        to_mm = self._grid.voxel_to_scanner
        return distance(to_mm @ place.to_voxel, to_mm @ to_voxel, place.points)

    def _within(self, to_voxel: Array, margin_mm: float = 0) -> Array:
        """The rows of the border that lie in the image, or within a margin of it."""
        voxels, margin = transform(to_voxel, self._border.white), margin_mm / self._grid.voxel_size
        inside = np.ones(len(voxels), bool)
        # An axis at a time, since numpy is slow over rows of three.
        for along, size, room in zip(voxels.T, self._grid.shape, margin, strict=True):
            inside &= (along > -0.5 - room) & (along < size - 0.5 + room)
        return np.flatnonzero(inside)

    def _climb(self, to_voxel: Array, sign: int) -> Place | None:
        wide = self._border.wide
        for image in (self._smooth, self._image):
            rows = self._within(to_voxel)
            if len(rows) < FEWEST_POINTS:
                return None
            pairs = wide[some_of(rows, _CLIMBED_POINTS)]
            slope = Slope(image, to_voxel, pairs, np.ones(len(pairs)), sign * SATURATES_AT)
            to_voxel = to_voxel @ slope.climb(25)
        rows = self._within(to_voxel)
        judged = some_of(rows, _JUDGED_POINTS)
        judged = judged[np.isfinite(contrast_of(self._image, to_voxel, wide[judged]))]
        if len(judged) < FEWEST_POINTS:
            return None
        moves = np.tile(np.eye(4), (7, 1, 1))
        moves[1:, :3, 3] = ASIDE_MM * np.vstack([np.eye(3), -np.eye(3)])
        totals, counts = totals_at(self._image, to_voxel @ moves, self._border.close[judged])
        aside = sign * totals[1:].sum() / max(counts[1:].sum(), 1)
        height = sign * totals[0] / max(counts[0], 1) - max(aside, 0)
        share = len(judged) / min(len(rows), _JUDGED_POINTS) * len(rows) / len(wide)
        points = self._border.white[some_of(judged, _TRIED_POINTS)]
        return Place(to_voxel, sign, float(height), float(height * np.sqrt(share)), points)

    def climb(self, starts: Sequence[tuple[Array, int]], progress: Progress) -> list[Place]:
        """The peak above each start, a (4, 4) to voxels with a sign."""
        places = []
        for (to_voxel, sign), step in each(starts, progress):
            step(0, "Fitting the registration")
            places.append(self._climb(to_voxel, sign))
        return [place for place in places if place is not None]

    def near(self, to_voxel: Array) -> list[tuple[Array, int]]:
        """The best starts on a grid of shifts and turns about ``to_voxel`` (4, 4)."""
        rows = some_of(self._within(to_voxel, _NEAR_SHIFTS_MM.max()), _TRIED_POINTS)
        if len(rows) < FEWEST_POINTS:
            return []
        points = self._border.white[rows]
        shifts = np.array(list(product(_NEAR_SHIFTS_MM, repeat=3)))
        shifts = shifts[np.linalg.norm(shifts, axis=1) < _NEAR_SHIFTS_MM.max() + 1]
        turns = _turns(_NEAR_TURNS, points.mean(axis=0))
        moves = np.repeat(turns[:, None], len(shifts), axis=1)
        moves[:, :, :3, 3] += shifts
        moves = moves.reshape(-1, 4, 4)
        totals, counts = totals_at(self._smooth, to_voxel @ moves, self._border.wide[rows])
        strengths = totals / np.sqrt(np.maximum(counts, FEWEST_POINTS))
        return [
            (to_voxel @ move, sign)
            for sign in _SIGNS
            for move in _best_apart(moves, sign * strengths, points)
        ]

    def far(self, to_voxel: Array, progress: Progress) -> list[tuple[Array, int]]:
        """The best starts among all shifts, at each of a grid of turns from ``to_voxel`` (4, 4).

        The summed difference between grey and white points is a correlation of the image with
        the cortex, so one Fourier transform gives it for every shift.
        """
        border, centre = self._border, self._border.white.mean(axis=0)
        detail, known, corner = self._detail(to_voxel)
        reach = (np.ptp(border.white, axis=0) / _FAR_STEP_MM).astype(int) + 8
        size = [scipy.fft.next_fast_len(int(n), True) for n in np.array(detail.shape) + reach]

        def spectrum(values: Array) -> Array:
            return np.asarray(scipy.fft.rfftn(values.astype(np.float32), size, workers=CORES))

        def splat(points: Array) -> Array:
            cells = np.round((points - centre) / _FAR_STEP_MM).astype(int)
            numbers = np.ravel_multi_index(tuple(cells.T), size, "wrap")
            return np.bincount(numbers, minlength=np.prod(size)).reshape(size)

        def correlate(image: Array, cortex: Array) -> Array:
            return np.asarray(
                scipy.fft.irfftn(image * spectrum(cortex).conj(), size, workers=CORES)
            )

        pairs = border.wide[some_of(np.arange(len(border.wide)), 60_000)]
        covered = correlate(spectrum(known), splat(pairs[:, 0]))
        fairness = 1 / np.sqrt(np.maximum(covered, max(covered.max() / 4, 1e-6)))
        image = spectrum(detail)
        found: dict[int, list[tuple[float, Array]]] = {sign: [] for sign in _SIGNS}
        for turn, step in each(list(_turns(_FAR_TURNS, centre)), progress):
            step(0, "Searching the whole volume for the cortex")
            turned = transform(turn, pairs.reshape(-1, 3)).reshape(pairs.shape)
            strengths = fairness * correlate(image, splat(turned[:, 1]) - splat(turned[:, 0]))
            for sign in _SIGNS:
                best = np.unravel_index((sign * strengths).argmax(), size)
                cell = (np.array(best) + reach // 2) % size - reach // 2
                move = turn.copy()
                move[:3, 3] += corner + cell * _FAR_STEP_MM - centre
                found[sign].append((sign * float(strengths[best]), move))
        starts = []
        for sign, peaks in found.items():
            heights, moves = map(np.array, zip(*peaks, strict=True))
            starts += [(to_voxel @ m, sign) for m in _best_apart(moves, heights, pairs[::50, 0])]
        return starts

    def _detail(self, to_voxel: Array) -> tuple[Array, Array, Array]:
        """On a coarse grid along the anatomy's axes: whether each place is brighter or darker
        than its surroundings, from -1 to 1; where that is known; and the first voxel's place."""
        grid = self._grid
        corners = transform(np.linalg.inv(to_voxel) @ grid.scanner_to_voxel, grid.corners)
        coarse = np.diag([_FAR_STEP_MM] * 3 + [1])
        coarse[:3, 3] = corners.min(axis=0)
        shape = tuple((np.ptp(corners, axis=0) / _FAR_STEP_MM).astype(int) + 1)
        values = scipy.ndimage.affine_transform(
            self._smooth, to_voxel @ coarse, output_shape=shape, order=1, cval=np.nan
        )
        known = np.isfinite(values)
        if known.any():  # the air's noise would count as much as the brain
            known &= values > 0.1 * np.percentile(values[known], 98)
        values[~known] = np.nan
        percent = 100 * (values / _smoothed(values, np.full(3, 1.2)) - 1)
        return np.nan_to_num(np.tanh(percent / SATURATES_AT)), known, coarse[:3, 3]


def _smoothed(image: Array, sigma: Array) -> Array:
    """By a Gaussian of ``sigma`` (3,) voxels. NaN gives nothing, and stays."""
    known = np.isfinite(image)
    total = scipy.ndimage.gaussian_filter(np.where(known, image, 0), sigma, truncate=3)
    weight = scipy.ndimage.gaussian_filter(known.astype(np.float32), sigma, truncate=3)
    return np.asfortranarray(total / np.where(known, weight, np.nan), np.float32)


def _turns(angles: Array, centre: Array) -> Array:
    """(K, 4, 4) every combination of ``angles``, in radians, about the three axes."""
    return np.array([rigid(np.zeros(3), np.array(t), centre) for t in product(angles, repeat=3)])


def _best_apart(moves: Array, strengths: Array, points: Array) -> list[Array]:
    """The strongest few of ``moves`` (K, 4, 4) that put ``points`` (N, 3) in different places."""
    kept: list[Array] = []
    for move in moves[np.argsort(-strengths)[:200]]:
        if all(distance(move, other, points[::10]) > APART_MM for other in kept):
            kept.append(move)
        if len(kept) == _KEPT:
            break
    return kept
