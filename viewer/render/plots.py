"""Charts through matplotlib, drawn the same way in the window, in files and in reports."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.errors import InputError
from viewer.model.charts import FAINT, Chart, Mark
from viewer.render.fonts import pieces, usual_font
from viewer.render.home import at_home
from viewer.render.sprites import text_width

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEIGHT_INCHES, _TICK_POINTS, _LEGEND_ROW_POINTS = 3.2, 8, 11.5
_GOLDEN = (5**0.5 - 1) / 2
_DESCRIPTION_KEYS = {".png": "Description", ".svg": "Description", ".pdf": "Subject"}


@dataclass(frozen=True)
class Paper:
    """The colours of a plot's ground and of its text and axes."""

    ground: str = "white"
    ink: str = "#212529"


def fill(figure: "Figure", charts: Sequence[Chart], paper: Paper) -> None:
    """Replace what ``figure`` shows. Several charts go one under another, and share their x."""
    figure.clear()
    figure.set_layout_engine("constrained")
    figure.set_facecolor(paper.ground)
    if not charts:
        return
    panels = figure.subplots(len(charts), sharex=True, squeeze=False)[:, 0]
    for axes, chart in zip(panels, charts, strict=True):
        _draw(axes, chart)
        _colour(axes, paper)
        if chart.is_picture:
            _as_picture(axes)
        axes.label_outer()
        _give_fonts(axes)


def as_figure(*charts: Chart, simulated: bool = False) -> "Figure":
    """On white, for a file."""
    from matplotlib.figure import Figure

    figure = Figure((charts[0].inches, _HEIGHT_INCHES * (0.65 + 0.35 * len(charts))), 160)
    fill(figure, charts, Paper())
    if simulated:
        figure.suptitle("Simulated data", fontsize=9)
    return figure


def check_plot_name(path: Path) -> None:
    """Refuse a name whose extension is not a format that plots are written in."""
    if path.suffix.lower() not in _DESCRIPTION_KEYS:
        raise InputError("plots are written as .png, .svg or .pdf", path)


def plot_bytes(
    charts: Sequence[Chart], path: Path, simulated: bool = False, description: str = ""
) -> bytes:
    """The content of the file ``path``, in the format that its extension names."""
    check_plot_name(path)
    ending, content = path.suffix.lower(), io.BytesIO()
    metadata = {_DESCRIPTION_KEYS[ending]: description} if description else None

    def draw() -> None:
        figure = as_figure(*charts, simulated=simulated)
        figure.savefig(content, format=ending[1:], metadata=metadata)

    at_home(draw)
    return content.getvalue()


