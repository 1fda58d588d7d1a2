"""Labels of visual areas: those that recon-all writes for every subject, and our own."""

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
    # A proposal that was saved there has the name of an old FreeSurfer's label.
    return next((path for path in paths if path.is_file() and not _note_of(path)), None)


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
