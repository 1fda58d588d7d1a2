"""A report as one HTML file that needs nothing beside it."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from PIL import Image

from analysis.io.pages import render_page
from viewer.model.charts import Chart
from viewer.render.plots import plot_bytes

Table = Sequence[Sequence[str]]
"""Rows of text; the first is the heading."""


@dataclass(frozen=True)
class Picture:
    """``name`` is its file name, where it is also written alone. A reader can flick between
    it and ``without_contours``."""

    name: str
    caption: str
    image: Image.Image
    wide: bool = False
    without_contours: Image.Image | None = None

    @classmethod
    def of_plot(cls, chart: Chart, simulated: bool = False) -> "Picture":
        """Draw a plot."""
        name = f"{chart.name}.png"
        content = io.BytesIO(plot_bytes([chart], Path(name), simulated))
        return cls(name, "", Image.open(content).convert("RGBA"))

    @staticmethod
    def address(image: Image.Image) -> str:
        """An image as a data URL."""
        content = io.BytesIO()
        image.convert("RGB").save(content, "PNG", compress_level=3)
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


def report_html(title: str, notice: str, sections: Sequence[Section]) -> str:
    """The page, with all text escaped."""
    return render_page("report.html", title=title, notice=notice, sections=sections)
