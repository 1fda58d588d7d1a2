"""The error and the time of motion estimation, on real images under simulated motion.

python -m benchmarks.motion_estimate TEST_DATA
"""

import sys
import time
from pathlib import Path

import nibabel as nib
import numpy as np
from scipy import ndimage

from analysis.geometry.grid import Grid
from analysis.motion.estimate import estimate_motion
from analysis.phantom.slab import REFERENCE_SLAB
from analysis.sampling.motion import Motion
from analysis.sampling.run import Volume
from analysis.types import Array

FRAMES = 9


def moved_run(path: Path, grid: Grid | None, noise: float) -> tuple[Volume, Array]:
    """The image on ``grid``, or else its own, and the true parameters (frames, 6). The middle frame
    is still, and ``noise`` is a share of the tissue's mean."""
    image, random = nib.load(path), np.random.default_rng(0)
    data = image.get_fdata(dtype=np.float32).reshape(*image.shape[:3], -1)[..., 0]
    grid = grid or Grid(data.shape, image.affine)
    true = random.uniform(-1, 1, (FRAMES, 6))
    true[FRAMES // 2] = 0
    moves = Motion.from_parameters(true, grid.centre).reference_to_frame
    spline = ndimage.spline_filter(data, output=np.float32, mode="reflect")
    frames = np.empty((*grid.shape, FRAMES), np.float32, order="F")
    for n, back in enumerate(np.linalg.inv(moves @ image.affine) @ grid.voxel_to_scanner):
        frames[..., n] = ndimage.affine_transform(
            spline, back, output_shape=grid.shape, mode="reflect", prefilter=False
        )
    frames += random.normal(0, noise * frames[frames > frames.mean()].mean(), frames.shape)
    return Volume.from_array(frames, grid.voxel_to_scanner), true


def main(data: Path) -> None:
    """Print a row for each image and grid."""
    cases = {
        "S1's T1, as a 1 mm slab": (data / "subject-s1/mri/orig.mgz", REFERENCE_SLAB, 0.05),
        "S1's EPI": (data / "subject-s1/func/epi.nii.gz", None, 0.03),
        "dcm_qa's EPI": (sorted(data.glob("volumes/**/ax_*.nii*"))[0], None, 0.03),
    }
    print("| image | grid | RMSE, mm | RMSE, ° | CPU seconds per frame |")
    for name, case in cases.items():
        volume, true = moved_run(*case)
        for upsample in (1, 2):
            start = time.process_time()
            found = estimate_motion(volume, upsample=upsample)
            seconds = (time.process_time() - start) / (FRAMES - 1)
            errors = np.delete(found.parameters(volume.grid.centre) - true, FRAMES // 2, axis=0)
            mm, degrees = (np.sqrt(np.mean(x**2)) for x in (errors[:, :3], errors[:, 3:]))
            grid = volume.grid.describe() if upsample == 1 else f"`--upsample {upsample}`"
            print(f"| {name} | {grid} | {mm:.3f} | {degrees:.3f} | {seconds:.2f} |", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
