"""Which hemisphere a file belongs to, by its name."""

import re
from collections.abc import Sequence
from pathlib import Path

from analysis.errors import InputError
from analysis.io.files import plain_name, reading
from analysis.io.formats import cifti
from analysis.io.formats.gifti_xml import side_at_start

_NAMES = {
    "lh": r"(?i:lh|left|hemi-l)|L(?=\.)",
    "rh": r"(?i:rh|right|hemi-r)|R(?=\.)",
}


def _pattern(side: str) -> str:
    return rf"(?<![^._\-\s])(?:{_NAMES[side]})(?![^._\-\s])"


def side_of(path: Path) -> str | None:
    """``lh`` or ``rh`` if the name says one of them only, in FreeSurfer's, BIDS or HCP style."""
    if path.name[:3].lower() in ("lh.", "rh."):
        return path.name[:2].lower()
    found = [side for side in _NAMES if re.search(_pattern(side), path.name)]
    return found[0] if len(found) == 1 else None


def sides_of(path: Path) -> tuple[str, ...]:
    """The hemispheres that a CIFTI file holds, or the one that another's name or metadata say."""
    if plain_name(path).endswith(".nii") and path.is_file():
        with reading(path, "CIFTI file"):
            if cifti.is_cifti(path):
                return cifti.sides_in(path)
    side = side_of(path)
    if side is None and plain_name(path).endswith(".gii") and path.is_file():
        with reading(path, "GIFTI file"):
            side = side_at_start(path)
    return (side,) if side else ()


def split_by_side(paths: Sequence[Path]) -> dict[str, list[Path]]:
    """The files of each hemisphere. Every name must say which it is of."""
    found: dict[str, list[Path]] = {}
    for path in paths:
        if not sides_of(path):
            raise InputError("names no hemisphere, while other files do", path)
        for side in sides_of(path):
            found.setdefault(side, []).append(path)
    return dict(sorted(found.items()))


def names_both_sides(paths: Sequence[Path]) -> bool:
    """Whether there are left and right files among them."""
    return set(_NAMES) <= {side for path in paths for side in sides_of(path)}


def files_of_side(paths: Sequence[Path], side: str, of_two: bool) -> list[Path]:
    """All of ``paths``, unless they or the analysis are ``of_two`` hemispheres."""
    if of_two or names_both_sides(paths):
        return split_by_side(paths).get(side, [])
    return list(paths)


def without_side(name: str) -> str:
    """A name without its hemisphere, so that a left and a right file can be paired."""
    for side in _NAMES:
        name = re.sub(_pattern(side) + r"[._\-\s]?", "", name, count=1)
    return name.strip("._- ")


def with_side(path: Path, side: str) -> Path:
    """``path`` with ``lh.`` or ``rh.`` before its name."""
    return path.with_name(f"{side}.{path.name}")


def side_named(text: str) -> str:
    """``lh`` for LH, L or left, and ``rh`` likewise. Any other word is only put in lower case."""
    word = text.strip().lower()
    return {"l": "lh", "left": "lh", "r": "rh", "right": "rh"}.get(word, word)
