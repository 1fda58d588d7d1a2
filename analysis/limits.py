"""The cores and memory that this process may use: on a cluster, far less than the machine has."""

import ctypes
import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from analysis.errors import InputError

_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
# OpenMP's, then SLURM's, Grid Engine's, PBS's and LSF's.
_CORE_COUNTS = (
    "OMP_NUM_THREADS",
    "SLURM_CPUS_PER_TASK",
    "SLURM_CPUS_ON_NODE",
    "NSLOTS",
    "PBS_NUM_PPN",
    "LSB_DJOB_NUMPROC",
)
_THREAD_COUNTS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "ITK_GLOBAL_DEFAULT_NUMBER_OF_THREADS",
    "VTK_SMP_MAX_THREADS",
    "LP_NUM_THREADS",  # Mesa's software rendering
)
# A limit, the use, and within the use the files that the system would drop; version 2, then 1.
_MEMORY_FILES = (
    ("memory.max", "memory.current", "active_file", "inactive_file"),
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_active_file", "total_inactive_file"),
)
# The compiler and new threads abort the process when ulimit refuses them memory.
_RESERVE, _TO_START = 120e6, 700e6
_M_ARENA_MAX = -8


def _whole(text: str | None) -> int | None:
    """A positive number, or the first of a list."""
    first = (text or "").split(",")[0].strip()
    return int(first) if first.isascii() and first.isdigit() and int(first) else None


def _words(path: Path) -> list[str]:
    try:
        return path.read_text("ascii", "replace").split()
    except OSError:
        return []


def _cgroups(controller: str) -> Iterator[Path]:
    """The folders whose limits bind this process. A container sees its own as the top one."""
    for line in _words(_OWN_CGROUPS):
        names, _, place = line.partition(":")[2].partition(":")
        if not names or controller in names.split(","):
            top, inner = _CGROUPS / (controller if names else ""), Path(place.lstrip("/"))
            yield from (top / part for part in (inner, *inner.parents))


def usable_cores() -> int:
    """The fewest that the machine, a cgroup, the scheduler or ``OMP_NUM_THREADS`` allows."""
    own = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    counts = [own or 1, *(_whole(os.environ.get(name)) for name in _CORE_COUNTS)]
    for folder in _cgroups("cpu"):
        names = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        match [_whole(word) for name in names for word in _words(folder / name)]:
            case [int(quota), int(period)]:
                counts.append(math.ceil(quota / period))
    return min(count for count in counts if count)


def thread_environment(threads: int) -> dict[str, str]:
    """The variables that keep each library of a new process to so many ``threads``."""
    return {
        name: str(min(threads, _whole(os.environ.get(name)) or threads)) for name in _THREAD_COUNTS
    }


def _left_by_cgroups() -> Iterator[float]:
    for folder in _cgroups("memory"):
        for limit, use, *droppable in _MEMORY_FILES:
            if most := _whole("".join(_words(folder / limit))):
                words = _words(folder / "memory.stat")
                sizes = dict(zip(words[::2], words[1::2], strict=False))
                cached = sum(_whole(sizes.get(name)) or 0 for name in droppable)
                yield most - (_whole("".join(_words(folder / use))) or 0) + cached


def _left_by_slurm() -> Iterator[float]:
    """Some sites enforce it by watching the job, with no cgroup."""
    cores = _whole(os.environ.get("SLURM_CPUS_ON_NODE")) or 1
    for name, times in (("SLURM_MEM_PER_NODE", 1), ("SLURM_MEM_PER_CPU", cores)):
        if megabytes := _whole(os.environ.get(name)):
            yield megabytes * times * 2**20 - psutil.Process().memory_info().rss


def _left_by_ulimit(name: str) -> float:
    """Of the address space, ``vms``, or of the ``data``."""
    if sys.platform != "linux":
        return math.inf
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS if name == "vms" else resource.RLIMIT_DATA)[0]
    if limit == resource.RLIM_INFINITY:
        return math.inf
    return float(limit - getattr(psutil.Process().memory_info(), name) - _RESERVE)


def free_memory() -> int:
    """Bytes that can be allocated without swapping, and within every limit."""
    left = [psutil.virtual_memory().available, *_left_by_cgroups(), *_left_by_slurm()]
    return int(max(min(*left, _left_by_ulimit("vms"), _left_by_ulimit("data")), 0))


def format_bytes(count: float) -> str:
    """A size as people write it."""
    return f"{count / 1e9:.1f} GB" if count >= 1e9 else f"{max(count / 1e6, 1):.0f} MB"


def require_memory(count: float, what: str, advice: str) -> None:
    """Refuse work that would not fit, before any of it is allocated."""
    free = free_memory()
    if count > free:
        if free < psutil.virtual_memory().available / 2:
            advice = f"raise the job's memory limit, or {advice}"
        raise InputError(
            f"{what} needs about {format_bytes(count)} of memory and "
            f"{format_bytes(free)} is free; {advice}"
        )


def require_room(count: float, what: str) -> None:
    """Refuse to load libraries that ulimit has no room for, since they would crash. They take
    ``count`` bytes of address space, of which about a third is memory."""
    for flag, lacking in (
        ("-v", count - _left_by_ulimit("vms")),
        ("-d", count / 3 - _left_by_ulimit("data")),
    ):
        if lacking > 0:
            raise InputError(
                f"{what} needs about {format_bytes(lacking)} more than `ulimit {flag}` allows; "
                "ask for more memory"
            )


def fit_to_limits() -> None:
    """Set up a process of our own, before numpy is loaded."""
    os.environ.update(thread_environment(usable_cores()))
    if min(_left_by_ulimit("vms"), _left_by_ulimit("data")) < math.inf:
        # Each of their threads, and each of malloc's arenas, reserves some 60 MB.
        os.environ.update(OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1", LP_NUM_THREADS="1")
        with suppress(AttributeError):
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
        require_room(_TO_START, "surfscope")
