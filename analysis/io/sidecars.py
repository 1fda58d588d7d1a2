"""The BIDS JSON beside a volume."""

import json
from pathlib import Path

from analysis.errors import InputError, warn
from analysis.io.files import bare_name, reading
from analysis.io.text import read_text


def sidecar_of(volume: Path | None) -> Path | None:
    """Its path, if there is one."""
    path = volume and volume.with_name(f"{bare_name(volume)}.json")
    return path if path and path.is_file() else None


def repetition_time(
    path: Path | None, in_header: float | None, given: float | None = None
) -> float:
    """Seconds: ``given``, else the sidecar's, else the header's, which converters often lose."""
    tr = given
    if tr is None and (sidecar := sidecar_of(path)) is not None:
        with reading(sidecar, "BIDS sidecar"):
            found = json.loads(read_text(sidecar)).get("RepetitionTime")
            tr = None if found is None else float(found)
        if tr and in_header and abs(tr - in_header) > 1e-3:
            warn(f"its header's TR is {in_header:g} s; using the sidecar's {tr:g} s", path)
    tr = in_header if tr is None else tr
    if tr is None:
        raise InputError("has no TR in its header or in a sidecar; give the TR", path)
    if not 0.01 <= tr < 100:
        raise InputError(f"a TR of {tr:g} is not plausible; give it in seconds", path)
    return tr
