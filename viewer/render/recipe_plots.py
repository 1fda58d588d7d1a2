"""The plots and the table that compare recipes."""

from functools import partial
from typing import Any

import numpy as np

from analysis.quality.comparison import Comparison, Contender
from analysis.quality.fwhm import tstd_of_fwhm, unresolved_below
from analysis.quality.voxel_blur import TABLE_KERNELS, TABLE_UPSAMPLINGS
from analysis.types import Array
from viewer.render.plots import FAINT, SERIES, Draw, histograms

COMPARED = {
    "Recipe": "Click one to use it",
    "Kept": "The share of the columns' contrast that is kept",
    "Error": "The root mean square error, as a share of that contrast",
    "tSNR": "The median on this run",
    "Own noise": "The share of the noise's variance that the recipe makes out of head motion",
}
"""The columns of the table, and what each means."""


def _colour(row: Contender, found: Comparison) -> str:
    if row is found.ranking[0]:
        return SERIES[2]
    return SERIES[1] if row is found.yours else FAINT


def short_name(row: Contender, found: Comparison) -> str:
    """Composed is the default, so it goes unsaid."""
    name = row.name.replace("composed ", "")
    return f"{name} (yours)" if row is found.yours and name != "your recipe" else name


def comparison_rows(found: Comparison) -> list[list[str]]:
    """The ranking as text, under the headings of ``COMPARED``."""
    return [
        [
            short_name(row, found),
            f"{row.contrast_kept:.1%}",
            f"{row.error:.0%}",
            f"{row.tsnr:.0f}",
            f"{row.own_noise:.0%}",
        ]
        for row in found.ranking
    ]


def contrast_against_noise(axes: Any, found: Comparison) -> None:
    """A point for each recipe, which can be clicked, and where smoothing takes the best one."""
    best = found.ranking[0]
    points: dict[tuple[float, float], Contender] = {}
    # Of two recipes with the same weights, on a coarser and a finer mesh, one is drawn.
    for row in (best, found.yours, *found.ranking):
        points.setdefault((row.tsnr, 100 * row.contrast_kept), row)
    for place, row in reversed(points.items()):
        marker = "X" if row.adds_noise and not best.adds_noise else "o"
        colour = _colour(row, found)
        axes.plot(*place, marker, color=colour, markersize=6, picker=5, gid=f"recipe:{row.name}")
    names = {
        place: (short_name(row, found), _colour(row, found), row.name)
        for place, row in points.items()
    }
    width, after = found.price.smoothing_mm, found.contrast_after_smoothing
    if width and after is not None and not found.price.without_drift:
        ends = ([best.tsnr, found.baseline.tsnr], [100 * best.contrast_kept, 100 * after])
        axes.plot(*ends, ":", color=SERIES[2])
        mark = {"picker": 5, "gid": f"recipe:{best.name}"}
        axes.plot(ends[0][1], ends[1][1], "s", color=SERIES[2], markersize=4, **mark)
        names[ends[0][1], ends[1][1]] = (
            f"smoothed {width:.1f} mm",
            SERIES[2],
            best.name,
        )
    if any(row.adds_noise for row in found.ranking) and not best.adds_noise:
        axes.plot([], [], "X", color=FAINT, label="adds noise")
        axes.legend(frameon=False, loc="lower left", handlelength=1, borderpad=0)
    noise = "tSNR under a simulated drift" if found.simulated_motion else "tSNR"
    axes.set(xlabel=noise, ylabel=f"Contrast kept at {found.period:g} mm (%)")
    axes.set_xlim(0, 1.08 * max(row.tsnr for row in found.ranking))
    _name_points(axes, names)


