"""Names for FreeSurfer's own segmentations, from its table or the subject's annotations."""

import os
import re
from collections.abc import Collection
from pathlib import Path

from analysis.io.files import as_path, bare_name, reading
from analysis.io.formats.region_table import Entry
from analysis.io.formats.regions import read_annot_table
from analysis.io.label_tables.text_tables import read_text_table

_SEGMENTATIONS = {
    *("aseg", "aparcaseg", "wmparc", "synthseg", "gtmseg", "hypothalamic"),
    *("hippoamyglabels", "hipposflabels", "thalamicnuclei", "brainstemsslabels"),
}
# What AFNI and MRtrix make of a segmentation keeps its name and changes its numbers.
_RENUMBERED = {"ren", "rank", "nodes", "renumbered", "relabeled", "relabelled"}
_RIBBON = {2, 3, 41, 42}
_APARC = re.compile(r"(?:^|[-_.])(aparc(?:\.a2009s|\.a2005s|\.DKTatlas\d*)?)$", re.I)
# By atlas, the key of the left cortex's first region. The right is 1000 on, white matter 2000.
_FIRST_KEYS = {"aparc.a2009s": 11100, "aparc.a2005s": 1100}
_CORTEX = 1000


def is_segmentation(path: Path, keys: Collection[int]) -> bool:
    """Whether its numbers are FreeSurfer's. Its folder is no proof: ``wm.mgz`` has others."""
    words = _words(path)
    if words & _RENUMBERED or set(keys) == {1}:  # the latter is a mask made from one
        return False
    if "ribbon" in words and set(keys) <= _RIBBON:
        return True
    is_samseg = bare_name(path) == "seg" and path.absolute().parent.name.startswith("samseg")
    return is_samseg or bool(words & _SEGMENTATIONS)


def installed_table() -> Path | None:
    """FreeSurfer's table, if it is installed."""
    home = os.environ.get("FREESURFER_HOME")
    path = as_path(home) / "FreeSurferColorLUT.txt" if home else None
    return path if path and os.path.lexists(path) else None


def read_installed(table: Path, volume: Path) -> dict[int, Entry]:
    """Without the cortex if ``volume`` has another atlas there, which reuses aparc's keys."""
    entries = read_text_table(table)
    if _APARC.search(_atlas(volume)):
        return entries
    return {key: entry for key, entry in entries.items() if key < _CORTEX}


def annotations_of(volume: Path) -> list[Path]:
    """Those that gave its cortex to a volume in a subject's ``mri`` folder."""
    folder = Path(os.path.normpath(volume.absolute())).parent
    paths = [folder.parent / "label" / f"{side}.{_atlas(volume)}.annot" for side in ("lh", "rh")]
    return [path for path in paths if folder.name == "mri" and os.path.lexists(path)]


def read_cortex(annot: Path, volume: Path) -> dict[int, Entry]:
    """One hemisphere's regions and the white matter under them, under their keys in ``volume``."""
    side = annot.name[:2]
    first = _FIRST_KEYS.get(_atlas(volume), _CORTEX) + (1000 if side == "rh" else 0)
    joint = "_" if _atlas(volume) == "aparc.a2009s" else "-"
    with reading(annot, "annotation"):
        rows = read_annot_table(annot)
    return {
        start + number: Entry(joint.join((tissue, side, name)), colour)
        for tissue, start in (("ctx", first), ("wm", first + 2000))
        for number, name, colour in rows
        if 0 <= number < 1000
    }


def _words(path: Path) -> set[str]:
    return set(re.split(r"[\W_]+", bare_name(path).lower()))


def _atlas(volume: Path) -> str:
    """The name of the annotation in a segmentation, as in ``aparc.a2009s+aseg``."""
    before, plus, _ = bare_name(volume).partition("+aseg")
    if not plus:
        return "aparc"
    known = _APARC.search(before)
    return known[1] if known else before
