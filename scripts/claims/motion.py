"""Figure 7: the accuracy of motion estimation against voxel size."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np
from scipy.ndimage import map_coordinates

from analysis import estimate_motion, motion_accuracy
from analysis.geometry.grid import Grid, transform
from analysis.io.volumes import load_volume
from analysis.sampling.motion import Motion
from analysis.sampling.run import Volume
from analysis.types import Array

from .every_voxel import estimate_by_every_voxel
from .page import Claim, Setting, listed, section, table

SIZES, FRAMES, NOISE = (0.5, 1, 2, 3), 8, 0.05
CLEARLY = 1.2  # over so few frames, a smaller ratio of two errors can be chance


def _slab(setting: Setting) -> Volume:
    """A piece of S1's T1 on the reference slab's axes."""
    anatomy, slab = load_volume(setting.data / "subject-s1/mri/orig.mgz"), setting.still.grid
    grid = Grid.from_centre(np.array([84, 84, 42]), np.ones(3), slab.axes, slab.centre)
    voxels = transform(
        anatomy.grid.scanner_to_voxel @ grid.voxel_to_scanner,
        np.moveaxis(np.indices(grid.shape), 0, -1),
    )
    image = map_coordinates(next(anatomy.frames()), np.moveaxis(voxels, -1, 0))
    return Volume.from_array(image, grid.voxel_to_scanner)


def _errors(volume: Volume, estimator: Callable[..., Motion], noise: float) -> dict[str, Array]:
    """(sizes, 2) the RMSE in mm and degrees, resampling ``after`` and ``before`` the motion."""
    rows = motion_accuracy(
        volume, voxel_sizes=SIZES, frames=FRAMES, noise=noise, estimator=estimator
    ).rows
    return {
        order: np.array(
            [(r.translation_rmse_mm, r.rotation_rmse_deg) for r in rows if r.resampled == order]
        )
        for order in ("after", "before")
    }


def _rises(claim: str, errors: Array) -> Claim:
    """Whether both of ``errors`` (sizes, 2) clearly grow from each size to the next."""
    measured = f"{listed(errors[:, 0], '.4f')} mm; {listed(errors[:, 1], '.4f')}°"
    return Claim(claim, measured, all((b > CLEARLY * a).all() for a, b in pairwise(errors)))


def figure_7(setting: Setting) -> str:
    """The paper's test by an estimator that uses every voxel, then with noise and by our own."""
    volume = _slab(setting)
    clean = _errors(volume, estimate_by_every_voxel, 0)
    noisy = _errors(volume, estimate_by_every_voxel, NOISE)
    own = _errors(volume, estimate_motion, NOISE)
    thinned = partial(estimate_by_every_voxel, share=1 / 8)
    control = motion_accuracy(volume, voxel_sizes=(0.5,), frames=FRAMES, estimator=thinned).rows[0]
    thinned_errors = np.array([control.translation_rmse_mm, control.rotation_rmse_deg])
    claims = [
        _rises("Upsampling to 0.5 mm is more accurate than 1 mm", clean["after"][:2]),
        _rises("Downsampling from 1 to 2 and 3 mm is ever less accurate", clean["after"][1:]),
        _rises("Acquiring at 0.5 mm is more accurate than at 1 mm", clean["before"][:2]),
        _rises("Acquiring at 2 and 3 mm is ever less accurate", clean["before"][1:]),
        Claim(
            "Upsampling helps because more voxels contribute",
            f"{control.translation_rmse_mm:.4f} mm and {control.rotation_rmse_deg:.4f}° from a "
            "random eighth of the upsampled voxels",
            bool((thinned_errors > CLEARLY * clean["after"][0]).all()),
        ),
    ]
    method = (
        f"These are RMSEs from the finest voxels to the coarsest, over {FRAMES} frames of "
        f"simulated motion of up to 1 mm and 1°, on {volume.grid.describe()} of S1's T1. A claim "
        f"holds if both errors grow by over {CLEARLY - 1:.0%} at each step. As in the paper, no "
        "noise is added, and acquiring at a size means resampling before the motion. The paper "
        "expects the gain because more voxels contribute, so the estimator is least squares over "
        "every voxel, with linear interpolation. It is not the paper's program. An eighth of the "
        "upsampled voxels is as many as at 1 mm. The paper's other reason, that a finer grid "
        "offers more shifts to try, does not apply to an estimator that is not tied to the grid. "
        "Whether coarse voxels underestimate motion is not tested here."
    )
    change = own["after"][0] / own["after"][1]
    others = (
        f"The table repeats the test with {NOISE:.0%} noise in each 1 mm frame, resampled after "
        "the motion. [Our own estimator](motion.md) smooths first, and reads a fixed number of "
        f"points on any grid. Upsampling multiplies its error in mm by {change[0]:.2f}, and in "
        f"degrees by {change[1]:.2f}."
    )
    rows = [
        [name, *(f"{mm:.4f} mm, {degrees:.4f}°" for mm, degrees in errors["after"])]
        for name, errors in (("every voxel", noisy), ("`surfscope motion`", own))
    ]
    heading = ["estimator", *(f"{size:g} mm" for size in SIZES)]
    return section("Figure 7: motion estimation", claims, method, others, table([heading, *rows]))
