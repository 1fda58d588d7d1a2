"""Pieces of sentences."""


def counted(count: int, noun: str) -> str:
    """Such as ``1 level`` or ``2 levels``."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
