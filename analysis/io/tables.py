"""Tables with a header, as spreadsheets save them and as they can safely open them."""

import csv
import io
import re
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path

from analysis.errors import InputError, warn
from analysis.io.output import write_text
from analysis.types import AnyPath
from analysis.words import plain_signs

Row = tuple[int, dict[str, str]]
"""A line's number, and its cells by lower-case heading."""

NUMERIC_GAPS = ("na", "nan")
"""What R and pandas write for a missing value. As a name, each is a name."""
_MISSING = ("", "n/a")


def _heading(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", plain_signs(cell).strip().lower())


def parse_table(
    text: str, needed: Collection[str], optional: Collection[str], path: Path
) -> list[Row] | None:
    """The rows under the first line that has the ``needed`` headings; None if there is none.

    The separator is that line's. Cells that are blank or ``n/a`` are left out. Only the ``needed``
    and ``optional`` columns have to be sound.
    """
    lines = list(enumerate(text.split("\n"), 1))
    starts = [n for n, (_, line) in enumerate(lines) if not _is_comment(line)]
    for start in starts[:20]:
        for separator in "\t,;| ":
            typed = split_cells(lines[start][1], separator)
            if set(needed) <= set(map(_heading, typed)):
                used = {*needed, *optional}
                return _rows(lines[start + 1 :], _columns(typed, used), used, separator, path)
    return None


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#")


def _columns(typed: list[str], used: set[str]) -> list[str]:
    """The headings in lower case. Of two that differ only in case, BIDS means the lower one."""
    names = [_heading(cell) for cell in typed]
    for name in sorted(used):
        places = [n for n, other in enumerate(names) if other == name]
        if len(places) > 1 and typed.count(name) != 1:
            raise InputError(f"has two columns named {name}")
        for n in places if len(places) > 1 else ():
            names[n] = typed[n]
    return names


def split_cells(line: str, separator: str) -> list[str]:
    """One line's cells, without their quotes and padding."""
    try:
        line = " ".join(line.split()) if separator == " " else line
        return [
            cell.strip()
            for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        ]
    except csv.Error as error:
        raise InputError(f"is not a table ({error})") from error


def _records(
    lines: list[tuple[int, str]], width: int, separator: str, path: Path
) -> Iterator[tuple[int, list[str]]]:
    """Each row's line number and cells. A quoted cell may run over several lines."""

    def is_whole(line: str) -> bool:
        return line.count(separator) >= width - 1

    def is_open(text: str) -> bool:
        return bool(text.count('"') % 2 and re.search(f'(^|{re.escape(separator)}) *"', text))

    waiting = deque(line for line in lines if line[1].strip())
    while waiting:
        number, text = waiting.popleft()
        if _is_comment(text):
            if separator != " " and text.count(separator) == width - 1:
                warn(f"line {number} begins with #, so it is left out", path)
        elif is_open(text) and is_whole(text) and (not waiting or is_whole(waiting[0][1])):
            yield number, [cell.strip() for cell in text.split(separator)]  # a quote in a text
        else:
            while is_open(text) and waiting:
                text += "\n" + waiting.popleft()[1]
            if is_open(text):
                raise InputError(f"line {number} opens a quote and does not close it")
            yield number, split_cells(text, separator)


def _rows(
    lines: list[tuple[int, str]], names: list[str], used: set[str], separator: str, path: Path
) -> list[Row]:
    rows, width = [], max(n for n, name in enumerate(names, 1) if name)
    for number, cells in _records(lines, width, separator, path):
        if not any(cells):
            continue
        if any(cells[len(names) :]) or (len(cells) < width and separator == " "):
            raise InputError(f"line {number} has {len(cells)} cells under {len(names)} headings")
        pairs = zip(names, cells, strict=False)
        row = {name: cell for name, cell in pairs if name and cell.lower() not in _MISSING}
        for cell in (row[name] for name in used & row.keys()):
            if "\n" in cell or (cell.startswith('"') and cell.count('"') % 2):
                raise InputError(f"line {number} opens a quote and does not close it")
        rows.append((number, row))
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
