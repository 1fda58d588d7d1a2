"""A row for each of a task's options."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QGridLayout, QLabel, QWidget

from analysis.errors import InputError
from viewer.qt.forms import choosers, plain, runs
from viewer.qt.widgets import (
    CAPTION_WIDTH,
    button,
    tip,
)
from viewer.qt.workspace import Workspace
from viewer.tasks.core import options, sources
from viewer.tasks.core.series import Runs
from viewer.tasks.core.task import Task, fields_of

# The first that fits an option is used.
_CONTROLS: dict[type[options.Option], type[plain.Control]] = {
    Runs: runs.RunsControl,
    options.PerRun: runs.PerRunControl,
    sources.Conditions: choosers.ConditionsControl,
    sources.MapPair: choosers.PairControl,
    sources.Cohort: choosers.CohortControl,
    sources.Volume: choosers.VolumeControl,
    sources.Source: choosers.LayerControl,
    options.File: plain.PathControl,
    options.Switch: plain.SwitchControl,
    options.Choice: plain.ChoiceControl,
    options.Option: plain.TextControl,
}


class TaskForm(QWidget):
    """``controls`` has one for each option that is not set by hand, by the field's name."""

    def __init__(self, workspace: Workspace, task: type[Task], changed: Callable[[], None]) -> None:
        super().__init__()
        self.controls: dict[str, plain.Control] = {}
        self._captions: dict[str, QLabel] = {}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(6)
        grid.setColumnStretch(1, 1)
        fields = [field for field in fields_of(task) if not field.option.by_hand]
        for n, field in enumerate(sorted(fields, key=lambda field: field.option.rare)):
            kind = next(made for of, made in _CONTROLS.items() if isinstance(field.option, of))
            control = self.controls[field.name] = kind(field, workspace, changed)
            caption = self._captions[field.name] = QLabel(control.caption)
            caption.setToolTip(tip(control.help))
            caption.setWordWrap(True)
            caption.setFixedWidth(CAPTION_WIDTH)
            caption.setMinimumHeight(26)
            grid.addWidget(caption, n, 0, Qt.AlignTop)
            grid.addWidget(control.widget, n, 1)
        self.more = button("More options", self._show_more)
        self.more.setProperty("link", True)
        grid.addWidget(self.more, len(fields), 1, Qt.AlignRight)
        self.more.setVisible(any(field.option.rare for field in fields))
        self._shows_rare = False
        if not fields:
            self.hide()

    def _show_more(self) -> None:
        self._shows_rare = not self._shows_rare
        self.refresh()

    def __getitem__(self, name: str) -> Any:
        """The main widget of an option."""
        return self.controls[name].main

    def refresh(self) -> None:
        """Show the options that matter under the present choices."""
        for name, control in self.controls.items():
            if isinstance(control, runs.PerRunControl):
                control.follow(partial(getattr, self[control.option.of], "chosen"))
            shown = self._matters(control) and not self._is_folded(control)
            control.widget.setVisible(shown)
            self._captions[name].setVisible(shown)
        self.more.setText("Fewer options" if self._shows_rare else "More options")

    def _is_folded(self, control: plain.Control) -> bool:
        """A rare option stays in sight while it is not at its default."""
        if self._shows_rare or not control.option.rare or control.main.hasFocus():
            return False
        try:
            return bool(control.read() == control.field.default)
        except InputError:
            return False

    def _matters(self, control: plain.Control) -> bool:
        if control.option.when is None:
            return True
        name, values = control.option.when
        other = self.controls[name]
        try:
            return other.read() in values if values else other.read() != other.field.default
        except InputError:
            return False

    def values(self) -> dict[str, Any]:
        """By name, those that matter. An ``InputError`` says what is still needed."""
        return {name: x.read() for name, x in self.controls.items() if self._matters(x)}

    def show_values(self, values: Mapping[str, Any]) -> None:
        """Take those that a scene kept."""
        for name, control in self.controls.items():
            self.refresh()  # a control may follow an earlier one
            with suppress(TypeError, ValueError, LookupError):  # a scene's JSON may hold anything
                control.show(values[name])