def _draw(axes: Any, chart: Chart) -> None:
    for mark in chart.marks:
        _draw_mark(axes, mark)
    axes.set(xlabel=chart.xlabel, ylabel=chart.ylabel)
    axes.set_title(chart.title, pad=15 if chart.xgroups else None)
    if chart.aside:
        axes.set_title(chart.aside, loc="left", fontsize=8, color=FAINT, parse_math=False)
    if chart.xnames:
        _name_ticks(axes, chart)
    elif chart.xticks:
        axes.set_xticks(chart.xticks)
    if chart.ynames:
        axes.set_yticks(range(len(chart.ynames)), _drawable(chart.ynames), parse_math=False)
    if chart.counts:
        axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.set_xlim(*chart.xlim)
    axes.set_ylim(*chart.ylim)
    if chart.legend:
        count = sum(bool(mark.label) for mark in chart.marks)
        rows = max(int((72 * axes.figure.get_figheight() - 30) / _LEGEND_ROW_POINTS), 1)
        places: dict[str, dict[str, Any]] = {
            "above": {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncols": count},
            "beside": {"loc": "upper left", "bbox_to_anchor": (1, 1), "ncols": -(-count // rows)},
        }
        tight = {"labelspacing": 0.2, "columnspacing": 0.8, "borderpad": 0, "borderaxespad": 0.3}
        place = places.get(chart.legend, {"loc": chart.legend})
        # Named one by one, since a legend by itself leaves out a label that begins with _.
        artists = [*axes.lines, *axes.collections, *axes.patches, *axes.containers]
        named = {x.get_label(): x for x in reversed(artists)}
        labels = list(dict.fromkeys(mark.label for mark in chart.marks if mark.label in named))
        labels = [label for label in labels if label]
        axes.legend(
            [named[label] for label in labels],
            labels,
            frameon=False,
            handlelength=1.2,
            **tight,
            **place,
        )


def _name_ticks(axes: Any, chart: Chart) -> None:
    """Names are never cut short. Where they would touch, they are slanted."""
    names = _drawable(chart.xnames)
    widths = [max(text_width(line, _TICK_POINTS) for line in name.split("\n")) for name in names]
    needed = max(((a + b) / 2 + 4 for a, b in pairwise(widths)), default=0)
    room = 72 * axes.figure.get_figwidth() - (130 if chart.legend == "beside" else 50)
    slanted: dict[str, Any] = {}
    if needed * len(names) > room:
        angle = 30 if room / len(names) > 32 else 45
        slanted = {"rotation": angle, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(chart.xticks, names, parse_math=False, linespacing=0.95, **slanted)
    grouped = groupby(zip(chart.xgroups, chart.xticks, strict=False), itemgetter(0))
    groups = [(name, [x for _, x in own]) for name, own in grouped]
    for (_, before), (_, after) in pairwise(groups):
        axes.axvline((before[-1] + after[0]) / 2, color=FAINT, linewidth=0.6)
    for name, ticks in groups:
        place = axes.get_xaxis_transform()
        axes.text(
            np.mean(ticks), 1.02, name, transform=place, ha="center", va="bottom", gid="group"
        )


def _draw_mark(axes: Any, mark: Mark) -> None:
    x, y, top = (np.array(values, float) for values in (mark.x, mark.y, mark.top))
    look: dict[str, Any] = {"color": mark.colour, "alpha": mark.opacity, "label": mark.label}
    line = {"linestyle": mark.style or "none", "linewidth": mark.width}
    match mark.kind:
        case "line":
            is_ring = mark.marker == "ring"
            look |= {"marker": "o" if is_ring else mark.marker, "markersize": mark.size}
            look |= {"picker": 5, "gid": mark.pick} if mark.pick else {}
            axes.plot(x, y, fillstyle="none" if is_ring else "full", **look, **line)
        case "band":
            axes.fill_between(x, y, top, linewidth=0, **look)
        case "whiskers":
            axes.vlines(x, y, top, **look, **line)
        case "steps":
            axes.stairs(y, x, fill=True, color=mark.colour, alpha=mark.opacity)
            axes.stairs(y, x, color=mark.colour, label=mark.label)
        case "bars":
            axes.bar(x, y, mark.width, **look)
        case "level":
            axes.axhline(y[0], **look, **line)
        case "place":
            axes.axvline(x[0], **look, **line)
        case "span":
            look |= {"fill": False, "hatch": "///"} if mark.style == ":" else {}
            look |= {"picker": True, "gid": mark.pick} if mark.pick else {}
            axes.axvspan(*x, linewidth=0, **look)
        case "name":
            _draw_name(axes, mark)
        case "tiles":
            _draw_tiles(axes, mark)
        case "cells":
            cells = y.reshape(x.astype(int))
            axes.imshow(cells, cmap="YlOrRd", aspect="auto", vmax=y.max() + 0.4 * np.ptp(y))
            for (row, column), value in np.ndenumerate(cells):
                text = f"{value:.2f}"
                axes.text(column, row, text, ha="center", va="center", fontsize=8.5, color="black")


def _draw_tiles(axes: Any, mark: Mark) -> None:
    from matplotlib import colormaps
    from matplotlib.collections import PolyCollection

    corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * (mark.width, mark.size) / 2
    centres = np.array([mark.x, mark.y], float).T
    colours: Any = mark.colour
    if len(mark.top):
        # Scattered over the lighter colours, so that neighbours differ and a black line shows.
        shares = (np.array(mark.top, float) % 9973) ** 2 * _GOLDEN % 1
        colours = colormaps["viridis"](0.35 + 0.6 * shares)
    tiles = PolyCollection(list(centres[:, None] + corners), facecolors=colours, label=mark.label)
    tiles.set(edgecolor="white", linewidth=0.3)
    axes.add_collection(tiles)


def _as_picture(axes: Any) -> None:
    """With margins of its own, since a layout engine cuts off the title of axes that keep their
    shape. So a picture has its figure to itself."""
    from matplotlib.transforms import Bbox

    def place(*_: object) -> Bbox:
        points = 72 * axes.figure.get_size_inches()
        low = np.minimum(np.array([4, 40]) / points, 0.4)
        return Bbox([low, 1 - np.minimum(np.array([4, 17]) / points, 0.4)])

    axes.figure.set_layout_engine("none")
    axes.set_axes_locator(place)
    axes.set(aspect="equal", yticks=[])
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)


def _draw_name(axes: Any, mark: Mark) -> None:
    """A click on a name counts, but not one on its line, which passes other points."""
    from matplotlib.text import Text

    line = {"arrowstyle": "-", "color": mark.colour, "linewidth": 0.5, "alpha": 0.6}
    axes.annotate(
        mark.label,
        (mark.x[0], mark.y[0]),
        (1.02, mark.top[0]),
        textcoords="axes fraction",
        color=mark.colour,
        fontsize=7.5,
        va="center",
        parse_math=False,
        picker=lambda text, click: (Text.contains(text, click)[0], {}),
        gid=mark.pick,
        arrowprops={**line, "relpos": (0, 0.5), "shrinkB": 4},
    )


def _colour(axes: Any, paper: Paper) -> None:
    axes.set_facecolor("none")
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[:].set_color(FAINT)
    axes.tick_params(which="both", colors=FAINT, labelcolor=paper.ink, labelsize=_TICK_POINTS)
    legend = axes.get_legend()
    texts = [axes.xaxis.label, axes.yaxis.label, axes.title, axes.yaxis.offsetText]
    texts += [text for text in axes.texts if text.get_gid() == "group"]
    for text in (*texts, *(legend.get_texts() if legend else [])):
        text.set(color=paper.ink, fontsize=8.5, parse_math=False)


def _drawable(names: Sequence[str]) -> list[str]:
    return ["".join(piece for piece, _ in pieces(name)) for name in names]


def _give_fonts(axes: Any) -> None:
    """Add the fonts that names in other scripts need."""
    from matplotlib import font_manager
    from matplotlib.text import Text

    for text in axes.findobj(lambda x: isinstance(x, Text) and not x.get_text().isascii()):
        parts = pieces(text.get_text())
        text.set_text("".join(piece for piece, _ in parts))
        for path in dict.fromkeys(path for _, path in parts if path != usual_font()):
            if all(known.fname != str(path) for known in font_manager.fontManager.ttflist):
                font_manager.fontManager.addfont(path)
            text.set_fontfamily([*text.get_fontfamily(), font_manager.get_font(path).family_name])
