"""Remake docs/claims.md: ``python scripts/paper_claims.py DATA``, DATA being the real test files."""

import sys
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.ndimage import map_coordinates

from analysis import Recipe, load_subject, measure_blur, measure_coverage, measure_distortion
from analysis.geometry.grid import Grid, transform
from analysis.geometry.hemisphere import Hemisphere
from analysis.io.volumes import load_volume
from analysis.io.warps import load_warp
from analysis.motion.accuracy import motion_accuracy
from analysis.phantom.slab import REFERENCE_SLAB
from analysis.quality.fwhm import tstd_of_fwhm
from analysis.quality.voxel_blur import TABLE_KERNELS, TABLE_UPSAMPLINGS, upsampling_table
from analysis.sampling.motion import simulated_drift
from analysis.sampling.run import Run, Volume

PAGE = Path(__file__).resolve().parent.parent / "docs" / "claims.md"
Claim = tuple[str, str, bool]
HEAD = """# The paper's claims

Each claim of Figures 1 to 4, 7 and 8 of Wang et al. (2022), in our words, beside what surfscope
measures. `python scripts/paper_claims.py $SURFSCOPE_TEST_DATA` writes this page, verdicts included.

The paper's data are not available. These are pycortex's subject S1 (left white surface) and the
[reference slab](methods.md), with a simulated drift of 1 mm and 0.5° over 24 frames.
"""


def section(title: str, claims: list[Claim], note: str = "") -> str:
    """A table of claims."""
    rows = [
        f"| {c} | {found} | {'holds' if holds else '**does not hold**'} |"
        for c, found, holds in claims
    ]
    table = "\n".join(["| claim | measured | |", "| --- | --- | --- |", *rows])
    return f"\n## {title}\n\n{table}\n" + (f"\n{note}\n" if note else "")


def listed(values: object, form: str = ".2f") -> str:
    """Numbers with commas between them."""
    return ", ".join(format(value, form) for value in np.ravel(np.asarray(values)))


def figures_1_and_2(run: Run) -> str:
    """The look-up, and upsampling against the motion kernel."""
    widths = np.linspace(0.01, 3.9, 390)
    curves = [tstd_of_fwhm(widths, np.full(3, size)) for size in (1, 0.5)]
    flat = [widths[curve > 0.99].max() for curve in curves]
    ours, theirs = (upsampling_table(run, lookup) for lookup in ("acquired", "upsampled"))
    tstd = [tstd_of_fwhm(ours[row, 3:], np.ones(3))[0] for row in (0, 1)]
    first = [
        (
            "More smoothing leaves less TSTD",
            f"1 at 0 mm to {curves[0][-1]:.2f} at 3.9 mm",
            bool((np.diff(curves[0]) <= 1e-12).all()),
        ),
        (
            "The curve's flat start is shorter on a finer grid",
            f"TSTD over 0.99 up to {listed(flat)} mm at 1 and 0.5 mm",
            flat[1] < flat[0],
        ),
        (
            "Motion correction leaves a similar TSTD on both grids (within 10%)",
            f"{listed(tstd)} without and with nearest upsampling",
            abs(tstd[1] / tstd[0] - 1) < 0.1,
        ),
        (
            "Upsampling lessens the blur in mm",
            f"{ours[0, 3]:.2f} to {theirs[1, 3]:.2f} by the paper's look-up; to {ours[1, 3]:.2f} by the acquired grid's",
            ours[1, 3] < ours[0, 3],
        ),
    ]
    second = [
        (
            "Linear is the blurriest motion kernel",
            "see the table",
            bool((ours.argmax(axis=1) == 3).all()),
        ),
        (
            "Nearest is the best upsampling",
            "see the table",
            bool((ours[1:].argmin(axis=0) == 0).all()),
        ),
        (
            "Linear upsampling all but cancels the benefit",
            f"{ours[3, 3]:.2f} mm against {ours[0, 3]:.2f} with none, and {ours[1, 3]:.2f} with nearest",
            ours[3, 3] > 0.9 * ours[0, 3],
        ),
    ]
    rows = [
        f"| {name} | "
        + " | ".join(f"{a:.2f} ({b:.2f})" for a, b in zip(own, paper, strict=True))
        + " |"
        for name, own, paper in zip(TABLE_UPSAMPLINGS, ours, theirs, strict=True)
    ]
    table = "\n".join([f"| upsampling | {' | '.join(TABLE_KERNELS)} |", "| --- " * 5 + "|", *rows])
    note = (
        "Mean FWHM in mm by the acquired grid's look-up, and in brackets by the paper's, which halves\n"
        f"every upsampled width although that noise is no longer white.\n\n{table}"
    )
    return section("Figure 1: upsampling", first) + section("Figure 2: kernels", second, note)


