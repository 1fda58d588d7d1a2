"""Many runs at once, on this computer or on a Dask cluster."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from analysis.batch.done import finished
from analysis.batch.entries import find_entries
from analysis.batch.index import save_index
from analysis.batch.one import check_entry, failed
from analysis.io.files import as_path
from analysis.io.output import all_or_nothing, check_target
from analysis.progress import Progress, silent
from analysis.sampling.recipe import Recipe
from analysis.types import AnyPath
from analysis.workers import cause_of, side_by_side


@dataclass(frozen=True)
class Batch:
    """A row for each run, in the order given. ``skipped`` of them were finished already."""

    rows: list[dict[str, Any]]
    skipped: int
    index: Path

    @property
    def failures(self) -> list[dict[str, Any]]:
        """The rows of the runs that could not be checked."""
        return [row for row in self.rows if row["verdict"] == "failed"]

    def summary(self) -> dict[str, Any]:
        """The counts and the rows."""
        counts = {"failed": len(self.failures), "skipped": self.skipped}
        return {"runs": self.rows, **counts, "index": str(self.index)}

    def sentence(self) -> str:
        """How it went."""
        done = len(self.rows) - len(self.failures) - self.skipped
        return f"{done} checked, {self.skipped} finished before, {len(self.failures)} failed."


def run_batch(
    source: AnyPath,
    out: AnyPath,
    recipe: Recipe | None = None,
    *,
    subjects_dir: AnyPath | None = None,
    bids_dir: AnyPath | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Batch:
    """Run ``surfscope qc`` on every run of a table or of an fMRIPrep folder, and write an index.

    A bad run is reported in its row. One whose inputs are as they were last time is skipped.
    With ``bids_dir``, fMRIPrep's transforms are applied to the raw runs there.
    """
    table, folder = as_path(source), as_path(out).absolute()
    entries = find_entries(table, *(as_path(x) if x else None for x in (subjects_dir, bids_dir)))
    with all_or_nothing([table]):
        check_target(folder / "batch.csv")
    options = (recipe or Recipe()).options().items()
    flags = {f"--{name.replace('_', '-')}": value for name, value in options}
    arguments = [flag if value is True else f"{flag}={value}" for flag, value in flags.items()]
    places = [folder / "runs" / entry.folder for entry in entries]
    before = (finished(e, arguments, place) for e, place in zip(entries, places, strict=True))
    rows = {n: row for n, row in enumerate(before) if row}
    skipped = len(rows)
    jobs = {n: (e, arguments, places[n]) for n, e in enumerate(entries) if n not in rows}

    def waiting(done: int) -> None:
        progress((skipped + done) / len(entries), f"{skipped + done} of {len(entries)} runs done")

    for n, row in side_by_side(check_entry, jobs, workers, scheduler, waiting).items():
        rows[n] = failed(entries[n], cause_of(row)) if isinstance(row, Exception) else row
    ordered = [rows[n] for n in range(len(entries))]
    return Batch(
        ordered,
        skipped,
        save_index(folder, ordered, preprocessed=any(entry.resampled for entry in entries)),
    )
