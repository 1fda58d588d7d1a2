"""From the moments of a recipe's weights to widths and displacements in the anatomy."""

import numpy as np

from analysis.errors import InputError
from analysis.geometry.grid import transform
from analysis.geometry.triangles import unit
from analysis.quality.fwhm import FWHM_PER_SIGMA
from analysis.quality.moments import weight_moments
from analysis.quality.transfer import transfer
from analysis.sampling.kernels import LINEAR
from analysis.sampling.run import Run
from analysis.sampling.upsampling import Upsampling
from analysis.sampling.weights import Reads
from analysis.types import Array

_PROBE = np.pi / 2  # radians per voxel: a period of four voxels


def frame_matrices(run: Run, frames: int | None) -> Array:
    """(n, 4, 4) the run's motion in voxels: all frames, or at most ``frames``, evenly spaced."""
    matrices = run.frame_matrices
    if frames is not None and frames < 1:
        raise InputError("blur needs at least one frame")
    return matrices[evenly(len(matrices), frames or len(matrices))]


def evenly(count: int, most: int) -> Array:
    """At most ``most`` of the numbers below ``count``, evenly spaced."""
    most = min(most, count)
    return ((np.arange(most) + 0.5) * count / most).astype(int)


def voxels_to_mm(run: Run, anchors: Array) -> Array:
    """(N or 1, 3, 3) from a step in voxels at ``anchors`` (N, depths, 3) to one in the anatomy."""
    if run.warp is None:
        return run.voxel_to_anatomy[None, :3, :3]
    # Over a few voxels the warp is taken as linear.
    true = run.warp.to_true(transform(run.grid.voxel_to_scanner, anchors.mean(axis=1)))
    stretch = run.warp.gradient(true) @ run.anatomy_to_scanner[:3, :3]
    return np.asarray(np.linalg.pinv(stretch) @ run.grid.voxel_to_scanner[:3, :3])


def tangents_of(normals: Array) -> Array:
    """(N, 2, 3) two unit vectors at right angles to each other and to ``normals`` (N, 3)."""
    first = unit(np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)]))
    return np.stack([first, np.cross(normals, first)], axis=1)


def blur_of_reads(
    reads: Reads,
    anchors: Array,
    run: Run,
    matrices: Array,
    up: Upsampling,
    normals: Array | None = None,
) -> dict[str, Array]:
    """(N,) each measure but FWHM, for outputs meant to lie at ``anchors`` (N, depths, 3) voxels."""
    power, shift, covariance, stray = weight_moments(reads, anchors, matrices, up)
    to_mm = voxels_to_mm(run, anchors)
    ways = np.eye(3)
    if normals is not None:
        ways = np.concatenate([tangents_of(normals), normals[:, None]], axis=1)
    steps = np.broadcast_to(ways @ to_mm, covariance.shape)
    variances = ((steps @ covariance) * steps).sum(axis=2).clip(0)
    if reads.kernel > LINEAR or (reads.mix.data < 0).any() or (up.weights < 0).any():
        # The variance of weights with negative lobes says nothing about their sharpness. So take
        # that of the Gaussian which keeps as much of a grating's contrast.
        rates = _PROBE / np.maximum(np.linalg.norm(steps, axis=2), 1e-9)
        rates = np.minimum(rates, 1 / np.sqrt(variances + 1e-12))  # stay in the main lobe
        gains = transfer(reads, anchors, matrices, up, rates[..., None] * steps)[0]
        variances = (-2 * np.log(np.abs(gains)) / rates**2).clip(0)
    metric = to_mm.transpose(0, 2, 1) @ to_mm
    found = {
        "tstd": np.sqrt(power),
        "psf_fwhm": FWHM_PER_SIGMA * np.sqrt(variances.mean(axis=1)),
        "displacement": np.linalg.norm((to_mm @ shift[..., None])[..., 0], axis=1),
        "displacement_rms": np.sqrt((metric * stray).sum(axis=(1, 2)).clip(0)),
    }
    if normals is not None:
        found["psf_fwhm_tangential"] = FWHM_PER_SIGMA * np.sqrt(variances[:, :2].mean(axis=1))
    return found
