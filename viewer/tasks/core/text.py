"""A command's facts as text for people: the sentence first, then aligned tables with units."""

import math
import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

_WIDTH = 100
_LONGEST_LIST, _MOST_ROWS = 12, 60
_SENTENCES = ("meaning", "reason")
_UNITS = {"mm2": "mm²", "mm": "mm", "deg": "°", "s": "s"}
_IN_MM = re.compile(r"(psf_)?fwhm(_tangential|_error)?|displacement(_rms)?")
_SPELLINGS = {"tsnr": "tSNR", "dice": "Dice", "rmse": "RMSE", "bic": "BIC", "ras": "RAS"}
_CAPITALS = ("fwhm", "psf", "tstd", "fd", "sd", "tr")
_ROUNDING_ERROR = 1e-10

Facts = Mapping[str, Any]


def paragraph(text: str, indent: str = "") -> list[str]:
    """Lines that fit a terminal. Paths are never broken."""
    return textwrap.wrap(
        text,
        _WIDTH,
        initial_indent=indent,
        subsequent_indent=" " * len(indent),
        break_long_words=False,
        break_on_hyphens=False,
    )


def heading(key: str) -> str:
    """Such as ``PSF FWHM (mm)`` for ``psf_fwhm_mm``."""
    if not re.fullmatch(r"[a-z0-9]+(_[a-z0-9]+)*", key):  # a name that the user chose
        return key
    words, unit = key.split("_"), "mm" if _IN_MM.fullmatch(key) else None
    if len(words) > 1 and words[-1] in _UNITS:
        unit = _UNITS[words.pop()]
    text = " ".join(w.upper() if w in _CAPITALS else _SPELLINGS.get(w, w) for w in words)
    return f"{text} ({unit})" if unit else text


def cell(key: str, value: Any) -> str:
    """One value. Shares are in percent, and rounding error is shown as 0."""
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list | tuple):
        if len(value) > _LONGEST_LIST:
            return f"{len(value):,} values; see --json"
        return ", ".join(cell(key, item) for item in value) or "none"
    if not isinstance(value, float):
        return str(value)
    if key == "max_probability":
        return f"{value:.0f}%"
    if key.endswith("share") or key == "covered":
        return f"{value:.1%}"
    if abs(value) < _ROUNDING_ERROR and key not in ("p", "q"):
        return "0"
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def table(rows: Sequence[Facts], columns: Sequence[str]) -> list[str]:
    """Aligned lines. Columns that do not fit go in a second table, beside the first column."""
    texts = [[heading(key), *(cell(key, row.get(key)) for row in rows)] for key in columns]
    padded = [[text.ljust(max(map(len, column))) for text in column] for column in texts]
    blocks = [padded[:1]]
    for column in padded[1:]:
        used = sum(len(other[0]) + 2 for other in blocks[-1])
        if used + len(column[0]) > _WIDTH - 4 and len(blocks[-1]) > 1:
            blocks.append(padded[:1])
        blocks[-1].append(column)
    lines: list[str] = []
    for block in blocks:
        lines += ["", *("  ".join(line).rstrip() for line in zip(*block, strict=True))]
    return lines[1:]


def lines_of(facts: Facts) -> list[str]:
    """Sentences, single values, then each table and group under its name."""
    blocks = [paragraph(facts[key]) for key in _SENTENCES if facts.get(key)]
    rest = {key: value for key, value in facts.items() if key not in _SENTENCES and value != []}
    singles = {key: value for key, value in rest.items() if _is_single(value)}
    spreads = {key: value for key, value in rest.items() if _is_spread(value)}
    blocks.append(_pairs(singles))
    if spreads:
        rows = [{"measure": heading(key), **value} for key, value in spreads.items()]
        blocks.append(table(rows, list(rows[0])))
    for key, value in rest.items():
        if key not in singles and key not in spreads:
            inner = lines_of(value) if isinstance(value, Mapping) else _list(key, value)
            blocks.append([f"{heading(key)}:", *(f"  {line}".rstrip() for line in inner)])
    return [line for block in blocks if block for line in ("", *block)][1:]


def _is_single(value: Any) -> bool:
    """Whether it fits one cell."""
    if isinstance(value, list | tuple):
        return not any(isinstance(item, Mapping | list | tuple | str) for item in value)
    return not isinstance(value, Mapping)


def _is_spread(value: Any) -> bool:
    return isinstance(value, Mapping) and {"median", "p5", "p95"} <= value.keys()


def _pairs(facts: Facts) -> list[str]:
    width = max((len(heading(key)) for key in facts), default=0) + 2
    lines = []
    for key, value in facts.items():
        lines += paragraph(cell(key, value), heading(key).ljust(width))
    return lines


def _list(key: str, items: Sequence[Any]) -> list[str]:
    shown = items[:_MOST_ROWS]
    if isinstance(items[0], Mapping):
        names = dict.fromkeys(name for row in shown for name in row)
        lines = table(shown, [n for n in names if all(_is_single(row.get(n)) for row in shown)])
    elif key == "commands":  # whole, so that they can be pasted
        return list(items)
    elif isinstance(items[0], str):
        lines = [line for text in shown for line in paragraph(text, "- ")]
    elif len(items) > _LONGEST_LIST:
        return [f"{len(items):,} rows; see --json"]
    else:
        lines = ["".join(cell(key, value).rjust(12) for value in row) for row in shown]
    if len(items) > len(shown):
        lines.append(f"and {len(items) - len(shown):,} more; see --json")
    return lines
