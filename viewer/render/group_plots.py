"""Plots of parcel models and of the smoothing sweep."""

from functools import partial
from typing import Any

import numpy as np

from analysis.group.parcels import ParcelModels
from analysis.smoothing.sweep import SPACES, Sweep
from viewer.render.plots import FAINT, SERIES, Draw

_SWEPT = {"tsnr_gain": "tSNR gained (×)", "leak": "Across a fold (%)", "dice": "Dice at equal area"}


def parcel_fit(axes: Any, models: ParcelModels, parcel: int) -> None:
    """Each subject's responses, their mean, and the trend if one was shown."""
    fit, order = models.fits[parcel], np.argsort(models.levels)
    x, responses = models.levels[order], fit.responses[:, order]
    axes.plot(x, responses.T, color=FAINT, linewidth=0.6, alpha=0.5)
    error = responses.std(axis=0, ddof=1) / np.sqrt(len(responses))
    axes.errorbar(x, responses.mean(axis=0), error, fmt="o", color=SERIES[0], markersize=4)
    if models.winner(parcel) != "constant":
        fine = np.linspace(x[0], x[-1])
        axes.plot(fine, np.polyval(fit.curve, fine), color=SERIES[1], linewidth=2)
    axes.set(xlabel="Condition", ylabel="Beta over largest", xticks=x)
    axes.set_title(f"{fit.name}: {models.finding(parcel)}, q = {models.q[parcel]:.2g}")


def _swept(axes: Any, sweep: Sweep, key: str) -> None:
    for space, colour in zip(SPACES, SERIES, strict=False):
        rows = [row for row in sweep.rows if row["space"] == space]
        values = np.array([row[key] for row in rows], float) * (100 if key == "leak" else 1)
        axes.plot([r["fwhm_mm"] for r in rows], values, "o-", color=colour, ms=4, label=space)
    axes.set(xlabel="FWHM (mm)", ylabel=_SWEPT[key], ylim=(0, None))
    axes.legend(frameon=False, handlelength=1)


def sweep_plots(sweep: Sweep) -> dict[str, Draw]:
    """A plot for each measure that there is."""
    keys = [key for key in _SWEPT if sweep.rows[0][key] is not None]
    return {key: partial(_swept, sweep=sweep, key=key) for key in keys}
