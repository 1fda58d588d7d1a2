"""From the text of a command line to a task and its inputs."""

from collections.abc import Mapping
from typing import Any

from analysis.errors import InputError, warn
from analysis.io.files import as_path, expanded
from analysis.io.subject import find_subject
from analysis.progress import Progress, part
from viewer.cli.loading import load_inputs, load_template
from viewer.cli.options import SHARED_NAMES, Options
from viewer.cli.sources import SourceReader, side_hints
from viewer.model.origin import Step, Word
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import Switch
from viewer.tasks.core.outcome import step_with
from viewer.tasks.core.series import Runs
from viewer.tasks.core.sources import Map, Source
from viewer.tasks.core.spelling import option_words
from viewer.tasks.core.task import Field, Task, fields_of


def must_be_given(field: Field) -> bool:
    """Whether it has no default, and ``--volume`` cannot stand for it."""
    option = field.option
    takes_volume = (isinstance(option, Map) and option.or_volume) or isinstance(option, Runs)
    return field.required and not takes_volume


def load_task(kind: type[Task], options: Options, progress: Progress) -> tuple[Task, Inputs]:
    """Plain values come first, so that a mistake in one shows before any file is read."""
    values, paths = {}, {}
    for field in fields_of(kind):
        text = options[field.name]
        if isinstance(field.option, Source):
            paths[field] = [as_path(name) for name in text]
        elif text not in (None, ()):
            values[field.name] = _parsed(field, text)
    if kind.uses.template:
        first = next(field for field in fields_of(kind) if field.option.positional)
        files = expanded(as_path(name) for name in options[first.name])
        inputs = load_template(options, files, kind.uses)
    else:
        inputs = load_inputs(options, kind.uses, part(progress, 0, 0.5), side_hints(paths, options))
    reader = SourceReader(kind.uses, options, inputs)
    for field, given in paths.items():
        if (value := reader.read(field, given, part(progress, 0.5, 1))) is not None:
            values[field.name] = value
    if "volume" in options and options["volume"] and not (kind.uses.volume or reader.took_volume):
        warn(f"`surfscope {kind.name}` makes no use of --volume")
    return kind(**values), inputs


def _parsed(field: Field, text: Any) -> Any:
    option = field.option
    if isinstance(option, Switch):
        return True
    try:
        return tuple(map(option.parse, text)) if option.repeats else option.parse(text)
    except InputError as error:
        raise InputError(f"{field.flag}: {error}") from None


def typed_step(task: Task, given: Mapping[str, Any], inputs: Inputs) -> Step:
    """The command line as it was typed, with whole paths and without its outputs."""
    arguments: list[Word] = []
    options: list[Word] = []
    fields = {field.name: field for field in fields_of(type(task))}
    for name, value in given.items():
        if name in fields:
            field = fields[name]
            if isinstance(field.option, Source):
                words = field.option.with_flag(field.flag, [as_path(text) for text in value])
            else:
                words = field.option.words(field.flag, getattr(task, name), inputs)
            (arguments if field.option.positional else options).extend(words)
        elif name in (*SHARED_NAMES, "series_volume"):
            options += option_words({name: find_subject(value) if name == "subject" else value})
    return step_with(type(task), arguments, options, inputs)
