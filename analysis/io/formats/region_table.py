"""Named regions from a key at each vertex and a file's table, so that none is lost."""

import colorsys
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from analysis.errors import InputError, warn
from analysis.geometry.maps import Annotation
from analysis.types import Array
from analysis.words import counted

_NOTHING = re.compile(r"\?+|unknown|unassigned|unlabell?ed|none|background|.*medial.?wall.*|", re.I)
_MOST_UNLISTED = 10_000
_GOLDEN = 0.618034


class Entry(NamedTuple):
    """``colour`` is red, green and blue from 0 to 255. A ``hidden`` one is transparent or black,
    as the entry for no region is."""

    name: str
    colour: tuple[int, ...] | None
    hidden: bool = False


def entry_of(name: str, rgba: tuple[float | None, ...]) -> Entry:
    """From GIFTI's or CIFTI's colour, each part from 0 to 1 or missing."""
    parts = [round(255 * part) for part in rgba[:3] if part is not None and 0 <= part <= 1]
    return Entry(name, tuple(parts) if len(parts) == 3 else None, rgba[3] == 0)


def is_no_region(entry: Entry) -> bool:
    """Whether it stands for the vertices that have none."""
    return entry.hidden and bool(_NOTHING.fullmatch(entry.name))


def regions_of(keys: Array, table: Mapping[int, Entry], path: Path) -> Annotation:
    """``keys`` is (V,). Keys of 0 and below are no region, unless the table names one so."""
    keys = np.nan_to_num(keys, nan=-1, posinf=-1, neginf=-1)
    if (keys % 1).any():
        raise InputError("holds fractions, where the numbers of regions belong")
    entries = {key: entry for key, entry in table.items() if not is_no_region(entry)}
    used, places = np.unique(keys, return_inverse=True)
    unlisted = [int(key) for key in used if key > 0 and key not in table]
    if len(unlisted) > _MOST_UNLISTED:
        raise InputError(f"holds {len(unlisted):,} different values, too many to be regions")
    if unlisted:
        warn(f"has no name for {counted(len(unlisted), 'region')}; each goes by its number", path)
        entries |= {key: Entry(f"region {key}", None) for key in unlisted}
    order = {key: n for n, key in enumerate(entries)}
    ids = np.array([order.get(int(key), -1) for key in used], np.int32)[places]
    colours = [entry.colour or own_colour(n) for n, entry in enumerate(entries.values())]
    names = tuple(entry.name or f"region {key}" for key, entry in entries.items())
    return Annotation(ids, names, np.array(colours, np.uint8).reshape(-1, 3))


def own_colour(number: int) -> tuple[int, ...]:
    """Unlike those of the numbers near it."""
    hue, brightness = number * _GOLDEN % 1, (0.95, 0.75, 0.6)[number % 3]
    return tuple(round(255 * part) for part in colorsys.hsv_to_rgb(hue, 0.7, brightness))
