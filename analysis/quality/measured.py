"""The paper's route for a pipeline that runs elsewhere: white noise in, its TSTD out."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.compute import read_ahead
from analysis.errors import InputError, warn
from analysis.geometry.grid import Grid
from analysis.progress import Progress, silent
from analysis.quality.blur import spread_of
from analysis.quality.fwhm import fwhm_of_tstd
from analysis.sampling.run import Volume
from analysis.stats.running import mean_and_deviation
from analysis.types import Array

_USUAL_FRAMES, _FEWEST_FRAMES = 100, 3
_UNCHANGED, _MOST_SERIAL = 0.98, 0.05


def white_noise(
    like: Volume, frames: int | None = None, *, mean: float = 0.0, sd: float = 1.0, seed: int = 0
) -> Volume:
    """Gaussian noise on the grid of ``like``. It has as many frames, so that the run's own motion
    applies to it, or 100 if ``like`` has one."""
    count = frames or (like.n_frames if like.n_frames > 1 else _USUAL_FRAMES)
    if not (0 < sd < np.inf and np.isfinite(mean)):
        raise InputError("noise needs a finite mean and a standard deviation above 0")

    def make() -> Iterator[Array]:
        source = np.random.default_rng(seed)
        for _ in range(count):
            yield (source.standard_normal(like.grid.shape[::-1], np.float32) * sd + mean).T

    return Volume(like.grid, count, make, like.tr, name="white noise")


@dataclass(frozen=True, eq=False)
class MeasuredBlur:
    """``maps`` holds ``tstd``, ``fwhm`` and its standard error ``fwhm_error`` in mm, each
    (X, Y, Z) on ``grid``, or (V,) if that is None. ``doubt`` says why the noise's level may not be
    due to blur; it is empty if nothing suggests so."""

    maps: dict[str, Array]
    grid: Grid | None
    frames: int
    voxel_size: Array
    doubt: str = ""

    def summary(self) -> dict[str, object]:
        """Each map's median, mean and range."""
        spreads = {name: spread_of(values) for name, values in self.maps.items()}
        return {
            **spreads,
            "frames": self.frames,
            "covered": float(np.isfinite(self.maps["tstd"]).mean()),
            "doubt": self.doubt or None,
        }

    def sentence(self) -> str:
        """What the result means."""
        if self.doubt:
            return f"No blur can be read from this file: it {self.doubt}."
        tstd = self.maps["tstd"][np.isfinite(self.maps["tstd"])]
        # Without blur, half of the estimates fall below 1, where the look-up leaps to half a voxel.
        # Few frames also skew their median, which is mended here.
        typical = float(np.median(tstd)) / _median_bias(self.frames)
        if typical > _UNCHANGED:
            least = float(fwhm_of_tstd(np.array(_UNCHANGED), self.voxel_size))
            return (
                "The noise comes out as strong as it went in, so the median blur is under "
                f"{least:.2f} mm FWHM. Noise does not show how far nearest-neighbour sampling "
                "displaces values."
            )
        fwhm = float(fwhm_of_tstd(np.array(typical), self.voxel_size))
        error = spread_of(self.maps["fwhm_error"])["median"]
        return (
            f"This pipeline lowers noise as a Gaussian of {fwhm:.2f} mm FWHM would (median). From "
            f"{self.frames} frames, a {'vertex' if self.grid is None else 'voxel'} has a standard "
            f"error of {error:.2f} mm."
        )


def _mean_bias(frames: int) -> float:
    """The root of an unbiased variance is too small by this factor, on average."""
    return 1 - 1 / (4 * (frames - 1))


def _median_bias(frames: int) -> float:
    """The median of ``tstd`` where its true value is 1."""
    from scipy.special import chdtri

    return float(np.sqrt(chdtri(frames - 1, 0.5) / (frames - 1)) / _mean_bias(frames))


