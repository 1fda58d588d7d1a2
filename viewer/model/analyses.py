"""The analyses that do not take the usual arguments, on whichever hemispheres there are."""

from analysis.errors import warn
from analysis.progress import Progress, part
from analysis.quality.alignment import Alignment, check_target
from analysis.registration.target import Target
from viewer.model.inputs import Inputs


def alignments_of(inputs: Inputs, progress: Progress) -> dict[str, Alignment]:
    """By hemisphere, from one reading of the run."""
    run = inputs.run
    assert run is not None
    target = Target.of(inputs.hemispheres, run, inputs.labels, part(progress, 0, 0.3))
    found = check_target(target, part(progress, 0.3, 1))
    for side in inputs.hemispheres.keys() - found.keys():
        warn(f"holds no part of {side}, which is left out", run.volume.path)
    return found
