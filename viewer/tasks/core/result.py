"""What a task gives. The terminal, JSON, the window and Save are all made from it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any

from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.mesh import Mesh
from analysis.progress import Progress
from viewer.model.charts import Chart
from viewer.model.findings import Table
from viewer.model.layers import Layer
from viewer.tasks.core.outputs import Outputs
from viewer.tasks.core.text import cell, heading

Facts = Mapping[str, Any]
Layers = Callable[[Progress], Sequence[Layer]]
"""Builds layers, bottom first. Only the window calls it, on a worker thread."""
Write = Callable[[Outputs, Path], object]
"""Adds the files of one output. It may draw, so the window calls it on the GUI thread."""


def no_layers(progress: Progress) -> list[Layer]:
    """For a result that paints nothing."""
    return []


@dataclass(frozen=True, eq=False)
class View:
    """One of several ways to look at a result, which the window offers by its ``title``. A click
    on a mark whose ``pick`` is that title chooses it too."""

    title: str
    layers: Layers = no_layers
    _: KW_ONLY
    sentence: str = ""
    note: str = ""
    tables: Sequence[Table] = ()
    charts: Sequence[Chart] = ()


@dataclass(frozen=True, eq=False)
class Result:
    """sentence: what it means; ``cautions`` and a ``note`` follow it in the window.
    facts: the JSON. The terminal shows them too, unless ``brief`` has fewer. A list of dicts among
        them is a table there.
    tables: those of the window. ``table_of`` makes one of such a list.
    alarms: what the sentence says too, but a script should see as warnings, each with its file.
    layers: what it paints. One without an origin is taken to be in the main output.
    views: alternatives, of which number ``shown`` comes first.
    files: by flag, how to write each of the task's outputs.
    written: the files that it wrote as it went.
    meshes: the refinements that its vertex numbers refer to.
    subject: the hemispheres that it is on, if it read them itself.
    value: what the analysis returned, for pages that follow the pointer.
    """

    sentence: str
    facts: Facts
    _: KW_ONLY
    brief: Facts | None = None
    cautions: Sequence[str] = ()
    note: str = ""
    alarms: Sequence[tuple[str, Path | None]] = ()
    tables: Sequence[Table] = ()
    charts: Sequence[Chart] = ()
    layers: Layers = no_layers
    views: Sequence[View] = ()
    shown: int = 0
    files: Mapping[str, Write] = field(default_factory=dict)
    written: Sequence[Path] = ()
    meshes: Mapping[str, Mesh] = field(default_factory=dict)
    subject: Mapping[str, Hemisphere] = field(default_factory=dict)
    simulated: bool = False
    value: Any = None


def by_side(sentences: Mapping[str, str]) -> str:
    """One sentence, or one for each hemisphere."""
    if len(sentences) == 1:
        return next(iter(sentences.values()))
    return "\n".join(f"{side}: {sentence}" for side, sentence in sentences.items())


def sentences_of(found: Mapping[str, Any]) -> str:
    """Of the results by hemisphere of an analysis that has a ``sentence``."""
    return by_side({side: each.sentence() for side, each in found.items()})


def table_of(rows: Sequence[Facts]) -> Table:
    """Rows of the facts for the window, as the terminal has them."""
    keys = list(dict.fromkeys(key for row in rows for key in row))
    cells = [[cell(key, row.get(key)) for key in keys] for row in rows]
    return Table(cells, {heading(key): "" for key in keys})


def format_dice(dice: float | None) -> str:
    """Three decimals, or a dash where Dice is undefined."""
    return "–" if dice is None else f"{dice:.3f}"
