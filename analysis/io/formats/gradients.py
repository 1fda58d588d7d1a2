"""Siemens gradient coil coefficients (``.grad``)."""

import re
from pathlib import Path

import numpy as np

from analysis.distortion.gradients import Coil, coil_warp
from analysis.errors import InputError, warn
from analysis.io.files import reading
from analysis.io.formats.base import Family, Found, Kind, Probe, WarpFormat, WarpRequest
from analysis.io.text import Line, content_lines, read_text
from analysis.sampling.warp import Warp

_MAX_DEGREE = 60
_RADIUS = re.compile(r"([^\s=;\"]+?)\s*m\s*=\s*R0\b", re.I)
_ROW_START = re.compile(r"\W*(\d+\W*[AB]\b|[AB]\s*\([^=]*$)", re.I)
_ROW = re.compile(r"\W*\d*\W*([AB])\s*\(\s*(\d+)\s*,\s*(\d+)\s*\)\s*(\S+)\s+([xyz])\W*", re.I)


def holds_coefficients(text: str) -> bool:
    """Whether ``text`` has a row of a Siemens coefficient table."""
    return any(_ROW.fullmatch(line.text) for line in content_lines(text))


def read_coil(path: Path) -> Coil:
    """Read the reference radius and every row such as ``1 A( 3, 0) -0.07 z``."""
    with reading(path, "gradient coefficient file"):
        radii: set[float] = set()
        terms: dict[tuple[int, int, int, int], float] = {}
        for line in content_lines(read_text(path)):
            if found := _RADIUS.search(line.text):
                radii.add(_number(line, found[1]))
            elif _ROW_START.match(line.text):
                key, value = _term(line)
                if key in terms:
                    raise InputError(f"line {line.number} repeats an earlier coefficient")
                terms[key] = value
        if not terms:
            raise InputError("has no Siemens coefficients, such as `1 A( 3, 0) -0.07 z`")
        if len(radii) != 1:
            raise InputError("must give one reference radius, in a line such as `0.25 m = R0`")
        radius = radii.pop()
        if not 0.01 <= radius <= 2:
            raise InputError(f"its reference radius of {radius:g} m fits no gradient coil")
        if absent := [name for n, name in enumerate("xyz") if all(key[1] != n for key in terms)]:
            raise InputError(f"has no coefficient for the {absent[0]} gradient; is it cut off?")
        size = 1 + max(key[2] for key in terms)
        tables = np.zeros((2, 3, size, size))
        for key, value in terms.items():
            tables[key] = value
        return Coil(1000 * radius, tables[0], tables[1], path)


def _term(line: Line) -> tuple[tuple[int, int, int, int], float]:
    """A row's place (A or B, axis, degree, order) and its value."""
    row = _ROW.fullmatch(line.text)
    if row is None:
        raise InputError(f"line {line.number} is not like `1 A( 3, 0) -0.07 z`")
    n, m = int(row[2]), int(row[3])
    if not m <= n <= _MAX_DEGREE:
        raise InputError(f"line {line.number}: ({n}, {m}) must have m <= n <= {_MAX_DEGREE}")
    return ("AB".index(row[1].upper()), "xyz".index(row[5].lower()), n, m), _number(line, row[4])


def _number(line: Line, word: str) -> float:
    # The field stands alone, so a comma in it can only be a decimal comma.
    return Line(line.number, word.replace(",", ".")).numbers(1)[0]


def _recognise(probe: Probe) -> Found | None:
    return Found(Kind.WARP) if probe.ending == ".grad" else None


def _read_warp(request: WarpRequest) -> Warp:
    coil, functional = read_coil(request.path), request.needed_grid("a gradient coil")
    warn("assumed head first and supine, with the volume's origin at the isocentre", request.path)
    return coil_warp(coil, functional, request.progress)


def _claims(probe: Probe) -> bool:
    return probe.ending == ".grad" or holds_coefficients(probe.text)


FAMILY: Family = Family(_recognise, warp=WarpFormat(("gradient",), _claims, _read_warp))