class _Steps:
    """Passes frames on, summing the squares of their changes and keeping the last change."""

    def __init__(self) -> None:
        self.squares: Array = np.zeros(())
        self.last: Array = np.zeros(())

    def watch(self, frames: Iterator[Array]) -> Iterator[Array]:
        before = None
        for frame in frames:
            if before is not None:
                with np.errstate(invalid="ignore"):
                    self.last = frame - before
                self.squares = self.squares + self.last**2
            before = frame
            yield frame


def _doubt(deviation: Array, steps: _Steps, count: int, sd: float, keeps_voxels: bool) -> str:
    """Why ``deviation``, in the frames' shape and NaN where unknown, may not measure blur."""
    known = np.isfinite(deviation)
    level = float(np.median(deviation[known])) / sd
    if level > 1.05 + 1 / np.sqrt(2 * (count - 1)):
        return (
            f"varies {level:.3g} times as much as the noise did, so it was rescaled, is not the "
            "noise, or was made with another standard deviation"
        )
    # Work in space leaves frames independent, and then a step has twice a frame's variance.
    serial = 1 - float(np.mean(steps.squares[known] / deviation[known] ** 2)) / (2 * (count - 1))
    samples = count * known.sum() * min(level, 1) ** 2
    if abs(serial) > _MOST_SERIAL + 4 / np.sqrt(samples):
        return (
            f"has frames that correlate with the next by {serial:.2f}, which changes the noise as "
            "blur does; turn off slice timing correction and temporal filters"
        )
    if keeps_voxels and level < 0.7 and _neighbours_differ(np.where(known, steps.last, np.nan)):
        return (
            f"varies {level:.3g} times as much as the noise did, yet neighbouring voxels share "
            "none of it, so it was rescaled or made with another standard deviation"
        )
    return ""


def _neighbours_differ(noise: Array) -> bool:
    """Whether ``noise`` (X, Y, Z) is clearly uncorrelated along every axis."""
    for axis in np.flatnonzero(np.array(noise.shape) > 1):
        along = np.moveaxis(noise, axis, 0)
        products = (along[1:] * along[:-1]).ravel()
        products = products[np.isfinite(products)]
        if len(products) < 1000 or products.mean() > 0.1 * np.nanmean(noise**2):
            return False
    return True


def blur_from_noise(
    frames: Iterator[Array],
    count: int,
    voxel_size: Array,
    grid: Grid | None = None,
    sd: float = 1.0,
    path: Path | None = None,
    progress: Progress = silent,
) -> MeasuredBlur:
    """Blur from ``count`` frames of noise that had deviation ``sd`` on voxels of ``voxel_size``."""
    if count < _FEWEST_FRAMES:
        raise InputError(
            f"needs {_FEWEST_FRAMES} or more frames, and has {count}; give the whole processed "
            "noise run, or write a longer one",
            path,
        )
    if not sd > 0:
        raise InputError("the noise's standard deviation must be above 0")
    steps = _Steps()
    deviation = mean_and_deviation(steps.watch(read_ahead(frames)), count, progress)[1]
    deviation[deviation == 0] = np.nan  # other tools write a constant outside the volume
    if np.isnan(deviation).all():
        raise InputError("does not vary over time, so it is not processed noise", path)
    # Averaging into larger voxels lowers noise and leaves neighbours independent.
    keeps_voxels = grid is not None and grid.voxel_size.prod() < 1.05 * voxel_size.prod()
    if doubt := _doubt(deviation, steps, count, sd, keeps_voxels):
        warn(doubt, path)
    tstd, error = deviation / sd / _mean_bias(count), 1 / np.sqrt(2 * (count - 1))
    fwhm, wide, narrow = (fwhm_of_tstd(tstd * f, voxel_size) for f in (1, 1 - error, 1 + error))
    maps = {"tstd": tstd, "fwhm": fwhm, "fwhm_error": (wide - narrow) / 2}
    maps = {name: values.astype(np.float32) for name, values in maps.items()}
    return MeasuredBlur(maps, grid, count, voxel_size, doubt)
