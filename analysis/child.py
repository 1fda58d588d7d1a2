"""Starting surfscope as a process of its own."""

import os
from pathlib import Path


def child_environment() -> dict[str, str]:
    """This process's, in which Python finds this very code and prints UTF-8."""
    root = str(Path(__file__).parents[1])  # a checkout is not on the path by itself
    paths = os.pathsep.join(filter(None, [root, os.environ.get("PYTHONPATH")]))
    return os.environ | {"PYTHONPATH": paths, "PYTHONIOENCODING": "utf-8"}
