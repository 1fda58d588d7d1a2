"""What stored intermediate results are keyed on, so that other code never reuses them."""

import hashlib
from functools import cache
from pathlib import Path

from analysis import __version__

_ROOT = Path(__file__).parents[1]


@cache
def code_version(*packages: str) -> str:
    """The version, and a digest of the Python source of ``packages``."""
    digest = hashlib.sha256()
    for package in packages:
        for path in sorted((_ROOT / package).rglob("*.py")):
            digest.update(path.read_bytes())
    return f"{__version__}+{digest.hexdigest()[:16]}"
