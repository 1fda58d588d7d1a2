"""A report as one HTML file that needs nothing beside it."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass, field

from PIL import Image

from analysis.io.pages import render_page
from analysis.stats.overlap import OverlapRow
from viewer.render.plots import Draw, as_figure

Table = list[list[str]]
"""Rows of text; the first is the heading."""


@dataclass(frozen=True)
class Picture:
    """``name`` is its file name, where it is also written alone."""

    name: str
    caption: str
    image: Image.Image
    wide: bool = False

    @classmethod
    def of_plot(cls, name: str, caption: str, draw: Draw) -> "Picture":
        """Draw a plot."""
        content = io.BytesIO()
        as_figure(draw).savefig(content, format="png")
        return cls(name, caption, Image.open(content).convert("RGBA"))

    @property
    def address(self) -> str:
        """The image as a data URL."""
        content = io.BytesIO()
        self.image.convert("RGB").save(content, "PNG")
        return "data:image/png;base64," + base64.b64encode(content.getvalue()).decode()


@dataclass(frozen=True)
class Section:
    """A heading, what it found, and the evidence."""

    title: str
    finding: str
    pictures: list[Picture] = field(default_factory=list)
    table: Table = field(default_factory=list)
    points: list[str] = field(default_factory=list)
    tone: str = ""


def format_dice(dice: float | None) -> str:
    """Three decimals, or a dash where Dice is undefined."""
    return "–" if dice is None else f"{dice:.3f}"


def overlap_table(rows: Sequence[OverlapRow]) -> Table:
    """Dice and active areas by threshold."""
    return [["p <", "Dice", "By area", "Thin mm²", "Thick mm²"]] + [
        [
            f"{row.p:.2g}",
            format_dice(row.dice),
            format_dice(row.area_dice),
            f"{row.thin_area_mm2:,.0f}",
            f"{row.thick_area_mm2:,.0f}",
        ]
        for row in rows
    ]


def report_html(title: str, notice: str, sections: Sequence[Section]) -> str:
    """The page, with all text escaped."""
    return render_page("report.html", title=title, notice=notice, sections=sections)
