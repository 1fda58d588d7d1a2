"""White noise on the phantom's slab, as a pipeline of known blur would give it back."""

from pathlib import Path

from scipy import ndimage

from analysis.io.volumes import save_frames
from analysis.phantom import NOTICE
from analysis.phantom.build import Phantom
from analysis.progress import Progress, silent
from analysis.quality.fwhm import FWHM_PER_SIGMA
from analysis.quality.measured import white_noise

PROCESSED_NOISE, FWHM_MM = "simulated-smoothed-noise.nii", 2.0
_FRAMES = 30


def save_processed_noise(folder: Path, phantom: Phantom, progress: Progress = silent) -> None:
    """Write noise of deviation 1 after a Gaussian of ``FWHM_MM``."""
    noise = white_noise(phantom.runs["epi"].volume, _FRAMES)
    sigma = FWHM_MM / FWHM_PER_SIGMA / noise.grid.voxel_size
    frames = (ndimage.gaussian_filter(frame, sigma, mode="wrap") for frame in noise.frames())
    path = folder / PROCESSED_NOISE
    save_frames(path, frames, _FRAMES, noise.grid, description=NOTICE, progress=progress)
