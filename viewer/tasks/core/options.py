"""The kinds of option that a task's fields can be, other than maps and volumes.

Each reads its value from text, for the command line and the window alike, and spells it again.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any, ClassVar

from analysis.errors import InputError
from analysis.io.files import as_path, expanded
from analysis.io.subject import find_subject
from analysis.words import plain_signs
from viewer.model.origin import Joined, Word
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.spelling import flagged, number_text

FileSet = tuple[tuple[str | None, Path], ...]
"""The files of one run, each with the name that it was given, if any."""


@dataclass(frozen=True)
class Option:
    """``label`` names its control, and ``help`` is its tooltip and its line of ``--help``.

    tip: the tooltip, if ``help`` suits only the command line.
    blank: what it means to give no value.
    when: a field, and those of its values under which this option matters. With none listed,
        any value but that field's default.
    rare: the form shows it only under More options.
    offers: texts that the form offers for it.
    by_hand: the form has no control for it, since its page takes it from the pointer or a slider.
    also: more flags for it.
    """

    label: str
    help: str
    _: KW_ONLY
    tip: str = ""
    blank: str = ""
    metavar: str = ""
    positional: bool = False
    when: tuple[str, tuple[object, ...]] | None = None
    rare: bool = False
    offers: tuple[str, ...] = ()
    by_hand: bool = False
    also: tuple[str, ...] = ()

    repeats: ClassVar[bool] = False
    """If so, its value is a tuple with an item for each time that it is given."""
    usual_metavar: ClassVar[str] = "TEXT"

    def parse(self, text: str) -> Any:
        """One value. An error says what is wrong, without naming the option."""
        return text

    def spell(self, value: Any) -> Word:
        """The inverse of ``parse``."""
        return str(value)

    def words(self, flag: str, value: Any, inputs: Inputs) -> list[Word]:
        """All that a command line needs to give it ``value``."""
        items = value if self.repeats else [value]
        return self.with_flag(flag, [self.spell(item) for item in items])

    def files(self, value: Any) -> list[Path | None]:
        """Those that ``value`` names, which no output may replace."""
        return []

    def with_flag(self, flag: str, values: Sequence[Word]) -> list[Word]:
        """Each value after ``flag``, unless it is positional."""
        return [*values] if self.positional else flagged(flag, *values)


class Text(Option):
    """Any text."""


class Texts(Option):
    """Any number of texts. In the window, semicolons separate them."""

    repeats = True


class Switch(Option):
    """On or off."""

    def words(self, flag: str, value: bool, inputs: Inputs) -> list[Word]:
        return [flag] if value else []


@dataclass(frozen=True)
class Choice(Option):
    """One of ``choices``. A mapping gives each the name that the window shows."""

    choices: Sequence[Any] | Mapping[Any, str]

    @property
    def titles(self) -> dict[Any, str]:
        """By value."""
        if isinstance(self.choices, Mapping):
            return dict(self.choices)
        return {value: str(value) for value in self.choices}

    def parse(self, text: str) -> Any:
        for value in self.choices:
            if str(value) == text:
                return value
        raise InputError(f"{text!r} is not one of {', '.join(map(str, self.choices))}")


@dataclass(frozen=True, kw_only=True)
class Number(Option):
    """From ``low`` to ``high``, or if ``strictly``, between them. The window fills in the
    ``suggested`` value of one that has no default."""

    unit: str = ""
    low: float | None = None
    high: float | None = None
    strictly: bool = False
    suggested: float | None = None

    usual_metavar = "X"

    def parse(self, text: str) -> Any:
        try:
            value = float(plain_signs(text))
        except ValueError:
            value = math.nan
        if math.isnan(value):
            raise InputError(f"{text!r} is not a number")
        return self._within_range(value)

    def _within_range(self, value: float) -> float:
        low = -math.inf if self.low is None else self.low
        high = math.inf if self.high is None else self.high
        if not (low < value < high if self.strictly else low <= value <= high):
            raise InputError(f"{number_text(value)} is not {self.range()}")
        return value

    def range(self) -> str:
        """In words; empty if it has none."""
        if self.low is None:
            if self.high is None:
                return ""
            return f"below {self.high:g}" if self.strictly else f"{self.high:g} or less"
        if self.high is not None:
            return f"between {number_text(self.low)} and {number_text(self.high)}"
        return f"above {self.low:g}" if self.strictly else f"{self.low:g} or more"

    def spell(self, value: float) -> Word:
        return number_text(value)


@dataclass(frozen=True, kw_only=True)
class Share(Number):
    """A probability or an error rate."""

    low: float | None = 0
    high: float | None = 1
    strictly: bool = True

    usual_metavar = "P"


@dataclass(frozen=True, kw_only=True)
class Whole(Number):
    """A whole number."""

    low: float | None = 0

    usual_metavar = "N"

    def parse(self, text: str) -> Any:
        try:
            value = int(text)
        except ValueError:
            raise InputError(f"{text!r} is not a whole number") from None
        return self._within_range(value)


@dataclass(frozen=True, kw_only=True)
class Numbers(Option):
    """A tuple of numbers, separated by commas; ``count`` of them, if that is given."""

    unit: str = ""
    count: int | None = None
    whole: bool = False

    usual_metavar = "X,X,..."

    def parse(self, text: str) -> Any:
        try:
            numbers = [float(word) for word in text.split(",")]
        except ValueError:
            numbers = [math.nan]
        if not all(map(math.isfinite, numbers)) or self.count not in (None, len(numbers)):
            raise InputError(
                f"{text!r} is not {self.count or 'a list of'} numbers separated by commas"
            )
        return tuple(map(int, numbers) if self.whole else numbers)

    def spell(self, value: Sequence[float]) -> Word:
        return ",".join(map(number_text, value))


@dataclass(frozen=True, kw_only=True)
class Vertices(Numbers):
    """Original vertices, which the window takes from a drawn path."""

    whole: bool = True
    by_hand: bool = True

    usual_metavar = "V,V,..."


@dataclass(frozen=True, kw_only=True)
class File(Option):
    """A path that the task reads itself. ``kinds`` is the filter of the window's dialog. It asks
    for a ``file``, a ``folder`` or either."""

    kinds: str = ""
    file: bool = True
    folder: bool = False

    usual_metavar = "F"

    def parse(self, text: str) -> Any:
        return as_path(text)

    def spell(self, value: Path) -> Word:
        return value

    def files(self, value: Any) -> list[Path | None]:
        return [*expanded(value)] if self.repeats else [value]


class Files(File):
    """Any number of paths."""

    repeats = True


@dataclass(frozen=True, kw_only=True)
class Folder(File):
    """A folder."""

    file: bool = False
    folder: bool = True

    usual_metavar = "DIR"


class Folders(Folder):
    """Any number of folders."""

    repeats = True


@dataclass(frozen=True, kw_only=True)
class Subject(File):
    """A FreeSurfer subject, by its folder or its name, or a single surface."""

    folder: bool = True

    usual_metavar = "DIR|NAME|F"

    def spell(self, value: Path) -> Word:
        return value if value.exists() else find_subject(value)


@dataclass(frozen=True, kw_only=True)
class PerRun(Option):
    """A ``FileSet`` for each of the runs in the field ``of``. If ``named``, a run may have several
    files, each as ``NAME=FILE``. ``describe`` reads a run's, and says what they hold. As many
    files as runs are paired with them in order, if they are ``of_one_run_each``."""

    of: str
    kinds: str = ""
    named: bool = False
    describe: Callable[[FileSet], str] | None = None
    of_one_run_each: Callable[[FileSet], bool] = lambda _: False

    repeats = True
    usual_metavar = "F"

    def parse(self, text: str) -> FileSet:
        if Path(text).exists():
            return ((None, Path(text)),)
        if not self.named:
            return () if text == "none" else ((None, as_path(text)),)
        whole = _named_file(text)
        return (whole,) if whole[1].exists() else tuple(map(_named_file, text.split(",")))

    def spell(self, value: FileSet) -> Word:
        parts: list[str | Path] = []
        for name, path in value:
            parts += [",", *([f"{name}="] if name else []), path]
        return Joined(tuple(parts[1:])) if parts else "none"

    def files(self, value: Sequence[FileSet]) -> list[Path | None]:
        return [path for files in value for _, path in files]


def _named_file(text: str) -> tuple[str | None, Path]:
    name, equals, path = text.partition("=")
    return (name, as_path(path)) if equals and not Path(text).exists() else (None, as_path(text))
