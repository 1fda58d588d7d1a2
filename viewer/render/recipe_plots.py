"""Plots that compare recipes."""

from functools import partial
from typing import Any

import numpy as np

from analysis.quality.compare import Comparison
from analysis.quality.fwhm import tstd_of_fwhm, unresolved_below
from analysis.quality.voxel_blur import TABLE_KERNELS, TABLE_UPSAMPLINGS
from analysis.types import Array
from viewer.render.plots import FAINT, SERIES, Draw, histograms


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
    """The three plots, by file name."""
    return {
        "histograms": partial(fwhm_histograms, found=found),
        "lookup": partial(lookup_curve, voxel_size=found.voxel_size),
        "upsampling": partial(upsampling_grid, table=found.table),
    }
