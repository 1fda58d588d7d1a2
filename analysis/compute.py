"""Compiled kernels, and the threads that run them."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, TypeVar, cast

from analysis.kernel_cache import cached_jit, numba
from analysis.limits import free_memory, usable_cores
from analysis.progress import Progress, silent

F = TypeVar("F", bound=Callable[..., Any])
T = TypeVar("T")

_BYTES_A_THREAD = 100_000_000
CORES = max(min(usable_cores(), free_memory() // _BYTES_A_THREAD), 1)
_WORKER = "surfscope-kernel"
_pool = ThreadPoolExecutor(CORES, thread_name_prefix=_WORKER)


def compiled(function: F) -> F:
    """Compile a kernel that releases the GIL.

    No ``parallel``: numba's fallback threading layer aborts when two jobs enter it at once.
    No ``fastmath``: it breaks tests for NaN.
    """
    return cast(F, cached_jit(function, nogil=True, error_model="numpy"))


def inlined(function: F) -> F:
    """Compile a helper into each kernel that calls it, which spares counting array references."""
    return cast(F, numba.njit(inline="always", error_model="numpy")(function))


def read_ahead(items: Iterator[T], depth: int = 1) -> Iterator[T]:
    """Yield ``items``, making up to ``depth`` more on another thread while this one is used."""
    reader = ThreadPoolExecutor(1, thread_name_prefix="surfscope-reader")
    try:
        coming = deque(reader.submit(next, items, None) for _ in range(depth))
        while (item := coming.popleft().result()) is not None:
            coming.append(reader.submit(next, items, None))
            yield item
    finally:
        reader.shutdown(cancel_futures=True)


def in_order(work: Callable[[Any], T], items: Iterable[Any]) -> Iterator[T]:
    """Yield ``work`` of each item, done on all cores and a few items ahead."""
    coming: deque[Future[T]] = deque()
    for item in items:
        coming.append(_pool.submit(work, item))
        if len(coming) > 2 * CORES:
            yield coming.popleft().result()
    yield from (task.result() for task in coming)


def in_chunks(
    work: Callable[[slice], None],
    count: int,
    size: int,
    progress: Progress = silent,
    doing: str = "",
) -> None:
    """Run ``work`` over ``range(count)`` in slices of at most ``size``, on all cores."""
    if threading.current_thread().name.startswith(_WORKER):
        # Already on the pool, where waiting for it would never end.
        for start in range(0, count, max(size, 1)):
            work(slice(start, min(start + max(size, 1), count)))
        return
    size = max(1, min(size, -(-count // CORES)))
    # One round at a time, so that a cancel is prompt and other jobs get their turn.
    for first in range(0, count, size * CORES):
        progress(first / count, doing)
        starts = range(first, min(first + size * CORES, count), size)
        tasks = [_pool.submit(work, slice(start, min(start + size, count))) for start in starts]
        wait(tasks)
        for task in tasks:
            task.result()


@contextmanager
def small_matrices() -> Iterator[None]:
    """Keep BLAS to one thread. On thin or small matrices its threads only wait for each other,
    which on a busy machine takes several times as long as the work."""
    import scipy.linalg  # noqa: F401 - it has a BLAS of its own, which must be loaded to be limited
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1, "blas"):
        yield
