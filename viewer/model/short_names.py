"""Names cut to fit, which still tell their owners apart."""

import re
from collections.abc import Sequence


def _shared(name: str, other: str) -> int:
    """How many letters at the start, in whole parts, two names have in common."""
    count = 0
    for own, theirs in zip(*(re.split(r"(?<=[_. ])", x) for x in (name, other)), strict=False):
        if own != theirs:
            break
        count += len(own)
    return count


def short_name(name: str, others: Sequence[str], most: int) -> str:
    """About ``most`` letters. What goes first is the start that it shares with ``others``, then
    what is in brackets unless only that differs, then the middle."""
    if len(name) <= most:
        return name
    base, bracket, rest = name.partition(" (")
    rivals = [other for other in others if other != name]
    bases = [other.partition(" (")[0] for other in rivals]
    starts = [n for other in bases if other != base and 0 < (n := _shared(base, other)) < len(base)]
    kept = bracket + rest if base in bases else ""
    if starts and len(base + kept) > most:
        base = "…" + base[min(starts) :]
    room = max(most - len(kept), 9)
    if len(base) > room:
        base = f"{base[: room // 3]}…{base[room // 3 + 1 - room :]}"
    return base + (bracket + rest if len(base + bracket + rest) <= most else kept)
