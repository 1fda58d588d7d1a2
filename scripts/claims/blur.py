"""Figures 1 to 3: the blur of upsampling, of each kernel, and of composing."""

from dataclasses import replace

import numpy as np

from analysis import Recipe, measure_blur, measure_voxel_blur
from analysis.geometry.grid import Grid
from analysis.quality.fwhm import tstd_of_fwhm
from analysis.quality.voxel_blur import TABLE_KERNELS, TABLE_UPSAMPLINGS, upsampling_table
from analysis.sampling.motion import Motion
from analysis.sampling.run import Run, Volume

from .page import Claim, Setting, listed, section, table


def _corrected(moving: Run, size: float, upsample: int = 1) -> tuple[float, float]:
    """Mean TSTD and FWHM after linear motion correction of noise that is white on voxels of
    ``size`` mm, in a cube at the middle of the slab."""
    slab = moving.grid
    grid = Grid.from_centre(np.full(3, round(24 / size)), np.full(3, size), slab.axes, slab.centre)
    run = replace(moving, volume=Volume.from_array(np.zeros(grid.shape), grid.voxel_to_scanner))
    volumes = measure_voxel_blur(run, Recipe(strategy="sequential", upsample=upsample)).volumes
    margin = round(2 / size * upsample)  # wider than the drift, so that no face is felt
    inner = (slice(margin, -margin),) * 3
    return float(volumes["tstd"][inner].mean()), float(volumes["fwhm"][inner].mean())


def figure_1(setting: Setting) -> str:
    """The look-up, and motion correction on two grids."""
    widths = np.linspace(0.01, 3.9, 390)
    curves = [tstd_of_fwhm(widths, np.full(3, size)) for size in (1, 0.5)]
    flat = [widths[curve > 0.99].max() for curve in curves]
    coarse_tstd, coarse_fwhm = _corrected(setting.moving, 1)
    fine_tstd, fine_fwhm = _corrected(setting.moving, 0.5)
    upsampled_tstd, upsampled_fwhm = _corrected(setting.moving, 1, upsample=2)
    claims = [
        Claim(
            "More smoothing leaves less TSTD",
            f"{curves[0][0]:.0f} at 0 mm to {curves[0][-1]:.2f} at 3.9 mm",
            bool((np.diff(curves[0]) <= 1e-12).all()),
        ),
        Claim(
            "The curve's flat start is shorter on a finer grid",
            f"TSTD over 0.99 up to {listed(flat)} mm at 1 and 0.5 mm",
            flat[1] < flat[0],
        ),
        Claim(
            "Motion correction leaves a similar TSTD on both grids (within 10%)",
            f"{coarse_tstd:.2f} and {fine_tstd:.2f}, with white noise on the 1 and 0.5 mm grids",
            abs(fine_tstd / coarse_tstd - 1) < 0.1,
        ),
        Claim(
            "So the blur in mm is less on the finer grid",
            f"{coarse_fwhm:.2f} and {fine_fwhm:.2f} mm, with the same noise",
            fine_fwhm < coarse_fwhm,
        ),
        Claim(
            "Upsampling 1 mm data lessens their blur",
            f"{coarse_fwhm:.2f} to {upsampled_fwhm:.2f} mm, by nearest upsampling",
            upsampled_fwhm < coarse_fwhm,
        ),
    ]
    note = (
        "Motion correction is linear, and the means are over a 20 mm cube in the middle of the "
        "slab. Noise that is white at 0.5 mm stands for data acquired at that size. Noise "
        f"upsampled from 1 mm is not white: it keeps a TSTD of {upsampled_tstd:.2f}, and the last "
        "row reads that off the 1 mm grid's look-up."
    )
    return section("Figure 1: upsampling", claims, note)


def figure_2(setting: Setting) -> str:
    """Upsampling against the motion kernel."""
    ours, theirs = (upsampling_table(setting.moving, way) for way in ("acquired", "upsampled"))
    none, nearest, linear = (
        ours[TABLE_UPSAMPLINGS.index(x)] for x in ("none", "nearest", "linear")
    )
    kernel = TABLE_KERNELS.index("linear")
    claims = [
        Claim(
            "Linear is the blurriest motion kernel",
            "see the table",
            bool((ours.argmax(axis=1) == kernel).all()),
        ),
        Claim(
            "Linear is the blurriest upsampling",
            "see the table",
            bool((ours[1:].max(axis=0) == linear).all()),
        ),
        Claim(
            "Linear upsampling loses nearly all the benefit (over 80% of it)",
            f"{linear[kernel]:.2f} mm against {none[kernel]:.2f} with none and "
            f"{nearest[kernel]:.2f} with nearest, under linear motion correction",
            linear[kernel] - nearest[kernel] > 0.8 * (none[kernel] - nearest[kernel]),
        ),
    ]
    rows = [
        [name, *(f"{a:.2f} ({b:.2f})" for a, b in zip(own, paper, strict=True))]
        for name, own, paper in zip(TABLE_UPSAMPLINGS, ours, theirs, strict=True)
    ]
    note = (
        "Noise is made at 1 mm and then upsampled, as in the paper. The table gives the mean FWHM "
        "in mm over the slab by the acquired grid's look-up, on which the verdicts rest. In "
        "brackets is the finer grid's, which halves every upsampled width although that noise is "
        "no longer white."
    )
    heading = ["upsampling", *TABLE_KERNELS]
    return section("Figure 2: kernels", claims, note, table([heading, *rows]), _detail(setting))


