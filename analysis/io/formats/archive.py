"""The container of a scene: a zip of one JSON file and plain arrays. Nothing in it is ever run."""

import json
import math
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from analysis.errors import InputError
from analysis.io.formats.base import Family, Found, Kind, Probe
from analysis.io.output import writing
from analysis.limits import require_memory
from analysis.types import Array

_CONTENT = "scene.json"


def write_archive(path: Path, content: dict[str, Any], arrays: dict[str, Array]) -> None:
    """Write ``content``, which names the ``arrays``."""
    with (
        writing(path) as file,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        archive.writestr(_CONTENT, json.dumps(content, indent=1))
        for name, array in arrays.items():
            with archive.open(name, "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def read_archive(path: Path) -> tuple[dict[str, Any], Callable[[str], Array]]:
    """The content, and a reader of its arrays by name. Use both within ``reading``."""
    with zipfile.ZipFile(path) as archive:
        require_memory(
            sum(member.file_size for member in archive.infolist()),
            "this scene",
            "close other programs",
        )
        content = json.loads(archive.read(_CONTENT))
    if content.get("format") != "surfscope scene":
        raise InputError("is not a surfscope scene")

    def array(name: str) -> Array:
        with zipfile.ZipFile(path) as archive, archive.open(name) as member:
            np.lib.format.read_magic(member)
            shape, _, kind = np.lib.format.read_array_header_1_0(member)
            if (
                kind.kind not in "biuf"
                or math.prod(shape) * kind.itemsize > archive.getinfo(name).file_size
            ):
                raise InputError(f"its array {name} is damaged")
            member.seek(0)
            return np.asarray(np.lib.format.read_array(member, allow_pickle=False))

    return content, array


def _recognise(probe: Probe) -> Found | None:
    is_ours = probe.start[:2] == b"PK" and probe.start[30:40] == _CONTENT.encode()
    return Found(Kind.SCENE) if is_ours or probe.ending == ".surfscope" else None


FAMILY: Family = Family(_recognise)
