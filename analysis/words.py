"""Small helps with words."""

from collections.abc import Sequence

_DASHES, _SPACES = "\u2010\u2011\u2012\u2013\u2014\u2212", "\u00a0\u2007\u2009\u202f"
_SIGNS = str.maketrans(_DASHES + _SPACES, "-" * len(_DASHES) + " " * len(_SPACES))


def counted(count: int, noun: str) -> str:
    """Such as ``1 level`` or ``2 levels``."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def plain_signs(text: str) -> str:
    """With the keyboard's hyphen and space for the dashes and no-break spaces of typeset text."""
    return text.translate(_SIGNS)


def listed(names: Sequence[str], most: int = 3) -> str:
    """Such as ``a, b and c``, or beyond ``most`` names ``a, b and 5 others``."""
    names = list(dict.fromkeys(names))
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
