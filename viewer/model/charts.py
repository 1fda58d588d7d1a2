"""A plot as plain numbers and words, which a scene can keep. ``render.plots`` draws it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from analysis.types import Array

Values = Sequence[float | None] | Array
SERIES = ("#3d8bfd", "#f59f00", "#20b486", "#e5528f", "#9775fa", "#868e96")
FAINT = "#868e96"
_KINDS = (
    "line",
    "band",
    "steps",
    "bars",
    "whiskers",
    "level",
    "place",
    "span",
    "name",
    "cells",
    "tiles",
)
_STYLES, _MARKERS = ("-", "--", ":", ""), ("", "o", "s", "D", "X", "ring")
_LEGENDS = ("", "best", "lower left", "lower right", "above", "beside")


@dataclass(frozen=True)
class Mark:
    """One thing in a chart. None among its values leaves a gap. By ``kind``:

    line: through ``x`` and ``y``, with a line ``style``, a ``marker`` or both.
    band, whiskers: from ``y`` to ``top`` at each ``x``.
    steps: a histogram of heights ``y`` between the edges ``x``.
    bars: of heights ``y`` at ``x``, each ``width`` wide.
    level, place: a line across the chart at one ``y``, or up it at one ``x``.
    span: the chart's whole height between two ``x``; hatched if its ``style`` is ``:``.
    name: the ``label`` of the point ``x``, ``y``, beside the chart at ``top`` of its height.
    cells: a grid of the numbers ``y``, row by row, of the shape ``x``.
    tiles: rectangles about ``x``, ``y``, ``width`` wide and ``size`` high. With ``top``, a whole
        number for each, they are coloured by it. They make the chart a picture: to scale, with no
        axes.

    A click on a mark reports its ``pick``.
    """

    kind: str
    x: Values = ()
    y: Values = ()
    top: Values = ()
    _: KW_ONLY
    colour: str = SERIES[0]
    label: str = ""
    style: str = "-"
    marker: str = ""
    width: float = 1.5
    size: float = 4.0
    opacity: float = 1.0
    pick: str = ""

    def __post_init__(self) -> None:
        for name in ("x", "y", "top"):
            values = np.array(getattr(self, name), float).ravel()
            plain = tuple(float(value) if np.isfinite(value) else None for value in values)
            object.__setattr__(self, name, plain)
        known = self.kind in _KINDS and self.style in _STYLES and self.marker in _MARKERS
        if not known or not re.fullmatch("#[0-9a-f]{6}", self.colour):
            raise ValueError(f"a plot has an unknown mark, {self.kind} in {self.colour}")


@dataclass(frozen=True)
class Chart:
    """``name`` is its file's. The window shows it under the view, on the page ``strip``, or with
    no such page beside its result. ``xnames`` go with ``xticks``, and ``ynames`` with 0, 1, 2.
    Neighbouring ticks with the same one of ``xgroups`` have it as their heading."""

    name: str
    xlabel: str
    ylabel: str
    marks: Sequence[Mark]
    _: KW_ONLY
    title: str = ""
    aside: str = ""
    xlim: Sequence[float | None] = (None, None)
    ylim: Sequence[float | None] = (None, None)
    xticks: Sequence[float] = ()
    xnames: Sequence[str] = ()
    xgroups: Sequence[str] = ()
    ynames: Sequence[str] = ()
    legend: str = ""
    counts: bool = False
    strip: str = ""
    inches: float = 5.2

    def __post_init__(self) -> None:
        counts = {len(self.xnames), len(self.xgroups)} - {0, len(self.xticks)}
        if self.legend not in _LEGENDS or counts:
            raise ValueError(f"the plot {self.name} has a wrong legend or wrong ticks")

    @property
    def is_picture(self) -> bool:
        """Whether it is drawn to scale, with no axes."""
        return any(mark.kind == "tiles" for mark in self.marks)


def histogram(
    name: str, named: Mapping[str, Array], label: str, counted: str = "Vertices"
) -> Chart:
    """The distribution of the finite values in each array, over the same bins."""
    finite = {key: values[np.isfinite(values)] for key, values in named.items()}
    finite = {key: values for key, values in finite.items() if len(values)}
    low = min((float(values.min()) for values in finite.values()), default=0)
    high = max((float(values.max()) for values in finite.values()), default=0)
    pad = 0.02 * (high - low) if high - low > 1e-3 else 0.5
    start = low - pad if low < 0 else max(low - pad, 0)
    edges = np.linspace(start, high + pad, 61)
    alone, marks = len(finite) < 2, []
    for n, (key, values) in enumerate(finite.items()):
        share = 100 * np.histogram(values, edges)[0] / len(values)
        marks.append(
            Mark(
                "steps",
                edges,
                share,
                colour=SERIES[n % len(SERIES)],
                label="" if alone else key,
                opacity=0.8 if alone else 0.25,
            )
        )
    return Chart(name, label, f"{counted} (%)", marks, legend="" if alone else "best")
