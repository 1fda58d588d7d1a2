"""A study file for a BIDS data set."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated

from analysis.errors import InputError
from analysis.progress import Progress
from analysis.study.files.bids import find_study
from analysis.study.files.saving import save_study
from analysis.study.plan import SYSTEMS
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import Folder, Text
from viewer.tasks.core.outputs import Outputs
from viewer.tasks.core.result import Result
from viewer.tasks.core.task import Output, Place, Task
from viewer.tasks.core.uses import Section

SUBJECTS_DIR = Folder(
    "Subjects folder",
    "Where the FreeSurfer subjects are.",
    blank="derivatives/freesurfer, or $SUBJECTS_DIR",
)


def check_study_name(path: Path) -> None:
    """Refuse a name that would not be taken for a study."""
    if path.suffix.lower() != ".toml":
        raise InputError("a study file's name must end in .toml", path)


def _task(system: str, usual: str) -> Text:
    about = f"The BIDS task that maps the {system} stripes."
    return Text(f"{system.title()} task", about, blank=f"one named for {usual}", metavar="TASK")


def _contrast(system: str, example: str) -> Text:
    about = f"The contrast of the {system} stripes, such as '{example}'."
    return Text(f"{system.title()} contrast", about, metavar="CONTRAST")


@dataclass(frozen=True, kw_only=True)
class NewStudy(Task):
    """Write a stripe study of the subjects in a BIDS data set.

    Each needs runs of both tasks, a FreeSurfer subject and a V2 label in its label folder.
    """

    name = "new-study"
    section = Section.STATISTICS
    place = Place(
        "Stripes of V2", "Stripe study", "Fill from BIDS", "Reading the data set", rank=43
    )
    example = "bids --thin 'colour - luminance' --thick 'depth - flat' -o study.toml"
    outputs = (Output("Study", "study.toml", "The study file.", check_study_name),)

    bids_dir: Annotated[
        Path, Folder("BIDS folder", "The raw data set.", positional=True, metavar="BIDS")
    ]
    thin_task: Annotated[str | None, _task("thin", "colour")] = None
    thick_task: Annotated[str | None, _task("thick", "depth or disparity")] = None
    thin: Annotated[str | None, _contrast("thin", "colour - luminance")] = None
    thick: Annotated[str | None, _contrast("thick", "depth - flat")] = None
    subjects_dir: Annotated[Path | None, SUBJECTS_DIR] = None

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        tasks = (self.thin_task, self.thick_task)
        found = find_study(self.bids_dir, *tasks, subjects_dir=self.subjects_dir)
        subjects = [
            {"name": name, "hemispheres": "+".join(own.hemi or "" for own in sides)}
            | {f"{x}_runs": sum(run.system == x for run in sides[0].runs) for x in SYSTEMS}
            for name, sides in found.study.subjects.items()
        ]
        facts = {
            "subjects": subjects,
            "tasks": found.tasks,
            "trial_types": {system: list(kinds) for system, kinds in found.trial_types.items()},
            "cautions": found.cautions,
        }

        def write(outputs: Outputs, path: Path) -> None:
            outputs.inputs += found.study.files
            outputs.add(
                path, None, partial(save_study, study=found.with_contrasts(self.thin, self.thick))
            )

        return Result(
            found.sentence(), facts, cautions=found.cautions, files={"-o": write}, value=found
        )
