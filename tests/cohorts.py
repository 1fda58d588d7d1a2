"""Small simulated cohorts."""

import nibabel as nib
import numpy as np

from analysis.geometry.maps import Annotation
from analysis.io.labels import save_annotation
from tests import synthetic


def write_subject(folder, count=600, sides=("lh",)):
    """A subject with a sphere.reg."""
    synthetic.write_subject(folder, sides, count)
    points, faces = synthetic.sphere(count)
    for side in sides:
        nib.freesurfer.write_geometry(folder / "surf" / f"{side}.sphere.reg", 100 * points, faces)
    return folder


def write_cohort(folder, ball, side="lh", subjects=8):
    """t maps that respond on the cap, betas that rise there, and the cap as a parcel."""
    rng, cap = np.random.default_rng(0), synthetic.cap(ball)
    tasks, betas = [], []
    for n in range(subjects):
        task = 5.0 * cap + rng.standard_normal(len(cap))
        rising = 1 + np.outer(range(4), cap) + 0.1 * rng.standard_normal((4, len(cap)))
        tasks.append(synthetic.write_overlay(folder / f"{side}.s{n}.task.func.gii", task))
        betas.append(synthetic.write_overlay(folder / f"{side}.s{n}.betas.func.gii", rising))
    parcels = folder / f"{side}.parcels.label.gii"
    colours = np.array([[200, 0, 0], [0, 0, 200]], np.uint8)
    save_annotation(parcels, Annotation(cap.astype(np.int32), ("rest", "cap"), colours), side)
    return tasks, betas, parcels
