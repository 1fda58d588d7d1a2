"""Whether a run can be used with a recipe, and why not."""

from dataclasses import dataclass
from typing import Annotated

from analysis.errors import InputError
from analysis.progress import Progress
from analysis.stats.overlap import measure_overlap
from viewer.model.layers import MapLayer
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.result import Result, by_side
from viewer.tasks.core.sources import Map
from viewer.tasks.core.task import Given, Output, Place, Task
from viewer.tasks.core.uses import A_RUN, PIPELINE, Section
from viewer.tasks.qc.report import VERDICT_WORDS, QcReport

_STRIPES = "stripes' signed -log10 p, to report their overlap too."


@dataclass(frozen=True, kw_only=True)
class CheckRun(Task):
    """Check a run: registration, coverage, missed voxels, blur, tSNR and veins."""

    name = "qc"
    section = Section.CHECK
    place = Place("Check a run", "Quality verdict", "Judge this run", "Checking the run", rank=16)
    example = f"{A_RUN} -o qc"
    uses = PIPELINE
    outputs = (
        Output(
            "Report",
            "qc",
            "report.html, which needs nothing beside it, and qc.json.",
            required=True,
        ),
    )

    thin: Annotated[MapLayer | None, Map("Thin map", f"The thin {_STRIPES}", blank="none")] = None
    thick: Annotated[MapLayer | None, Map("Thick map", f"The thick {_STRIPES}", blank="none")] = (
        None
    )

    @classmethod
    def check_usage(cls, given: Given) -> None:
        if ("thin" in given) != ("thick" in given):
            raise InputError("give both --thin and --thick, or neither")

    def lacks(self, inputs: Inputs) -> str:
        return "" if bool(self.thin) == bool(self.thick) else "Choose both stripe maps, or neither."

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        overlaps = {}
        if self.thin and self.thick:
            for side, hemisphere in inputs.hemispheres.items():
                maps, label = (self.thin.maps[side], self.thick.maps[side]), inputs.labels.get(side)
                overlaps[side] = measure_overlap(hemisphere, *maps, label=label)
        report = QcReport.measure(inputs, overlaps, progress)
        found = {side: check.summary() for side, check in report.checks.items()}
        verdicts = {
            side: f"{own['verdict'].capitalize()}. {VERDICT_WORDS[own['verdict']]}"
            for side, own in found.items()
        }
        listed: dict[str, list[str]] = {"concerns": [], "notes": []}
        for side, own in found.items():
            for key, lines in listed.items():
                lines += [f"{side}: {line}" if len(found) > 1 else line for line in own[key]]
        return Result(
            by_side(verdicts),
            report.summary(),
            brief={"meaning": by_side(verdicts), **listed},
            cautions=listed["concerns"],
            note="\n\n".join(listed["notes"]),
            files={"-o": report.write_folder},
            value=report,
        )