def _name_points(axes: Any, names: dict[tuple[float, float], tuple[str, str, str]]) -> None:
    """The points crowd together, so their names stand in a column, each with a line to its own.
    A click on a name counts, but not one on its line, which passes other points."""
    from matplotlib.text import Text

    for n, place in enumerate(sorted(names, key=lambda place: place[1])):
        name, colour, recipe = names[place]
        line = {"arrowstyle": "-", "color": colour, "linewidth": 0.5, "alpha": 0.6}
        axes.annotate(
            name,
            place,
            (1.02, (n + 0.5) / len(names)),
            textcoords="axes fraction",
            color=colour,
            fontsize=7.5,
            va="center",
            picker=lambda text, click: (Text.contains(text, click)[0], {}),
            gid=f"recipe:{recipe}",
            arrowprops={**line, "relpos": (0, 0.5), "shrinkB": 4},
        )


def contrast_curves(axes: Any, found: Comparison) -> None:
    """The contrast kept against the columns' period, for the usual recipes and yours."""
    usual = ("sequential linear", "composed linear", "composed cubic", "composed nearest")
    colours = iter((SERIES[0], SERIES[3], SERIES[4], SERIES[5]))
    for n, row in enumerate(found.ranking):
        is_main = not n or row is found.yours
        if is_main or row.name in usual:
            axes.plot(
                found.periods,
                100 * np.array(row.contrast_by_period),
                color=_colour(row, found) if is_main else next(colours),
                linewidth=2 if is_main else 1,
                label=short_name(row, found),
            )
    axes.axvline(found.period, color=FAINT, linestyle="--", linewidth=1)
    axes.set(xlabel="Period of the columns (mm)", ylabel="Contrast kept (%)", ylim=(0, 104))
    axes.legend(frameon=False, loc="lower right", handlelength=1, labelspacing=0.2, borderpad=0)


def fwhm_histograms(axes: Any, found: Comparison) -> None:
    """The recommended recipe and yours, over the three usual ones."""
    usual = ("sequential linear", "composed linear", "upsampled linear")
    rows = [
        row
        for n, row in enumerate(found.ranking)
        if not n or row is found.yours or row.name in usual
    ]
    histograms(axes, {row.name.replace("composed ", ""): row.fwhm for row in rows}, "FWHM (mm)")
    # Nearest sampling is one spike at zero, which would flatten the others.
    peaks = sorted({float(patch.get_data().values.max()) for patch in axes.patches})
    usual_peaks = [peak for peak in peaks if peak < 50] or peaks
    axes.set_ylim(0, 1.9 * usual_peaks[-1])


def lookup_curve(axes: Any, voxel_size: Array) -> None:
    """TSTD against FWHM, on the acquired grid and on one twice as fine."""
    widths = np.linspace(0, 3 * voxel_size.mean(), 200)
    for n, name in enumerate(("acquired grid", "upsampled 2×")):
        axes.plot(widths, tstd_of_fwhm(widths, voxel_size / (n + 1)), color=SERIES[n], label=name)
    axes.axvspan(0, unresolved_below(voxel_size), color=FAINT, alpha=0.2, lw=0, label="unresolved")
    axes.set(xlabel="FWHM (mm)", ylabel="TSTD", xlim=(0, widths[-1]), ylim=(0, 1.04))
    axes.legend(frameon=False)


def upsampling_grid(axes: Any, table: Array) -> None:
    """The 16-way table of mean FWHM."""
    axes.imshow(table, cmap="YlOrRd", aspect="auto", vmax=table.max() + 0.4 * np.ptp(table))
    for (row, column), value in np.ndenumerate(table):
        axes.text(
            column, row, f"{value:.2f}", ha="center", va="center", fontsize=8.5, color="black"
        )
    axes.set_xticks(range(4), TABLE_KERNELS)
    axes.set_yticks(range(4), TABLE_UPSAMPLINGS)
    axes.set(xlabel="Motion kernel", ylabel="Upsampling", title="FWHM in the volume (mm)")


def comparison_plots(found: Comparison) -> dict[str, Draw]:
    """The plots by file name. The first two bear on the choice; the others are the paper's."""
    return {
        "contrast_and_noise": partial(contrast_against_noise, found=found),
        "contrast_by_period": partial(contrast_curves, found=found),
        "histograms": partial(fwhm_histograms, found=found),
        "lookup": partial(lookup_curve, voxel_size=found.voxel_size),
        "upsampling": partial(upsampling_grid, table=found.table),
    }
