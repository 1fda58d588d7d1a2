"""numba, with a cache of compiled kernels that it can do without."""

import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from analysis.errors import warn


def _import_numba() -> Any:
    """numba takes any folder named ``coverage`` on the path for the package of that name."""
    if (spec := find_spec("coverage")) is None or spec.origin is not None:
        return import_module("numba")
    sys.modules["coverage"] = None  # type: ignore[assignment]  # so that importing it fails
    try:
        return import_module("numba")
    finally:
        del sys.modules["coverage"]


numba = _import_numba()
_caching = import_module("numba.core.caching")


@cache
def _warn_once() -> None:
    warn(
        "compiled code cannot be kept, so each start is slow; set NUMBA_CACHE_DIR to a folder that "
        "can be written"
    )


class _OptionalCache(_caching.FunctionCache):  # type: ignore[name-defined]
    """numba's own lets a full disk or a damaged entry stop the program."""

    def load_overload(self, *key: Any) -> Any:
        try:
            return super().load_overload(*key)
        except Exception:  # unpickling can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *entry: Any) -> None:
        try:
            super().save_overload(*entry)
        except Exception:
            _warn_once()


class _NoCache(_caching.NullCache):  # type: ignore[name-defined]
    def save_overload(self, *entry: Any) -> None:
        _warn_once()


def cached_jit(function: Callable[..., Any], **options: Any) -> Any:
    """``numba.njit(cache=True)``, where the cache may fail."""
    kernel = numba.njit(**options)(function)
    try:
        kernel._cache = _OptionalCache(function)
    except RuntimeError:  # no folder can be written
        kernel._cache = _NoCache()
    return kernel
