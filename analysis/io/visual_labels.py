"""Labels of visual areas: those that recon-all writes for every subject, and our own."""

import re
from pathlib import Path

from analysis.errors import InputError
from analysis.geometry.hemisphere import Hemisphere
from analysis.io.links import followed

FREESURFER_AREAS = ("V1", "V2")
# In a label's first line.
PROPOSED, COPIED, CORRECTED = (
    f"{how} by surfscope borders" for how in ("proposed", "copied", "saved with corrections")
)

# The thresholded ones come first, since the others reach as far as any one atlas brain's area.
# Before FreeSurfer 6 the names had no _exvivo.
_ENDINGS = ("_exvivo.thresh.label", ".thresh.label", "_exvivo.label", ".label")


def freesurfer_area(subject: Path, side: str, area: str) -> Path | None:
    """The label of ``V1`` or ``V2`` in the folder ``subject``, if it has one."""
    paths = (followed(subject / "label" / f"{side}.{area}{ending}") for ending in _ENDINGS)
    theirs = (path for path in paths if path.is_file() and not _note_of(path))
    return next(filter(is_freesurfers, theirs), None)


def is_freesurfers(label: Path) -> bool:
    """Whether recon-all wrote this label of a visual area, or ``borders`` copied that one. A plain
    name may be a lab's own, so it counts only beside an old FreeSurfer's other labels."""
    if note := _note_of(label):
        return note == COPIED
    if re.search(r"V[12](_exvivo|\.thresh)", label.name):
        return True
    others = (label.with_suffix(".thresh.label"), label.with_name(f"{label.name[:2]}.BA44.label"))
    return bool(re.fullmatch(r"[lr]h\.V[12]\.label", label.name)) and any(map(Path.exists, others))


def v2_label(subject: Path, side: str) -> Path | None:
    """The lab's own V2 label in the folder ``subject``, or else FreeSurfer's."""
    own = subject / "label" / f"{side}.V2.label"
    if not own.is_file():
        return freesurfer_area(subject, side, "V2")
    return (is_freesurfers(own) and freesurfer_area(subject, side, "V2")) or own


def freesurfer_areas(hemisphere: Hemisphere) -> dict[str, Path]:
    """By area, the labels of the subject whose surf folder ``hemisphere`` was read from."""
    white = hemisphere.files.get("white")
    if white is None or (surf := white.absolute().parent).name != "surf":
        return {}
    paths = {x: freesurfer_area(surf.parent, hemisphere.side, x) for x in FREESURFER_AREAS}
    return {area: path for area, path in paths.items() if path is not None}


def check_replaceable(path: Path, note: str) -> None:
    """Refuse to put a label with this ``note`` in place of one that somebody may have drawn."""
    if path.is_file() and _note_of(path) not in (PROPOSED, COPIED, note):
        raise InputError(
            "was corrected, or made in another way, and would be lost; choose another folder, or "
            "delete it",
            path,
        )


def _note_of(path: Path) -> str:
    """Empty unless it is one of ours."""
    try:
        with path.open("rb") as file:
            head = file.readline(200).decode(errors="replace")
    except OSError:
        return ""
    return next((note for note in (PROPOSED, COPIED, CORRECTED) if note in head), "")
