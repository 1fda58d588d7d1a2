"""A click command from the tasks that share its name."""

import inspect
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import click
from click.core import ParameterSource

from viewer.cli.help import Command
from viewer.cli.options import JSON, PATH, SHARED_NAMES, shared, together
from viewer.cli.running import run_command
from viewer.cli.task_loading import must_be_given
from viewer.tasks import module_of, tasks_of
from viewer.tasks.core.options import Choice, Number, Numbers, Switch
from viewer.tasks.core.task import Field, Task, fields_of

Tasks = Sequence[type[Task]]
Decorator = Callable[[Any], Any]


@cache
def command_named(name: str) -> click.Command:
    """One command, or a group of them such as ``group``."""
    tasks = tasks_of(name)
    about = module_of(name).__doc__
    if len(tasks[0].command()) == 1:
        return _command(tasks, about if len(tasks) > 1 else None)
    group = click.Group(name, help=about)
    for inner in dict.fromkeys(task.command()[1] for task in tasks):
        group.add_command(_command([task for task in tasks if task.command()[1] == inner]))
    return group


def _command(tasks: Tasks, about: str | None = None) -> click.Command:
    first = tasks[0]

    def callback(**options: Any) -> None:
        source = click.get_current_context().get_parameter_source
        given = {k: v for k, v in options.items() if source(k) is ParameterSource.COMMANDLINE}
        run_command(tasks, options, given)

    used = {name for task in tasks for name in task.uses.options()}
    # Options that a command has always taken stay, though its help no longer lists them.
    idle = {name for task in tasks for name in task.lets_pass} | (
        {"label"} if "hemi" in used else set()
    )
    several = any(task.uses.several for task in tasks)
    own = {field.name for task in tasks for field in fields_of(task)} - used
    parameters = [
        *_modes(tasks),
        *(_parameter(tasks, name) for name in _field_names(tasks) if name in own),
        *_outputs(tasks),
        JSON,
        click.option("--list-read", type=PATH, hidden=True),  # a batch learns what a run needs
        shared([name for name in SHARED_NAMES if name in used], several),
        shared([name for name in SHARED_NAMES if name in idle - used - own], hidden=True),
    ]
    if several and first.uses.projects:
        help = "The volume that a --series was projected from, to fit its --motion. Once for each."
        parameters.append(
            click.option(
                "--series-volume",
                type=PATH,
                metavar="F",
                multiple=True,
                help=help,
                hidden="motion_regressors" not in own,
            )
        )
    text = [about or first.summary(), first.advice(), *map(_argument_help, fields_of(first))]
    return click.command(
        first.command()[-1],
        cls=Command,
        help="\n\n".join(inspect.cleandoc(part) for part in text if part),
        examples=[task.example for task in tasks],
        section=first.section,
    )(together(*parameters)(callback))


def _field_names(tasks: Tasks) -> list[str]:
    return list(dict.fromkeys(field.name for task in tasks for field in fields_of(task)))


def _modes(tasks: Tasks) -> list[Decorator]:
    """The options that only choose a task."""
    by_flag: dict[str, list[type[Task]]] = {}
    for task in tasks:
        if task.mode() and all(field.flag != task.mode()[0] for field in fields_of(task)):
            by_flag.setdefault(task.mode()[0], []).append(task)
    options = []
    for flag, chosen in by_flag.items():
        if values := [value for task in chosen for value in task.mode()[1:]]:
            help = " ".join(f"{task.mode()[1]}: {task.summary()}" for task in chosen)
            options.append(click.option(flag, type=click.Choice(values), help=help))
        else:
            options.append(click.option(flag, is_flag=True, help=chosen[0].summary()))
    return options


def _parameter(tasks: Tasks, name: str) -> Decorator:
    """Values stay text, for the task that is chosen to read."""
    fields = {task: field for task in tasks for field in fields_of(task) if field.name == name}
    field = next(iter(fields.values()))
    option = field.option
    metavar = option.metavar or (None if isinstance(option, Choice) else option.usual_metavar)
    if option.positional:
        return click.argument(
            name, nargs=-1 if option.repeats else 1, required=True, metavar=metavar
        )
    helps: dict[str, str] = {}
    for task, own in fields.items():
        applies = " ".join(task.mode()) if helps or task.mode()[:1] != [own.flag] else ""
        is_default = task is tasks[0] and (len(fields) > 1 or len(task.mode()) != 2)
        helps.setdefault(_help(own), "" if is_default or not applies else f"With {applies}: ")
    how: dict[str, Any] = {"help": " ".join(prefix + text for text, prefix in helps.items())}
    if isinstance(option, Switch):
        return click.option(field.flag, is_flag=True, **how)
    if isinstance(option, Choice):
        how["type"] = click.Choice([str(value) for value in option.choices])
    required = len(tasks) == 1 and must_be_given(field)
    return click.option(
        *option.also,
        field.flag,
        name,
        metavar=metavar,
        multiple=option.repeats,
        required=required,
        **how,
    )


def _help(field: Field) -> str:
    option, parts = field.option, [field.option.help]
    if isinstance(option, Number | Numbers) and option.unit:
        parts.append(f"In {option.unit}.")
    if option.blank not in ("", "none"):
        parts.append(f"Default: {option.blank}.")
    elif not field.required and isinstance(option, Number | Numbers | Choice):
        parts += [] if field.default in (None, ()) else [f"Default: {option.spell(field.default)}."]
    return " ".join(parts)


def _argument_help(field: Field) -> str:
    option = field.option
    return f"{option.metavar.removesuffix('...')}: {option.help}" if option.positional else ""


def _output_help(tasks: Tasks, flag: str) -> str:
    """The first task's, and then that of each mode whose output is of the other kind."""
    found = [(task, x) for task in tasks for x in task.outputs if x.flag == flag]
    first = found[0][1]
    others = [
        f"With {' '.join(task.mode())}: {x.help[:1].lower()}{x.help[1:]}"
        for task, x in found
        if task.mode() and (x.check is None) != (first.check is None)
    ]
    return " ".join([first.help, *others])


def _outputs(tasks: Tasks) -> list[Decorator]:
    options = []
    for flag in dict.fromkeys(output.flag for task in tasks for output in task.outputs):
        outputs = [output for task in tasks for output in task.outputs if output.flag == flag]
        kinds = sorted({"F" if output.check else "DIR" for output in outputs}, reverse=True)
        options.append(
            click.option(
                *(["-o", "--out"] if flag == "-o" else [flag]),
                type=PATH,
                metavar="|".join(kinds),
                required=len(outputs) == len(tasks) and all(x.required for x in outputs),
                help=_output_help(tasks, flag),
            )
        )
    return options
