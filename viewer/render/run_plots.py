"""Plots about a run: its motion, its distortion and its depth profile."""

from typing import TYPE_CHECKING, Any

import numpy as np

from analysis.sampling.motion import Motion
from analysis.types import Array
from viewer.render.plots import SERIES, histograms

if TYPE_CHECKING:
    from analysis.distortion.voxel_size import Distortion
    from analysis.motion.accuracy import Accuracy
    from analysis.sampling.profile import DepthProfile

TRACES = ("translation", "rotation", "displacement")


def motion_trace(axes: Any, motion: Motion, centre: Array, trace: str) -> None:
    """One of ``TRACES`` against frame, about ``centre`` (3,)."""
    if trace == "displacement":
        axes.plot(motion.framewise_displacement(centre), color=SERIES[3], linewidth=1.1)
        axes.set(xlabel="Frame", ylabel="FD (mm)", ylim=(0, None))
        return
    first, label = (0, "Translation (mm)") if trace == "translation" else (3, "Rotation (°)")
    for n, values in enumerate(motion.parameters(centre).T[first : first + 3]):
        axes.plot(values, color=SERIES[n], linewidth=1.1, label="RAS"[n])
    axes.set(xlabel="Frame", ylabel=label)
    axes.legend(
        frameon=False,
        ncols=3,
        handlelength=1,
        columnspacing=0.8,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        borderpad=0,
    )


def motion_overview(axes: Any, motion: Motion, centre: Array) -> None:
    """All three traces, one under another."""
    figure = axes.figure
    axes.remove()
    figure.set_figheight(1.7 * figure.get_figheight())
    for each, trace in zip(figure.subplots(3, sharex=True), TRACES, strict=True):
        motion_trace(each, motion, centre, trace)
        each.label_outer()


def accuracy(axes: Any, found: "Accuracy") -> None:
    """The error of motion estimation against voxel size."""
    for order, style, name in (("after", "o-", "resampled"), ("before", "s--", "as if acquired")):
        rows = [row for row in found.rows if row.resampled == order]
        sizes = [row.voxel_mm for row in rows]
        for n, (unit, key) in enumerate(
            (("mm", "translation_rmse_mm"), ("°", "rotation_rmse_deg"))
        ):
            errors = [getattr(row, key) for row in rows]
            axes.plot(
                sizes,
                errors,
                style,
                color=SERIES[n],
                markersize=4,
                label=f"{unit}, {name}",
            )
    axes.set(xlabel="Voxel size (mm)", ylabel="RMSE", ylim=(0, None))
    axes.legend(frameon=False)


def voxel_sizes(axes: Any, found: dict[str, "Distortion"]) -> None:
    """True over nominal voxel volume, over the voxels that were counted and on the surface."""
    first = next(iter(found.values()))
    name = "whole volume" if first.over == "volume" else first.over
    named = {name: first.volume[first.counted]}
    if maps := [each.surface.values[0] for each in found.values() if each.surface is not None]:
        named["surface"] = np.concatenate(maps)
    finite = {name: values[np.isfinite(values)] for name, values in named.items()}
    # Near a fold the ratio has no bound, and would squeeze the rest into one bin.
    top = max(np.percentile(values, 99.9) for values in finite.values())
    shown = {key: values[values <= top] for key, values in finite.items()}
    counted = "Share" if maps else f"Voxels of the {name}"
    histograms(axes, shown, "True / nominal voxel volume", counted)


def profiles(axes: Any, found: dict[str, "DepthProfile"]) -> None:
    """Mean against depth, in a band of one standard deviation between vertices."""
    for colour, (name, profile) in zip(SERIES, found.items(), strict=False):
        low, high = profile.mean - profile.spread, profile.mean + profile.spread
        axes.fill_between(profile.depths, low, high, color=colour, alpha=0.2, linewidth=0)
        axes.plot(profile.depths, profile.mean, "o-", color=colour, markersize=3, label=name)
        depth = "mm from white" if profile.mode == "mm" else "0 white, 1 pial"
        axes.set(xlabel=f"Depth ({depth})", ylabel="Mean ± SD of vertices")
    if len(found) > 1:
        axes.legend(frameon=False)
