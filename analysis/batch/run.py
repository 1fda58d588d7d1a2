"""Many runs at once, on this computer or on a Dask cluster."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from time import sleep
from typing import Any

from analysis.batch.done import finished
from analysis.batch.entries import find_entries
from analysis.batch.index import save_index
from analysis.batch.one import check_entry, failed
from analysis.compute import CORES
from analysis.errors import InputError
from analysis.io.files import as_path
from analysis.io.output import all_or_nothing, check_target
from analysis.limits import free_memory
from analysis.progress import Progress, silent
from analysis.sampling.recipe import Recipe
from analysis.types import AnyPath

_BYTES_EACH = 2e9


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


@contextmanager
def _locally(workers: int | None, runs: int) -> Iterator[Any]:
    """The workers share the cores."""
    workers = max(1, min(workers or min(CORES, int(free_memory() / _BYTES_EACH)), runs))
    stop, pool = threading.Event(), ThreadPoolExecutor(workers)
    check = partial(check_entry, threads=max(1, CORES // workers), stop=stop)
    try:
        yield lambda *work: pool.submit(check, *work)
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


@contextmanager
def _on_dask(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'surfscope[dask]'") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address} ({error})") from None
    with client:
        yield partial(client.submit, check_entry, pure=False)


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
    with _on_dask(scheduler) if scheduler else _locally(workers, len(entries) - skipped) as submit:
        tasks = {n: submit(e, arguments, places[n]) for n, e in enumerate(entries) if n not in rows}
        while tasks:
            progress(len(rows) / len(entries), f"{len(rows)} of {len(entries)} runs done")
            sleep(0.1)
            for n in [n for n, task in tasks.items() if task.done()]:
                try:
                    rows[n] = tasks.pop(n).result()
                except Exception as error:  # whatever befell one worker, the rest go on
                    rows[n] = failed(entries[n], f"{type(error).__name__}: {error}")
    ordered = [rows[n] for n in range(len(entries))]
    return Batch(
        ordered,
        skipped,
        save_index(folder, ordered, preprocessed=any(entry.resampled for entry in entries)),
    )
