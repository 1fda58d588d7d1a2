"""The controls of time series, and of the files that each one has."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from analysis.progress import Progress
from analysis.sampling.run import Run
from viewer.model.events import Change
from viewer.model.layers import MapLayer
from viewer.qt.forms.choosers import Item, TickList, run_key
from viewer.qt.forms.plain import Control
from viewer.qt.widgets import (
    Choice,
    Text,
    boxed,
    button,
    column,
    line_edit,
    row,
    tool,
)
from viewer.tasks.core.options import FileSet, Number, PerRun
from viewer.tasks.core.series import Runs, Series

_TR = Number("TR", "Seconds between frames, for all the ticked layers.", low=0, strictly=True)


class RunsControl(Control):
    """The volumes and layers that are time series. If it needs some, the current volume is ticked
    until the user chooses."""

    option: Runs

    def _build(self) -> None:
        self._follows = self.field.required
        self.main = TickList(self._scene, self._items, self._ticked, self.help)
        self.tr = line_edit("", "", _TR.help)
        self.tr.textEdited.connect(lambda _: self._changed())
        self._tr_row, self.timing = (
            boxed(row(Text("TR (s)", wrap=False), self.tr)),
            Text(role="hint"),
        )
        self.widget = boxed(column(self.main, self._tr_row, self.timing, spacing=4))
        self._scene.events.on(Change.RUNS | Change.LAYERS, self._follow)
        self._follow()

    def _items(self) -> list[Item]:
        volumes = [
            (f"{x.volume.name} (volume)", x) for x in self._scene.runs if x.volume.n_frames > 1
        ]
        return [*volumes, *((x.name, x) for x in self._scene.layers if self.option.suits(x))]

    def _ticked(self) -> None:
        self._follows = False
        self._follow()
        self._changed()

    def _follow(self) -> None:
        if self._follows and self._scene.run is not None:
            self.main.tick([self._scene.run])
        volumes = [run for run in self.main.chosen if isinstance(run, Run)]
        self.timing.say(_timing_hint(volumes[0]) if len(volumes) == 1 else "")
        self._tr_row.setVisible(self._lacks_tr())

    def show(self, value: Any) -> None:
        runs, tr = value or ([], None)
        self._follows = False
        self.main.tick(runs)
        self.tr.setText("" if tr is None else str(tr))
        self._follow()

    def _lacks_tr(self) -> bool:
        return any(isinstance(run, MapLayer) and run.tr is None for run in self.main.chosen)

    def read(self) -> Series:
        runs, text = tuple(self.main.chosen), self.tr.text().strip().replace(",", ".")
        if self.field.required and not runs:
            raise InputError("Open a run, or a time series on the surface, and tick it here.")
        for run in runs:
            if isinstance(run, Run) and run.volume.tr is None and self.field.required:
                raise InputError(f"{run.volume.name} has no TR; give it under Set up.")
        try:
            return Series(runs, _TR.parse(text) if text and self._lacks_tr() else None)
        except InputError as error:
            raise InputError(f"TR: {error}.") from None


def _timing_hint(run: Run) -> str:
    timing, tr = run.volume.timing, run.volume.tr
    if tr is None:
        return ""
    if timing is None or not timing.source:
        return f"TR {tr:g} s. Slice timing is not known; give it under Set up."
    return f"TR {tr:g} s, with the {timing.source}."


def _in_order(file: tuple[str | None, Path]) -> str:
    """So that run 2 comes before run 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(9), str(file[1]))


class PerRunControl(Control):
    """Files for each of the runs that another control has ticked."""

    option: PerRun

    def _build(self) -> None:
        self._runs: Callable[[], list[Any]] = list
        self._files: dict[object, tuple[FileSet, str]] = {}
        self.target = Choice(lambda _: self.follow(self._runs), help="The runs to choose files for")
        self.main = button("Choose…", self._ask, self.help)
        self.clear = tool("close", self._drop, "Choose none")
        self.about = Text(role="hint")
        self.main.setStyleSheet("padding: 5px 4px")
        line = row(self.main, self.target, self.clear, spacing=2)
        line.setStretch(1, 1)
        self.widget = boxed(column(line, self.about, spacing=4))

    def follow(self, runs: Callable[[], list[Any]]) -> None:
        """Show the files of these runs."""
        self._runs, keys = runs, [run_key(run) for run in runs()]
        # A closed layer's data must be let go.
        known = [*map(run_key, self._scene.runs), *self._scene.layers]
        self._files = {key: files for key, files in self._files.items() if key in known}
        every = [("for every run", None)] if self.option.named else []
        self.target.offer([*every, *((f"for run {n}", key) for n, key in enumerate(keys, 1))])
        self.target.setVisible(len(keys) > 1)
        self.main.setEnabled(bool(keys))
        self.clear.setVisible(any(key in self._files for key in self._targets()))
        lines = [
            (f"Run {n}: " if len(keys) > 1 else "") + self._files[key][1]
            for n, key in enumerate(keys, 1)
            if key in self._files
        ]
        self.about.say("\n".join(lines))

    def _targets(self) -> list[object]:
        keys = [run_key(run) for run in self._runs()]
        return [self.target.value] if self.target.value in keys else keys

    def _ask(self) -> None:
        paths, option, targets = (
            self._workspace.ask_files(self.option.label, self.option.kinds),
            self.option,
            self._targets(),
        )
        files = tuple((None, path) for path in (paths if option.named else paths[:1]))

        def about(own: FileSet) -> str:
            held = [option.describe(own)] if option.describe else []
            return ", ".join([*(path.name for _, path in own), *held])

        def work(progress: Progress) -> list[tuple[FileSet, str]]:
            if len(files) == len(targets) > 1 and option.of_one_run_each(files):
                return [((file,), about((file,))) for file in sorted(files, key=_in_order)]
            return [(files, about(files))] * len(targets)

        def done(chosen: list[tuple[FileSet, str]]) -> None:
            self._files |= dict(zip(targets, chosen, strict=True))
            self._changed()

        if files:
            self._workspace.jobs.start(f"Reading {option.label.lower()}", work, done)

    def show(self, value: Any) -> None:
        """Its runs must be ticked first."""
        self._files = {}
        for run, pairs in zip(self._runs(), value, strict=False):
            if files := tuple((name, path) for name, path in pairs):
                self._files[run_key(run)] = files, ", ".join(path.name for _, path in files)

    def _drop(self) -> None:
        for key in self._targets():
            self._files.pop(key, None)
        self._changed()

    def read(self) -> tuple[FileSet, ...]:
        runs = self._runs()
        chosen = tuple(self._files.get(run_key(run), ((), ""))[0] for run in runs)
        for files, name in zip(chosen, Series(tuple(runs)).names, strict=True):
            if self.field.required and not files:
                raise InputError(f"Choose the {self.option.label.lower()} of {name}.")
        return chosen if any(chosen) else ()
