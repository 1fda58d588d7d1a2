"""One run of a batch. Each is a process of its own, so that no crash takes the others along."""

import glob
import json
import os
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import asdict
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from analysis import __version__
from analysis.batch.entries import Entry
from analysis.errors import Cancelled, InputError
from analysis.io import itk
from analysis.io.files import bare_name
from analysis.io.output import write_text
from analysis.quality.verdict import worst

BATCH_VERSION = 1


def _stamp(entry: Entry, arguments: list[str]) -> Any:
    """What a result depends on: the options, and the size and age of every file."""
    paths = [
        Path(name) for name in (*entry.options.values(), *entry.chain, entry.past_motion or "")
    ]
    # A name may stand for an lh. and an rh. file, or have a sidecar or a second half.
    for path in [path for path in paths if path.is_absolute()]:
        paths += path.parent.glob(f"[lr]h.{glob.escape(path.name)}")
        paths += path.parent.glob(f"{glob.escape(bare_name(path))}.*")
    subject = Path(entry.options["subject"])
    paths += [*subject.glob("surf/[lr]h.[wp]*"), *subject.glob("mri/orig.mgz")]
    files = {
        str(path): [path.stat().st_size, path.stat().st_mtime_ns]
        for path in paths
        if path.is_absolute() and path.is_file()
    }
    return json.loads(json.dumps([__version__, asdict(entry), arguments, files]))


def finished(entry: Entry, arguments: list[str], folder: Path) -> dict[str, Any] | None:
    """The row of an earlier check of the same inputs, if its files are still there."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        done = json.loads((folder / "done.json").read_text("utf-8"))
        whole = all((folder / name).exists() for name in ("report.html", "qc.json"))
        if (
            whole
            and done["format_version"] == BATCH_VERSION
            and done["of"] == _stamp(entry, arguments)
        ):
            return dict(done["row"])
    return None


def failed(entry: Entry, why: str) -> dict[str, Any]:
    """The row of a run that could not be checked."""
    return {"name": entry.name, "verdict": "failed", "notes": why}


def check_entry(
    entry: Entry, arguments: list[str], folder: Path, stop: threading.Event | None = None
) -> dict[str, Any]:
    """Write one run's report in ``folder``, and return its row. A failure is a row too."""
    try:
        if entry.fault:
            raise InputError(entry.fault)
        stamp, options = _stamp(entry, arguments), dict(entry.options)
        if entry.chain:
            steps = [itk.read_itk(Path(path))[0] for path in entry.chain[::-1]]
            options["reg"] = str(folder / "registration.txt")
            itk.save_itk(options["reg"], reduce(np.matmul, steps)[None])
        words = [f"--{key.replace('_', '-')}={value}" for key, value in options.items()]
        if entry.past_motion:
            words += [f"--motion={entry.past_motion}", "--motion-corrected"]
        facts, warnings = _run_qc([*words, *arguments, f"--out={folder}"], stop)
        row = _row(entry, facts, warnings)
        done = {"format_version": BATCH_VERSION, "of": stamp, "row": row}
        write_text(folder / "done.json", json.dumps(done, indent=1))
    except (InputError, OSError) as error:
        return failed(entry, str(error))
    return row


def _run_qc(words: list[str], stop: threading.Event | None) -> tuple[dict[str, Any], list[str]]:
    root = str(Path(__file__).parents[2])  # a checkout is not on the path by itself
    paths = os.pathsep.join(filter(None, [root, os.environ.get("PYTHONPATH")]))
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "viewer", "qc", "--json", *words],
        env=os.environ | {"PYTHONPATH": paths, "PYTHONIOENCODING": "utf-8"},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
    ) as process:
        while True:
            with suppress(subprocess.TimeoutExpired):
                out, said = process.communicate(timeout=0.2)
                break
            if stop is not None and stop.is_set():
                process.terminate()
                raise Cancelled
    if process.returncode:
        last = (said.strip().splitlines() or [""])[-1].removeprefix("surfscope: ")
        ended = f"the check ended with status {process.returncode}. " * (process.returncode != 2)
        raise InputError(ended + last)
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
