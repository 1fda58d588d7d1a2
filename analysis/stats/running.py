"""Statistics over time that never hold more than one frame."""

from collections.abc import Iterable

import numpy as np

from analysis.progress import Progress, silent
from analysis.types import Array

FEWEST_FRAMES = 5
"""For a tSNR."""


def mean_and_deviation(
    frames: Iterable[Array], count: int, progress: Progress = silent
) -> tuple[Array, Array]:
    """The mean and sample standard deviation of ``count`` frames, in their shape. One frame has
    a deviation of NaN."""
    for n, frame in enumerate(frames):
        progress(n / count, f"Frame {n + 1} of {count}")
        if n == 0:  # sums about the first frame lose no precision to a large mean
            first, total, squares = frame, np.zeros_like(frame, float), np.zeros_like(frame, float)
        with np.errstate(invalid="ignore"):
            change = frame - first
        total += change
        squares += change * change
    with np.errstate(invalid="ignore", divide="ignore"):
        return first + total / count, np.sqrt((squares - total**2 / count).clip(0) / (count - 1))


class Trend:
    """Sums from which the mean and the noise about a linear drift follow, one frame at a time.

    ``times`` (frames,) places the frames.
    """

    def __init__(self, times: Array) -> None:
        self._count = len(times)
        centred = times - np.mean(times)
        self._slope = centred / max(float(np.linalg.norm(centred)), 1e-30)

    @classmethod
    def of(cls, series: Array, times: Array | None = None) -> "Trend":
        """Of a whole ``series`` (frames, N), evenly spaced unless ``times`` are given."""
        trend = cls(np.arange(len(series)) if times is None else times)
        for n, values in enumerate(series):
            trend.add(n, values)
        return trend

    def add(self, n: int, values: Array) -> None:
        """Take in ``values`` (N,) of frame ``n``. Frame 0 comes first."""
        if n == 0:  # sums about the first frame lose no precision to a large mean
            self._first, self._sums = values.astype(float), np.zeros((3, len(values)))
        with np.errstate(invalid="ignore"):
            change = values - self._first
        self._sums += change, self._slope[n] * change, change * change

    @property
    def mean(self) -> Array:
        """(N,)."""
        return np.asarray(self._first + self._sums[0] / self._count)

    @property
    def noise(self) -> Array:
        """(N,) the standard deviation about the drift."""
        left = self._sums[2] - self._sums[0] ** 2 / self._count - self._sums[1] ** 2
        return np.asarray(np.sqrt(left.clip(0) / max(self._count - 2, 1)))

    @property
    def tsnr(self) -> Array:
        """(N,) the mean over the noise; NaN where nothing varies."""
        noise = self.noise
        return np.asarray(self.mean / np.where(noise > 1e-6 * np.abs(self.mean), noise, np.nan))
