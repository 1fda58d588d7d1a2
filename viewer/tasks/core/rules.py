"""The rules of declaring a task. A slip is named here, rather than failing somewhere else."""

from dataclasses import fields
from typing import get_args, get_type_hints

from viewer.tasks.core.options import Option
from viewer.tasks.core.task import Task

_NEEDED = ("name", "section", "place", "example")


def check_task(task: type[Task], command: str) -> None:
    """Raise TypeError if ``task`` cannot serve the ``command`` whose module it is in."""
    if slip := _slip(task, command):
        raise TypeError(f"{task.__module__}.{task.__name__} {slip}; see docs/development.md")


def _slip(task: type[Task], command: str) -> str:
    if missing := [name for name in _NEEDED if not hasattr(task, name)]:
        return f"must set {', '.join(missing)}"
    if task.command()[:1] != [command]:
        return f"is in the module of the command {command}, so its name must begin with that"
    if "__dataclass_fields__" not in vars(task) or (task.__doc__ or "").startswith(
        f"{task.__name__}("
    ):
        return "must be a dataclass with a docstring"
    hints = get_type_hints(task, include_extras=True)
    for field in fields(task):
        if not any(isinstance(part, Option) for part in get_args(hints[field.name])[1:2]):
            return f"must declare {field.name} as Annotated[its type, an Option]"
        if field.name in task.uses.options() and field.name != "content":  # that one may be both
            return f"cannot have an option {field.name}, since it uses the shared one of that name"
    return ""
