"""Small helps with words."""

_DASHES, _SPACES = "\u2010\u2011\u2012\u2013\u2014\u2212", "\u00a0\u2007\u2009\u202f"
_SIGNS = str.maketrans(_DASHES + _SPACES, "-" * len(_DASHES) + " " * len(_SPACES))


def counted(count: int, noun: str) -> str:
    """Such as ``1 level`` or ``2 levels``."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def plain_signs(text: str) -> str:
    """With the keyboard's hyphen and space for the dashes and no-break spaces of typeset text."""
    return text.translate(_SIGNS)
