"""The window, the command line, and the scene that both draw.

Only ``screenshot`` and ``show`` are public; docs/python.md describes them. This imports no other
package, since scripts/bootstrap.py uses ``viewer.system`` before any is installed.
"""

from importlib import import_module
from typing import Any

__all__ = ["screenshot", "show"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.script"), name)


def __dir__() -> list[str]:
    return list(__all__)
