"""Distortion on whichever hemispheres there are, and its files."""

from functools import partial
from pathlib import Path

import numpy as np

from analysis.distortion.voxel_size import Distortion, measure_distortion
from analysis.io.volumes import save_frames
from analysis.progress import Progress
from analysis.sampling.run import Run
from viewer.model.inputs import Inputs


def distortions_of(inputs: Inputs, mask: Run | None, progress: Progress) -> dict[str, Distortion]:
    """By hemisphere; with none, the volume's alone under an empty name."""
    assert inputs.run is not None
    if not inputs.hemispheres:
        return {"": measure_distortion(inputs.run, mask=mask, progress=progress)}
    return inputs.analyse(partial(measure_distortion, mask=mask), progress)


def save_counted(path: Path, found: Distortion) -> None:
    """Write the voxels that the volume's figures are of, as 1 among 0."""
    frame = found.counted.astype(np.float32)
    save_frames(path, iter([frame]), 1, found.grid, None, f"voxels counted: {found.over}")
