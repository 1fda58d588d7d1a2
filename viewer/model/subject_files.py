"""The files that lie with the open surfaces, told apart by their names alone."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from analysis.geometry.hemisphere import Hemisphere
from analysis.io.sides import side_of, without_side
from viewer.model.cortex import SHAPES

_MEASURES = "thickness|curv|sulc|area|volume|avg_curv|jacobian_white|pial_lgi"
_GROUPS = {
    "Annotations": r"\.(annot|annot\.gz|label\.gii|dlabel\.nii)$",
    "Surface maps": rf"^[lr]h\.({_MEASURES})(\.(pial|mid))?$|\.(func|shape)\.gii$"
    r"|\.[dp](scalar|tseries)\.nii$|^[lr]h\..*\.mg[hz]$",
    "Volumes": r"\.(mg[hz]|nii|nii\.gz|HEAD)$",
    "Labels": r"\.label$",
    "Other shapes": r"(inflated|flat|pial).*\.surf\.gii$|\.patch\.flat$",
}
_NOT_SEARCHED = ("tmp", "trash", "touch", "scripts", "stats")


@dataclass(frozen=True)
class Offer:
    """A file, or a left and a right one, under a ``name`` that has no side."""

    group: str
    name: str
    paths: tuple[Path, ...]


def subject_folder(hemisphere: Hemisphere) -> Path | None:
    """A FreeSurfer subject's own, or else the one that the surface lies in."""
    if (white := hemisphere.files.get("white")) is None:
        return None
    folder = white.absolute().parent
    return folder.parent if folder.name == "surf" else folder


def subject_files(hemispheres: Iterable[Hemisphere]) -> list[Offer]:
    """For the sides that are open, by group and name. Listing folders suits a worker."""
    hemispheres = list(hemispheres)
    sides = {None, *(hemisphere.side for hemisphere in hemispheres)}
    surfaces = {x.absolute() for h in hemispheres for role, x in h.files.items() if role in SHAPES}
    found: dict[tuple[int, str], dict[Path, None]] = {}
    for root in dict.fromkeys(filter(None, map(subject_folder, hemispheres))):
        for path in _files_in(root):
            if path in surfaces:
                continue
            matches = (n for n, x in enumerate(_GROUPS.values()) if re.search(x, path.name))
            if (group := next(matches, None)) is not None and side_of(path) in sides:
                is_usual = path.parent == root or path.parent.name in ("surf", "label", "mri")
                name = ("" if is_usual else f"{path.parent.name}/") + without_side(path.name)
                found.setdefault((group, name), {})[path] = None
    order = sorted(found, key=lambda key: (key[0], key[1].lower()))
    return [Offer(list(_GROUPS)[group], name, tuple(found[group, name])) for group, name in order]


def _files_in(root: Path) -> list[Path]:
    """Those of a subject's folders too. Beside a loose surface, folders could hold anything."""
    paths = _listed(root)
    if (root / "surf").is_dir():
        folders = [path for path in paths if path.is_dir() and path.name not in _NOT_SEARCHED]
        paths += [path for folder in folders for path in _listed(folder)]
    return paths


def _listed(folder: Path) -> list[Path]:
    with suppress(OSError):
        return sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    return []
