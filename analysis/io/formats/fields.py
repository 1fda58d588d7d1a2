"""Displacement fields: ITK's, and FSL's relative and absolute ones."""

import math

import numpy as np

from analysis.errors import InputError, warn
from analysis.geometry.grid import Grid, transform
from analysis.io.formats.base import Family, Probe, WarpFormat, WarpRequest
from analysis.io.formats.fsl import scanner_to_fsl
from analysis.io.formats.images import Image, open_image
from analysis.limits import require_memory
from analysis.progress import Progress
from analysis.sampling.warp import Warp
from analysis.types import Array

# NIfTI intent codes.
_RAS_VECTORS, _VECTORS, _FNIRT_FIELD = 1006, 1007, 2006
_FSL_COEFFICIENTS = (2007, 2008, 2009, 2016, 2017)
_FAR_MM = 30


def warp_image(request: WarpRequest, frames: int) -> Image:
    """The image of a warp that must have so many values in each voxel."""
    image = open_image(request.path)
    if image is None or image.holds_vertices:
        held = "is not an image" if image is None else "is an overlay"
        raise InputError(f"{held}; give a displacement field or a field map")
    if image.intent in _FSL_COEFFICIENTS:
        raise InputError(
            "holds FSL's coefficients, not a field; give the output of fnirtfileutils, "
            "convertwarp or topup --fout"
        )
    if image.shape[3] != frames:
        asked = f", so its format is not {request.format}" if request.format else ""
        raise InputError(
            f"has {image.shape[3]} per voxel, where a displacement field has 3 values and a field "
            f"map 1{asked}"
        )
    return image


def warp_values(image: Image, progress: Progress) -> Array:
    """(X, Y, Z, frames) float32, all finite."""
    require_memory(16 * math.prod(image.shape), "this warp", "crop it")
    values = np.empty(image.shape, np.float32)
    for n, frame in enumerate(image.frames()):
        progress(n / image.shape[3], "Reading the warp")
        values[..., n] = frame
    if not np.isfinite(values).all():
        raise InputError("has values that are NaN or infinite; fill them from their neighbours")
    return values


def _read(request: WarpRequest) -> Warp:
    image, functional = warp_image(request, 3), request.grid
    format, progress = request.format, request.progress
    grid, values = image.position().grid, warp_values(image, progress)
    evident = _evident_format(image, grid, values)
    if format is None and evident is None:
        raise InputError(
            "its header does not say which convention its vectors follow; "
            "give --warp-format itk, fsl or fsl-absolute"
        )
    if format and evident and format != evident:
        warn(f"read as {format} as asked, though it looks like {evident}", image.path)
    format = format or evident
    if format == "itk":
        if image.intent == _RAS_VECTORS:
            warn("has intent code 1006, so its vectors are read as RAS, as ITK does", image.path)
        else:
            values[..., :2] *= -1
        return Warp(grid, values, image.path, "an ITK displacement field")
    if functional is None:
        warn("assumed that the volume it unwarps has the same grid", image.path)
    elif not functional.fills_same_box(grid):
        warn(
            "its grid is not the functional's; any registration in it counts as distortion",
            image.path,
        )
    if functional is not None and _is_for_own_order(values, format == "fsl", grid, functional):
        warn(
            "was made for the volume in another storage order, and is matched by position",
            image.path,
        )
        functional = grid
    to_scanner = np.linalg.inv(scanner_to_fsl(functional or grid))
    plane = np.moveaxis(np.indices((1, *grid.shape[1:])), 0, -1)[0]
    for i in range(grid.shape[0]):
        progress(2 / 3 + i / grid.shape[0] / 3, "Reading the warp")
        voxels = plane + (i, 0, 0)
        seen = values[i] + (transform(_to_fsl(grid), voxels) if format == "fsl" else 0)
        values[i] = transform(to_scanner, seen) - transform(grid.voxel_to_scanner, voxels)
    if (typical := np.median(np.linalg.norm(values[::4, ::4, ::4], axis=3))) > _FAR_MM:
        warn(
            f"moves most voxels by {typical:.0f} mm or more, which is no distortion; check that it "
            "was made for this volume",
            image.path,
        )
    how = "a relative" if format == "fsl" else "an absolute"
    return Warp(grid, values, image.path, f"{how} FSL field")


def _is_for_own_order(values: Array, is_relative: bool, grid: Grid, functional: Grid) -> bool:
    """FSL's frame depends on how a volume is stored. A field for a reordered copy of the
    functional, taken for the functional itself, would mirror or turn the whole head."""
    if not functional.fills_same_box(grid):
        return False
    voxels = 4 * np.moveaxis(np.indices(values[::4, ::4, ::4].shape[:3]), 0, -1)
    seen = values[::4, ::4, ::4] + (transform(_to_fsl(grid), voxels) if is_relative else 0)
    start = transform(grid.voxel_to_scanner, voxels)
    own, given = (
        np.linalg.norm(transform(np.linalg.inv(scanner_to_fsl(x)), seen) - start, axis=3).mean()
        for x in (grid, functional)
    )
    return bool(own < given / 2)


def _to_fsl(grid: Grid) -> Array:
    """(4, 4) from voxels to FSL's frame: scaled to mm, with x reversed on a right-handed grid."""
    return np.asarray(scanner_to_fsl(grid) @ grid.voxel_to_scanner)


def _evident_format(image: Image, grid: Grid, values: Array) -> str | None:
    if len(image.header.get_data_shape()) == 5:
        # NiftyReg shares ITK's layout and intent code, but writes RAS.
        is_itk = image.intent == _VECTORS and "NREG" not in image.header.get_intent()[2]
        return "itk" if is_itk else None
    if min(grid.shape) < 2:
        return None
    # FSL marks both kinds alike, but positions rise by 1 mm per mm and displacements hardly do.
    rises = [(values.take(-1, n) - values.take(0, n)).mean(axis=(0, 1)) for n in range(3)]
    slopes = np.column_stack(rises) / ((np.array(grid.shape) - 1) * np.diag(_to_fsl(grid))[:3])
    if abs(slopes - np.eye(3)).max() < 0.3:
        return "fsl-absolute"
    return "fsl" if image.intent == _FNIRT_FIELD and abs(slopes).max() < 0.3 else None


def _claims(probe: Probe) -> bool:
    image = open_image(probe.path)
    return image is not None and image.shape[3] != 1


FAMILY: Family = Family(warp=WarpFormat(("itk", "fsl", "fsl-absolute"), _claims, _read))
