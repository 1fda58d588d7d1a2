"""Plots, drawn the same way in the window and in reports. Each fills a matplotlib ``Axes``."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.errors import InputError
from analysis.io.output import writing
from analysis.quality.blur import ALL_MEASURES, Blur
from analysis.quality.coverage import Coverage
from analysis.quality.fwhm import unresolved_below
from analysis.stats.overlap import Overlap
from analysis.types import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Draw = Callable[[Any], None]
SERIES = ("#3d8bfd", "#f59f00", "#20b486", "#e5528f", "#9775fa", "#868e96")
FAINT = "#868e96"


@dataclass(frozen=True)
class Paper:
    """The colours of a plot's ground and of its text and axes."""

    ground: str = "white"
    ink: str = "#212529"


def fill(figure: "Figure", draw: Draw, paper: Paper) -> None:
    """Replace what ``figure`` shows."""
    figure.clear()
    figure.set_layout_engine("constrained")
    figure.set_facecolor(paper.ground)
    axes = figure.add_subplot(facecolor=paper.ground)
    draw(axes)
    for each in figure.axes:
        each.set_facecolor("none")
        each.spines[["top", "right"]].set_visible(False)
        each.spines[:].set_color(FAINT)
        each.tick_params(which="both", colors=FAINT, labelcolor=paper.ink, labelsize=8)
        legend = each.get_legend()
        texts = [each.xaxis.label, each.yaxis.label, each.title, each.yaxis.offsetText]
        for text in (*texts, *(legend.get_texts() if legend else [])):
            text.set(color=paper.ink, fontsize=8.5, parse_math=False)


def as_figure(draw: Draw, inches: tuple[float, float] = (5.2, 3.2)) -> "Figure":
    """A plot on white, for a file."""
    from matplotlib.figure import Figure

    figure = Figure(inches, 160)
    fill(figure, draw, Paper())
    return figure


def marked_simulated(draw: Draw) -> Draw:
    """The same plot, headed as simulated."""

    def marked(axes: Any) -> None:
        figure = axes.figure
        draw(axes)
        figure.suptitle("Simulated data", fontsize=9)

    return marked


def check_plot_name(path: Path) -> None:
    """Refuse a name whose extension is not a format that plots are written in."""
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError("plots are written as .png, .svg or .pdf", path)


def save_plot(path: Path, draw: Draw, inches: tuple[float, float] = (5.2, 3.2)) -> None:
    """Write a plot on white, in the format that the extension names."""
    check_plot_name(path)
    with writing(path) as file:
        as_figure(draw, inches).savefig(file, format=path.suffix[1:].lower())


def coverage_curve(axes: Any, coverages: dict[str, Coverage], level: int | None) -> None:
    """Sampled voxels against refinement, under the line of crossed voxels."""
    sampled = np.sum([found.sampled_by_level for found in coverages.values()], axis=0)
    crossed = sum(int(found.crossed.sum()) for found in coverages.values())
    axes.axhline(crossed, color=FAINT, linestyle="--", linewidth=1, label="crossed")
    axes.fill_between(
        range(len(sampled)), sampled, crossed, color="#ff2d96", alpha=0.25, lw=0, label="missed"
    )
    axes.plot(sampled, "o-", color=SERIES[0], markersize=4, label="sampled")
    if level is not None:
        axes.plot(level, sampled[level], "o", markersize=11, fillstyle="none", color=SERIES[0])
    axes.set(xlabel="Refinement level", ylabel="Voxels", xticks=range(len(sampled)))
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.legend(frameon=False, loc="lower right")


def pooled(blurs: dict[str, Blur], measure: str) -> Array:
    """(N,) a measure's finite values on all hemispheres."""
    values = np.concatenate([blur.maps[measure].values[0] for blur in blurs.values()])
    return np.asarray(values[np.isfinite(values)])


def histograms(axes: Any, named: dict[str, Array], label: str, counted: str = "Vertices") -> None:
    """The distribution of each set of finite values, over the same bins."""
    low = min(float(values.min()) for values in named.values())
    high = max(float(values.max()) for values in named.values())
    pad = 0.02 * (high - low) if high - low > 1e-3 else 0.5
    edges = np.linspace(max(low - pad, min(low, 0)), high + pad, 61)
    for n, (name, values) in enumerate(named.items()):
        share = 100 * np.histogram(values, edges)[0] / len(values)
        colour = SERIES[n % len(SERIES)]
        axes.stairs(share, edges, fill=True, color=colour, alpha=0.8 if len(named) == 1 else 0.25)
        axes.stairs(share, edges, color=colour, label=name)
    axes.set(xlabel=label, ylabel=f"{counted} (%)")
    if len(named) > 1:
        axes.legend(frameon=False, handlelength=1, labelspacing=0.2, borderpad=0)


def blur_histogram(axes: Any, blurs: dict[str, Blur], measure: str) -> None:
    """One measure over the vertices, with the widths that cannot be resolved hatched."""
    title, unit = ALL_MEASURES[measure]
    histograms(axes, {title: pooled(blurs, measure)}, f"{title} ({unit})")
    limit = unresolved_below(next(iter(blurs.values())).voxel_size)
    if measure == "fwhm" and axes.get_xlim()[0] < limit:
        axes.axvspan(0, limit, fill=False, hatch="///", color=FAINT, lw=0, label="unresolved")
        axes.legend(handles=axes.patches[-1:], frameon=False)


def dice_curve(axes: Any, overlap: Overlap, strictest: float) -> None:
    """Dice against the threshold, up to ``strictest`` -log10 p."""
    levels = np.linspace(1, strictest, 40)
    dice = [overlap.at(10.0**-level).dice for level in levels]
    axes.plot(levels, np.array(dice, float), color=SERIES[0])
    axes.set(xlabel="Threshold (−log10 p)", ylabel="Dice", ylim=(0, None))


def time_course(axes: Any, values: Array, tr: float | None, frame: int, unit: str) -> None:
    """A vertex's ``values`` (frames,), with the frame on screen marked."""
    times = np.arange(len(values)) * (tr or 1)
    axes.plot(times, values, color=SERIES[0], linewidth=1.2)
    axes.axvline(times[frame], color=SERIES[1], linewidth=1)
    axes.set(xlabel="Time (s)" if tr else "Frame", ylabel=unit, xlim=(0, times[-1]))
