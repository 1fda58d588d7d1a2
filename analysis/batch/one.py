"""One run of a batch. Each is a process of its own, so that no crash takes the others along."""

import json
import threading
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from analysis.batch.done import mark_done, request_of, stamps
from analysis.batch.entries import Entry
from analysis.child import run_child
from analysis.errors import InputError
from analysis.quality.verdict import worst


def failed(entry: Entry, why: str) -> dict[str, Any]:
    """The row of a run that could not be checked."""
    return {"name": entry.name, "folder": entry.folder, "verdict": "failed", "notes": why}


def check_entry(
    entry: Entry,
    arguments: list[str],
    folder: Path,
    threads: int = 1,
    stop: threading.Event | None = None,
) -> dict[str, Any]:
    """Write one run's report in ``folder``, and return its row. A failure is a row too."""
    try:
        if entry.fault:
            raise InputError(entry.fault)
        request, options = request_of(entry, arguments), dict(entry.options)
        words = [f"--{key.replace('_', '-')}={value}" for key, value in options.items()]
        if entry.past_motion:
            words += [f"--motion={entry.past_motion}", "--motion-corrected"]
        with TemporaryDirectory() as scratch:
            listed = Path(scratch, "read.json")
            words += [*arguments, f"--out={folder}", f"--list-read={listed}"]
            facts, warnings = _run_qc(words, threads, stop)
            read = [Path(name) for name in json.loads(listed.read_text("utf-8"))]
        row = _row(entry, facts, warnings)
        # What the check wrote for itself is not an input, and the folder may move.
        mark_done(folder, request, stamps(p for p in read if p.parent != folder), row)
    except (InputError, OSError) as error:
        return failed(entry, str(error))
    return row


def _run_qc(
    words: list[str], threads: int, stop: threading.Event | None
) -> tuple[dict[str, Any], list[str]]:
    out, said = run_child(["viewer", "qc", "--json", *words], "the check", threads, stop)
    mark = "surfscope: warning: "
    return json.loads(out), [
        line[len(mark) :] for line in said.splitlines() if line.startswith(mark)
    ]


def _row(entry: Entry, facts: dict[str, Any], warnings: list[str]) -> dict[str, Any]:
    """The worse hemisphere's figures."""
    sides = [facts[side] for side in ("lh", "rh") if side in facts] or [facts]
    motion = sides[0]["motion"]
    checked = [side["registration"] for side in sides if side["registration"]]
    scores = [found["score"] for found in checked]
    moves = [found["moved_mm"] for found in checked if found["moved_mm"] is not None]
    return {
        "name": entry.name,
        "folder": entry.folder,
        "verdict": worst(side["verdict"] for side in sides),
        "missed_share": max(side["coverage"]["missed_share"] for side in sides),
        "lost_area_share": max(side["coverage"]["lost_area_share"] for side in sides),
        "fwhm_mm": max(side["blur"]["fwhm"]["median"] for side in sides),
        "mean_fd_mm": motion and motion["mean_fd_mm"],
        "registration_score": min(scores, default=None),
        "registration_moved_mm": max(moves, default=None),
        "tsnr": min((side["tsnr"]["median"] for side in sides if side["tsnr"]), default=None),
        "notes": " ".join(dict.fromkeys([*(c for s in sides for c in s["concerns"]), *warnings])),
    }
