"""Every analysis, declared once. The commands and the window's pages are made from these.

Each module or package here is named as its command, with ``_`` for ``-``, and is found by that.
``core`` holds what they are built from, and a module whose name begins with ``_`` is a helper.
"""

import pkgutil
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from viewer.tasks.core.task import Task


def command_names() -> list[str]:
    """Found without importing any."""
    names = [module.name for module in pkgutil.iter_modules(__path__)]
    return [name.replace("_", "-") for name in names if name != "core" and name[0] != "_"]


def module_of(command: str) -> ModuleType:
    """The module or package of one command."""
    return import_module(f"{__name__}.{command.replace('-', '_')}")


def tasks_of(command: str) -> list[type["Task"]]:
    """The tasks that one command runs, in the order of their places in the window."""
    from viewer.tasks.core.rules import check_task
    from viewer.tasks.core.task import Task

    modules = [module_of(command)]
    for inner in pkgutil.iter_modules(getattr(modules[0], "__path__", [])):
        modules.append(import_module(f"{modules[0].__name__}.{inner.name}"))
    found = [
        value
        for module in modules
        for value in vars(module).values()
        if isinstance(value, type)
        and issubclass(value, Task)
        and value.__module__ == module.__name__
    ]
    if not found:
        raise TypeError(f"{modules[0].__name__} holds no task; begin a helper's name with _")
    for task in found:
        check_task(task, command)
    return sorted(found, key=lambda task: task.place.rank)


def all_tasks() -> list[type["Task"]]:
    """Those of every command."""
    return [task for command in command_names() for task in tasks_of(command)]
