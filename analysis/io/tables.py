"""Tables with a header, as spreadsheets save them and as they can safely open them."""

import csv
import io
import re
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from analysis.errors import InputError
from analysis.io.output import write_text
from analysis.types import AnyPath

Row = tuple[int, dict[str, str]]
"""A line's number, and its cells by lower-case heading."""

_MISSING = ("", "n/a", "na", "nan")


def _heading(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.strip().lower())


def parse_table(text: str, needed: Collection[str]) -> list[Row] | None:
    """The rows under the first line that has the ``needed`` headings; None if there is none.

    The separator is that line's. Cells that are blank or ``n/a`` are left out.
    """
    lines = [
        (n, line) for n, line in enumerate(text.split("\n"), 1) if not line.lstrip().startswith("#")
    ]
    for start, (_, line) in enumerate(lines[:20]):
        for separator in "\t,;| ":
            names = [_heading(cell) for cell in split_cells(line, separator)]
            if set(needed) <= set(names):
                return _rows(lines[start + 1 :], names, separator)
    return None


def split_cells(line: str, separator: str) -> list[str]:
    """One line's cells, without their quotes and padding."""
    try:
        line = line.strip() if separator == " " else line
        return [
            cell.strip()
            for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        ]
    except csv.Error as error:
        raise InputError(f"is not a table ({error})") from error


def _rows(lines: list[tuple[int, str]], names: list[str], separator: str) -> list[Row]:
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"has two columns named {twice[0]}")
    rows, width = [], max(n for n, name in enumerate(names, 1) if name)
    for number, line in lines:
        cells = split_cells(line, separator)
        if not any(cells):
            continue
        if line.count('"') % 2 and re.search(f'(^|{re.escape(separator)}) *"', line):
            raise InputError(f"line {number} opens a quote and does not close it")
        if any(cells[len(names) :]) or (len(cells) < width and separator == " "):
            raise InputError(f"line {number} has {len(cells)} cells under {len(names)} headings")
        pairs = zip(names, cells, strict=False)
        rows.append((number, {name: cell for name, cell in pairs if cell.lower() not in _MISSING}))
    return rows


def _inert(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    if isinstance(cell, float):
        return f"{cell:.6g}" if cell == cell else ""
    return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[=+\-@]|[\t\r]", cell) else cell


def save_csv(
    path: AnyPath, rows: Sequence[dict[str, object]], columns: Iterable[str] | None = None
) -> None:
    """Write rows under their keys. None and NaN are blank."""
    names = list(columns or dict.fromkeys(key for row in rows for key in row))
    content = io.StringIO()
    table: list[Sequence[object]] = [names, *([row.get(name) for name in names] for row in rows)]
    csv.writer(content, lineterminator="\n").writerows(map(_inert, line) for line in table)
    write_text(Path(path), content.getvalue())
