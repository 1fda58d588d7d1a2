"""Running a task, with a record of the command that would do the same."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from weakref import ref

from analysis.geometry.hemisphere import SIDES
from analysis.progress import Progress, silent
from analysis.sampling.run import Run
from viewer.model.findings import Finding, Sheet
from viewer.model.layers import Layer
from viewer.model.origin import Step, Word
from viewer.model.scene import Scene
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import File, PerRun
from viewer.tasks.core.outputs import Outputs, distinct_file_names
from viewer.tasks.core.result import Facts, Layers, Result
from viewer.tasks.core.series import Series
from viewer.tasks.core.sources import Source
from viewer.tasks.core.spelling import shared_words
from viewer.tasks.core.task import PLOTS, LiveTask, Task, fields_of
from viewer.tasks.core.text import lines_of


def layers_of(task: Task) -> list[Layer]:
    """Those that it reads."""
    return [
        layer
        for field in fields_of(type(task))
        if isinstance(field.option, Source)
        for layer in field.option.layers(getattr(task, field.name))
    ]


def files_of(task: Task) -> list[Path | None]:
    """Those that its options name."""
    fields = fields_of(type(task))
    return [path for field in fields for path in field.option.files(getattr(task, field.name))]


def step_of(task: Task, inputs: Inputs) -> Step:
    """The command that does ``task`` on what is open. Options at their defaults go unsaid."""
    arguments: list[Word] = []
    options: list[Word] = []
    for field in fields_of(type(task)):
        value = getattr(task, field.name)
        if value != field.default:
            words = task.words_for(field, inputs)
            (arguments if field.option.positional else options).extend(words)
    return step_with(type(task), arguments, shared_words(task.uses, inputs) + options, inputs)


def step_with(task: type[Task], arguments: list[Word], options: list[Word], inputs: Inputs) -> Step:
    """A task's command with these ``arguments`` and ``options``."""
    is_spelt = any(field.flag in task.mode() for field in fields_of(task))
    words = (*task.command(), *arguments, *([] if is_spelt else task.mode()), *options)
    outputs = {output.flag: output.name for output in task.outputs}
    return Step(words, outputs, bool(task.uses.surface) and len(inputs.sides) > 1)


def perform(task: Task, inputs: Inputs, progress: Progress) -> "Outcome":
    """Run ``task`` on what is open."""
    inputs = replace(inputs, step=step_of(task, inputs))
    return Outcome(task, inputs, task.run(inputs, progress))


def presented(task: LiveTask[Any], inputs: Inputs, found: Any) -> "Outcome":
    """As ``perform``, when what the slow part ``found`` is known."""
    inputs = replace(inputs, step=step_of(task, inputs))
    return Outcome(task, inputs, task.present(found, inputs))


def _weakly(value: Any) -> Any:
    """As ``Finding.chosen`` holds it. A series is its runs and its TR."""
    if isinstance(value, Series):
        return [_weakly(value.runs), value.tr]
    if isinstance(value, tuple):
        return [_weakly(item) for item in value]
    if isinstance(value, Run | Layer):
        return ref(value.volume if isinstance(value, Run) else value)
    return value


def chosen_in(scene: Scene, value: Any) -> Any:
    """One of a finding's ``chosen``, with None for what is no longer open."""
    if isinstance(value, list):
        return [chosen_in(scene, item) for item in value]
    if not isinstance(value, ref):
        return value
    runs = (run for run in scene.runs if run.volume is value())
    return value() if value() in scene.layers else next(runs, None)


@dataclass(frozen=True, eq=False)
class Outcome:
    """A task, what it ran on, and its result."""

    task: Task
    inputs: Inputs
    result: Result

    def with_options(self, **options: Any) -> "Outcome":
        """The same analysis, shown in another way."""
        assert isinstance(self.task, LiveTask)
        return presented(replace(self.task, **options), self.inputs, self.result.value)

    def layers(self, build: Layers, progress: Progress = silent) -> list[Layer]:
        """Those of the result or of one of its views, each with its origin."""
        layers = list(build(progress))
        for layer in layers:
            if layer.origin is None and not layer.files:
                layer.origin = self.inputs.step.writes()
        return layers

    @property
    def facts(self) -> Facts:
        """The JSON. Its ``meaning`` is the sentence, unless the facts have their own."""
        facts = self.result.facts
        parts = [facts, *(facts.get(side, {}) for side in SIDES)]
        if any("meaning" in part for part in parts):
            return facts
        return {**facts, "meaning": self.result.sentence}

    @property
    def brief(self) -> Facts:
        """What people are shown of the facts."""
        return self.facts if self.result.brief is None else self.result.brief

    def lines(self) -> list[str]:
        """For people, in a terminal."""
        return lines_of(self.brief)

    @property
    def simulated(self) -> bool:
        """Whether it is of simulated data."""
        reads_scene = self.task.uses.surface or self.task.uses.volume
        return self.result.simulated or (self.inputs.simulated and bool(reads_scene))

    def finding(self) -> Finding:
        """What a scene keeps of it, besides its layers."""
        result = self.result
        views = [
            Sheet(x.title, sentence=x.sentence, note=x.note, tables=x.tables, charts=x.charts)
            for x in result.views
        ]
        options, chosen = {}, {"label": _weakly(self.inputs.chosen_label)}
        for field in fields_of(type(self.task)):
            if isinstance(field.option, Source | File | PerRun):
                chosen[field.name] = _weakly(getattr(self.task, field.name))
            else:
                options[field.name] = getattr(self.task, field.name)
        return Finding(
            sentence=result.sentence,
            cautions=result.cautions,
            whole=Sheet(note=result.note, tables=result.tables, charts=result.charts),
            views=views,
            shown=result.shown,
            details="\n".join(self.lines()),
            simulated=self.simulated,
            step=self.inputs.step,
            options=options,
            chosen=chosen,
        )

    def can_write(self, flag: str) -> bool:
        """Whether the result has something for that output."""
        return flag in self.result.files or flag == PLOTS.flag

    def outputs(self, targets: Mapping[str, Path], progress: Progress = silent) -> Outputs:
        """The files of the outputs that ``targets`` gives a path for, by flag."""
        inputs, names = self.inputs, {flag: path.name or "." for flag, path in targets.items()}
        needed = {x.flag: x.name for x in self.task.outputs if x.required}
        outputs = Outputs(
            inputs.sides if inputs.step.sided else (),
            [*inputs.files, *files_of(self.task)],
            inputs.step.history(needed | names),
            self.simulated,
            progress,
        )
        for flag, path in targets.items():
            write = self._write_plots if flag == PLOTS.flag else self.result.files[flag]
            write(outputs, path)
        return outputs

    def _write_plots(self, outputs: Outputs, folder: Path) -> None:
        charts = [*self.result.charts, *(x for view in self.result.views for x in view.charts)]
        names = distinct_file_names(chart.name for chart in charts)
        for chart in charts:
            outputs.chart(folder / f"{names[chart.name]}.png", None, chart)
