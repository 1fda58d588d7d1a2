"""Statistics over time that never hold more than one frame."""

from collections.abc import Iterable

import numpy as np

from analysis.progress import Progress, silent
from analysis.types import Array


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
