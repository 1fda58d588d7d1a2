"""The process that runs one subject of many: ``python -m analysis.study.worker JOB ANSWER``."""

import json
import os
import pickle
import sys
from contextlib import suppress
from pathlib import Path

from analysis.errors import InputError, collected_warnings
from analysis.limits import fit_to_limits
from analysis.progress import Progress, silent


def main(given: Path, answer: Path) -> None:
    """Read a ``Job``, and write the subject's numbers as JSON."""
    fit_to_limits()
    from analysis.study.run import run_subject

    job = pickle.loads(given.read_bytes())
    os.chdir(job.working_folder)
    if job.subjects_dir is not None:
        os.environ["SUBJECTS_DIR"] = job.subjects_dir
    progress = silent if job.progress is None else _telling(job.progress)
    with collected_warnings() as warnings:
        found = run_subject(job.sides, job.names, job.folder, job.period, progress)
    summary = found.summary() | {"hemispheres": list(found.sides)}
    told = dict.fromkeys([*warnings, *filter(None, [found.whole.coverage_warning()])])
    summary["warnings"] = [x.rstrip(".") + "." for x in told if x not in summary["cautions"]]
    facts = {"summary": summary, "table": found.table()}
    answer.write_text(json.dumps(facts, default=float), "utf-8")


def _telling(path: Path) -> Progress:
    """Writes each whole percent, where the store's folder exists yet."""
    told = 0.0

    def tell(share: float, doing: str) -> None:
        nonlocal told
        if share >= told + 0.01:
            told = share
            with suppress(OSError):
                path.write_text(f"{share:.3f}")

    return tell


if __name__ == "__main__":
    try:
        main(Path(sys.argv[1]), Path(sys.argv[2]))
    except InputError as error:
        print(" ".join(str(error).splitlines()), file=sys.stderr)
        sys.exit(2)
