"""Some frames of a run, held in memory with a noise-free twin, on which recipes can be tried."""

from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import scipy  # its parts load on first use

from analysis.compute import CORES, read_ahead
from analysis.errors import InputError
from analysis.geometry.grid import coarse_to_fine, transform, voxel_indices
from analysis.limits import require_memory
from analysis.progress import Progress, part, silent
from analysis.quality.spread import evenly
from analysis.sampling.kernels import CUBIC, SPLINE
from analysis.sampling.motion import Motion, simulated_drift
from analysis.sampling.reference import reference_image, voxel_centres
from analysis.sampling.run import Run, Volume
from analysis.sampling.sampler import Sampler
from analysis.sampling.upsampling import upsampling_of
from analysis.stats.running import FEWEST_FRAMES
from analysis.types import Array

FRAMES = 24
SIMULATED_TSNR = 100
_MARGIN = 8  # voxels; more than any kernel gives weight to
_STILL_VOXELS = 0.01


@dataclass(frozen=True, eq=False)
class Trial:
    """``noisy`` is the run, cut to the cortex and to frames ``numbers`` (frames,) of the whole.
    ``clean`` is its mean image under the same motion, so whatever varies in its projection is the
    recipe's own doing.

    A run with no motion is given a simulated drift. One that does not vary over five frames or
    more is given simulated white noise too. One that does vary is also kept ``as_given``, without
    the drift, since that is what its projection will be made from. A run that is realigned already
    has no motion to come, and is given none.
    """

    noisy: Run
    clean: Run
    numbers: Array
    simulated_motion: bool
    simulated_noise: bool
    as_given: Run | None = None


def make_trial(run: Run, voxels: Array, progress: Progress) -> Trial:
    """For recipes that read the reference image at ``voxels`` (N, 3)."""
    count, corners = run.volume.n_frames, transform(run.grid.scanner_to_voxel, run.grid.corners)
    sway = max(np.abs(transform(m, corners) - corners).max() for m in run.frame_matrices)
    is_still = run.motion is None or sway < _STILL_VOXELS
    motion = None if is_still else run.motion
    if motion is None:
        sway = 2 / run.grid.voxel_size.min()
    reach = _MARGIN + int(np.ceil(sway))
    low = np.maximum(voxels.min(axis=0).astype(int) - reach, 0)
    high = np.minimum(voxels.max(axis=0).astype(int) + reach + 1, run.grid.shape)
    require_memory(
        (12 * FRAMES + 150) * float(np.prod(high - low)), "comparing recipes", "use a label"
    )
    numbers = evenly(count, FRAMES)
    frames = _read(run, numbers, low, high, part(progress, 0, 0.4))
    shift = np.eye(4)
    shift[:3, 3] = low

    def run_of(data: Array, moves: Motion | None) -> Run:
        volume = Volume.from_array(data, run.grid.voxel_to_scanner @ shift, run.volume.tr)
        volume = replace(volume, path=run.volume.path, name=run.volume.name)
        return replace(run, volume=volume, motion=moves)

    if motion is not None:
        motion = replace(motion, reference_to_frame=motion.reference_to_frame[numbers])
    own = run_of(frames, motion)
    image = reference_image(own, part(progress, 0.4, 0.6), SPLINE)
    cells = voxel_indices(voxels) - low
    level = np.nanmedian(np.abs(image[tuple(cells.T)]))
    if not level > 0:
        raise InputError(
            "is zero or NaN at most of the cortex; give the raw run or its mean", run.volume.path
        )
    varies = len(numbers) >= FEWEST_FRAMES and np.nanmax(np.ptp(frames, axis=3)) > 1e-6 * level
    if not varies:
        # Under five frames of real motion are too few to take a deviation over.
        motion = motion if len(numbers) >= FEWEST_FRAMES else None
        numbers = numbers if motion else np.arange(FRAMES)
    if varies and run.past_motion is not None:
        still = np.broadcast_to(image[..., None], frames.shape)
        return Trial(own, run_of(still, None), numbers, False, False)
    moves = motion or simulated_drift(len(numbers), run.grid.centre)
    near = np.zeros(image.shape, bool)
    near[tuple(cells.T)] = True
    near = scipy.ndimage.maximum_filter(near, 2 * reach - 3)
    clean = _moved(image, run_of(image, moves).frame_matrices, near, part(progress, 0.6, 1))
    if not varies:
        noise = np.random.default_rng(0).standard_normal(clean.shape[::-1], np.float32).T
        frames = clean + noise * np.float32(level / SIMULATED_TSNR)
    elif motion is None:
        frames = clean + (frames - image[..., None])
    as_given = own if varies and motion is None else None
    noisy, is_simulated = run_of(frames, moves), motion is None
    return Trial(noisy, run_of(clean, moves), numbers, is_simulated, not varies, as_given)


def _read(run: Run, numbers: Array, low: Array, high: Array, progress: Progress) -> Array:
    """(X, Y, Z, frames) the box from ``low`` up to ``high`` of the frames ``numbers``."""
    frames = np.empty((*(high - low), len(numbers)), np.float32, order="F")
    box, places = tuple(map(slice, low, high)), {n: k for k, n in enumerate(numbers.tolist())}
    count = int(numbers[-1]) + 1
    for n, frame in enumerate(read_ahead(islice(run.volume.frames(), count))):
        progress(n / count, f"Frame {n + 1} of {run.volume.n_frames}")
        if n in places:
            frames[..., places[n]] = frame[box]
    return frames


def _moved(image: Array, matrices: Array, near: Array, progress: Progress) -> Array:
    """(X, Y, Z, frames) ``image`` as a scanner would see it after each of ``matrices`` (frames, 4,
    4), in voxels, within ``near`` (X, Y, Z). It is moved on a grid that its cosine series makes
    twice as fine, so that the move itself blurs next to nothing and favours no kernel."""
    known = np.isfinite(image)
    filled = image
    if not known.all():
        filled = image[tuple(scipy.ndimage.distance_transform_edt(~known, None, False, True))]
    series = scipy.fft.dctn(filled, norm="forward", workers=CORES)
    fine = scipy.fft.idctn(series, s=[2 * n for n in image.shape], norm="forward", workers=CORES)
    fine = np.asfortranarray(fine, np.float32)
    wanted = (near & known).ravel(order="F")
    back = coarse_to_fine(2) @ np.linalg.inv(matrices)
    sampler = Sampler(voxel_centres(image.shape)[wanted], CUBIC, back, upsampling_of(fine.shape))
    frames = np.tile(image.ravel(order="F"), (len(matrices), 1))
    for n, frame in enumerate(frames):
        progress(n / len(frames), "Moving the run's mean image")
        frame[wanted] = sampler.read_frame(fine, n, silent)
    return frames.T.reshape((*image.shape, len(frames)), order="F")
