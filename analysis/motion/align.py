"""Rigid alignment of one image to another on the same grid, by SimpleITK."""

import ctypes
import os
import sys
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from analysis.compute import CORES
from analysis.errors import InputError
from analysis.geometry.grid import Grid, transform
from analysis.limits import require_room
from analysis.motion.regrid import smoothed
from analysis.types import Array

SIGMA_VOXELS, SUPPORT = 1.0, 0.75
# Smoothing lacks neighbours near a face, and what it makes up there does not move with the head.
# The reference loses more, so that after a small movement all its points still lie in the frame.
REFERENCE_MARGIN, FRAME_MARGIN = 4, 2
POINTS, MIN_VOXELS, SEED = 15_000, 100, 1
# A step that shrinks faster than this stops before the rotations have settled.
RELAXATION = 0.85
FIRST_STEP_VOXELS, LAST_STEP_VOXELS, MAX_STEPS = 0.5, 0.002, 300
_LIBRARY_BYTES = 300e6


@cache
def _simple_itk() -> Any:
    """An import would hold the GIL while 250 MB are linked. A call through ctypes does not."""
    require_room(_LIBRARY_BYTES, "estimating motion")
    spec = find_spec("SimpleITK")
    if sys.platform == "linux" and spec and spec.origin:
        for library in Path(spec.origin).parent.glob("_SimpleITK*.so"):
            ctypes.CDLL(None).dlopen(os.fsencode(library), os.RTLD_NOW)
    sitk = import_module("SimpleITK")
    sitk.ProcessObject.SetGlobalDefaultNumberOfThreads(CORES)
    return sitk


class Reference:
    """A ``frame`` (X, Y, Z) to which others on ``grid`` are aligned. NaN voxels are left out."""

    def __init__(self, frame: Array, grid: Grid) -> None:
        self._grid = grid
        whole = _smoothed(frame)
        values, corner = _cut(whole, REFERENCE_MARGIN)
        if _is_blank(values) or not _fixes_all_six(values, grid.voxel_size):
            raise InputError("the reference frame has too few features to estimate motion from")
        self._share = min(1.0, POINTS / np.isfinite(values).sum())
        # Points fall up to half a voxel beyond the outer centres of their domain. An image cut as
        # tightly would be flat there, and even a copy of the reference would seem to have moved.
        self._domain = self._images(values, corner)[0]
        self._image, self._mask = self._images(*_cut(whole, FRAME_MARGIN))
        self._centre = transform(grid.voxel_to_scanner, (np.array(grid.shape) - 1) / 2)

    def _images(self, values: Array, corner: Array) -> tuple[Any, Any]:
        """ITK's image, and its mask if voxels are missing. No file is involved, so ITK's physical
        space can be scanner RAS."""
        sitk = _simple_itk()

        def placed(array: Array) -> Any:
            image: Any = sitk.GetImageFromArray(array.T)
            image.SetOrigin(transform(self._grid.voxel_to_scanner, corner).tolist())
            image.SetSpacing(self._grid.voxel_size.tolist())
            image.SetDirection(self._grid.axes.ravel().tolist())
            return image

        known = np.isfinite(values)
        if known.all():
            return placed(values), None
        return placed(np.nan_to_num(values)), placed(_eroded(known).view(np.uint8))

    def align(self, frame: Array, start: Array) -> tuple[Array, float, bool]:
        """Refine ``start`` (4, 4), from the reference to ``frame`` (X, Y, Z) in scanner RAS.

        Also gives the size of the two images' correlation there (0 if they cannot be compared),
        and whether the steps settled.
        """
        sitk = _simple_itk()
        values, corner = _cut(_smoothed(frame), FRAME_MARGIN)
        if _is_blank(values):
            return start, 0.0, False
        image, mask = self._images(values, corner)
        rigid = sitk.Euler3DTransform(self._centre.tolist())
        rigid.SetMatrix(start[:3, :3].ravel().tolist())
        rigid.SetTranslation((transform(start, self._centre) - self._centre).tolist())

        method = sitk.ImageRegistrationMethod()
        method.SetInitialTransform(rigid, inPlace=True)
        method.SetVirtualDomainFromImage(self._domain)
        # Correlation ignores a change of gain or offset.
        method.SetMetricAsCorrelation()
        method.SetMetricSamplingStrategy(method.RANDOM)
        method.SetMetricSamplingPercentage(self._share, SEED)
        method.SetInterpolator(sitk.sitkLinear)
        # These would differentiate the whole image for the sake of a few points.
        method.MetricUseFixedImageGradientFilterOff()
        method.MetricUseMovingImageGradientFilterOff()
        if self._mask is not None:
            method.SetMetricFixedMask(self._mask)
        if mask is not None:
            method.SetMetricMovingMask(mask)
        voxel = float(self._grid.voxel_size.min())
        method.SetOptimizerAsRegularStepGradientDescent(
            FIRST_STEP_VOXELS * voxel, LAST_STEP_VOXELS * voxel, MAX_STEPS, RELAXATION, 1e-10
        )
        method.SetOptimizerScalesFromPhysicalShift()
        method.Execute(self._image, image)

        matrix = np.eye(4)
        matrix[:3, :3] = np.reshape(rigid.GetMatrix(), (3, 3))
        matrix[:3, 3] = rigid.TransformPoint((0.0, 0.0, 0.0))
        # The metric is minus the squared correlation, or huge if the images do not overlap.
        correlation = max(0.0, -method.GetMetricValue()) ** 0.5
        return matrix, correlation, method.GetOptimizerIteration() < MAX_STEPS


def _smoothed(frame: Array) -> Array:
    """A thin slab is smoothed less across its slices, or all of it would feel the faces."""
    return smoothed(frame, np.minimum(SIGMA_VOXELS, np.array(frame.shape) / 16), SUPPORT)


def _cut(values: Array, margin: int) -> tuple[Array, Array]:
    """``values`` cut back from its faces, less so if thin, and the index (3,) of what is first."""
    shape = np.array(values.shape)
    x, y, z = corner = np.minimum(margin, shape * margin // 16)
    return values[x : shape[0] - x, y : shape[1] - y, z : shape[2] - z], corner


def _eroded(known: Array) -> Array:
    """Without the two voxels next to a hole, from which interpolation and slopes reach into it."""
    from scipy.ndimage import minimum_filter

    return np.asarray(minimum_filter(known, 5))


def _is_blank(values: Array) -> bool:
    known = np.isfinite(values)
    kept = values if known.all() else values[_eroded(known)]
    return bool(kept.size < MIN_VOXELS or np.ptp(kept) <= 1e-5 * np.abs(kept).max())


def _fixes_all_six(values: Array, voxel_size: Array) -> bool:
    """Whether every rigid movement changes the image by more than a gain and an offset."""
    every = max(1, values.size // POINTS) | 1
    flat = np.arange(0, values.size, every)
    voxels = np.unravel_index(flat, values.shape)
    slopes = np.column_stack([np.gradient(values, axis=n)[voxels] for n in range(3)]) / voxel_size
    arms = np.column_stack(voxels) * voxel_size
    arms = (arms - arms.mean(axis=0)) / arms.std()
    changes = np.column_stack([slopes, np.cross(arms, slopes), values[voxels]])
    changes = changes[np.isfinite(changes).all(axis=1)]
    return len(changes) > 7 and bool(np.linalg.cond(changes - changes.mean(axis=0)) < 1e4)
