"""The BIDS JSON beside a volume, and those that it inherits from."""

import json
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from analysis.io.files import bare_name, reading
from analysis.io.text import read_text

_DEEPEST = 4  # a dataset's root, then sub-*, ses-* and func


def sidecar_of(volume: Path | None) -> Path | None:
    """Its path, if there is one."""
    path = volume and volume.with_name(f"{bare_name(volume)}.json")
    return path if path and path.is_file() else None


def inherited(volume: Path, ending: str = ".json") -> list[Path]:
    """The files of its BIDS dataset that apply to ``volume``, the most general first."""
    folders = volume.absolute().parents[:_DEEPEST]
    roots = [n for n, at in enumerate(folders) if (at / "dataset_description.json").is_file()]
    if not roots:
        return []
    downward = reversed(folders[: roots[0] + 1])
    return [path for folder in downward for path in applying_in(folder, volume, ending)]


def applying_in(folder: Path, volume: Path, ending: str) -> list[Path]:
    """Those in one folder with the suffix of ``volume`` and no entity that it lacks."""
    *entities, suffix = bare_name(volume).split("_")
    if not entities or not suffix.isalnum():
        return []
    found = []
    for path in sorted(folder.glob(f"*{suffix}{ending}"), key=lambda p: len(p.name)):
        *own, last = path.stem.split("_")
        if last == suffix and set(own) <= set(entities):
            found.append(path)
    return found


def sidecar_fields(volume: Path | None) -> dict[str, Any]:
    """What its sidecars say. The nearer one wins."""
    fields: dict[str, Any] = {}
    if volume is None:
        return fields
    for path in all_sidecars(volume):
        content = read_sidecar(path)
        fields |= {key: value for key, value in content.items() if value is not None}
    return fields


def all_sidecars(volume: Path) -> list[Path]:
    """Those that it inherits from, then its own."""
    own = sidecar_of(volume)
    return [*inherited(volume), own] if own else inherited(volume)


def read_sidecar(path: Path) -> dict[str, Any]:
    """The named fields of one JSON file."""
    with reading(path, "BIDS sidecar"):
        fields = json.loads(read_text(path))
        if not isinstance(fields, dict):
            raise InputError("is not a BIDS sidecar: it holds no named fields")
        return fields


def sidecar_tr(fields: dict[str, Any], path: Path | None) -> float | None:
    """The RepetitionTime in the sidecar ``fields`` of the volume ``path``, in seconds."""
    if "RepetitionTime" not in fields:
        return None
    try:
        return checked_tr(float(fields["RepetitionTime"]), path)
    except (TypeError, ValueError):
        raise InputError(
            f"its sidecar's RepetitionTime, {fields['RepetitionTime']!r}, is not a TR in seconds",
            path,
        ) from None


def checked_tr(tr: float, path: Path | None) -> float:
    """Refuse a TR that cannot be in seconds."""
    if not 0.01 <= tr < 100:
        raise InputError(f"a TR of {tr:g} is not plausible; give it in seconds", path)
    return tr
