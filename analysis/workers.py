"""Independent jobs side by side, on this computer or on a Dask cluster."""

import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from time import sleep
from typing import Any, TypeVar

from analysis.compute import CORES
from analysis.errors import InputError
from analysis.limits import free_memory

K = TypeVar("K")
T = TypeVar("T")
_BYTES_EACH = 2e9


def side_by_side(
    work: Callable[..., T],
    jobs: Mapping[K, tuple[Any, ...]],
    workers: int | None,
    scheduler: str | None,
    waiting: Callable[[int], object],
) -> dict[K, T | Exception]:
    """The result of ``work`` on each job's arguments, or whatever befell it: the rest go on.

    ``work`` should start a process, and take the keywords ``threads`` and ``stop`` for it.
    ``waiting`` is told often how many jobs are done, and may cancel.
    """
    done: dict[K, T | Exception] = {}
    with _on_dask(work, scheduler) if scheduler else _locally(work, workers, len(jobs)) as submit:
        tasks = {key: submit(*arguments) for key, arguments in jobs.items()}
        while tasks:
            waiting(len(done))
            sleep(0.1)
            for key in [key for key, task in tasks.items() if task.done()]:
                try:
                    done[key] = tasks.pop(key).result()
                except Exception as error:
                    done[key] = error
    return {key: done[key] for key in jobs}


def cause_of(error: Exception) -> str:
    """Why a job failed, in words."""
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


@contextmanager
def _locally(work: Callable[..., Any], workers: int | None, jobs: int) -> Iterator[Any]:
    """The workers share the cores."""
    workers = max(1, min(workers or min(CORES, int(free_memory() / _BYTES_EACH)), jobs))
    stop, pool = threading.Event(), ThreadPoolExecutor(workers)
    try:
        yield partial(pool.submit, work, threads=max(1, CORES // workers), stop=stop)
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


@contextmanager
def _on_dask(work: Callable[..., Any], address: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'surfscope[dask]'") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address} ({error})") from None
    with client:
        yield partial(client.submit, work, pure=False)
