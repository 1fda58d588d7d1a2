"""A cursor over FreeSurfer's big-endian files that never reads past the end."""

import numpy as np

from analysis.errors import InputError
from analysis.types import Array


class Cursor:
    """Reads ``data`` from ``at`` onward. Raises ``EOFError`` rather than trust a count."""

    def __init__(self, data: bytes, at: int = 0) -> None:
        self.data = data
        self.at = at

    @property
    def left(self) -> int:
        """Bytes not yet read."""
        return len(self.data) - self.at

    def array(self, dtype: str, count: int) -> Array:
        """(count,) values, in the machine's byte order."""
        kind = np.dtype(dtype)
        if count < 0:
            raise InputError(f"is damaged: it holds a count of {count}")
        if count * kind.itemsize > self.left:
            raise EOFError
        values = np.frombuffer(self.data, kind, count, self.at)
        self.at += values.nbytes
        return values.astype(kind.newbyteorder("="))

    def integer(self) -> int:
        """One 32-bit integer."""
        return int(self.array(">i4", 1)[0])

    def string(self) -> str:
        """Text that is preceded by its length."""
        return self.array("u1", self.integer()).tobytes().split(b"\0")[0].decode(errors="replace")