def _detail(setting: Setting) -> str:
    """What TSTD cannot see of nearest upsampling."""
    found = []
    for factor in (1, 2):
        recipe = Recipe(interp="sinc", upsample=factor)
        blur = measure_blur(setting.hemisphere, setting.moving, recipe, frames=4, period=4)
        summary = blur.summary()
        found.append((summary["contrast_kept"]["mean"], summary["column_error"]["mean"]))
    (kept, error), (upsampled_kept, upsampled_error) = found
    return (
        "**Do not choose a recipe from this table.** TSTD measures how much noise is averaged, not "
        f"how much detail survives. One sinc interpolation keeps {kept:.1%} of the contrast of "
        f"4 mm columns, with an error of {error:.1%}. After nearest upsampling it keeps "
        f"{upsampled_kept:.1%}, with an error of {upsampled_error:.1%}. "
        "[Compare recipes](recipes.md) instead."
    )


def _four_recipes(setting: Setting, run: Run) -> dict[tuple[str, str], dict[str, dict[str, float]]]:
    """The summary of the blur, by strategy and surface kernel."""
    return {
        (strategy, interp): measure_blur(
            setting.hemisphere, run, Recipe(strategy=strategy, interp=interp)
        ).summary()
        for strategy in ("sequential", "composed")
        for interp in ("linear", "nearest")
    }


def _kernel_matters_more(drift: str, found: dict[tuple[str, str], dict]) -> Claim:
    mean = np.reshape([summary["fwhm"]["mean"] for summary in found.values()], (2, 2))
    composing, kernel = (mean[0] - mean[1]).mean(), (mean[:, 0] - mean[:, 1]).mean()
    return Claim(
        f"Composing matters much less than the surface kernel (under half), with {drift} of drift",
        f"composing saves {composing:.2f} mm and nearest {kernel:.2f}, each averaged over the "
        "other choice",
        composing < kernel / 2,
    )


def figure_3(setting: Setting) -> str:
    """Composed against sequential, nearest against linear."""
    moving, centre = setting.moving, setting.moving.grid.centre
    assert moving.motion is not None
    slight = Motion.from_parameters(moving.motion.parameters(centre) / 10, centre, "simulated")
    found = _four_recipes(setting, moving)
    mean = {key: summary["fwhm"]["mean"] for key, summary in found.items()}
    spread = {key: each["fwhm"]["p95"] - each["fwhm"]["p5"] for key, each in found.items()}
    kernels, strategies = ("linear", "nearest"), ("composed", "sequential")
    composing = [
        f"{k} {mean['sequential', k]:.2f} to {mean['composed', k]:.2f} mm" for k in kernels
    ]
    means = [f"{s} {mean[s, 'linear']:.2f} against {mean[s, 'nearest']:.2f} mm" for s in strategies]
    ranges = [
        f"{s} {spread[s, 'linear']:.2f} against {spread[s, 'nearest']:.2f} mm" for s in strategies
    ]
    claims = [
        Claim(
            "Composing lessens blur",
            "; ".join(composing),
            all(mean["composed", k] < mean["sequential", k] for k in kernels),
        ),
        Claim(
            "Linear blurs more than nearest",
            "; ".join(means),
            all(mean[s, "linear"] > mean[s, "nearest"] for s in strategies),
        ),
        _kernel_matters_more("1 mm", found),
        _kernel_matters_more("0.1 mm", _four_recipes(setting, replace(moving, motion=slight))),
        Claim(
            "Linear blurs over a wider range than nearest",
            "5th to 95th percentile: " + "; ".join(ranges),
            all(spread[s, "linear"] > spread[s, "nearest"] for s in strategies),
        ),
        Claim(
            "Composed nearest blurs under 0.1 mm",
            f"{mean['composed', 'nearest']:.2f} mm",
            mean["composed", "nearest"] < 0.1,
        ),
    ]
    off = found["composed", "nearest"]["displacement_rms"]["mean"]
    note = (
        "The sequential strategy corrects motion linearly here. What composing saves depends on "
        "that kernel and on how far the head moves, so it is tested at two sizes of "
        "drift. Blur here is the paper's measure, from TSTD, which cannot see what nearest "
        f"sampling does instead: its values lie {off:.2f} mm from their vertex in a typical frame."
    )
    return section("Figure 3: composing", claims, note)
