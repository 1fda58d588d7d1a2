"""The phantom's EPI with a known fault: a wrong registration, or distortion by a B0 field."""

from pathlib import Path

import numpy as np
from scipy import ndimage

from analysis.distortion.fieldmap import fieldmap_displacement
from analysis.geometry.grid import transform
from analysis.io.volumes import save_volume
from analysis.phantom import NOTICE
from analysis.phantom.build import REGISTRATION, Phantom
from analysis.phantom.slab import rigid
from analysis.sampling.run_files import RunFiles
from analysis.sampling.warp import Warp

OFF_MM = 1.5
"""How far the wrong registration puts every vertex from its place."""
PEAK_HZ, SIGMA_MM, READOUT_S = 80.0, 10.0, 0.04
STEEPEST = PEAK_HZ * READOUT_S / SIGMA_MM * float(np.exp(-0.5))
"""The most by which the field stretches or squeezes the image, as a share."""
_PE = "j"
_MISREGISTERED, _WRONG = "simulated-misregistered.nii.gz", "simulated-misregistered.lta"
_DISTORTED, _FIELD = "simulated-distorted.nii.gz", "simulated-fieldmap.nii.gz"


def misregistered_run(folder: Path) -> RunFiles:
    """The files that ``save_misregistered`` writes."""
    return RunFiles(folder / _MISREGISTERED, folder / _WRONG)


def save_misregistered(folder: Path, phantom: Phantom) -> None:
    """Write the EPI with a registration that is shifted along all three axes."""
    epi, third = phantom.runs["epi"], OFF_MM / 3
    save_volume(folder / _MISREGISTERED, next(epi.volume.frames()), epi.grid, description=NOTICE)
    error = rigid((0, 0, 0), (2 * third, -third, 2 * third))
    phantom.save_registration(folder / _WRONG, error @ epi.anatomy_to_scanner)


def distorted_run(folder: Path) -> RunFiles:
    """The files that ``save_distorted`` writes, and how to read the field map."""
    return RunFiles(
        folder / _DISTORTED,
        folder / REGISTRATION,
        warp=folder / _FIELD,
        warp_format="fieldmap",
        readout=READOUT_S,
        pe=_PE,
    )


def save_distorted(folder: Path, phantom: Phantom) -> None:
    """Write a field map with a Gaussian peak amid V2, and the EPI as that field distorts it."""
    epi, grid = phantom.runs["epi"], phantom.runs["epi"].grid
    voxels = np.moveaxis(np.indices(grid.shape), 0, -1).astype(float)
    v2 = epi.to_voxels(phantom.hemisphere.white[phantom.stripes.v2])
    gaps = np.linalg.norm((voxels - v2[grid.contains(v2)].mean(axis=0)) * grid.voxel_size, axis=-1)
    hertz = PEAK_HZ * np.exp(-((gaps / SIGMA_MM) ** 2) / 2)
    warp = Warp(grid, fieldmap_displacement(hertz, grid, READOUT_S, _PE))
    true = transform(grid.scanner_to_voxel, warp.to_true(transform(grid.voxel_to_scanner, voxels)))
    image = ndimage.map_coordinates(
        next(epi.volume.frames()), np.moveaxis(true, -1, 0), mode="nearest"
    )
    save_volume(folder / _DISTORTED, image, grid, description=NOTICE)
    save_volume(folder / _FIELD, hertz, grid, description=NOTICE)
    phantom.save_registration(folder / REGISTRATION)
