"""Smoothing in the volume, which takes no notice of folds."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from analysis.errors import InputError, warn
from analysis.geometry.grid import Grid
from analysis.quality.fwhm import FWHM_PER_SIGMA
from analysis.sampling.gaps import padding_of
from analysis.sampling.ids import looks_like_labels
from analysis.sampling.masks import given_mask
from analysis.sampling.run import Run
from analysis.sampling.run_files import RunFiles
from analysis.smoothing.surface import check_width
from analysis.types import Array

_REACH_SIGMAS, _MOSTLY = 5, 0.8


def _kernel(sigma: float) -> Array:
    """(N,) weights on voxel centres whose standard deviation is ``sigma`` voxels.

    A Gaussian of under about 0.6 voxels falls between the centres and hardly smooths, so it is
    widened until its samples have the spread that was asked for.
    """
    from scipy.optimize import brentq

    if sigma < 1e-4:
        return np.ones(1)
    reach = int(np.ceil(_REACH_SIGMAS * sigma))
    squares = np.arange(-reach, reach + 1.0) ** 2

    def weights(width: float) -> Array:
        gaussian = np.exp(-squares / (2 * width**2))
        return np.asarray(gaussian / gaussian.sum())

    return weights(brentq(lambda width: weights(width) @ squares - sigma**2, sigma / 2, sigma + 1))


def _kernels(grid: Grid, fwhm: float) -> list[Array]:
    return [_kernel(fwhm / FWHM_PER_SIGMA / size) for size in grid.voxel_size]


def _blurred(image: Array, kernels: list[Array]) -> Array:
    from scipy import ndimage

    image = image.T
    for axis, kernel in enumerate(kernels[::-1]):
        image = ndimage.correlate1d(image, kernel, axis, mode="constant")
    return np.asarray(image.T)


@dataclass(frozen=True)
class Delivered:
    """What smoothing by ``asked`` mm does to the middle voxel, along each voxel axis: the FWHM
    ``widths`` in mm of a Gaussian with its weights' spread, and the weight ``kept`` in its own
    plane. If ``masked``, the voxel is the one that the mask surrounds best."""

    asked: float
    widths: list[float]
    kept: list[float]
    masked: bool = False

    def summary(self) -> dict[str, Any]:
        """The widths asked for and delivered."""
        return {"fwhm_mm": self.asked, "delivered_fwhm_mm": self.widths}

    def sentence(self) -> str:
        """What was delivered."""
        widths = " × ".join(f"{width:.2f}" for width in self.widths)
        parts = [f"Away from edges, the kernel spreads as a Gaussian of {widths} mm FWHM does."]
        for axis, width in zip("ijk", self.widths, strict=True):
            if width < 0.98 * self.asked:
                what = "mask" if self.masked else "volume"
                parts.append(f"Along {axis} the {what} is too thin for {self.asked:g} mm.")
        narrow = {a: kept for a, kept in zip("ijk", self.kept, strict=True) if _MOSTLY < kept < 1}
        if narrow:
            shares = ", ".join(f"{kept:.0%} along {axis}" for axis, kept in narrow.items())
            parts.append(
                f"The voxels are coarse for this width: of the weight, {shares} stays put."
            )
        return " ".join(parts)


def delivered_by(grid: Grid, fwhm: float, inside: Array | None = None) -> Delivered:
    """Measure the weights that ``smooth_volume`` gives the middle voxel of ``grid``; or with a mask
    ``inside`` (X, Y, Z) bool, the voxel that has most of its kernel in it."""
    check_width(fwhm)
    kernels, centre = _kernels(grid, fwhm), [count // 2 for count in grid.shape]
    if inside is not None:
        held = np.where(inside, _blurred(inside.astype(np.float32), kernels), 0)
        centre = [int(n) for n in np.unravel_index(held.argmax(), grid.shape)]
    places, factors = [], []
    for kernel, middle, count in zip(kernels, centre, grid.shape, strict=True):
        reached = middle + np.arange(len(kernel)) - len(kernel) // 2
        exists = (reached >= 0) & (reached < count)
        places.append(reached[exists])
        factors.append(kernel[exists])
    if inside is not None:
        weights = np.einsum("i,j,k,ijk->ijk", *factors, inside[np.ix_(*places)])
        factors = [weights.sum(axis=others) for others in ((1, 2), (0, 2), (0, 1))]
    widths, kept = [], []
    for own, at, middle, size in zip(factors, places, centre, grid.voxel_size, strict=True):
        variance = np.cov((at - middle) * size, aweights=own, bias=True)
        widths.append(float(FWHM_PER_SIGMA * np.sqrt(variance)))
        kept.append(float(own[at == middle][0] / own.sum()))
    return Delivered(fwhm, widths, kept, inside is not None)


def smooth_volume(run: Run, fwhm: float, *, mask: Run | None = None) -> Run:
    """The run with each frame smoothed, as it is read, by a kernel that has the spread of a
    Gaussian of ``fwhm`` mm along every axis, however large the voxels.

    Voxels that are NaN, zero in ``mask``, or the padding around a scan give nothing, and are
    NaN.
    """
    check_width(fwhm)
    volume, kernels = run.volume, _kernels(run.grid, fwhm)
    if volume.marked_as_labels:
        raise InputError("holds labels, which cannot be smoothed", volume.path)
    inside = np.ones(run.grid.shape, bool, order="F") if mask is None else given_mask(mask, volume)
    if volume.path is not None and looks_like_labels(volume):
        warn("seems to hold labels, whose smoothed numbers would mean nothing", volume.path)
    if (padding := padding_of(volume)) is not None:
        warn("has zeros around its data, which are not smoothed in and become NaN", volume.path)
    blur = partial(_blurred, kernels=kernels)

    def frames() -> Iterator[Array]:
        known, weight = None, np.ones(1)
        for frame in volume.frames():
            usable = inside & np.isfinite(frame)
            if padding is not None:
                usable &= ~padding
            if known is None or not np.array_equal(usable, known):
                known, weight = usable, np.where(usable, blur(usable.astype(np.float32)), np.nan)
            yield np.asfortranarray(blur(np.where(usable, frame, 0)) / weight, np.float32)

    def across_slices(weights: Array) -> Array:
        given = None if mask is None else inside
        return _blend_slices(weights, kernels, volume.slice_axis, given)

    timing = volume.timing and volume.timing.blended(across_slices)
    name = f"{volume.name}, smoothed {fwhm:g} mm"
    smoothed = replace(volume, frames=frames, name=name, timing=timing)
    return replace(run, volume=smoothed, source=RunFiles())


def _blend_slices(weights: Array, kernels: list[Array], axis: int, inside: Array | None) -> Array:
    """What smoothing makes of ``weights`` (K, slices) along ``axis``. Within a mask ``inside``
    (X, Y, Z) bool that differs from voxel to voxel, and each slice gets its mean."""
    from scipy import ndimage

    if inside is None:
        found = ndimage.correlate1d(weights, kernels[axis], mode="constant")
        return np.asarray(found / found.sum(axis=0))
    slices, held = np.nonzero(inside)[axis], _blurred(inside.astype(np.float32), kernels)[inside]
    counts, found = np.bincount(slices, minlength=weights.shape[1]), weights.copy()
    for row in found:
        image = inside * row.reshape([-1 if n == axis else 1 for n in range(3)])
        sums = np.bincount(slices, _blurred(image, kernels)[inside] / held, len(row))
        np.divide(sums, counts, out=row, where=counts > 0)
    return found
