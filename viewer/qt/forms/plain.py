"""The controls of options that are text, numbers, choices and paths."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QMenu, QSizePolicy, QWidget

from analysis.errors import InputError
from analysis.words import counted
from viewer.qt.widgets import (
    Choice,
    Text,
    boxed,
    button,
    check,
    line_edit,
    row,
    tip,
    tool,
)
from viewer.qt.workspace import Workspace
from viewer.tasks.core import options
from viewer.tasks.core.task import Field


class Control:
    """``widget`` goes in the form, and holds ``main``. Only the user's edits call ``changed``."""

    widget: QWidget
    main: Any

    def __init__(self, field: Field, workspace: Workspace, changed: Callable[[], None]) -> None:
        self.field, self._workspace, self._changed = field, workspace, changed
        self._scene, self.option = workspace.scene, field.option
        self._build()

    def _build(self) -> None:
        raise NotImplementedError

    @property
    def caption(self) -> str:
        """Beside it."""
        return self.option.label

    @property
    def help(self) -> str:
        """Its tooltip."""
        return self.option.tip or self.option.help

    def read(self) -> Any:
        """Its value. An ``InputError`` says what it still needs."""
        raise NotImplementedError

    def show(self, value: Any) -> None:
        """Take a value that a scene kept, or that a page suggests."""

    def _or_default(self, verb: str) -> Any:
        if self.field.required:
            raise InputError(f"{verb} a value for {self.option.label}.")
        return self.field.default


class SwitchControl(Control):
    """A check box."""

    def _build(self) -> None:
        self.widget = self.main = check(self.option.label, lambda _: self._changed(), self.help)
        self.show(self.field.default)

    @property
    def caption(self) -> str:
        return ""

    def read(self) -> bool:
        return bool(self.main.isChecked())

    def show(self, value: Any) -> None:
        self.main.setChecked(bool(value))


class ChoiceControl(Control):
    """A list."""

    option: options.Choice

    def _build(self) -> None:
        items = [(title, value) for value, title in self.option.titles.items()]
        self.widget = self.main = Choice(lambda _: self._changed(), items, self.help)
        self.show(self.field.default)

    def read(self) -> Any:
        return self.main.value

    def show(self, value: Any) -> None:
        self.main.show_value(value)


class TextControl(Control):
    """A line that the option reads as it would on the command line."""

    def _build(self) -> None:
        option, help = self.option, self.help
        if isinstance(option, options.Number) and option.range():
            help += f" It must be {option.range()}."
        if option.repeats:
            help += " Separate several with semicolons."
        self.main = line_edit("", option.blank, help)
        beside: list[QWidget] = (
            [Text(unit, wrap=False)] if (unit := getattr(option, "unit", "")) else []
        )
        if option.offers:
            beside.append(tool("down", self._offer, "The usual choices"))
        self.widget = boxed(row(self.main, *beside))
        self.main.textEdited.connect(lambda _: self._changed())
        self.show(getattr(option, "suggested", None) if self.field.required else self.field.default)

    def _offer(self) -> None:
        menu = QMenu(self.main)
        menu.setAttribute(Qt.WA_DeleteOnClose)
        for text in ("", *self.option.offers):
            menu.addAction(text or self.option.blank, partial(self._take, text))
        menu.popup(self.main.mapToGlobal(self.main.rect().bottomLeft()))

    def _take(self, text: str) -> None:
        self.main.setText(text)
        self.main.setCursorPosition(0)
        self._changed()

    def read(self) -> Any:
        text, option = self.main.text().strip(), self.option
        if not text and (option.blank or self.field.required or self.field.default is None):
            return self._or_default("Give")
        if isinstance(option, options.Number):
            text = text.replace(",", ".")
        try:
            if option.repeats:
                return tuple(option.parse(item.strip()) for item in text.split(";") if item.strip())
            return option.parse(text)
        except InputError as error:
            raise InputError(f"{option.label}: {error}.") from None

    def show(self, value: Any) -> None:
        if value in (None, "", (), []):
            self.main.setText("")
        else:
            items = value if self.option.repeats else [value]
            self.main.setText("; ".join(str(self.option.spell(item)) for item in items))
            self.main.setCursorPosition(0)


class PathControl(Control):
    """A button that asks for files or for a folder, and then bears their name."""

    option: options.File

    def _build(self) -> None:
        self.paths: list[Path] = []
        asks_folder = not self.option.file
        self._collects = asks_folder and self.option.repeats
        self.main = button("", self._ask_folder if asks_folder else self._ask_files, self.help)
        self.main.setSizePolicy(QSizePolicy.Ignored, QSizePolicy.Fixed)
        self.folder = button("Folder…", self._ask_folder, self.help)
        self.clear = tool("close", lambda: self._take([]), "Choose none")
        both = [self.folder] if self.option.file and self.option.folder else []
        line = row(self.main, *both, self.clear, spacing=2)
        line.setStretch(0, 1)
        self.widget = boxed(line)
        self._describe()

    def _ask_files(self) -> None:
        if paths := self._workspace.ask_files(self.option.label, self.option.kinds):
            self._take(paths if self.option.repeats else paths[:1])

    def _ask_folder(self) -> None:
        if folder := self._workspace.ask_folder(self.option.label):
            # A dialog gives one folder at a time, so each adds to those before.
            self._take([*dict.fromkeys([*self.paths, folder])] if self._collects else [folder])

    def _take(self, paths: list[Path]) -> None:
        self.paths = paths
        self._describe()
        self._changed()

    def show(self, value: Any) -> None:
        paths = value if isinstance(value, list) else [value]
        self.paths = [path for path in paths if isinstance(path, Path)]
        self._describe()

    def _describe(self) -> None:
        text = f"{self.option.blank}…" if self.option.blank else "Choose…"
        if self.paths:
            text = f"{len(self.paths)} files" if self.paths[1:] else self.paths[0].name[-30:]
        if self.paths and self._collects:
            text = f"{counted(len(self.paths), 'folder')}; add another…"
        self.main.setText(text.replace("&", "&&"))
        self.main.setToolTip(tip("\n".join([self.help, *map(str, self.paths[:10])])))
        self.clear.setVisible(bool(self.paths) and (self._collects or not self.field.required))

    def read(self) -> Any:
        if not self.paths:
            return self._or_default("Choose")
        return tuple(self.paths) if self.option.repeats else self.paths[0]

    def _or_default(self, verb: str) -> Any:
        if self.field.required:
            raise InputError(f"Choose the {self.option.label.lower()}. {self.help}")
        return self.field.default
