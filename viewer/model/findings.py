"""What an analysis found, as far as that is words, tables and plots. A scene keeps it."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any
from weakref import ref

from viewer.model.charts import Chart
from viewer.model.origin import Step


@dataclass(frozen=True)
class Table:
    """``rows`` of text. ``columns`` maps each heading to its meaning; with none, the first cell of
    a row names it. ``help`` explains the whole."""

    rows: Sequence[Sequence[str]]
    columns: Mapping[str, str] = field(default_factory=dict)
    help: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "rows", [[str(cell) for cell in row] for row in self.rows])

    def records(self) -> list[dict[str, str]]:
        """Each row by its headings."""
        return [dict(zip(self.columns, row, strict=True)) for row in self.rows]


@dataclass(frozen=True)
class Sheet:
    """Tables and plots under a ``note``. A ``sentence`` of its own replaces the finding's."""

    title: str = ""
    _: KW_ONLY
    sentence: str = ""
    note: str = ""
    tables: Sequence[Table] = ()
    charts: Sequence[Chart] = ()


@dataclass(frozen=True, kw_only=True)
class Finding:
    """``whole`` is always shown, and with it the one of ``views`` that is numbered ``shown``.
    ``details`` is what the command prints. ``options`` are those of the task that are no files.
    ``chosen`` has the others, and the label: lists of paths, and of weak references to layers and
    volumes, which must not outlive being closed."""

    sentence: str
    cautions: Sequence[str] = ()
    whole: Sheet = Sheet()
    views: Sequence[Sheet] = ()
    shown: int = 0
    details: str = ""
    simulated: bool = False
    step: Step
    options: Mapping[str, Any] = field(default_factory=dict)
    chosen: Mapping[str, Any] = field(default_factory=dict)

    def on_copies(self, copies: Mapping[Any, Any]) -> "Finding":
        """The same, pointing to the ``copies`` of the layers that it was run on."""

        def moved(value: Any) -> Any:
            if isinstance(value, list):
                return [moved(item) for item in value]
            return ref(copies[value()]) if isinstance(value, ref) and value() in copies else value

        return replace(self, chosen={name: moved(value) for name, value in self.chosen.items()})
