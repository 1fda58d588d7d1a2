"""Volumes in and out."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
from nibabel.freesurfer.mghformat import header_dtype as mgh_header_dtype
from numpy.typing import DTypeLike

from analysis.errors import InputError
from analysis.geometry.grid import Grid
from analysis.io.files import as_path, bare_name, plain_name, reading
from analysis.io.formats.image_notes import mgh_tag, nifti_extension
from analysis.io.formats.image_position import template_of
from analysis.io.formats.images import open_image
from analysis.io.history import current_history
from analysis.io.kinds import wrong_kind
from analysis.io.output import writing
from analysis.progress import Progress, silent
from analysis.sampling.motion import Motion
from analysis.sampling.run import Volume
from analysis.types import AnyPath, Array

IMAGE_ENDINGS = (".nii", ".mgh", ".mgz")


def load_volume(path: AnyPath) -> Volume:
    """Read a volume's header. Its frames are read from the file each time that they are used."""
    source = as_path(path)
    with reading(source, "volume"):
        image = open_image(source)
        if image is None or image.holds_vertices:
            raise wrong_kind(source, "a NIfTI, MGZ or AFNI volume")
        position = image.position()
        grid, motion = position.grid, None
        if position.frames is not None:
            matrices = grid.voxel_to_scanner @ np.linalg.inv(position.frames)
            motion = Motion(matrices, position.side_file, "SPM's position of each frame")
        return Volume(
            grid,
            image.shape[3],
            image.frames,
            image.tr,
            source,
            f"scanner RAS, from {position.how}",
            bare_name(source),
            image.holds_labels,
            (source, image.data_path, *filter(None, [position.side_file])),
            own_motion=motion,
            template=template_of(source, image.header, grid),
        )


def check_volume_name(path: Path) -> None:
    """Refuse a name whose extension is not a format that volumes are written in."""
    if not plain_name(path).endswith(IMAGE_ENDINGS):
        raise InputError("the name must end in .nii.gz, .nii, .mgz or .mgh", path)


def save_volume(
    path: AnyPath,
    data: Array,
    grid: Grid,
    tr: float | None = None,
    description: str = "",
    note: str = "",
) -> None:
    """Write ``data`` (X, Y, Z) or (X, Y, Z, frames) in the format that the extension names."""
    kind = {"b": np.uint8, "f": np.float32}.get(data.dtype.kind, data.dtype)
    frames = np.moveaxis(data.reshape(*data.shape[:3], -1), 3, 0)
    save_frames(path, iter(frames), len(frames), grid, tr, description, kind, note=note)


def save_frames(
    path: AnyPath,
    frames: Iterator[Array],
    count: int,
    grid: Grid,
    tr: float | None = None,
    description: str = "",
    dtype: DTypeLike = np.float32,
    progress: Progress = silent,
    note: str = "",
) -> None:
    """Write ``count`` frames (X, Y, Z) as they come. ``note`` is ASCII text of any length."""
    target = as_path(path)
    check_volume_name(target)
    if history := current_history():
        note = f"{note}\n{history.encode()}".strip()
    # nibabel makes the header from an array that takes no memory.
    shell = np.broadcast_to(np.zeros(1, dtype), (*grid.shape, *([count] if count > 1 else [])))
    is_nifti = plain_name(target).endswith(".nii")
    header = (
        _nifti_header(shell, grid, tr, description)
        if is_nifti
        else nib.MGHImage(shell, grid.voxel_to_scanner).header
    )
    extension = nifti_extension(note) if is_nifti and note else b""
    if extension:
        header.set_data_offset(len(header.binaryblock) + len(extension))
    start = header.binaryblock if is_nifti else header.binaryblock[: mgh_header_dtype.itemsize]
    with writing(target) as file:
        file.write((start + extension).ljust(header.get_data_offset(), b"\0"))
        for n, frame in enumerate(frames):
            progress(n / count, f"Writing frame {n + 1} of {count}")
            file.write(frame.astype(header.get_data_dtype()).tobytes("F"))
        if not is_nifti:  # TR in ms, then flip angle, TE, TI and field of view
            file.write(np.array([1000 * (tr or 0), 0, 0, 0, 0], ">f4").tobytes())
            file.write(mgh_tag(note) if note else b"")


def _nifti_header(shell: Array, grid: Grid, tr: float | None, description: str) -> Any:
    # nibabel warns of the long first axis that FreeSurfer uses for overlays.
    with warnings.catch_warnings(action="ignore"):
        fits = max(shell.shape[1:]) < 2**15
        header = (nib.Nifti1Image if fits else nib.Nifti2Image)(shell, grid.voxel_to_scanner).header
    header.set_sform(grid.voxel_to_scanner, "scanner")
    if np.allclose(grid.axes.T @ grid.axes, np.eye(3), atol=1e-4):  # a qform cannot shear
        header.set_qform(grid.voxel_to_scanner, "scanner")
    header.set_xyzt_units("mm", "sec")
    header.set_slope_inter(1, 0)
    header.set_data_offset(header.single_vox_offset)
    header["pixdim"][4] = tr or 0
    header["descrip"] = description.encode()[:79]
    return header
