"""Tables of confounds: fMRIPrep's, or regressors from any other program."""

import math
import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np

from analysis.errors import InputError, warn
from analysis.io.files import as_path, reading
from analysis.io.formats.base import Family, Found, Kind, Probe
from analysis.io.tables import split_cells
from analysis.io.text import Line, read_text
from analysis.types import AnyPath, Array

_MISSING = ("", "n/a", "na", "nan")
# fMRIPrep's names, today and before 1.2. Its table holds far more than any one model should.
_MOTIONS = (
    ("trans_x", "trans_y", "trans_z", "rot_x", "rot_y", "rot_z"),
    ("x", "y", "z", "rotx", "roty", "rotz"),
)
_FMRIPREP_MARKS = ("std_dvars", "stddvars")
_UNSETTLED = ("non_steady_state_outlier", "nonsteadystateoutlier")
# Comments, FSL's /NumWaves and a spreadsheet's sep=; but not a spreadsheet's #VALUE! or #N/A.
_NOT_A_ROW = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)|/|sep=)")
_SPACED_WITH_DECIMAL_COMMAS = re.compile(r"[-+\deE]+(,[-+\deE]+)?( +[-+\deE]+(,[-+\deE]+)?)+")

Cells = tuple[int, list[str]]
"""A line's number, and its cells."""


def load_confounds(path: AnyPath, columns: str | Sequence[str] = ()) -> Array:
    """(frames, K) from a table with a row for each frame.

    ``columns`` are names or patterns such as ``a_comp_cor_0[0-4]``; without a header they are
    numbered from 1. By default fMRIPrep's table gives its six motion parameters and its
    non-steady-state frames, and any other table all its columns of numbers. A gap in the first
    row, as a derivative has, takes its column's mean.
    """
    return read_confounds(as_path(path), columns)[1]


def read_confounds(path: Path, columns: str | Sequence[str]) -> tuple[list[str], Array]:
    """The names of the columns that ``load_confounds`` takes, and their values."""
    patterns = columns.split(",") if isinstance(columns, str) else map(str, columns)
    with reading(path, "table of confounds"):
        names, rows = _table(read_text(path))
        wanted = [text.strip() for text in patterns if text.strip()]
        chosen = _matching(names, wanted) if wanted else _usual(names, rows, path)
        values = np.empty((len(rows), len(chosen)))
        for k, n in enumerate(chosen):
            values[:, k] = _column(rows, n, names[n])
    return [names[n] for n in chosen], values


def _number(cell: str) -> float | None:
    """NaN for a gap, and None for what is not a number."""
    if cell.lower() in _MISSING:
        return math.nan
    try:
        return Line(0, cell.replace(",", ".")).numbers(1)[0]
    except InputError:
        return None


def _table(text: str) -> tuple[list[str], list[Cells]]:
    """The columns' names, and the rows."""
    lines = [
        Line(number, line)
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(",; \t") and not _NOT_A_ROW.match(line)
    ]
    if not lines:
        raise InputError("holds no numbers")
    last = lines[-1].text.strip(" ")
    separator = next((mark for mark in "\t;," if mark in last), " ")
    if separator == "," and _SPACED_WITH_DECIMAL_COMMAS.fullmatch(last):
        separator = " "
    rows = [(line.number, split_cells(line.text, separator)) for line in lines]
    if any(_number(cell) is None for cell in rows[0][1]):
        names, rows = rows[0][1], rows[1:]
    else:
        filled = [n for n in range(len(rows[0][1])) if any(any(c[n : n + 1]) for _, c in rows)]
        names = [str(filled.index(n) + 1) if n in filled else "" for n in range(len(rows[0][1]))]
    if not rows:
        raise InputError("holds no numbers")
    width = max(n for n, name in enumerate(names, 1) if name)
    for number, own in rows:
        if len(own) < width or any(own[len(names) :]):
            raise InputError(f"line {number} has {len(own)} cells where {width} belong")
    return names, rows


def _usual(names: list[str], rows: list[Cells], path: Path) -> list[int]:
    lower = [name.lower() for name in names]
    motion = next((own for own in _MOTIONS if set(own) <= set(lower)), None)
    if motion is not None and set(_FMRIPREP_MARKS) & set(lower):
        return [n for n, name in enumerate(lower) if name in motion or name.startswith(_UNSETTLED)]
    chosen = []
    for n, name in enumerate(names):
        values = (_number(cells[n]) for _, cells in rows)
        if name and any(value is not None and not math.isnan(value) for value in values):
            chosen.append(n)
        elif name:
            warn(f"its column {name} holds no numbers, and is left out", path)
    if not chosen:
        raise InputError("holds no numbers")
    return chosen


def _matching(names: list[str], patterns: list[str]) -> list[int]:
    lower = [name.lower() for name in names]
    chosen: set[int] = set()
    for pattern in patterns:
        found = [n for n, name in enumerate(names) if name == pattern]
        found = found or [n for n, x in enumerate(lower) if x and fnmatchcase(x, pattern.lower())]
        # A run without outliers has no such column, and one pattern must serve every run.
        if not found and not ("outlier" in pattern.lower() and "*" in pattern):
            some = ", ".join(filter(None, names[:8])) + (", ..." if names[8:] else "")
            raise InputError(f"has no column {pattern!r}; it has {some}")
        chosen.update(found)
    return sorted(chosen)


def _column(rows: list[Cells], column: int, name: str) -> Array:
    values = np.empty(len(rows))
    for n, (number, cells) in enumerate(rows):
        value = _number(cells[column])
        if value is None or (n and math.isnan(value)):
            raise InputError(
                f"line {number}: {cells[column][:40]!r} in column {name} is not a number; "
                "mend it, or choose other columns"
            )
        values[n] = value
    if math.isnan(values[0]):
        values[0] = values[1:].mean() if len(values) > 1 else 0
    return values


def holds_motion(probe: Probe) -> bool:
    """Whether it has fMRIPrep's columns of motion."""
    header = probe.lines[0].words if probe.lines else []
    return {"transx", "rotx"} <= {word.lower().replace("_", "") for word in header}


def _recognise(probe: Probe) -> Found | None:
    return Found(Kind.MOTION, "confounds") if holds_motion(probe) else None


FAMILY: Family = Family(_recognise)
