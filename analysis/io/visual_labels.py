"""The labels of visual areas that recon-all writes for every subject."""

from pathlib import Path

from analysis.io.links import followed

# The thresholded ones come first, since the others reach as far as any one atlas brain's area.
# Before FreeSurfer 6 the names had no _exvivo.
_ENDINGS = ("_exvivo.thresh.label", ".thresh.label", "_exvivo.label", ".label")


def freesurfer_area(subject: Path, side: str, area: str) -> Path | None:
    """The label of ``V1`` or ``V2`` in the folder ``subject``, if it has one."""
    paths = (followed(subject / "label" / f"{side}.{area}{ending}") for ending in _ENDINGS)
    return next((path for path in paths if path.is_file()), None)
