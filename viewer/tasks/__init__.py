"""Every analysis, declared once. The commands and the window's pages are made from these.

Each module or package here is named as its command, and is found by that. ``core`` holds what
they are built from.
"""

import pkgutil
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from viewer.tasks.core.task import Task


def command_names() -> list[str]:
    """Found without importing any."""
    return [module.name for module in pkgutil.iter_modules(__path__) if module.name != "core"]


def tasks_of(command: str) -> list[type["Task"]]:
    """The tasks that one command runs, in the order of their places in the window."""
    from viewer.tasks.core.task import Task

    modules = [import_module(f"{__name__}.{command}")]
    for inner in pkgutil.iter_modules(getattr(modules[0], "__path__", [])):
        modules.append(import_module(f"{__name__}.{command}.{inner.name}"))
    found = [
        value
        for module in modules
        for value in vars(module).values()
        if isinstance(value, type)
        and issubclass(value, Task)
        and value.__module__ == module.__name__
    ]
    return sorted(found, key=lambda task: task.place.rank)


def all_tasks() -> list[type["Task"]]:
    """Those of every command."""
    return [task for command in command_names() for task in tasks_of(command)]
