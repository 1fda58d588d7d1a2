"""Stimulus timing: BIDS events, FSL's three columns and FS-FAST paradigms."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from analysis.errors import InputError, warn
from analysis.io.files import as_path, plain_name, reading
from analysis.io.formats.base import Family, Found, Kind, Probe, count_numbers
from analysis.io.tables import NUMERIC_GAPS, Row, parse_table
from analysis.io.text import Line, content_lines, read_text
from analysis.stats.design import Event
from analysis.types import AnyPath
from analysis.words import counted

EventFiles = Sequence[tuple[str | None, Path]]
"""Files, each with the trial type to give all its events, or None to take the file's own."""


def load_events(path: AnyPath, name: str | None = None) -> list[Event]:
    """Read one file. A file that names no trial type has one, called ``name`` or as the file is."""
    source = as_path(path)
    with reading(source, "events file"):
        text = read_text(source)
        rows = parse_table(text, ("onset", "duration"), ("trial_type", "modulation"), source)
        if rows is not None:
            events = _bids(rows, source)
        elif not (lines := content_lines(text)):
            raise InputError("has no events")
        elif lines[0].text[:1].isalpha():
            raise InputError("has a header, but no columns named onset and duration")
        elif plain_name(source).endswith((".par", ".para")) or len(lines[0].words) > 3:
            events = _paradigm(lines, text.split("\n"), source)
        else:  # FSL writes "0 0 0" for a condition that never occurs
            numbers = [line.numbers(3) for line in lines]
            events = [Event(source.stem, a, b, c, source) for a, b, c in numbers if c]
        if any(event.duration < 0 for event in events):
            raise InputError("has an event of negative duration")
    return [replace(event, trial_type=name) for event in events] if name else events


def load_all_events(files: EventFiles) -> list[Event]:
    """The events of one run, from one file or from one per trial type."""
    if repeated := repeated_trial_types(files):
        warn(
            f"{len(files)} files are merged as the events of one run, though several have the "
            "trial "
            f"type {repeated[0]}; if each is of its own run, give them one by one"
        )
    return [event for name, path in files for event in load_events(path, name)]


def repeated_trial_types(files: EventFiles) -> list[str]:
    """Those that more than one of several files names by itself, as the tables of runs do."""
    unnamed = [path for name, path in files if name is None] if files[1:] else []
    counts = Counter(own for path in unnamed for own in {x.trial_type for x in load_events(path)})
    return sorted(name for name, count in counts.items() if count > 1)


def _bids(rows: list[Row], path: Path) -> list[Event]:
    is_named = any("trial_type" in cells for _, cells in rows)
    events, doubts = [], defaultdict(list)
    for line, cells in rows:
        numbers = {
            key: Line(line, cells[key].replace(",", ".")).numbers(1)[0]
            for key in ("onset", "duration", "modulation")
            if key in cells and cells[key].lower() not in NUMERIC_GAPS
        }
        name = cells.get("trial_type", "task")
        if is_named and "trial_type" not in cells:
            doubts["no trial type, and so left out"].append(line)
        elif "onset" not in numbers:
            doubts["no onset, and so left out"].append(line)
        else:
            if "duration" not in numbers:
                doubts["no duration, which is taken as 0"].append(line)
            if name in ("NA", "NaN", "nan"):
                doubts[f"the trial type {name}, which is kept; BIDS marks a gap as n/a"].append(
                    line
                )
            duration, height = numbers.get("duration", 0.0), numbers.get("modulation", 1.0)
            events.append(Event(name, numbers["onset"], duration, height, path))
    for doubt, lines in doubts.items():
        warn(f"has {counted(len(lines), 'event')} with {doubt} (first on line {lines[0]})", path)
    if not events:
        raise InputError("has no events")
    return events


def _paradigm(lines: list[Line], typed: list[str], path: Path) -> list[Event]:
    """Onset, condition number, duration, weight, and perhaps a name. Condition 0 is rest."""
    events = []
    names: dict[float, str] = {}
    for line in lines:
        onset, condition, duration, weight = Line(line.number, " ".join(line.words[:4])).numbers(4)
        if condition % 1 or condition < 0:
            raise InputError(
                f"line {line.number}: a paradigm's second column is a condition's number"
            )
        name = _paradigm_name(line, typed[line.number - 1]) or f"condition{condition:.0f}"
        if condition and condition not in names and name in names.values():
            warn(f"has two conditions named {name}, which are fitted as one", path)
        name = names.setdefault(condition, name)
        if condition:
            events.append(Event(name, onset, duration, weight, path))
    return events


def _paradigm_name(line: Line, typed: str) -> str:
    """As it was typed. A ``#`` begins a comment only after a space."""
    if len(line.words) < 5:
        return ""
    fields = re.split(r"\s#", typed)[0].split(None, 4)
    if len(fields) == 5 and count_numbers(Line(0, " ".join(fields[:4]))) == 4:
        return " ".join(fields[4].strip(' \t,;"').split())
    return " ".join(line.words[4:])  # a spreadsheet's, with commas or semicolons


def _recognise(probe: Probe) -> Found | None:
    header = r"\bonset\b.*\bduration\b|\bduration\b.*\bonset\b"
    has_header = any(re.search(header, line.text.lower()) for line in probe.lines)
    is_three_columns = set(probe.widths) == {3}
    return Found(Kind.EVENTS) if has_header or is_three_columns or _is_paradigm(probe) else None


def _is_paradigm(probe: Probe) -> bool:
    """It names its conditions, or has more rows than a matrix and they are in order."""
    starts = {count_numbers(Line(0, " ".join(line.words[:4]))) for line in probe.lines}
    if starts != {4}:
        return False
    if set(probe.widths) != {4}:
        return set(probe.widths) == {0}
    onsets = [line.numbers()[0] for line in probe.lines]
    return len(onsets) > 4 and onsets == sorted(onsets)


FAMILY: Family = Family(_recognise)
