"""White noise out to another pipeline, and back in as a volume or on a surface."""

from analysis.compute import read_ahead
from analysis.errors import InputError, warn
from analysis.io.files import as_path
from analysis.io.kinds import Kind, identify
from analysis.io.output import all_or_nothing
from analysis.io.overlays import read_values
from analysis.io.volumes import load_volume, save_frames
from analysis.progress import Progress, silent
from analysis.quality.measured import MeasuredBlur, blur_from_noise, white_noise
from analysis.sampling.run import Run, Volume
from analysis.types import AnyPath


def save_noise(
    path: AnyPath,
    like: AnyPath | Volume,
    frames: int | None = None,
    *,
    mean: float = 0.0,
    sd: float = 1.0,
    seed: int = 0,
    progress: Progress = silent,
) -> int:
    """Write Gaussian white noise on the grid of the volume ``like``; return how many frames."""
    volume = like if isinstance(like, Volume) else load_volume(like)
    noise = white_noise(volume, frames, mean=mean, sd=sd, seed=seed)
    with all_or_nothing([volume.path]):
        about = f"simulated white noise, mean {mean:g}, sd {sd:g}"
        save_frames(
            path,
            read_ahead(noise.frames()),
            noise.n_frames,
            noise.grid,
            noise.tr,
            about,
            progress=progress,
        )
    return noise.n_frames


def measure_noise(
    path: AnyPath,
    run: Run | None = None,
    *,
    sd: float = 1.0,
    side: str | None = None,
    progress: Progress = silent,
) -> MeasuredBlur:
    """The blur of whatever pipeline turned white noise of deviation ``sd`` into the file ``path``.

    ``run`` is on the grid that the noise was made on, whose voxel size sets the look-up. Of a CIFTI
    file, the hemisphere ``side`` is measured.
    """
    source = as_path(path)
    if identify(source) is Kind.OVERLAY:
        if run is None:
            raise InputError(
                "is on a surface, so give the original run, whose grid the noise had", source
            )
        values = read_values(source, {side: 0} if side else None)[0]
        return blur_from_noise(
            iter(values), len(values), run.grid.voxel_size, None, sd, source, progress
        )
    volume = load_volume(source)
    if run is None:
        warn(
            "its own voxels are taken as the acquired ones; if it was resampled, give the volume",
            source,
        )
    size = (run or volume).grid.voxel_size
    return blur_from_noise(
        volume.frames(), volume.n_frames, size, volume.grid, sd, source, progress
    )
