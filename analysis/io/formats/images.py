"""NIfTI, MGH and AFNI images: their headers through nibabel, their data as a stream."""

import io
import logging
import math
import os
import re
import struct
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np
from nibabel.brikhead import AFNIHeader
from nibabel.freesurfer.mghformat import MGHHeader
from nibabel.freesurfer.mghformat import header_dtype as mgh_header_dtype

from analysis.compute import read_ahead
from analysis.errors import InputError, warn
from analysis.io.files import (
    check_readable,
    is_gzipped,
    open_binary,
    plain_name,
    read_bytes,
    reading,
    stamp_of,
)
from analysis.io.formats.base import Family, Found, Kind, Probe, StoredValues, Wanted
from analysis.io.formats.cifti import is_cifti
from analysis.io.formats.image_notes import notes_in_image
from analysis.io.formats.image_position import Position, position_of
from analysis.limits import format_bytes, require_memory
from analysis.types import Array

# nibabel prints its own complaints about headers, which ours replace.
logging.getLogger("nibabel.global").setLevel(logging.CRITICAL + 1)

_BEST_COMPRESSION = 1040  # deflate cannot shrink anything further
_BYTES_AHEAD = 130_000_000
_WARP_INTENTS = (1006, 1007, 2006, 2018)
_LABEL_INTENTS = (1002, 1003)
# FreeSurfer 8 puts an intent between the bytes of MGH's version: 0 to 5, or -1 for unknown.
_MGH_START = re.compile(rb"\0(\0[\0-\5]|\xff\xff)\x01")
_MGH_LABELS, _MGH_WARPS = 1, (3, 4)
_LONGEST_LINE = 4096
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
    mgh_intent: int = 0
    stamps: list[tuple[int, int]] = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "stamps", [stamp_of(x) for x in (self.path, self.data_path)])

    @property
    def holds_vertices(self) -> bool:
        """Whether this is a surface overlay: a row of values, or one folded as FreeSurfer does."""
        x, y, z = self.shape[:3]
        if sorted((x, y, z))[1] > 1:
            return y == 1 and x > 1024
        # A line scan is fine along its length, and coarse across it.
        sizes, along = np.abs([*self.header.get_zooms(), 1, 1][:3]), int(np.argmax((x, y, z)))
        is_line = self.count <= _LONGEST_LINE and 2 * sizes[along] < np.delete(sizes, along).min()
        return not is_line

    @property
    def holds_labels(self) -> bool:
        """Whether its header says so."""
        return self.intent in _LABEL_INTENTS or self.mgh_intent == _MGH_LABELS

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

    def position(self) -> Position:
        """Where its voxels lie."""
        return position_of(self.path, self.header, self.shape, self._units()[0])

    def _check_unchanged(self) -> None:
        if [stamp_of(path) for path in (self.path, self.data_path)] != self.stamps:
            raise InputError("has been changed since it was opened; open it again")

    def _stored_frames(self) -> Iterator[bytes]:
        with reading(self.data_path, "image"), open_binary(self.data_path) as file:
            self._check_unchanged()
            file.seek(self.offset)
            size = self.count * self.dtype.itemsize
            for _ in range(self.shape[3]):
                data = file.read(size)
                self._check_unchanged()
                if len(data) < size:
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
    return "mgh" if _MGH_START.match(start) else None


def open_image(path: Path) -> Image | None:
    """Read and check an image's header; None if it is not an image. Call within ``reading``."""
    start = read_bytes(path, 1024)
    kind = image_format(path, start)
    if kind is None:
        return None
    with warnings.catch_warnings(action="ignore"):
        image = (
            _open_two_files(path, kind)
            if kind in ("afni", "pair")
            else _open_one(path, kind, start)
        )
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
    mgh_intent = start[2] if kind == "mgh" else 0
    if mgh_intent in _MGH_WARPS:
        raise InputError("is a FreeSurfer warp; convert it with mri_warp_convert --outitk")
    if kind == "nifti2" and is_cifti(path):
        raise InputError("is a CIFTI file, whose values are on the surface; give it as an overlay")
    header = build(b"\0\0\0\1" + start[4:size] if kind == "mgh" else start[:size])
    if kind == "mgh" and not struct.unpack_from(">h", start, 28)[0]:
        warn("its header gives no position; assumed 1 mm, LIA and centred", path)
        header["Mdc"] = [[-1, 0, 0], [0, 0, -1], [0, 1, 0]]
    slope, intercept = header.get_slope_inter()
    offset = max(int(header.get_data_offset()), 0 if kind == "mgh" else size + 4)
    shape, dtype = _four_axes(header.get_data_shape()), header.get_data_dtype()
    return Image(
        path,
        path,
        header,
        shape,
        dtype,
        offset,
        np.array(slope or 1.0),
        intercept or 0.0,
        mgh_intent,
    )


def _open_two_files(path: Path, kind: str) -> Image:
    """Not ``nib.load``, which fails on an older AFNI header, or another program's .mat."""
    endings = (".HEAD", ".BRIK") if kind == "afni" else (".hdr", ".img")
    head, data_path = (half_of(path, ending) for ending in endings)
    start = read_bytes(head, 2**24)
    if kind == "afni":
        # nibabel ends an attribute at any blank line, and an atlas's list of regions holds some.
        text = re.sub(r"\n\n+(?!\s*type\s*=)", "\n", start.decode("latin-1"))
        header = AFNIHeader.from_fileobj(io.StringIO(text))
        scaling, offset, intercept = header.get_data_scaling(), 0, 0.0
        slope = np.array(1.0 if scaling is None else scaling)
    else:
        known = (nib.nifti1.Nifti1PairHeader, nib.nifti2.Nifti2PairHeader, nib.Spm2AnalyzeHeader)
        build = next((own for own in known if own.may_contain_header(start)), None)
        if build is None:
            raise InputError("is not a NIfTI or Analyze header", head)
        header = build(start[: build.sizeof_hdr])
        factor, intercept = header.get_slope_inter()
        slope, offset = np.array(factor or 1.0), int(header.get_data_offset())
    shape, dtype = _four_axes(header.get_data_shape()), header.get_data_dtype()
    return Image(path, data_path, header, shape, dtype, offset, slope, intercept or 0.0)


def half_of(path: Path, ending: str) -> Path:
    """The header or the data of the pair that ``path`` is one of."""
    stem = re.sub(r"\.\w+(\.gz)?$", "", path.name, flags=re.IGNORECASE)
    names = [stem + own + more for own in (ending, ending.swapcase()) for more in ("", ".gz")]
    found = [path] if path.name in names else [path.with_name(name) for name in names]
    return next((own for own in found if own.exists()), found[0])


def _read_values(path: Path, wanted: Wanted) -> StoredValues | None:
    """An image of any shape is taken if it has a value for each vertex that is ``wanted``."""
    image = open_image(path)
    if image is None or not (image.holds_vertices or image.count in wanted.values()):
        return None
    require_memory(8 * math.prod(image.shape), "this overlay", "use fewer frames")
    values = np.stack([frame.ravel(order="F") for frame in image.frames()])
    return StoredValues(values, image.tr, notes=notes_in_image(image), holds_ids=image.holds_labels)


def _recognise(probe: Probe) -> Found | None:
    # An annotation has no magic number, so its first bytes could pass for an image's.
    if probe.ending == ".annot" or (image := open_image(probe.path)) is None:
        return None
    if image.intent in _WARP_INTENTS:
        return Found(Kind.WARP)
    return Found(Kind.OVERLAY if image.holds_vertices else Kind.VOLUME)


FAMILY: Family = Family(_recognise, values=_read_values)
