"""Simulated images of a folded ball, and helpers to spoil a registration."""

from dataclasses import replace

import nibabel as nib
import numpy as np
from scipy import ndimage

from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.mesh import Mesh
from analysis.sampling.motion import Motion
from tests import synthetic

SHAPE = (50, 46, 40)
AFFINE = synthetic.slab(SHAPE)
THICKNESS = 2.5
_FOLDS = np.random.default_rng(3).normal(size=(12, 4))


def _radius(unit):
    """Folds with no symmetry, so that one pose alone fits."""
    return 15 + 0.7 * np.sin(3.5 * unit @ _FOLDS[:, :3].T + 3 * _FOLDS[:, 3]).sum(axis=-1)


def cortex(count=6000, side="lh", centre=synthetic.CENTRE):
    unit, faces = synthetic.sphere(count)
    white = centre + _radius(unit)[:, None] * unit
    return Hemisphere(side, Mesh(faces, count), white, white + THICKNESS * unit, centre + 17 * unit)


def write_subject(folder, centres=None):
    """A FreeSurfer subject with a folded ball at each side's centre."""
    (folder / "surf").mkdir(parents=True)
    for side, centre in (centres or {"lh": synthetic.CENTRE}).items():
        made = cortex(side=side, centre=centre)
        for name, points in made.surfaces.items():
            path, tkr = folder / "surf" / f"{side}.{name}", points - synthetic.C_RAS
            nib.freesurfer.write_geometry(path, tkr, made.mesh.faces, "test", synthetic.footer())
    return folder


def tissue(points, white=700, grey=1000, centre=synthetic.CENTRE):
    """The image at ``points`` (..., 3) of the anatomy: white matter, cortex, then dim fluid."""
    offsets = points - centre
    far = np.linalg.norm(offsets, axis=-1)
    height = far - _radius(offsets / far[..., None])

    def inside(level):
        return 0.5 - 0.5 * np.tanh((height - level) / 0.5)

    return 40 + (grey - 40) * inside(THICKNESS + 1) + (white - grey) * inside(0)


def centres(shape=SHAPE, affine=AFFINE):
    return synthetic.apply(affine, np.moveaxis(np.indices(shape), 0, -1))


def scan(anatomy_to_scanner=None, noise=10, seed=0, **levels):
    """(X, Y, Z) the ball where a (4, 4) puts it in the scanner."""
    back = np.eye(4) if anatomy_to_scanner is None else np.linalg.inv(anatomy_to_scanner)
    image = tissue(synthetic.apply(back, centres()), **levels)
    return np.abs(image + noise * synthetic.noise(1, SHAPE, seed)[..., 0])


def moving(parameters, noise=10):
    """A run (X, Y, Z, frames), each frame drawn anew where the head lies, and its motion."""
    motion = Motion.from_parameters(np.asarray(parameters, float), synthetic.CENTRE)
    frames = [scan(matrix, noise, n) for n, matrix in enumerate(motion.reference_to_frame)]
    return np.stack(frames, axis=-1), motion


def drift(frames=12):
    """(frames, 6) a slow wander of about 1 mm."""
    turns = np.linspace(0, 1, frames)[:, None] * (7, 5, 9, 4, 6, 8)
    return 0.4 * np.sin(turns + np.arange(6))


def covered(hemisphere, run):
    return hemisphere.white[run.grid.contains(run.to_voxels(hemisphere.white))]


def spoiled(hemisphere, run, mm, degrees, seed):
    """``run`` with its registration off by a shift and a turn, each in a random direction."""
    shift, turn = np.random.default_rng(seed).normal(size=(2, 3))
    error = synthetic.rigid(
        degrees * turn / np.linalg.norm(turn),
        mm * shift / np.linalg.norm(shift),
        covered(hemisphere, run).mean(axis=0),
    )
    return replace(run, anatomy_to_scanner=run.anatomy_to_scanner @ error)


def gap(first, second, points):
    """The mean distance in mm between where two registrations put ``points``."""
    moved = synthetic.apply(first, points) - synthetic.apply(second, points)
    return np.linalg.norm(moved, axis=1).mean()


def moved_by_scipy(image, affine, motion):
    """(X, Y, Z, frames) a real image under simulated motion, by a quintic spline."""
    back = np.linalg.inv(affine) @ np.linalg.inv(motion.reference_to_frame) @ affine
    spline = ndimage.spline_filter(image, 5, mode="reflect")
    frames = [
        ndimage.affine_transform(spline, m, order=5, mode="reflect", prefilter=False) for m in back
    ]
    return np.stack(frames, axis=-1)
