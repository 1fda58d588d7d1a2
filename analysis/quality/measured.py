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
    (X, Y, Z) on ``grid``, or (V,) if that is None."""

    maps: dict[str, Array]
    grid: Grid | None
    frames: int
    voxel_size: Array

    def summary(self) -> dict[str, object]:
        """Each map's median, mean and range."""
        spreads = {name: spread_of(values) for name, values in self.maps.items()}
        return {
            **spreads,
            "frames": self.frames,
            "covered": float(np.isfinite(self.maps["tstd"]).mean()),
        }

    def sentence(self) -> str:
        """What the result means."""
        fwhm, error = (spread_of(self.maps[name])["median"] for name in ("fwhm", "fwhm_error"))
        return (
            f"This pipeline blurs like a Gaussian of {fwhm:.2f} mm FWHM (median). From "
            f"{self.frames} frames, each {'vertex' if self.grid is None else 'voxel'} is known to "
            f"±{error:.2f} mm."
        )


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
            f"has {count} frame{'s' * (count > 1)}; give the whole processed noise run", path
        )
    if not sd > 0:
        raise InputError("the noise's standard deviation must be above 0")
    tstd = mean_and_deviation(read_ahead(frames), count, progress)[1] / sd
    tstd[tstd == 0] = np.nan  # other tools write a constant outside the volume
    if np.isnan(tstd).all():
        raise InputError("does not vary over time, so it is not processed noise", path)
    # The root of an unbiased variance is slightly too small.
    tstd /= 1 - 1 / (4 * (count - 1))
    error = 1 / np.sqrt(2 * (count - 1))
    if np.nanmedian(tstd) > 1.05 + error:
        warn(
            f"varies {np.nanmedian(tstd):.3g} times as much as the noise did; was it rescaled?",
            path,
        )
    fwhm, wide, narrow = (fwhm_of_tstd(tstd * f, voxel_size) for f in (1, 1 - error, 1 + error))
    maps = {"tstd": tstd, "fwhm": fwhm, "fwhm_error": (wide - narrow) / 2}
    return MeasuredBlur({k: v.astype(np.float32) for k, v in maps.items()}, grid, count, voxel_size)
