"""Volumes in and out."""

import warnings
from pathlib import Path

import nibabel as nib
import numpy as np

from analysis.errors import InputError
from analysis.geometry.grid import Grid
from analysis.io.files import as_path, bare_name, plain_name, reading
from analysis.io.images import open_image
from analysis.io.kinds import wrong_kind
from analysis.io.output import writing
from analysis.sampling.run import Volume
from analysis.types import AnyPath, Array

IMAGE_ENDINGS = (".nii", ".mgh", ".mgz")
_LABEL_INTENTS = (1002, 1003)


def load_volume(path: AnyPath) -> Volume:
    """Read a volume's header. Its frames are read from the file each time that they are used."""
    source = as_path(path)
    with reading(source, "volume"):
        image = open_image(source)
        if image is None or image.holds_vertices:
            raise wrong_kind(source, "a NIfTI, MGZ or AFNI volume")
        grid, how = image.placement()
        labels = (
            "intent_code" in getattr(image.header, "keys", tuple)()
            and image.header["intent_code"] in _LABEL_INTENTS
        )
        return Volume(
            grid, image.shape[3], image.frames, image.tr, source, how, bare_name(source), labels
        )


def check_volume_name(path: Path) -> None:
    """Refuse a name whose extension is no format that volumes are written in."""
    if not plain_name(path).endswith(IMAGE_ENDINGS):
        raise InputError("the name must end in .nii.gz, .nii, .mgz or .mgh", path)


def save_volume(
    path: AnyPath, data: Array, grid: Grid, tr: float | None = None, description: str = ""
) -> None:
    """Write ``data`` (X, Y, Z) or (X, Y, Z, frames) in the format that the extension names."""
    target = as_path(path)
    check_volume_name(target)
    if data.dtype == bool or data.dtype == np.float64:
        data = data.astype(np.uint8 if data.dtype == bool else np.float32)
    # nibabel warns of the long first axis that FreeSurfer uses for overlays.
    with warnings.catch_warnings(action="ignore"):
        if plain_name(target).endswith(".nii"):
            image = nib.Nifti1Image(data, grid.voxel_to_scanner)
            image.set_sform(grid.voxel_to_scanner, "scanner")
            if np.allclose(grid.axes.T @ grid.axes, np.eye(3), atol=1e-4):  # a qform cannot shear
                image.set_qform(grid.voxel_to_scanner, "scanner")
            image.header.set_xyzt_units("mm", "sec")
            image.header["pixdim"][4] = tr or 0
            image.header["descrip"] = description.encode()[:79]
        else:
            image = nib.MGHImage(data, grid.voxel_to_scanner)
            image.header["tr"] = 1000 * (tr or 0)
        content = image.to_bytes()
    with writing(target) as file:
        file.write(content)
