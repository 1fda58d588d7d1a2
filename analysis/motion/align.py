"""Rigid alignment of one image to another on the same grid, by least squares."""

import numpy as np

from analysis.errors import InputError
from analysis.geometry.grid import Grid, transform
from analysis.motion.regrid import smoothed
from analysis.sampling.motion import Motion
from analysis.types import Array

SIGMA_VOXELS, SUPPORT = 1.0, 0.75
# Smoothing lacks neighbours near a face, and what it makes up there does not move with the head.
# The reference loses more, so that after a small movement all its points still lie in the frame.
REFERENCE_MARGIN, FRAME_MARGIN = 4, 2
POINTS, MIN_POINTS, SEED = 40_000, 100, 1
LONGEST_STEP_VOXELS, LAST_STEP_VOXELS, MAX_STEPS = 1.0, 0.0005, 200


class Reference:
    """A ``frame`` (X, Y, Z) to which others on ``grid`` are aligned. NaN voxels are left out.

    A frame is fitted as a gain times the moved reference, plus an offset, which maximises their
    correlation. Each Gauss-Newton step uses the slopes of the reference, so they are found once.
    """

    def __init__(self, frame: Array, grid: Grid) -> None:
        self._grid, image = grid, _smoothed(frame)
        voxels = _points(image)
        half = np.eye(3) / 2
        slopes = np.column_stack(
            [_read(image, voxels + x) - _read(image, voxels - x) for x in half]
        )
        values = _read(image, voxels)
        known = np.isfinite(values) & np.isfinite(slopes).all(axis=1)
        self._points = transform(grid.voxel_to_scanner, voxels[known])
        self._values, slopes = values[known], slopes[known] @ grid.scanner_to_voxel[:3, :3]
        if _is_blank(self._values):
            raise InputError("the reference frame has too few features to estimate motion from")
        self._centre = self._points.mean(axis=0)
        arms = self._points - self._centre
        # A turn is counted in mm at this radius, so that all six parameters have one unit.
        self._radius = float(np.linalg.norm(arms, axis=1).mean())
        changes = np.column_stack([slopes, np.cross(arms, slopes) / self._radius, self._values])
        if not np.linalg.cond(changes - changes.mean(axis=0)) < 1e4:
            raise InputError("the reference frame has too few features to estimate motion from")
        self._design = np.column_stack([changes - changes.mean(axis=0), np.ones(len(changes))])

    def align(self, frame: Array, start: Array) -> tuple[Array, float, bool]:
        """Refine ``start`` (4, 4), from the reference to ``frame`` (X, Y, Z) in scanner RAS.

        Also gives the size of the two images' correlation there (0 if they cannot be compared),
        and whether the steps settled.
        """
        image, voxel = _smoothed(frame), float(self._grid.voxel_size.min())
        matrix, pace, last = start, 1.0, np.zeros(6)
        for _ in range(MAX_STEPS):
            seen = _read(image, transform(self._grid.scanner_to_voxel @ matrix, self._points))
            known = np.isfinite(seen)
            if _is_blank(seen[known]):
                return start, 0.0, False
            design = self._design if known.all() else self._design[known]
            fit = np.linalg.lstsq(design.T @ design, design.T @ seen[known], rcond=None)[0]
            if not fit[6]:
                return start, 0.0, False
            step = fit[:6] / fit[6]
            if step @ last < -0.5 * last @ last:  # it swings about the answer
                pace /= 2
            length, last = pace * float(np.linalg.norm(step)) / voxel, step
            step = step * pace / max(length / LONGEST_STEP_VOXELS, 1)
            matrix = matrix @ np.linalg.inv(self._movement(step))
            if length < LAST_STEP_VOXELS:
                break
        correlation = abs(np.corrcoef(seen[known], self._values[known])[0, 1])
        return matrix, float(correlation), length < LAST_STEP_VOXELS

    def _movement(self, step: Array) -> Array:
        """(4, 4) for ``step`` (6,): a shift, and a turn about the points' centre."""
        parameters = np.concatenate([step[:3], np.degrees(step[3:] / self._radius)])
        return np.asarray(
            Motion.from_parameters(parameters[None], self._centre).reference_to_frame[0]
        )


def _margins(shape: tuple[int, ...], margin: int) -> Array:
    """(3,) the voxels to leave out at each face; fewer where the image is thin."""
    return np.asarray(np.minimum(margin, np.array(shape) * margin // 16))


def _smoothed(frame: Array) -> Array:
    """(X, Y, Z) with NaN near its faces and holes. A thin slab is smoothed less across its slices,
    or all of it would feel the faces."""
    from scipy.ndimage import minimum_filter

    values = smoothed(frame, np.minimum(SIGMA_VOXELS, np.array(frame.shape) / 16), SUPPORT)
    known, inner = np.isfinite(values), np.zeros(frame.shape, bool)
    x, y, z = _margins(frame.shape, FRAME_MARGIN)
    inner[x : -x or None, y : -y or None, z : -z or None] = True
    if not known.all():
        inner &= minimum_filter(known, 3)
    return np.where(inner, values, np.float32(np.nan))


def _points(image: Array) -> Array:
    """(N, 3) voxel coordinates, away from its faces. They lie between the voxels' centres, where
    interpolation smooths a frame alike however it has moved."""
    first = _margins(image.shape, REFERENCE_MARGIN)
    inner = image[tuple(slice(n, size - n) for n, size in zip(first, image.shape, strict=True))]
    random, known = np.random.default_rng(SEED), np.flatnonzero(np.isfinite(inner))
    chosen = np.sort(random.choice(known, POINTS)) if len(known) >= MIN_POINTS else known[:0]
    centres = np.column_stack(np.unravel_index(chosen, inner.shape)) + first
    return np.asarray(centres + random.uniform(-0.5, 0.5, centres.shape))


def _read(image: Array, voxels: Array) -> Array:
    """(N,) linearly, at ``voxels`` (N, 3); NaN outside."""
    from scipy.ndimage import map_coordinates

    return np.asarray(map_coordinates(image, voxels.T, np.float64, order=1, cval=np.nan))


def _is_blank(values: Array) -> bool:
    return bool(values.size < MIN_POINTS or np.ptp(values) <= 1e-5 * np.abs(values).max())
