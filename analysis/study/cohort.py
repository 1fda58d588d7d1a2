"""Running subjects side by side. Each is a process of its own, so that no crash takes the others
along, and gives back its numbers. Its maps are made again from the store when they are wanted."""

import json
import os
import pickle
import secrets
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from analysis.child import run_child
from analysis.errors import InputError, warn
from analysis.progress import Progress
from analysis.study.group import GroupResult
from analysis.study.plan import AnyStudy, Study
from analysis.workers import cause_of, side_by_side


@dataclass(frozen=True)
class Job:
    """The arguments of ``run_subject``, and what their paths are read against. The share that is
    done goes in the file ``progress``."""

    sides: tuple[Study, ...]
    names: tuple[str, ...]
    folder: Path | None
    period: float
    progress: Path | None
    working_folder: Path
    subjects_dir: str | None


def run_subjects(
    study: AnyStudy,
    names: Sequence[str],
    folder: Path | None,
    period: float,
    workers: int | None,
    scheduler: str | None,
    progress: Progress,
) -> GroupResult:
    """A subject that fails is named in the result, unless all do."""
    jobs, mark, count = {}, secrets.token_hex(4), len(study.subjects)
    for n, (name, sides) in enumerate(study.subjects.items()):
        told = folder and folder / f"{mark}-{n}.progress"
        home = os.environ.get("SUBJECTS_DIR")
        jobs[name] = (Job(sides, tuple(names), folder, period, told, Path.cwd(), home),)
    files = [job.progress for (job,) in jobs.values() if job.progress]

    def waiting(done: int) -> None:
        share = max(sum(map(_share_in, files)), done) / count
        progress(share, f"{done} of {count} subjects done")

    try:
        results = side_by_side(_run_job, jobs, workers, scheduler, waiting)
    finally:
        for path in files:
            with suppress(OSError):
                path.unlink()
    failed = {name: cause_of(x) for name, x in results.items() if isinstance(x, Exception)}
    done = {name: x for name, x in results.items() if not isinstance(x, Exception)}
    if not done:
        name, cause = next(iter(failed.items()))
        raise InputError(f"no subject could be run; {name}: {cause}", study.first.path)
    summaries = {name: found["summary"] for name, found in done.items()}
    tables = {name: found["table"] for name, found in done.items()}
    result = GroupResult(study, summaries, tables, failed, period)
    for text in result.summary()["cautions"]:
        warn(text)
    return result


def _share_in(path: Path) -> float:
    try:
        return float(path.read_text())
    except (OSError, ValueError):  # not begun, or being written
        return 0.0


def _run_job(job: Job, threads: int = 1, stop: threading.Event | None = None) -> dict[str, Any]:
    with TemporaryDirectory() as scratch:
        given, answer = Path(scratch, "job.pickle"), Path(scratch, "answer.json")
        given.write_bytes(pickle.dumps(job))
        run_child(["analysis.study.worker", str(given), str(answer)], "it", threads, stop)
        return dict(json.loads(answer.read_text("utf-8")))