def figure_3(hemisphere: Hemisphere, run: Run) -> str:
    """Composed against sequential, nearest against linear."""
    found = {
        (strategy[0], interp[0]): measure_blur(
            hemisphere, run, Recipe(strategy=strategy, interp=interp)
        ).summary()
        for strategy in ("sequential", "composed")
        for interp in ("linear", "nearest")
    }
    mean = {key: value["fwhm"]["mean"] for key, value in found.items()}
    spread = {key: value["fwhm"]["p95"] - value["fwhm"]["p5"] for key, value in found.items()}
    composing = (mean["s", "l"] - mean["c", "l"], mean["s", "n"] - mean["c", "n"])
    kernel = (mean["c", "l"] - mean["c", "n"], mean["s", "l"] - mean["s", "n"])
    claims = [
        (
            "Composing lessens blur",
            f"linear {mean['s', 'l']:.2f} to {mean['c', 'l']:.2f} mm; nearest {mean['s', 'n']:.2f} to {mean['c', 'n']:.2f}",
            min(composing) > 0,
        ),
        (
            "Composing matters less than the surface kernel",
            f"composing saves {listed(composing)} mm (linear, nearest); nearest saves {listed(kernel)} (composed, sequential)",
            max(composing) < min(kernel),
        ),
        (
            "Linear blurs over a wider range than nearest",
            f"5th to 95th percentile: composed {spread['c', 'l']:.2f} against {spread['c', 'n']:.2f} mm; sequential {spread['s', 'l']:.2f} against {spread['s', 'n']:.2f}",
            all(spread[s, "l"] > spread[s, "n"] for s in "cs"),
        ),
        ("Composed nearest blurs under 0.1 mm", f"{mean['c', 'n']:.2f} mm", mean["c", "n"] < 0.1),
    ]
    nearest = found["c", "n"]
    note = (
        "TSTD cannot see what nearest sampling does instead: its values lie "
        f"{nearest['displacement_rms']['mean']:.2f} mm from their\nvertex in a typical frame, and its "
        f"PSF over the run is {nearest['psf_fwhm']['mean']:.2f} mm wide."
    )
    return section("Figure 3: composing", claims, note)


def figure_4(hemisphere: Hemisphere, run: Run) -> str:
    """Refinement."""
    found = measure_coverage(hemisphere, run)
    shares = np.array(found.sampled_by_level) / found.crossed.sum()
    gains = np.diff(shares)
    claims = [
        ("The original mesh misses voxels", f"{1 - shares[0]:.1%} of those crossed", shares[0] < 1),
        ("Each level recovers more", f"gains of {listed(gains, '.1%')}", bool((gains > 0).all())),
        (
            "The count levels off by level 3 or 4 (a gain under 2%)",
            f"{gains[-1]:.1%} at level 4",
            gains[-1] < 0.02,
        ),
    ]
    note = "Each level only halves what is still missed, so the plateau is never complete."
    return section("Figure 4: missed voxels", claims, note)


def figure_7(data: Path) -> str:
    """Motion estimation against voxel size, on the real T1."""
    anatomy = load_volume(data / "subject-s1/mri/orig.mgz")
    grid = Grid.from_centre(
        np.array([112, 112, 44]), np.ones(3), REFERENCE_SLAB.axes, REFERENCE_SLAB.centre
    )
    voxels = transform(
        anatomy.grid.scanner_to_voxel @ grid.voxel_to_scanner,
        np.moveaxis(np.indices(grid.shape), 0, -1),
    )
    image = map_coordinates(next(anatomy.frames()), np.moveaxis(voxels, -1, 0))
    rows = motion_accuracy(
        Volume.from_array(image, grid.voxel_to_scanner), frames=6, noise=0.05
    ).rows
    claims = []
    for order, name in (("after", "Resampling to"), ("before", "Acquiring at")):
        shifts, turns = np.array(
            [(r.translation_rmse_mm, r.rotation_rmse_deg) for r in rows if r.resampled == order]
        ).T
        for what, part in (
            ("0.5 mm is more accurate than 1 mm", slice(2)),
            ("2 and 3 mm is ever less accurate", slice(1, 4)),
        ):
            holds = all(a < b for errors in (shifts, turns) for a, b in pairwise(errors[part]))
            claims.append(
                (
                    f"{name} {what}",
                    f"{listed(shifts[part], '.4f')} mm; {listed(turns[part], '.4f')}°",
                    holds,
                )
            )
    note = (
        "RMSE from the finest voxels to the coarsest, over six frames of simulated motion on a slab of\n"
        "S1's T1 with 5% noise. The estimator is [ours](motion.md), not the paper's."
    )
    return section("Figure 7: motion estimation", claims, note)


def figure_8(data: Path, hemisphere: Hemisphere, run: Run) -> str:
    """Gradient nonlinearity."""
    path = data / "transforms/gradunwarp/gradunwarp_coeffs.grad"
    whole = Run(
        Volume.from_array(
            np.zeros((48, 56, 48)),
            Grid.from_centre(
                np.array([48, 56, 48]),
                np.full(3, 4),
                np.eye(3),
                hemisphere.white.mean(axis=0) * (0, 1, 1),
            ).voxel_to_scanner,
        )
    )
    brain, slab = (
        measure_distortion(each, load_warp(path, each.grid), hemisphere).summary()["surface"]
        for each in (whole, run)
    )
    ends = [f"{found['min']:.3f} to {found['max']:.3f} of nominal" for found in (brain, slab)]
    claims = [
        ("Voxel size varies across the brain", ends[0], brain["max"] - brain["min"] > 0.01),
        (
            "Some coils change it by 20% either way",
            ends[0],
            brain["min"] < 0.85 and brain["max"] > 1.15,
        ),
        (
            "In visual cortex the change is negligible (under 5%)",
            ends[1],
            max(slab["max"] - 1, 1 - slab["min"]) < 0.05,
        ),
    ]
    note = (
        "Real coils' coefficients are proprietary. These are gradunwarp's made-up test coefficients, so\n"
        "the last two rows say nothing for or against the paper's coils."
    )
    return section("Figure 8: distortion", claims, note)


def main(data: Path) -> None:
    """Measure everything and write the page."""
    hemisphere = load_subject(data / "subject-s1")["lh"]
    still = Run(Volume.from_array(np.zeros(REFERENCE_SLAB.shape), REFERENCE_SLAB.voxel_to_scanner))
    moving = replace(still, motion=simulated_drift(24, still.grid.centre))
    parts = [figures_1_and_2(moving), figure_3(hemisphere, moving), figure_4(hemisphere, still)]
    PAGE.write_text(
        "".join([HEAD, *parts, figure_7(data), figure_8(data, hemisphere, still)]), "utf-8"
    )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
