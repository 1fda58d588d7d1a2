"""A name and a colour for each region of a label volume."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from analysis.errors import InputError, warn
from analysis.io.formats.region_table import Entry
from analysis.io.label_tables import freesurfer
from analysis.io.label_tables.beside import tables_beside
from analysis.io.label_tables.colours import distinct_colours
from analysis.io.label_tables.inside import read_table_inside
from analysis.io.label_tables.text_tables import read_text_table


@dataclass(frozen=True)
class LabelTable:
    """``colours`` run from 0 to 255. ``source`` says in words where the names are from, if any."""

    names: dict[int, str]
    colours: dict[int, tuple[int, int, int]]
    source: str


def label_table(path: Path | None, keys: Iterable[int]) -> LabelTable:
    """The regions among ``keys``, the whole numbers found in the file at ``path``.

    Each takes its name from the first table that lists it. A damaged table is only warned of.
    """
    regions = sorted({int(key) for key in keys} - {0})
    names: dict[int, str] = {}
    colours: dict[int, tuple[int, ...]] = {}
    sources = []
    for source, read in _tables(path, regions) if path and regions else ():
        try:
            table = read()
        except InputError as error:
            warn(f"{error.cause}; no names of regions are taken from it", error.path)
            continue
        named_before = len(names)
        for key in table.keys() & regions:
            name, colour = " ".join(table[key].name.split()), table[key].colour
            if name:
                names.setdefault(key, name)
            # A later table may colour a region only if it means the same one.
            if colour and names.get(key, "") == name:
                colours.setdefault(key, colour)
        if len(names) > named_before:
            sources.append(source)
        if len(names) == len(colours) == len(regions):
            break
    return LabelTable(
        {key: names.get(key, f"region {key}") for key in regions},
        distinct_colours({key: colours.get(key) for key in regions}),
        " and ".join(sources),
    )


def _tables(path: Path, keys: list[int]) -> Iterator[tuple[str, Callable[[], dict[int, Entry]]]]:
    """What each is called and how to read it, the most trusted first."""
    yield "the table inside the file", partial(read_table_inside, path)
    for table in tables_beside(path):
        yield f"the table {table.name}", partial(read_text_table, table)
    if not freesurfer.is_segmentation(path, keys):
        return
    if installed := freesurfer.installed_table():
        yield "FreeSurfer's colour table", partial(freesurfer.read_installed, installed, path)
    for annot in freesurfer.annotations_of(path):
        yield f"the subject's {annot.name}", partial(freesurfer.read_cortex, annot, path)
