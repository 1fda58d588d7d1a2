"""The quality check over many runs."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from analysis.batch.index import worst_first
from analysis.batch.run import run_batch
from analysis.errors import InputError
from analysis.progress import Progress
from viewer.model.findings import Table
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import File, Folder, Text, Whole
from viewer.tasks.core.result import Result
from viewer.tasks.core.task import Place, Task
from viewer.tasks.core.uses import Section, Uses

_COLUMNS = {
    "Run": "",
    "Verdict": "",
    "Off (mm)": "How far the registration is from the best rigid fit",
}


@dataclass(frozen=True, kw_only=True)
class CheckRuns(Task):
    """Run qc over a table of runs, or over fMRIPrep's output.

    The table has the columns subject and volume, and any of name, hemi, reg, motion and label.
    A bad run is reported and the rest go on. Run it again, and it skips what is finished.
    """

    name = "batch"
    section = Section.CHECK
    place = Place("Check a run", "Batch of many runs", "Check every run", "Checking runs", rank=17)
    example = "runs.csv -o qc"
    uses = Uses(recipe=True)

    source: Annotated[
        Path,
        File(
            "List of runs",
            "A table, or fMRIPrep's folder of derivatives.",
            metavar="TABLE|DERIVATIVES",
            positional=True,
            kinds="Tables (*.tsv *.csv *.txt)",
            folder=True,
        ),
    ]
    out: Annotated[
        Path,
        Folder(
            "Folder for reports", "index.html, batch.csv and a report for each run.", also=("-o",)
        ),
    ]
    subjects_dir: Annotated[
        Path | None,
        Folder(
            "Subjects folder",
            "Where the FreeSurfer subjects are.",
            blank="Found by itself, or choose",
        ),
    ] = None
    bids_dir: Annotated[
        Path | None,
        Folder(
            "Raw BIDS",
            "Check the raw runs in this data set, with fMRIPrep's transforms.",
            blank="Choose, for minimal fMRIPrep",
        ),
    ] = None
    workers: Annotated[
        int | None,
        Whole("Workers", "Runs to check at once.", low=1, blank="as cores and memory allow"),
    ] = None
    scheduler: Annotated[
        str | None,
        Text("Dask cluster", "Run on this Dask cluster.", blank="this computer", metavar="ADDRESS"),
    ] = None

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        batch = run_batch(
            self.source,
            self.out,
            inputs.recipe,
            subjects_dir=self.subjects_dir,
            bids_dir=self.bids_dir,
            workers=self.workers,
            scheduler=self.scheduler,
            progress=progress,
        )
        if len(batch.failures) == len(batch.rows):
            first = batch.rows[0]["notes"]
            raise InputError(f"no run could be checked; the first: {first}", self.source)
        rows = []
        for row in worst_first(batch.rows):
            moved = row.get("registration_moved_mm")
            rows.append([row["name"], row["verdict"], "–" if moved is None else f"{moved:.2f}"])
        table = Table(rows, _COLUMNS)
        return Result(
            batch.sentence(),
            batch.summary() | {"meaning": batch.sentence()},
            brief={"meaning": batch.sentence(), "runs": table.records()},
            alarms=[(f"{row['name']} failed: {row['notes']}", None) for row in batch.failures],
            tables=[table],
            written=[batch.index],
        )
