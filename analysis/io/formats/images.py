"""NIfTI, MGH and AFNI images: their headers through nibabel, their data as a stream."""

import logging
import math
import os
import struct
import warnings
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
from nibabel.freesurfer.mghformat import MGHHeader
from nibabel.freesurfer.mghformat import header_dtype as mgh_header_dtype

from analysis.compute import read_ahead
from analysis.errors import InputError, warn
from analysis.geometry.grid import Grid, is_invertible
from analysis.io.files import (
    check_readable,
    is_gzipped,
    open_binary,
    plain_name,
    read_bytes,
    reading,
)
from analysis.io.formats.base import Family, Found, Kind, Probe, StoredValues
from analysis.io.formats.image_notes import note_in_image
from analysis.limits import format_bytes, require_memory
from analysis.types import Array

# nibabel prints its own complaints about headers, which ours replace.
logging.getLogger("nibabel.global").setLevel(logging.CRITICAL + 1)

_BEST_COMPRESSION = 1040  # deflate cannot shrink anything further
_BYTES_AHEAD = 130_000_000
_WARP_INTENTS = (1006, 1007, 2006, 2018)
_MGH_START = b"\0\0\0\1"
_MM = {"meter": 1000.0, "micron": 0.001}
_SECONDS = {"msec": 1e-3, "usec": 1e-6}


