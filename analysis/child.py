"""Starting surfscope as a process of its own."""

import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

from analysis.errors import Cancelled, InputError
from analysis.limits import thread_environment


def child_environment(threads: int | None = None) -> dict[str, str]:
    """This process's, in which Python finds this very code, prints UTF-8, and uses at most so many
    ``threads``."""
    root = str(Path(__file__).parents[1])  # a checkout is not on the path by itself
    paths = os.pathsep.join(filter(None, [root, os.environ.get("PYTHONPATH")]))
    limits = thread_environment(threads) if threads else {}
    return os.environ | limits | {"PYTHONPATH": paths, "PYTHONIOENCODING": "utf-8"}


def run_child(
    words: list[str], what: str, threads: int, stop: threading.Event | None
) -> tuple[str, str]:
    """Run ``python -m`` with ``words``, and return what it prints and what it says on stderr. A
    failure is an ``InputError`` about ``what`` it was doing."""
    with subprocess.Popen(
        [sys.executable, "-P", "-m", *words],
        env=child_environment(threads),
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
    ) as process:
        while True:
            with suppress(subprocess.TimeoutExpired):
                out, said = process.communicate(timeout=0.2)
                break
            if stop is not None and stop.is_set():
                process.terminate()
                raise Cancelled
    if process.returncode:
        last = (said.strip().splitlines() or [""])[-1].removeprefix("surfscope: ")
        if process.returncode == 2:  # bad input, which the message explains
            raise InputError(last)
        raise InputError(f"{what} ended with status {process.returncode}. {last}")
    return out, said
