"""The runs of a batch: from a table, or from a folder of fMRIPrep's derivatives."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import chain, count
from pathlib import Path

from analysis.errors import InputError, warn
from analysis.io.files import bare_name, named_in, reading
from analysis.io.fmriprep import PreparedRun, find_runs
from analysis.io.sides import side_named
from analysis.io.tables import NUMERIC_GAPS, parse_table
from analysis.io.text import read_text
from analysis.words import plain_signs

_FILES = (
    "volume",
    "reg",
    "reg_target",
    "anat_reg",
    "motion",
    "warp",
    "warp_reg",
    "label",
    "anat",
    "thin",
    "thick",
)
_WORDS = ("hemi", "surface_frame", "reg_format", "motion_format", "warp_format", "readout", "pe")


@dataclass(frozen=True)
class Entry:
    """``options`` are those of ``qc``, with absolute paths. ``folder`` is for its report.

    ``past_motion`` was already corrected, and is only judged. ``fault`` says why it cannot run.
    fMRIPrep may have ``resampled`` it.
    """

    name: str
    options: dict[str, str] = field(default_factory=dict)
    past_motion: str | None = None
    fault: str = ""
    folder: str = ""
    resampled: bool = False


def find_entries(
    source: Path, subjects_dir: Path | None = None, bids_dir: Path | None = None
) -> list[Entry]:
    """The runs that ``source`` lists or holds, under names that differ and are safe as folders."""
    source = source.absolute()
    home = subjects_dir and subjects_dir.absolute()
    if source.is_dir():
        found = [_from_fmriprep(run) for run in find_runs(source, home, bids_dir)]
    elif bids_dir is not None:
        raise InputError("is a table, which names its own runs; --bids-dir is for fMRIPrep", source)
    else:
        found = _from_table(source, home)
    names, folders = set[str](), set[str]()
    for n, entry in enumerate(found):
        name = _unused(entry.name, names, str)
        folder = _unused(_folder_name(name), folders, str.casefold)
        found[n] = replace(entry, name=name, folder=folder)
    return found


def _folder_name(name: str) -> str:
    """``name`` itself, unless some disk could not hold it."""
    safe = re.sub(r'[\\/:*?"<>|\x00-\x1f]+', "_", name).strip(". ")
    return safe.encode()[:200].decode(errors="ignore") or "run"


def _unused(name: str, used: set[str], fold: Callable[[str], str]) -> str:
    """``name``, with a number if it is among those ``used``, to which it is added."""
    tries = chain([name], (f"{name}_{n}" for n in count(2)))
    name = next(own for own in tries if fold(own) not in used)
    used.add(fold(name))
    return name


def _from_table(path: Path, home: Path | None) -> list[Entry]:
    optional = ("name", *_FILES, "corrected_motion", *_WORDS)
    with reading(path, "table"):
        rows = parse_table(read_text(path), ("subject", "volume"), optional, path)
        if not rows:
            raise InputError("needs rows under the headings subject and volume")
    known = ("subject", *optional)
    if other := sorted({key for _, row in rows for key in row} - set(known)):
        warn(f"its columns {', '.join(other)} are not used; known are {', '.join(known)}", path)
    if home is None and os.environ.get("SUBJECTS_DIR"):
        home = Path(os.environ["SUBJECTS_DIR"]).absolute()
    return [_from_row(path, line, row, home) for line, row in rows]


def _from_row(path: Path, line: int, row: dict[str, str], home: Path | None) -> Entry:
    row = {
        key: cell
        for key, cell in row.items()
        if cell.lower() not in NUMERIC_GAPS or key in ("name", "subject")
    }
    if not {"subject", "volume"} <= row.keys():
        fault = f"{path}: line {line} lacks its subject or its volume"
        return Entry(row.get("name", f"line {line}"), fault=fault)
    subject = named_in(path.parent, row["subject"])
    if home and not (subject / "surf").exists():
        subject = named_in(home, row["subject"])
    options = {key: _word(key, row[key]) for key in _WORDS if key in row}
    options["subject"] = str(subject)
    files = (key for key in (*_FILES, "corrected_motion") if key in row)
    options |= {key: str(named_in(path.parent, row[key])) for key in files}
    run = bare_name(Path(options["volume"]))
    usual = run if run.startswith(subject.name) else f"{subject.name}_{run}"
    past, fault = options.pop("corrected_motion", None), ""
    if past and "motion" in row:
        fault = f"{path}: line {line} has both motion and corrected_motion; give one"
    return Entry(row.get("name", usual), options, past_motion=past, fault=fault)


def _word(key: str, cell: str) -> str:
    """As the command line takes it."""
    return side_named(cell) if key == "hemi" else plain_signs(cell).replace(",", ".")


def _from_fmriprep(run: PreparedRun) -> Entry:
    if run.fault:
        return Entry(run.name, fault=run.fault)
    options = {key: str(value) for key, value in run.files.given().items()}
    past = options.pop("motion") if options.pop("motion_corrected", None) else None
    return Entry(run.name, {"subject": str(run.subject), **options}, past, resampled=not run.is_raw)
