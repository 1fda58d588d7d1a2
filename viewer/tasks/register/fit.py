"""Fitting the registration."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated

from analysis.io.registration import check_registration_name, save_registration
from analysis.progress import Progress
from analysis.registration import CONTRASTS
from analysis.registration.fit import Registration, fit_registration
from analysis.sampling.run import Run
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import Choice
from viewer.tasks.core.outputs import Outputs
from viewer.tasks.core.result import Result
from viewer.tasks.core.task import LiveTask, Output, Place
from viewer.tasks.core.uses import PLACED_RUN, Section

LTA = Output(
    "Registration",
    "registration.lta",
    "The new registration, from the volume to the anatomy, as an .lta.",
    check_registration_name,
    required=True,
    sided=False,
)
_CONTRASTS = dict(
    zip(CONTRASTS, ("detect it", "T2*: grey is brighter", "T1: grey is darker"), strict=True)
)


@dataclass(frozen=True, kw_only=True)
class Register(LiveTask[Registration]):
    """Fit the registration to the grey-white border.

    It starts from the registration that is given, or else from the volume's header. A label
    weights the fit to that region. Two hemispheres are fitted together, and give one file.
    """

    name = "register"
    section = Section.CHECK
    place = Place("Check a run", "Registration", "Fit", "Fitting the registration", rank=11)
    example = "--subject bert --volume bold.nii.gz -o bold.lta"
    uses = PLACED_RUN
    outputs = (LTA,)

    contrast: Annotated[
        str,
        Choice(
            "Contrast",
            "t2: grey matter is brighter than white, as in T2* EPI. t1: it is darker.",
            _CONTRASTS,
        ),
    ] = CONTRASTS[0]

    def compute(self, inputs: Inputs, progress: Progress) -> Registration:
        return fit_registration(
            inputs.hemispheres,
            inputs.volume,
            label=inputs.labels,
            contrast=self.contrast,
            progress=progress,
        )

    def present(self, found: Registration, inputs: Inputs) -> Result:
        facts = {**found.summary(), "meaning": found.sentence()}
        if len(inputs.hemispheres) > 1:
            facts |= {side: found.summary(side) for side in found.sides}
        write = partial(write_registration, inputs=inputs, run=found.run)
        return Result(facts["meaning"], facts, files={"-o": write}, value=found)


def write_registration(outputs: Outputs, path: Path, inputs: Inputs, run: Run) -> None:
    """One file serves both hemispheres."""
    hemisphere = next(iter(inputs.hemispheres.values()))
    outputs.add(path, None, partial(save_registration, hemisphere=hemisphere, run=run))