@dataclass(frozen=True, eq=False)
class Image:
    """Where an image's data lie in ``data_path``, and how to scale them.

    ``shape`` is (X, Y, Z, frames). ``slope`` is one number, or one for each frame.
    """

    path: Path
    data_path: Path
    header: Any
    shape: tuple[int, int, int, int]
    dtype: np.dtype[Any]
    offset: int
    slope: Array
    intercept: float = 0.0

    @property
    def holds_vertices(self) -> bool:
        """Whether this is a surface overlay: a row of values, or one folded as FreeSurfer does."""
        x, y, z = self.shape[:3]
        return sorted((x, y, z))[1] == 1 or (y == 1 and x > 1024)

    @property
    def count(self) -> int:
        """The values in one frame."""
        return math.prod(self.shape[:3])

    @property
    def intent(self) -> int:
        """NIfTI's intent code; 0 for other formats."""
        return int(self.header["intent_code"]) if isinstance(self.header, nib.Nifti1Header) else 0

    @property
    def tr(self) -> float | None:
        """Seconds between frames, if the header says."""
        if self.shape[3] == 1:
            return None
        if isinstance(self.header, MGHHeader):
            step = self._mgh_tr() / 1000
        else:
            zooms = self.header.get_zooms()
            step = float(zooms[3]) if len(zooms) > 3 else 0.0
            unit = self._units()[1]
            # No scan repeats every 100 s: such a header is in ms, whatever it says.
            step *= _SECONDS.get(unit, 1e-3 if step >= 100 else 1)
        return round(step, 6) if math.isfinite(step) and step > 0 else None

    def _mgh_tr(self) -> float:
        with open_binary(self.data_path) as file:
            file.seek(self.offset + math.prod(self.shape) * self.dtype.itemsize)
            footer = file.read(4)
        return float(struct.unpack(">f", footer)[0]) if len(footer) == 4 else 0.0

    def _units(self) -> tuple[str, str]:
        try:
            space, time = self.header.get_xyzt_units()
        except (AttributeError, KeyError):
            return "mm", "unknown"
        return space, time

    def placement(self) -> tuple[Grid, str]:
        """The grid, and in words where its position came from."""
        matrix, how = self._voxel_to_scanner()
        matrix = np.array(matrix, np.float64)
        matrix[:3] *= _MM.get(self._units()[0], 1)
        if not is_invertible(matrix):
            raise InputError(f"{how} is singular, so the voxels have no position")
        return Grid(self.shape[:3], matrix), f"scanner RAS, from {how}"

    def _voxel_to_scanner(self) -> tuple[Array, str]:
        header = self.header
        if isinstance(header, MGHHeader):
            return header.get_affine(), "the MGH header"
        if hasattr(header, "get_affine"):
            return header.get_affine(), "the AFNI header"
        if not hasattr(header, "get_sform") or not (header["sform_code"] or header["qform_code"]):
            warn("has no sform or qform; assumed LAS and centred on the origin", self.path)
            return header.get_base_affine(), "the voxel size alone (assumed LAS and centred)"
        if not header["sform_code"]:
            return header.get_qform(), "the qform"
        sform = header.get_sform()
        if header["qform_code"]:
            try:
                qform = header.get_qform()
            except ValueError:
                return sform, "the sform"
            shape = self.shape[:3]
            gap = np.linalg.norm(Grid(shape, sform).corners - Grid(shape, qform).corners, axis=1)
            if gap.max() > 0.1:
                warn(
                    f"qform and sform differ by up to {gap.max():.1f} mm; using the sform",
                    self.path,
                )
        return sform, "the sform"

    def _stored_frames(self) -> Iterator[bytes]:
        with reading(self.data_path, "image"), open_binary(self.data_path) as file:
            file.seek(self.offset)
            size = self.count * self.dtype.itemsize
            for _ in range(self.shape[3]):
                if len(data := file.read(size)) < size:
                    raise EOFError
                yield data
            # gzip checks its sum only at the very end.
            while file.read(2**20):
                pass

    def frames(self) -> Iterator[Array]:
        """Yield each frame as (X, Y, Z) float32, in Fortran order."""
        stored, slopes = self._stored_frames(), np.broadcast_to(self.slope, self.shape[3])
        with reading(self.data_path, "image"):
            zipped = is_gzipped(self.data_path)
        if zipped:
            # Unzipping is the slowest step of a projection, so it has a thread that never waits.
            # That starts at the second frame, since many callers want only the first.
            depth = min(_BYTES_AHEAD // (self.count * self.dtype.itemsize), self.shape[3] // 3)
            stored = chain(islice(stored, 1), read_ahead(stored, max(depth, 1)))
        for n, data in enumerate(stored):
            frame = np.frombuffer(data, self.dtype)
            if slopes[n] != 1 or self.intercept:
                frame = frame * np.float64(slopes[n]) + self.intercept
            with np.errstate(over="ignore", invalid="ignore"):
                frame = frame.astype(np.float32)
            yield frame.reshape(self.shape[:3], order="F")


def image_format(path: Path, start: bytes) -> str | None:
    """``nifti1``, ``nifti2``, ``mgh``, ``afni`` or ``pair``, given the content's ``start``."""
    name = plain_name(path)
    if name.endswith((".head", ".brik")):
        return "afni"
    if name.endswith((".hdr", ".img")):
        return "pair"
    for kind, size in (("nifti1", 348), ("nifti2", 540)):
        if start[:4] in (struct.pack("<i", size), struct.pack(">i", size)):
            return kind
    return "mgh" if start.startswith(_MGH_START) else None


def open_image(path: Path) -> Image | None:
    """Read and check an image's header; None if it is not an image. Call within ``reading``."""
    start = read_bytes(path, 1024)
    kind = image_format(path, start)
    if kind is None:
        return None
    with warnings.catch_warnings(action="ignore"):
        image = _open_two_files(path) if kind in ("afni", "pair") else _open_one(path, kind, start)
    if image.dtype.kind not in "iuf":
        raise InputError("holds colour or complex data; give real numbers, such as the magnitude")
    check_readable(image.data_path)
    needed = math.prod(image.shape) * image.dtype.itemsize
    room = image.data_path.stat().st_size * (
        _BEST_COMPRESSION if is_gzipped(image.data_path) else 1
    )
    if image.offset < 0 or image.offset + needed > room:
        raise InputError(
            f"is cut off, or its header is wrong: {' × '.join(map(str, image.shape))} values "
            f"({format_bytes(needed)}) do not fit in the file"
        )
    if is_gzipped(image.data_path):
        _check_unzipped_size(image.data_path, image.offset + needed, 2**18 if kind == "mgh" else 0)
    require_memory(16 * math.prod(image.shape[:3]), "one frame", "crop the volume")
    return image


def _check_unzipped_size(path: Path, needed: int, footer: int) -> None:
    """Find a cut-off gzip now, not after the work that never reads its last frames.

    A whole file ends with its size. If that is not what the header implies, count it out.
    """
    with path.open("rb") as file:
        file.seek(-4, os.SEEK_END)
        if (int.from_bytes(file.read(4), "little") - needed) % 2**32 <= footer:
            return
    with open_binary(path) as file:
        if sum(map(len, iter(partial(file.read, 2**22), b""))) < needed:
            raise EOFError


def _four_axes(shape: tuple[int, ...]) -> tuple[int, int, int, int]:
    sizes = [int(size) for size in shape] + [1, 1, 1]
    if min(sizes) < 1 or not shape:
        raise InputError(f"its header gives the impossible size {tuple(map(int, shape))}")
    if sum(size > 1 for size in sizes[3:]) > 1:
        raise InputError(f"has {len(shape)} dimensions; give a 3D or 4D image")
    return sizes[0], sizes[1], sizes[2], math.prod(sizes[3:])


def _open_one(path: Path, kind: str, start: bytes) -> Image:
    size = {"nifti1": 348, "nifti2": 540, "mgh": mgh_header_dtype.itemsize}[kind]
    if len(start) < size:
        raise EOFError
    build = {"nifti1": nib.Nifti1Header, "nifti2": nib.Nifti2Header, "mgh": MGHHeader}[kind]
    header = build(start[:size])
    if kind == "mgh" and not struct.unpack_from(">h", start, 28)[0]:
        warn("its header gives no position; assumed 1 mm, LIA and centred", path)
        header["Mdc"] = [[-1, 0, 0], [0, 0, -1], [0, 1, 0]]
    if kind == "nifti2" and 3000 <= header["intent_code"] < 3100:
        raise InputError("is a CIFTI file; split it with wb_command -cifti-separate")
    slope, intercept = header.get_slope_inter()
    offset = max(int(header.get_data_offset()), 0 if kind == "mgh" else size + 4)
    shape, dtype = _four_axes(header.get_data_shape()), header.get_data_dtype()
    return Image(path, path, header, shape, dtype, offset, np.array(slope or 1.0), intercept or 0.0)


def _open_two_files(path: Path) -> Image:
    image = nib.load(path)
    proxy = image.dataobj
    scaling = getattr(proxy, "scaling", None)
    slope = np.array(proxy.slope if scaling is None else scaling)
    data_path = Path(image.file_map["image"].filename)
    shape = _four_axes(image.shape)
    return Image(
        path, data_path, image.header, shape, proxy.dtype, proxy.offset, slope, proxy.inter
    )


def _read_values(path: Path, counts: Collection[int]) -> StoredValues | None:
    """An image of any shape is taken if it has one of ``counts`` values in a frame."""
    image = open_image(path)
    if image is None or not (image.holds_vertices or image.count in counts):
        return None
    require_memory(8 * math.prod(image.shape), "this overlay", "use fewer frames")
    values = np.stack([frame.ravel(order="F") for frame in image.frames()])
    timing = note_in_image(image, "timing") if len(values) > 1 else None
    return StoredValues(values, image.tr, timing=timing)


def _recognise(probe: Probe) -> Found | None:
    # An annotation has no magic number, so its first bytes could pass for an image's.
    if probe.ending == ".annot" or (image := open_image(probe.path)) is None:
        return None
    if image.intent in _WARP_INTENTS:
        return Found(Kind.WARP)
    return Found(Kind.OVERLAY if image.holds_vertices else Kind.VOLUME)


FAMILY: Family = Family(_recognise, values=_read_values)
