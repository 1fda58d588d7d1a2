"""Distortion for whichever hemispheres there are."""

from analysis.distortion.voxel_size import Distortion, measure_distortion
from analysis.progress import Progress
from viewer.model.inputs import Inputs


def distortions_of(inputs: Inputs, progress: Progress) -> dict[str, Distortion]:
    """By hemisphere; with none, the volume's alone under an empty name."""
    assert inputs.run is not None
    if not inputs.hemispheres:
        return {"": measure_distortion(inputs.run, progress=progress)}
    return inputs.analyse(measure_distortion, progress)
