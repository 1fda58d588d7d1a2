"""Acquiring a simulated run: the head moves, the signal drifts, and noise is added."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy import ndimage

from analysis.compute import read_ahead
from analysis.geometry.grid import coarse_to_fine
from analysis.geometry.hemisphere import Hemisphere
from analysis.io.volumes import save_frames
from analysis.phantom import NOTICE
from analysis.phantom.slab import FINE, mean_image
from analysis.progress import Progress, silent
from analysis.sampling.kernels import LINEAR
from analysis.sampling.motion import Motion, simulated_drift
from analysis.sampling.run import Run
from analysis.sampling.sampler import Sampler
from analysis.sampling.upsampling import upsampling_of
from analysis.types import Array

FRAMES, TR = 64, 2.0
# Against grey matter's 1000: a 3% response, a tSNR of 33 and a 1% drift.
RESPONSE, _NOISE, _RHO, _DRIFT = 30.0, 30.0, 0.3, 0.01


def fine_field(image: Array) -> Array:
    """(3X, 3Y, 3Z) an ``image`` (X, Y, Z) at every fine position."""
    smooth = ndimage.gaussian_filter(image.astype(np.float32), 0.5)
    return np.asfortranarray(ndimage.zoom(smooth, FINE, order=1, mode="nearest", grid_mode=True))


class Scanner:
    """Scans a cortex, which lies in the slab as in ``epi`` before the head moves."""

    def __init__(self, hemisphere: Hemisphere, epi: Run) -> None:
        self._epi = epi
        self._still = fine_field(mean_image(hemisphere, epi.anatomy_to_voxel, epi.grid.shape))

    def scan(
        self,
        path: Path,
        responses: Sequence[tuple[Array, Array]],
        stream: list[int],
        progress: Progress,
    ) -> tuple[Array, Motion]:
        """Write a run, and give its true registration (4, 4) and motion. Each of the ``responses``
        is a fine field and its height (frames,). ``stream`` seeds the motion and the noise."""
        grid = self._epi.grid
        place = np.random.default_rng([*stream, 0]).uniform(-1, 1, (1, 6))
        settled = Motion.from_parameters(place, grid.centre).reference_to_frame[0]
        motion = simulated_drift(FRAMES, grid.centre, [*stream, 1])
        to_head = (
            grid.scanner_to_voxel
            @ np.linalg.inv(motion.reference_to_frame @ settled)
            @ grid.voxel_to_scanner
        )
        drift = 1 + _DRIFT * np.linspace(-0.5, 0.5, FRAMES)
        frames = _frames([(self._still, drift), *responses], to_head, [*stream, 2])
        save_frames(path, read_ahead(frames), FRAMES, grid, TR, NOTICE, np.int16, progress)
        return settled @ self._epi.anatomy_to_scanner, motion


def _frames(parts: list[tuple[Array, Array]], to_head: Array, seed: list[int]) -> Iterator[Array]:
    """Voxel means of the moved fine fields, each times its height."""
    fine_shape = parts[0][0].shape
    shape = tuple(size // FINE for size in fine_shape)
    centres = np.indices(shape[::-1]).reshape(3, -1)[::-1].T.astype(float).copy()
    sampler = Sampler(centres, LINEAR, coarse_to_fine(FINE) @ to_head, upsampling_of(fine_shape))
    source = np.random.default_rng(seed)
    noise = source.standard_normal(len(centres), np.float32)
    for n in range(FRAMES):
        fresh = source.standard_normal(len(centres), np.float32)
        noise = _RHO * noise + np.float32(np.sqrt(1 - _RHO**2)) * fresh
        image = sum(heights[n] * sampler.read_frame(field, n, silent) for field, heights in parts)
        yield np.round(image + _NOISE * noise).reshape(shape, order="F")
