"""Files of a small moving run, for the command line and the window."""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import nibabel as nib
import numpy as np
from scipy import ndimage

from analysis import save_motion
from analysis.sampling.motion import Motion
from tests import synthetic

SHAPE = (40, 38, 32)
AFFINE = synthetic.slab(SHAPE)
PARAMETERS = np.outer([-1, -0.5, 0, 0.5, 1], [0.6, -0.4, 0.3, 0.5, 0.8, -0.6])
MOTION = Motion.from_parameters(PARAMETERS, synthetic.CENTRE)


@cache
def _packed_run():
    still = 500 + 2000 * ndimage.gaussian_filter(synthetic.noise(1, SHAPE)[..., 0], 2)
    back = np.linalg.inv(AFFINE) @ np.linalg.inv(MOTION.reference_to_frame) @ AFFINE
    frames = [ndimage.affine_transform(still, matrix, mode="reflect") for matrix in back]
    with TemporaryDirectory() as folder:
        path = Path(folder, "run.nii.gz")
        return synthetic.write_volume(path, np.stack(frames, -1), AFFINE, 2).read_bytes()


def write_run(folder):
    """A smooth random image that moves, and its motion as an ITK list."""
    save_motion(folder / "hmc.txt", MOTION)
    (folder / "run.nii.gz").write_bytes(_packed_run())
    return folder / "run.nii.gz", folder / "hmc.txt"


def write_stretch(folder):
    """An ITK field by which the image is 1.25 times too long from front to back."""
    where = synthetic.apply(AFFINE, np.moveaxis(np.indices(SHAPE), 0, -1)) - synthetic.CENTRE
    image = nib.Nifti1Image(np.float32(where * (0, -0.25, 0))[:, :, :, None], AFFINE)
    image.header.set_intent("vector")
    nib.save(image, folder / "warp.nii")
    return folder / "warp.nii"
