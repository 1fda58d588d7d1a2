"""Running a task from its command line: choose it, read its files, run it, write and print."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from analysis.errors import InputError, warn
from analysis.io.files import bare_name, recording_reads
from analysis.io.output import all_or_nothing, check_target, write_text
from analysis.io.sides import with_side
from analysis.progress import Progress, each, part
from viewer.cli.console import progress_bar, show
from viewer.cli.loading import each_run, load_run_of
from viewer.cli.options import Options, last_surfaces
from viewer.cli.task_loading import load_task, must_be_given, typed_step
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.outcome import Outcome, files_of
from viewer.tasks.core.task import Given, Task, fields_of

_LONG = ("volume", "meaning")  # too long for a table
_ALWAYS = ("as_json", "list_read")


def run_command(tasks: Sequence[type[Task]], options: Options, given: Given) -> None:
    """``options`` has every option's value, and ``given`` those that were typed."""
    kind = _chosen(tasks, given)
    given = _accepted(kind, tasks, given)
    options = last_surfaces(
        {k: v if k in given else _unset(k, options) for k, v in options.items()}
    )
    targets = {output.flag: options[output.key] for output in kind.outputs if options[output.key]}
    one_by_one = kind.uses.several and not kind.uses.projects
    with progress_bar() as progress, recording_reads() as read:
        runs = (
            each_run(options, options["volume"]) if one_by_one and options["volume"] else [options]
        )
        if len(runs) > 1 and _names_one_file(options["out"]):
            last = runs[-1]["volume"]
            warn(f"-o names one file, so only the last volume, {last}, is used; give a folder")
            runs = runs[-1:]
        if len(runs) > 1:
            facts, written = _run_each(kind, runs, given, progress)
            rows = [{k: v for k, v in row.items() if k not in _LONG} for row in facts["runs"]]
            brief: Mapping[str, Any] = facts | {"runs": rows}
        else:
            _check_names(kind, targets)
            task, inputs = load_task(kind, runs[0], part(progress, 0, 0.1))
            outcome, written = _run(task, inputs, runs[0], given, targets, part(progress, 0.1, 1))
            facts, brief = outcome.facts, outcome.brief
    if options["list_read"] is not None:
        write_text(options["list_read"], json.dumps(sorted(map(str, read))))
    show(facts if options["as_json"] else brief, options["as_json"], written)


def _unset(name: str, options: Options) -> Any:
    return () if isinstance(options[name], tuple) else None


def _flag(name: str) -> str:
    return "-o" if name == "out" else f"--{name.replace('_', '-')}"


def _chosen(tasks: Sequence[type[Task]], given: Given) -> type[Task]:
    named = []
    for task in tasks:
        flag, *value = task.mode() or [""]
        name = flag.removeprefix("--")
        if name in given and value in ([], [given[name]]):
            named.append(task)
    if len(named) > 1:
        raise InputError(f"give only one of {' and '.join(task.mode()[0] for task in named)}")
    return named[0] if named else next(task for task in tasks if task.is_default(given))


def _accepted(task: type[Task], others: Sequence[type[Task]], given: Given) -> Given:
    """Those of the options that the task takes. The others are refused, or warned of."""
    own = [field.name for field in fields_of(task)]
    taken = {*own, *task.uses.options(), *(output.key for output in task.outputs), *_ALWAYS}
    taken |= {"series_volume", *(word.removeprefix("--") for word in task.mode()[:1])}
    for name in given.keys() - taken:
        if name not in task.lets_pass:
            takers = [x.mode() for x in others if any(own.name == name for own in fields_of(x))]
            if not task.mode() and takers and all(takers):
                raise InputError(f"{_flag(name)} needs {' or '.join(map(' '.join, takers))}")
            raise InputError(f"{_flag(name)} does not apply here, in `surfscope {task.name}`")
    if idle := [_flag(name) for name in given if name not in taken]:
        warn(f"`surfscope {task.name}` makes no use of {', '.join(idle)}")
    needed = [field.name for field in fields_of(task) if must_be_given(field)]
    for name in [*needed, *(output.key for output in task.outputs if output.required)]:
        if name not in given:
            raise InputError(f"`surfscope {task.name}` needs {_flag(name)}")
    given = {name: value for name, value in given.items() if name in taken}
    task.check_usage(given)
    return given


def _check_names(task: type[Task], targets: Mapping[str, Path]) -> None:
    for output in task.outputs:
        if output.flag in targets and output.check is not None:
            output.check(targets[output.flag])


def _run(
    task: Task,
    inputs: Inputs,
    options: Options,
    given: Given,
    targets: Mapping[str, Path],
    progress: Progress,
) -> tuple[Outcome, list[Path]]:
    step = typed_step(task, {name: options[name] for name in given}, inputs)
    folder = targets.get("-o") if task.outputs and task.outputs[0].check is None else None
    inputs = replace(inputs, step=step, store=folder / ".runs" if folder else None)
    with all_or_nothing([*inputs.files, *files_of(task)]):  # refuse a target before the long work
        for output in (output for output in task.outputs if output.flag in targets):
            path = targets[output.flag]
            if output.check is None:
                check_target(path / "probe")
            else:
                for side in inputs.sides if step.sided and output.sided else [""]:
                    check_target(with_side(path, side) if side else path)
    outcome = Outcome(task, inputs, task.run(inputs, part(progress, 0, 0.7 if targets else 1)))
    for alarm in outcome.result.alarms:
        warn(*alarm)
    outputs = outcome.outputs(targets, part(progress, 0.7, 0.85))
    return outcome, [*outcome.result.written, *outputs.write(part(progress, 0.85, 1))]


def _names_one_file(path: Path) -> bool:
    return bare_name(path) != path.name and not path.is_dir()


def _run_each(
    kind: type[Task], runs: list[Options], given: Given, progress: Progress
) -> tuple[Any, list[Path]]:
    """One run at a time is held in memory, and still all files appear or none."""
    folder, ending = runs[0]["out"], kind.outputs[0].name.partition(".")[2]
    task, inputs = load_task(kind, runs[0], part(progress, 0, 0.1))
    volumes = [inputs.volume, *(load_run_of(own, inputs.hemispheres) for own in runs[1:])]
    names = _distinct([run.volume.name for run in volumes])
    rows, written = [], []
    with all_or_nothing([*inputs.files, *(path for run in volumes for path in run.files)]):
        for n, step in each(range(len(runs)), part(progress, 0.1, 1)):
            own, target = replace(inputs, run=volumes[n]), {"-o": folder / f"{names[n]}.{ending}"}
            outcome, paths = _run(task, own, runs[n], given, target, step)
            rows.append({"volume": str(runs[n]["volume"]), "name": names[n], **outcome.facts})
            written += paths
    return {"runs": rows, "meaning": f"Each of the {len(rows)} volumes has its own file."}, written


def _distinct(names: Sequence[str]) -> list[str]:
    """If any two are alike, even in another case, all are numbered in the order given."""
    if max(Counter(name.lower() for name in names).values()) == 1:
        return list(names)
    width = len(str(len(names)))
    return [f"{n:0{width}}_{name}" for n, name in enumerate(names, 1)]
