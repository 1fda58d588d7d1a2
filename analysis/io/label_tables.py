"""A name and a colour for each region of a label volume."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from analysis.io.formats.region_table import own_colour


@dataclass(frozen=True)
class LabelTable:
    """``colours`` run from 0 to 255. ``source`` says in words where the names are from, if any."""

    names: dict[int, str]
    colours: dict[int, tuple[int, int, int]]
    source: str


def label_table(path: Path | None, keys: Iterable[int]) -> LabelTable:
    """The regions among ``keys``, the whole numbers found in the file at ``path``."""
    regions = sorted({int(key) for key in keys} - {0})
    colours = {key: (r, g, b) for key in regions for r, g, b in [own_colour(key)]}
    return LabelTable({key: f"region {key}" for key in regions}, colours, "")
