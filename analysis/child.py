"""Starting surfscope as a process of its own."""

import os
from pathlib import Path

from analysis.limits import thread_environment


def child_environment(threads: int | None = None) -> dict[str, str]:
    """This process's, in which Python finds this very code, prints UTF-8, and uses at most so many
    ``threads``."""
    root = str(Path(__file__).parents[1])  # a checkout is not on the path by itself
    paths = os.pathsep.join(filter(None, [root, os.environ.get("PYTHONPATH")]))
    limits = thread_environment(threads) if threads else {}
    return os.environ | limits | {"PYTHONPATH": paths, "PYTHONIOENCODING": "utf-8"}
