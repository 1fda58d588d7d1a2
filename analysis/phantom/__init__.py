"""The simulated subject behind the demo."""

from pathlib import Path

NOTICE = "Simulated data made by surfscope. No person was scanned."


def says_simulated(description: Path) -> bool:
    """Whether this file, such as a folder's README, holds the ``NOTICE``."""
    try:
        return NOTICE.encode() in description.read_bytes()
    except OSError:
        return False
