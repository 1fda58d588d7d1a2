"""The analyses that do not take the usual arguments, on whichever hemispheres there are."""

from analysis.distortion.voxel_size import Distortion, measure_distortion
from analysis.errors import warn
from analysis.progress import Progress, part
from analysis.quality.alignment import Alignment, check_alignment
from analysis.stats.running import mean_and_deviation
from viewer.model.inputs import Inputs


def distortions_of(inputs: Inputs, progress: Progress) -> dict[str, Distortion]:
    """By hemisphere; with none, the volume's alone under an empty name."""
    assert inputs.run is not None
    if not inputs.hemispheres:
        return {"": measure_distortion(inputs.run, progress=progress)}
    return inputs.analyse(measure_distortion, progress)


def alignments_of(inputs: Inputs, progress: Progress) -> dict[str, Alignment]:
    """By hemisphere, from one reading of the run. A doubtful registration is warned of."""
    run = inputs.run
    assert run is not None
    mean = mean_and_deviation(run.volume.frames(), run.volume.n_frames, part(progress, 0, 0.6))[0]
    found = inputs.analyse(
        lambda recipe, **rest: check_alignment(**rest, mean=mean), part(progress, 0.6, 1)
    )
    for each in found.values():
        if each.suspect:
            warn(each.sentence(), run.source.reg or run.volume.path)
    return found
