"""Type names used throughout. Docstrings give each array's shape, unit and frame."""

from os import PathLike
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
AnyPath = str | PathLike[str]
