"""A coarse copy of the demo's subject with both hemispheres, and simulated retinotopy."""

from dataclasses import replace
from functools import cache

import nibabel as nib
import numpy as np

from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.mesh import Mesh
from analysis.io.overlays import save_overlay
from analysis.io.surfaces import save_surface
from analysis.phantom.anatomy import make_hemisphere
from analysis.phantom.retinotopy import measured_maps
from analysis.phantom.visual_areas import demo_truth


@cache
def hemisphere(side):
    if side == "lh":
        return replace(make_hemisphere(1), flat=None)
    left = hemisphere("lh")
    mesh = Mesh(left.mesh.faces[:, ::-1].copy(), left.mesh.n_vertices)
    surfaces = (points * (-1, 1, 1) for points in left.surfaces.values())
    return Hemisphere("rh", mesh, *surfaces, frame=left.frame)


@cache
def truth():
    return demo_truth(hemisphere("lh"))


@cache
def maps(side):
    return measured_maps(hemisphere(side), truth(), seed=int(side == "rh"))


def write_subject(folder, sides=("lh",)):
    """The subject ``bert``, with each side's maps beside it."""
    for side in sides:
        for name in ("white", "inflated"):
            save_surface(folder / f"bert/surf/{side}.{name}", hemisphere(side), surface=name)
        for name, found in maps(side).items():
            save_overlay(folder / f"{side}.{name}.func.gii", found, side)
    return folder / "bert"


def read_label(path):
    return np.isin(np.arange(len(truth().area)), nib.freesurfer.read_label(path))


def dice(first, second):
    return 2 * (first & second).sum() / (first.sum() + second.sum())
