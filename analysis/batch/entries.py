"""The runs of a batch: from a table, or from a folder of fMRIPrep's derivatives."""

import os
import re
from dataclasses import dataclass, field, replace
from itertools import chain, count
from pathlib import Path

from analysis.errors import InputError, warn
from analysis.io.files import bare_name, named_in, reading
from analysis.io.sides import side_named
from analysis.io.tables import NUMERIC_GAPS, parse_table
from analysis.io.text import read_text
from analysis.words import plain_signs

_FILES = ("volume", "reg", "reg_target", "motion", "warp", "label", "anat", "thin", "thick")
_WORDS = ("hemi", "surface_frame", "reg_format", "motion_format", "warp_format", "readout", "pe")


@dataclass(frozen=True)
class Entry:
    """``options`` are those of ``qc``, with absolute paths. ``folder`` is for its report.

    ``chain`` is ITK transforms that lead from the anatomy to the run, in that order.
    ``past_motion`` was already corrected, and is only judged. ``fault`` says why it cannot run.
    """

    name: str
    options: dict[str, str] = field(default_factory=dict)
    chain: tuple[str, ...] = ()
    past_motion: str | None = None
    fault: str = ""
    folder: str = ""


def find_entries(source: Path, subjects_dir: Path | None = None) -> list[Entry]:
    """The runs that ``source`` lists or holds, under names that differ and are safe as folders."""
    source = source.absolute()
    home = subjects_dir and subjects_dir.absolute()
    found = _from_fmriprep(source, home) if source.is_dir() else _from_table(source, home)
    names, folders = set[str](), set[str]()
    for n, entry in enumerate(found):
        name = _unused(entry.name, names)
        folder = _unused(_folder_name(name), folders)
        found[n] = replace(entry, name=name, folder=folder)
    return found


def _folder_name(name: str) -> str:
    """``name`` itself, unless some disk could not hold it."""
    safe = re.sub(r'[\\/:*?"<>|\x00-\x1f]+', "_", name).strip(". ")
    return safe.encode()[:200].decode(errors="ignore") or "run"


def _unused(name: str, used: set[str]) -> str:
    """``name``, with a number if it is among those ``used``, to which it is added."""
    tries = chain([name], (f"{name}_{n}" for n in count(2)))
    name = next(own for own in tries if own.casefold() not in used)
    used.add(name.casefold())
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


def _from_fmriprep(folder: Path, home: Path | None) -> list[Entry]:
    homes = [home] if home else [folder / "sourcedata" / "freesurfer", folder.parent / "freesurfer"]
    runs: dict[tuple[Path, str], list[Path]] = {}
    for pattern in ("sub-*/func", "sub-*/ses-*/func"):
        for path in sorted(folder.glob(f"{pattern}/*_desc-preproc_bold.nii*")):
            stem = re.split(r"_(?:space|desc)-", path.name)[0]
            runs.setdefault((path.parent, stem), []).append(path)
    if not runs:
        raise InputError("holds no sub-*/func/*_desc-preproc_bold.nii.gz of fMRIPrep's", folder)
    entries = []
    for (func, stem), volumes in runs.items():
        try:
            entries.append(_fmriprep_run(func, stem, volumes, homes))
        except InputError as error:
            entries.append(Entry(stem, fault=str(error)))
    return entries


def _fmriprep_run(func: Path, stem: str, volumes: list[Path], homes: list[Path]) -> Entry:
    def first(folder: Path, pattern: str) -> Path | None:
        return min(folder.glob(pattern), default=None)

    name, session = stem.split("_")[0], func.parent
    own = session if session.name == name else session.parent
    candidates = [home / n for home in homes for n in (f"{name}_{session.name}", name)]
    subject = next((path for path in candidates if path.is_dir()), None)
    if subject is None:
        raise InputError(f"holds no FreeSurfer subject {name}; give --subjects-dir", homes[0])
    pattern = "anat/*_from-T1w_to-fsnative_*xfm.txt"
    # An anatomy of one session serves them all, unless each has its own.
    others = list(own.glob(f"ses-*/{pattern}"))
    to_t1 = first(session, pattern) or first(own, pattern) or (len(others) == 1 and others[0])
    if not to_t1:
        raise InputError("has no anat/*_from-T1w_to-fsnative_mode-image_xfm.txt", own)
    shared = re.sub(r"_(echo|part)-[^_]+", "", stem)
    coreg = first(func, f"{shared}_from-boldref_to-T1w_*xfm.txt")
    native = next((path for path in volumes if "_space-" not in path.name), None)
    in_t1 = next((path for path in volumes if "_space-T1w_" in path.name), None)
    volume, steps = (native, (to_t1, coreg)) if native and coreg else (in_t1, (to_t1,))
    if volume is None:
        raise InputError(
            "is only in a template's space; run fMRIPrep with --output-spaces func or T1w",
            volumes[0],
        )
    motion = first(func, f"{shared}_from-orig_to-boldref_*xfm.txt")
    options = {"subject": str(subject), "volume": str(volume)}
    return Entry(stem, options, tuple(map(str, steps)), str(motion) if motion else None)
