"""The .spec files of Workbench and SUMA, which list a subject's surfaces and maps."""

import re
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from analysis.errors import InputError, warn
from analysis.io.files import named_in, read_bytes, reading
from analysis.io.formats.base import Family, Found, Kind, Probe
from analysis.io.sides import side_named, side_of
from analysis.io.text import content_lines, read_text

_SIDES = {"CortexLeft": "lh", "CortexRight": "rh"}
_MAP_TYPES = re.compile(r"METRIC|LABEL|CONNECTIVITY_(DENSE|PARCEL)_(SCALAR|LABEL)")
# For each role, what a surface's state or name may hold, the best first.
_ROLES = {
    "white": ("white|(?<![a-z])wm", "smoothwm", "midthickness|graymid", "pial"),
    "pial": ("pial(?!-outer)",),
    "inflated": ("(?<!very_)(?<!very)inflated", "inflated"),
    "flat": ("(?<![a-z])flat",),
}


@dataclass(frozen=True)
class Spec:
    """``surfaces`` by hemisphere and role, and the ``maps`` that it has selected."""

    surfaces: dict[str, dict[str, Path]]
    maps: tuple[Path, ...]


Listed = tuple[str | None, str, Path]
"""A surface's hemisphere, the words that say what it is, and its file."""


def read_spec(path: Path) -> Spec:
    """Of either program."""
    with reading(path, "spec file"):
        is_xml = b"<CaretSpecFile" in read_bytes(path, 4096)
        listed, maps = _workbench(path) if is_xml else (_suma(path), [])
        if not listed:
            raise InputError("lists no surface of the cortex")
    surfaces = {}
    for side in ("lh", "rh"):
        own = [(words, file) for told, words, file in listed if told == side]
        if roles := _by_role(own):
            surfaces[side] = roles
    if not surfaces:
        raise InputError("lists no white, midthickness or pial surface of lh or rh", path)
    return Spec(surfaces, tuple(maps))


def _by_role(listed: list[tuple[str, Path]]) -> dict[str, Path]:
    found = {}
    for role, patterns in _ROLES.items():
        for rank, pattern in enumerate(patterns):
            if files := [file for words, file in listed if re.search(pattern, words.lower())]:
                found[role] = files[0]
                if role == "white" and rank > 1:
                    warn("stands in for the white surface, at depth 0", files[0])
                break
    return found if "white" in found else {}


def _workbench(path: Path) -> tuple[list[Listed], list[Path]]:
    surfaces: list[Listed] = []
    maps = []
    for entry in ElementTree.fromstring(read_bytes(path)).iter("DataFile"):
        file, kind = (
            named_in(path.parent, (entry.text or "").strip()),
            entry.get("DataFileType", ""),
        )
        if kind == "SURFACE":
            surfaces.append((_SIDES.get(entry.get("Structure", "")), file.name, file))
        elif _MAP_TYPES.fullmatch(kind) and entry.get("Selected") != "false":
            maps.append(file)
    return surfaces, maps


def _suma(path: Path) -> list[Listed]:
    blocks: list[dict[str, str]] = []
    for line in content_lines(read_text(path)):
        key, _, value = (part.strip() for part in line.text.partition("="))
        if key == "NewSurface":
            blocks.append({})
        elif blocks:
            blocks[-1][key] = value
    surfaces: list[Listed] = []
    for block in blocks:
        if name := block.get("SurfaceName") or block.get("FreeSurferSurface"):
            file = named_in(path.parent, name)
            side = side_named(block.get("Hemisphere", "")) or side_of(file) or side_of(path)
            surfaces.append((side, block.get("SurfaceState", file.name), file))
    return surfaces


def _recognise(probe: Probe) -> Found | None:
    is_spec = "<CaretSpecFile" in probe.text[:4096] or re.search(
        r"^\s*NewSurface", probe.text, re.M
    )
    return Found(Kind.SPEC) if is_spec else None


FAMILY: Family = Family(_recognise, {".spec": Found(Kind.SPEC)})
