"""The plots that compare recipes."""

from dataclasses import replace

import numpy as np

from analysis.quality.comparison import Comparison, Contender
from analysis.quality.fwhm import tstd_of_fwhm, unresolved_below
from analysis.quality.voxel_blur import TABLE_KERNELS, TABLE_UPSAMPLINGS
from analysis.types import Array
from viewer.model.charts import FAINT, SERIES, Chart, Mark, histogram

_CHOICE, _PAPER = "Recipes", "Noise averaging"


def comparison_charts(found: Comparison) -> list[Chart]:
    """The first two bear on the choice; the others are the paper's Figures 1 to 3."""
    return [
        _contrast_against_noise(found),
        _contrast_curves(found),
        _fwhm_histograms(found),
        _lookup_curve(found.voxel_size),
        _upsampling_grid(found.table),
    ]


def short_name(row: Contender, found: Comparison) -> str:
    """Composed is the default, so it goes unsaid."""
    name = row.name.replace("composed ", "")
    return f"{name} (yours)" if row is found.yours and name != "your recipe" else name


def pick_of(row: Contender) -> str:
    """What a click on a recipe reports."""
    return f"recipe:{row.name}"


def _colour(row: Contender, found: Comparison) -> str:
    if row is found.ranking[0]:
        return SERIES[2]
    return SERIES[1] if row is found.yours else FAINT


def _contrast_against_noise(found: Comparison) -> Chart:
    """A point for each recipe, and where smoothing takes the best one."""
    best, marks, names = found.ranking[0], [], []
    points: dict[tuple[float, float], Contender] = {}
    # Of two recipes with the same weights, on a coarser and a finer mesh, one is drawn.
    for row in (best, found.yours, *found.ranking):
        points.setdefault((row.tsnr, 100 * row.contrast_kept), row)
    for (x, y), row in reversed(points.items()):
        marker = "X" if row.adds_noise and not best.adds_noise else "o"
        point = Mark("line", [x], [y], colour=_colour(row, found), marker=marker, size=6)
        marks.append(replace(point, pick=pick_of(row)))
        names.append((y, replace(marks[-1], label=short_name(row, found))))
    width, after = found.price.smoothing_mm, found.contrast_after_smoothing
    if width and after is not None and not found.price.without_drift:
        xs, ys = [best.tsnr, found.baseline.tsnr], [100 * best.contrast_kept, 100 * after]
        marks.append(Mark("line", xs, ys, colour=SERIES[2], style=":"))
        marks.append(Mark("line", xs[1:], ys[1:], colour=SERIES[2], marker="s", pick=pick_of(best)))
        names.append((ys[1], replace(marks[-1], label=f"smoothed {width:.1f} mm")))
    explains = any(row.adds_noise for row in found.ranking) and not best.adds_noise
    if explains:
        marks.append(Mark("line", colour=FAINT, style="", marker="X", size=6, label="adds noise"))
    # The points crowd together, so their names stand in a column, each with a line to its own.
    for n, (_, name) in enumerate(sorted(names, key=lambda pair: pair[0])):
        marks.append(replace(name, kind="name", top=[(n + 0.5) / len(names)]))
    return Chart(
        "contrast_and_noise",
        "tSNR under a simulated drift" if found.simulated_motion else "tSNR",
        f"Contrast kept at {found.period:g} mm (%)",
        marks,
        xlim=(0, 1.08 * max(row.tsnr for row in found.ranking)),
        legend="lower left" if explains else "",
        strip=_CHOICE,
    )


def _contrast_curves(found: Comparison) -> Chart:
    """The contrast kept against the columns' period, for the usual recipes and yours."""
    usual = ("sequential linear", "composed linear", "composed cubic", "composed nearest")
    colours, marks = iter((SERIES[0], *SERIES[3:])), []
    for n, row in enumerate(found.ranking):
        is_main = not n or row is found.yours
        if is_main or row.name in usual:
            marks.append(
                Mark(
                    "line",
                    found.periods,
                    100 * np.array(row.contrast_by_period),
                    colour=_colour(row, found) if is_main else next(colours),
                    width=2 if is_main else 1,
                    label=short_name(row, found),
                )
            )
    marks.append(Mark("place", [found.period], colour=FAINT, style="--", width=1))
    return Chart(
        "contrast_by_period",
        "Period of the columns (mm)",
        "Contrast kept (%)",
        marks,
        ylim=(0, 104),
        legend="lower right",
        strip=_CHOICE,
    )


def _fwhm_histograms(found: Comparison) -> Chart:
    """The recommended recipe and yours, over the three usual ones."""
    usual = ("sequential linear", "composed linear", "upsampled linear")
    named = {
        row.name.replace("composed ", ""): row.fwhm
        for n, row in enumerate(found.ranking)
        if not n or row is found.yours or row.name in usual
    }
    chart = histogram("histograms", named, "FWHM (mm)")
    # Nearest sampling is one spike at zero, which would flatten the others.
    peaks = [float(np.array(mark.y).max()) for mark in chart.marks]
    highest = max([peak for peak in peaks if peak < 50] or peaks)
    return replace(chart, ylim=(0, 1.9 * highest), strip=_PAPER)


def _lookup_curve(voxel_size: Array) -> Chart:
    """TSTD against FWHM, on the acquired grid and on one twice as fine."""
    widths, limit = np.linspace(0, 3 * voxel_size.mean(), 200), unresolved_below(voxel_size)
    marks = [
        Mark(
            "line", widths, tstd_of_fwhm(widths, voxel_size / (n + 1)), colour=SERIES[n], label=name
        )
        for n, name in enumerate(("acquired grid", "upsampled 2×"))
    ]
    marks.append(Mark("span", (0, limit), colour=FAINT, opacity=0.2, label="unresolved"))
    return Chart(
        "lookup",
        "FWHM (mm)",
        "TSTD",
        marks,
        xlim=(0, float(widths[-1])),
        ylim=(0, 1.04),
        legend="best",
        strip=_PAPER,
    )


def _upsampling_grid(table: Array) -> Chart:
    """The 16-way table of mean FWHM."""
    return Chart(
        "upsampling",
        "Motion kernel",
        "Upsampling",
        [Mark("cells", table.shape, table)],
        title="FWHM in the volume (mm)",
        xticks=list(range(len(TABLE_KERNELS))),
        xnames=TABLE_KERNELS,
        ynames=TABLE_UPSAMPLINGS,
        strip=_PAPER,
    )
