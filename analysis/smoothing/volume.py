"""Smoothing in the volume, which takes no notice of folds."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from analysis.errors import InputError
from analysis.quality.fwhm import FWHM_PER_SIGMA
from analysis.sampling.run import Run, RunFiles
from analysis.smoothing.surface import check_width
from analysis.types import Array


def smooth_volume(run: Run, fwhm: float, *, mask: Run | None = None) -> Run:
    """The run with each frame smoothed, as it is read, by a Gaussian of ``fwhm`` mm.

    Voxels that are NaN, or zero in ``mask``, give nothing and stay NaN.
    """
    from scipy import ndimage

    check_width(fwhm)
    volume, sigma = run.volume, fwhm / FWHM_PER_SIGMA / run.grid.voxel_size
    if volume.marked_as_labels:
        raise InputError("holds labels, which cannot be smoothed", volume.path)
    inside = np.ones(run.grid.shape, bool, order="F")
    if mask is not None:
        if mask.grid.shape != run.grid.shape or not mask.grid.fills_same_box(run.grid):
            raise InputError(f"is not on the grid of {volume.name}", mask.volume.path)
        inside = np.nan_to_num(next(mask.volume.frames())) != 0
        if not inside.any():
            raise InputError("is zero everywhere", mask.volume.path)

    def blur(image: Array) -> Array:
        return np.asarray(ndimage.gaussian_filter(image.T, sigma[::-1], mode="constant").T)

    def frames() -> Iterator[Array]:
        known, weight = None, np.ones(1)
        for frame in volume.frames():
            usable = inside & np.isfinite(frame)
            if known is None or not np.array_equal(usable, known):
                known, weight = usable, np.where(usable, blur(usable.astype(np.float32)), np.nan)
            yield np.asfortranarray(blur(np.where(usable, frame, 0)) / weight, np.float32)

    smoothed = replace(volume, frames=frames, name=f"{volume.name}, smoothed {fwhm:g} mm")
    return replace(run, volume=smoothed, source=RunFiles())
