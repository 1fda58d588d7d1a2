"""Which text files may name the regions of a volume."""

import os
from pathlib import Path

from analysis.io.files import bare_name
from analysis.io.formats.derivatives import entities
from analysis.io.sidecars import applying_in, inherited

_ENDINGS = (".tsv", ".ctab", ".lut", ".label", ".nii.txt", ".txt", ".csv")


def tables_beside(volume: Path) -> list[Path]:
    """Those with its stem, then the one that it inherits in BIDS."""
    stem = bare_name(volume)
    paths = [volume.with_name(stem + ending) for ending in _ENDINGS]
    # A broken link counts, so that the user learns that the table was never fetched.
    found = [path for path in paths if os.path.lexists(path)]
    if stem.endswith("_dseg") and paths[0] not in found:
        # BIDS merges JSON files, but of tables only the nearest applies.
        found += (inherited(volume, ".tsv") or _of_same_atlas(volume))[-1:]
    return found


def _of_same_atlas(volume: Path) -> list[Path]:
    """Outside a dataset, as in TemplateFlow, one table serves each resolution of an atlas."""
    own = entities(volume)
    return [
        path
        for path in applying_in(volume.parent, volume, ".tsv")
        if all(entities(path).get(key) == own.get(key) for key in ("atlas", "seg", "desc"))
    ]
