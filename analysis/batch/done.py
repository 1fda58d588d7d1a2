"""done.json: whether a run's report still stands for its inputs."""

import glob
import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from analysis.batch.entries import Entry
from analysis.code_version import code_version
from analysis.io.files import bare_name
from analysis.io.output import write_text
from analysis.io.sidecars import all_sidecars

BATCH_VERSION = 1
Stamps = dict[str, list[int] | None]


def request_of(entry: Entry, arguments: list[str]) -> Any:
    """The code, the options, and the files that a check would find, as JSON gives them back."""
    version = code_version("analysis", "viewer")
    return json.loads(json.dumps([version, asdict(entry), arguments, stamps(_in_reach(entry))]))


def stamps(paths: Iterable[Path]) -> Stamps:
    """Each file's size and modification time; None if it is missing."""
    found: Stamps = {}
    for path in paths:
        status = path.stat() if path.is_file() else None
        found[str(path)] = status and [status.st_size, status.st_mtime_ns]
    return found


def mark_done(folder: Path, request: Any, read: Stamps, row: dict[str, Any]) -> None:
    """Record a finished check, and the files that it ``read``."""
    done = {"format_version": BATCH_VERSION, "of": request, "read": read, "row": row}
    write_text(folder / "done.json", json.dumps(done, indent=1))


def finished(entry: Entry, arguments: list[str], folder: Path) -> dict[str, Any] | None:
    """The row of an earlier check of the same inputs, if its files are still there."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        done = json.loads((folder / "done.json").read_text("utf-8"))
        if (
            all((folder / name).exists() for name in ("report.html", "qc.json"))
            and done["format_version"] == BATCH_VERSION
            and done["of"] == request_of(entry, arguments)
            and done["read"] == stamps(map(Path, done["read"]))
        ):
            return dict(done["row"])
    return None


def _in_reach(entry: Entry) -> list[Path]:
    """Files that a check may find by itself. The list of those it read cannot show a new one."""
    names = (*entry.options.values(), entry.past_motion or "")
    subject = Path(entry.options["subject"])
    paths = [*subject.glob("surf/[lr]h.*"), subject / "mri/orig.mgz", *subject.glob("*.surf.gii")]
    for path in map(Path, names):
        if not path.is_absolute():  # an option that is not a file
            continue
        paths += [path, *path.glob("MAT_*"), *all_sidecars(path)]
        # A name may stand for an lh. and an rh. file, or have a second half.
        paths += path.parent.glob(f"[lr]h.{glob.escape(path.name)}")
        paths += path.parent.glob(f"{glob.escape(bare_name(path))}.*")
    return [path for path in paths if path.is_file()]
