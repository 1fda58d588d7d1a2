"""The tables of docs/registration.md and docs/recipes.md: ``python -m benchmarks.advice DATA``."""

import sys
import time
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
from scipy import ndimage

from analysis import Recipe, fit_registration, load_run, load_subject, measure_blur
from analysis.geometry.grid import transform
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.triangles import unit
from analysis.phantom.slab import REFERENCE_SLAB
from analysis.registration.climb import rigid
from analysis.sampling.motion import simulated_drift
from analysis.sampling.run import Run, Volume
from analysis.types import Array

STARTS = 5


def fits(name: str, hemisphere: Hemisphere, run: Run, from_header: bool = False) -> None:
    """Print a row for fits that should end at the registration of ``run``."""
    points = hemisphere.white[run.grid.contains(run.to_voxels(hemisphere.white))]

    def gap(first: Array, second: Array) -> float:
        moves = transform(first, points) - transform(second, points)
        return float(np.linalg.norm(moves, axis=1).mean())

    ends, seconds = [], []
    for seed in range(STARTS):
        shift, turn = unit(np.random.default_rng(seed).normal(size=(2, 3)))
        error = rigid(4 * shift, np.radians(4) * turn, points.mean(axis=0))
        start = error if from_header else run.anatomy_to_scanner @ error
        began = time.perf_counter()
        fitted = fit_registration(hemisphere, replace(run, anatomy_to_scanner=start))
        seconds.append(time.perf_counter() - began)
        ends.append(fitted.run.anatomy_to_scanner)
    apart = max(gap(first, second) for first, second in combinations(ends, 2))
    off = max(gap(end, run.anatomy_to_scanner) for end in ends)
    print(f"| {name} | {apart:.3f} | {off:.2f} | {np.median(seconds):.1f} |")


def registration(subject: Path, hemisphere: Hemisphere) -> None:
    """The real EPI, slabs cut from it, and a 1 mm slab made from the T1."""
    epi = load_run(subject / "func/epi.nii.gz", hemisphere, reg=subject / "func/epi-to-anat.lta")
    fits("the real EPI, 2.24 × 2.24 × 4.13 mm", hemisphere, epi)
    fits("the same from its header, which is 3 cm off", hemisphere, epi, from_header=True)
    corner = np.eye(4)
    corner[2, 3] = 19
    image = next(epi.volume.frames())[:, :, 19:23]
    thin = Volume.from_array(image, epi.grid.voxel_to_scanner @ corner)
    fits("four of its slices", hemisphere, Run(thin, epi.anatomy_to_scanner))

    anatomy, slab = load_run(subject / "mri/orig.mgz"), REFERENCE_SLAB
    true = rigid(np.array([3.0, -2, 1]), np.radians([2, -3, 1.5]), slab.centre)
    back = anatomy.grid.scanner_to_voxel @ np.linalg.inv(true) @ slab.voxel_to_scanner
    image = ndimage.affine_transform(next(anatomy.volume.frames()), back, 0, slab.shape, order=1)
    noisy = np.abs(image + np.random.default_rng(0).normal(0, 5, slab.shape))
    made = Run(Volume.from_array(noisy, slab.voxel_to_scanner), true)
    fits("a simulated 1 mm slab of the T1, with a known transform", hemisphere, made)


def kernels(hemisphere: Hemisphere) -> None:
    """What one interpolation keeps of 4 mm columns."""
    slab = REFERENCE_SLAB
    volume = Volume.from_array(np.zeros(slab.shape), slab.voxel_to_scanner)
    run = Run(volume, motion=simulated_drift(24, slab.centre))
    for kernel in ("linear", "nearest", "cubic", "quintic", "spline", "sinc"):
        facts = measure_blur(hemisphere, run, Recipe(interp=kernel), period=4).summary()
        kept, error, width = (
            facts[k]["mean"] for k in ("contrast_kept", "column_error", "psf_fwhm")
        )
        print(f"| {kernel} | {kept:.1%} | {error:.1%} | {width:.2f} |")


if __name__ == "__main__":
    folder = Path(sys.argv[1], "subject-s1")
    left = load_subject(folder)["lh"]
    registration(folder, left)
    kernels(left)
