"""Compiled kernels, the threads that run them, and the memory that they may ask for."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar, cast

import numba
import psutil

from analysis.errors import InputError
from analysis.progress import Progress, silent

F = TypeVar("F", bound=Callable[..., Any])

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
_pool = ThreadPoolExecutor(CORES, thread_name_prefix="surfscope-kernel")


def compiled(function: F) -> F:
    """Compile a kernel that releases the GIL.

    No ``parallel``: numba's fallback threading layer aborts when two jobs enter it at once.
    No ``fastmath``: it breaks tests for NaN.
    """
    return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def in_chunks(
    work: Callable[[slice], None],
    count: int,
    size: int,
    progress: Progress = silent,
    doing: str = "",
) -> None:
    """Run ``work`` over ``range(count)`` in slices of at most ``size``, on all cores."""
    size = max(1, min(size, -(-count // CORES)))
    # One round at a time, so that a cancel is prompt and other jobs get their turn.
    for first in range(0, count, size * CORES):
        progress(first / count, doing)
        starts = range(first, min(first + size * CORES, count), size)
        tasks = [_pool.submit(work, slice(start, min(start + size, count))) for start in starts]
        wait(tasks)
        for task in tasks:
            task.result()


def format_bytes(count: float) -> str:
    """A size as people write it."""
    return f"{count / 1e9:.1f} GB" if count >= 1e9 else f"{max(count / 1e6, 1):.0f} MB"


def free_memory() -> int:
    """Bytes that can be allocated without swapping."""
    return int(psutil.virtual_memory().available)


def require_memory(count: float, what: str, advice: str) -> None:
    """Refuse work that would not fit, before any of it is allocated."""
    free = free_memory()
    if count > free:
        raise InputError(
            f"{what} needs about {format_bytes(count)} of memory and "
            f"{format_bytes(free)} is free; {advice}"
        )
