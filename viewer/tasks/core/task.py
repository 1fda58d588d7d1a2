"""A task: one analysis with its options, how it runs, and what it gives."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, MISSING, dataclass, fields
from pathlib import Path
from typing import Any, ClassVar, Generic, Self, TypeVar, get_args, get_type_hints

from analysis.progress import Progress
from viewer.model.origin import Word
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.options import Option
from viewer.tasks.core.result import Result
from viewer.tasks.core.uses import Section, Uses

T = TypeVar("T")
Given = Mapping[str, Any]
"""The options that a command line names, as it spells them, by their names with underscores."""


@dataclass(frozen=True)
class Place:
    """Where the window lists a task: by its ``title`` in a ``group``, in the order of ``rank``.
    ``verb`` is on the button, and ``doing`` in the status bar. With ``shows_recipe`` the recipe's
    controls start open. A task that only ``saves`` a file asks for its name at once. One whose
    result is a volume ``projects`` it to show it, by the recipe."""

    group: str
    title: str
    verb: str
    doing: str
    _: KW_ONLY
    rank: int = 100
    shows_recipe: bool = False
    saves: bool = False
    projects: bool = False


@dataclass(frozen=True)
class Output:
    """A file that a task can write, or with no ``check`` of its name a folder. ``name`` is the
    one that the window suggests. Unless it is ``sided``, one file serves both hemispheres."""

    title: str
    name: str
    help: str
    check: Callable[[Path], None] | None = None
    _: KW_ONLY
    flag: str = "-o"
    required: bool = False
    sided: bool = True

    @property
    def key(self) -> str:
        """Its name among the options."""
        return "out" if self.flag == "-o" else self.flag.removeprefix("--").replace("-", "_")


def any_name(path: Path) -> None:
    """The check of an output that may have any name."""


PLOTS = Output("Plots", "plots", "Write each plot as a .png.", flag="--plots")
"""A task that lists this output need not write it."""


@dataclass(frozen=True)
class Field:
    """One of a task's options."""

    name: str
    option: Option
    default: Any

    @property
    def required(self) -> bool:
        """Whether it has no default."""
        return self.default is MISSING

    @property
    def flag(self) -> str:
        """On the command line."""
        return f"--{self.name.replace('_', '-')}"


@dataclass(frozen=True, kw_only=True)
class Task:
    """A frozen dataclass whose fields are ``Annotated`` with an ``Option`` each. The first
    paragraph of its docstring is its summary, and the rest is advice to the user.

    ``name`` is how its command line begins. Where tasks share a command it ends in the option that
    chooses this one, as in ``blur --compare``. An option of the others is then refused, unless it
    is among those that this one ``lets_pass`` with a warning.
    """

    name: ClassVar[str]
    section: ClassVar[Section]
    place: ClassVar[Place]
    example: ClassVar[str]
    uses: ClassVar[Uses] = Uses()
    outputs: ClassVar[tuple[Output, ...]] = ()
    lets_pass: ClassVar[tuple[str, ...]] = ()

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        """Do the analysis. In the window this is on a worker thread."""
        raise NotImplementedError

    def lacks(self, inputs: Inputs) -> str:
        """Why the window cannot start it yet; empty if it can."""
        return ""

    def settled(self) -> Self:
        """With what only the window knows of its layers written out, so that a command has it."""
        return self

    def words_for(self, field: Field, inputs: Inputs) -> list[Word]:
        """How a command line gives one of its fields."""
        return field.option.words(field.flag, getattr(self, field.name), inputs)

    @classmethod
    def check_usage(cls, given: Given) -> None:
        """Refuse a command line before anything is read."""

    @classmethod
    def is_default(cls, given: Given) -> bool:
        """Whether a command line that chooses none of its command's tasks means this one."""
        return not cls.mode()

    @classmethod
    def command(cls) -> list[str]:
        """Such as ``["group", "ttest"]``."""
        return cls.name.partition(" --")[0].split()

    @classmethod
    def mode(cls) -> list[str]:
        """The option that chooses it, with its value if it has one."""
        return cls.name.split()[len(cls.command()) :]

    @classmethod
    def summary(cls) -> str:
        """One sentence."""
        return _paragraphs(cls)[0]

    @classmethod
    def advice(cls) -> str:
        """What the user should know before running it."""
        return " ".join(_paragraphs(cls)[1:])


@dataclass(frozen=True, kw_only=True)
class LiveTask(Task, Generic[T]):
    """Some of its options only change how the result is shown, so a slider can set them."""

    def compute(self, inputs: Inputs, progress: Progress) -> T:
        """The slow part."""
        raise NotImplementedError

    def present(self, found: T, inputs: Inputs) -> Result:
        """The quick part. The result's ``value`` is ``found``."""
        raise NotImplementedError

    def run(self, inputs: Inputs, progress: Progress) -> Result:
        return self.present(self.compute(inputs, progress), inputs)


def default_of(function: Callable[..., Any], parameter: str) -> Any:
    """So that a task's default is its function's, and is written once."""
    return inspect.signature(function).parameters[parameter].default


def fields_of(task: type[Task]) -> list[Field]:
    """In the order that they are declared."""
    # Types are text in a module that postpones its annotations, and are slow to look up.
    kinds = {x.name: x.type for x in fields(task)}
    if any(isinstance(kind, str) for kind in kinds.values()):
        kinds = get_type_hints(task, include_extras=True)
    return [Field(x.name, get_args(kinds[x.name])[1], x.default) for x in fields(task)]


def _paragraphs(task: type[Task]) -> list[str]:
    return [" ".join(text.split()) for text in inspect.cleandoc(task.__doc__ or "").split("\n\n")]
