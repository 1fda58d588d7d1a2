"""GIFTI surfaces, maps and label files."""

import base64
import io
import re
import warnings
from collections.abc import Collection
from html import escape
from pathlib import Path
from typing import BinaryIO

import numpy as np
from isal import isal_zlib
from nibabel import gifti
from nibabel.gifti.parse_gifti_fast import GiftiImageParser

from analysis.compute import in_order
from analysis.errors import InputError, warn
from analysis.geometry.grid import Grid, is_invertible
from analysis.geometry.maps import Annotation
from analysis.io.files import open_binary, read_bytes
from analysis.io.formats.base import Family, Found, Kind, Probe, StoredSurface, StoredValues
from analysis.io.history import current_history
from analysis.types import Array

TIMING_KEY = "SurfscopeTiming"
_STRUCTURE = "AnatomicalStructurePrimary"
_STRUCTURES = {"lh": "CortexLeft", "rh": "CortexRight"}
_SCANNER, _UNKNOWN = 1, 0
_SHAPE_KEYS = [f"VolGeom{name}" for name in ("Width", "Height", "Depth")]
_SIZE_KEYS = [f"VolGeom{axis}size" for axis in "XYZ"]
_VECTOR_KEYS = [f"VolGeom{vector}_{axis}" for vector in "XYZC" for axis in "RAS"]
_GEOMETRY_KEYS = _SHAPE_KEYS + _SIZE_KEYS + _VECTOR_KEYS


def read_image(path: Path) -> gifti.GiftiImage:
    """Parse a GIFTI file, gzipped or not, whatever its name."""
    data = read_bytes(path)
    if b"<GIFTI" not in data[:4096]:
        raise InputError("is not a GIFTI file")
    if b"</GIFTI>" not in data[-4096:]:
        raise EOFError
    content = io.BytesIO(data)
    content.name = str(path)  # external data are found from here
    parser = GiftiImageParser(mmap=False)
    with warnings.catch_warnings(action="ignore"):
        parser.parse(fptr=content)
    return parser.img


def read_head(path: Path) -> str:
    """The XML before the first array, which has the file's metadata."""
    head = b""
    with open_binary(path) as file:
        while b"<DataArray" not in head and (more := file.read(2**18 + len(head))):
            head += more
    return head.partition(b"<DataArray")[0].decode(errors="replace")


def side_in(image: gifti.GiftiImage) -> str | None:
    """The hemisphere that the metadata name."""
    names = [part.meta.get(_STRUCTURE) for part in (image, *image.darrays[:1])]
    return next((side for side, name in _STRUCTURES.items() if name in names), None)


def read_surface(path: Path) -> StoredSurface:
    """Read a surface, and work out from who wrote it which frame it is in."""
    image = read_image(path)
    points, faces = (image.get_arrays_from_intent(name) for name in ("pointset", "triangle"))
    if not points or not faces:
        raise InputError("holds values per vertex, not a surface")
    stored, anatomy, why = _frame(image, points[0], path)
    return StoredSurface(points[0].data, faces[0].data, stored, anatomy, why, side_in(image))


def _frame(
    image: gifti.GiftiImage, points: gifti.GiftiDataArray, path: Path
) -> tuple[str, Grid | None, str]:
    anatomy = _geometry({**image.meta, **points.meta})
    if anatomy is not None and np.abs(anatomy.centre).max() < 1e-6:
        # fMRIPrep adds c_ras and zeroes it, so the anatomy's own position is no longer known.
        return "scanner", None, "its VolGeom centre is zero"
    if points.coordsys is not None and points.coordsys.dataspace == _SCANNER:
        return "scanner", anatomy, "its DataSpace is SCANNER_ANAT"
    if anatomy is None:
        return "scanner", None, "it has no VolGeom metadata"
    if "ProgramProvenance" in image.meta or "Provenance" in image.meta:
        # HCP adds c_ras with Workbench, which keeps the VolGeom entries as they were.
        if not any("-surface-apply-" in text for text in image.meta.values()):
            warn(
                "was saved by Workbench, so its points are taken as scanner RAS; "
                "if c_ras was never added to them, use the FreeSurfer surface instead",
                path,
            )
        return "scanner", anatomy, "Workbench wrote it"
    return "tkr", anatomy, "its VolGeom metadata"


def _geometry(meta: dict[str, str]) -> Grid | None:
    if not any(key in meta for key in _GEOMETRY_KEYS):
        return None
    if missing := [key for key in _GEOMETRY_KEYS if key not in meta]:
        raise InputError(f"its volume geometry is incomplete: {missing[0]} is missing")
    shape, size, *axes, centre = np.reshape([float(meta[key]) for key in _GEOMETRY_KEYS], (6, 3))
    grid = Grid.from_centre(shape, size, np.column_stack(axes), centre)
    return grid if min(grid.shape) > 0 and is_invertible(grid.voxel_to_scanner) else None


def write_surface(file: BinaryIO, surface: StoredSurface, kind: str) -> None:
    """Write a surface whose points are in scanner RAS, or in tkr RAS with no known anatomy."""
    meta = _structure(surface.side)
    meta["GeometricType"] = "Inflated" if kind == "inflated" else "Anatomical"
    if (grid := surface.anatomy) is not None:
        numbers = [*grid.shape, *grid.voxel_size, *grid.axes.T.ravel(), *grid.centre]
        meta |= {key: f"{value:.12g}" for key, value in zip(_GEOMETRY_KEYS, numbers, strict=True)}
    space = _SCANNER if surface.stored == "scanner" else _UNKNOWN
    system = gifti.GiftiCoordSystem(space, space, np.eye(4))
    arrays = [
        gifti.GiftiDataArray(surface.points.astype("f4"), "pointset", coordsys=system, meta=meta),
        gifti.GiftiDataArray(surface.faces.astype("i4"), "triangle"),
    ]
    arrays[1].coordsys = None
    file.write(gifti.GiftiImage(meta=gifti.GiftiMetaData(_history()), darrays=arrays).to_xml())


def read_values(path: Path, counts: Collection[int] = ()) -> StoredValues:
    """Read a file of values per vertex, with each array as one or more frames."""
    image = read_image(path)
    if image.get_arrays_from_intent("pointset"):
        raise InputError("is a surface, not values per vertex")
    if not image.darrays:
        raise InputError("holds no data")
    arrays = list(image.darrays)
    if image.get_arrays_from_intent("node index"):
        raise InputError(
            "lists only some vertices; write it with every vertex (AFNI: -pad_to_node)"
        )
    frames = [np.reshape(array.data, (len(array.data), -1)).T for array in arrays]
    if len({frame.shape[1] for frame in frames}) > 1:
        raise InputError("its arrays differ in length")
    step = float(arrays[0].meta.get("TimeStep") or image.meta.get("TimeStep") or 0)
    # The standard says seconds, and FreeSurfer writes milliseconds.
    tr = (step / 1000 if step >= 100 else step) or None
    values = np.concatenate(frames).astype(np.float32)
    return StoredValues(values, tr, side_in(image), image.meta.get(TIMING_KEY))


def write_values(
    file: BinaryIO, values: Array, tr: float | None, side: str | None, meta: dict[str, str]
) -> None:
    """Write ``values`` (frames, V) as one array per frame, with more file metadata in ``meta``.

    Not through nibabel, whose one-thread zlib takes longer than all the rest of a projection.
    """
    many = len(values) > 1
    start = (
        f'<DataArray Intent="NIFTI_INTENT_{"TIME_SERIES" if many else "NONE"}" '
        'DataType="NIFTI_TYPE_FLOAT32" ArrayIndexingOrder="RowMajorOrder" Dimensionality="1" '
        f'Dim0="{values.shape[1]}" Encoding="GZipBase64Binary" Endian="LittleEndian" '
        'ExternalFileName="" ExternalFileOffset="0">'
        f"{_metadata({'TimeStep': f'{tr:.9g}'} if tr and many else {})}<Data>"
    ).encode()
    file.write(
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<GIFTI Version="1.0" NumberOfDataArrays="{len(values)}">'
        f"{_metadata(_structure(side) | _history() | meta)}<LabelTable/>\n".encode()
    )

    def pack(frame: Array) -> bytes:
        return base64.b64encode(isal_zlib.compress(np.ascontiguousarray(frame, "<f4").data, 1))

    for packed in in_order(pack, values):
        file.write(start + packed + b"</Data></DataArray>\n")
    file.write(b"</GIFTI>\n")


def _metadata(entries: dict[str, str]) -> str:
    pairs = (f"<MD><Name>{k}</Name><Value>{escape(v)}</Value></MD>" for k, v in entries.items())
    return f"<MetaData>{''.join(pairs)}</MetaData>"


def read_annotation(path: Path) -> Annotation:
    """Read a label file. Keys that are fully transparent, or not in the table, are unlabelled."""
    image = read_image(path)
    if not image.darrays:
        raise InputError("holds no data")
    keys = np.ravel(image.darrays[0].data)
    labels = [label for label in image.labeltable.labels if label.alpha != 0]
    ids = np.full(len(keys), -1, np.int32)
    for n, label in enumerate(labels):
        ids[keys == label.key] = n
    colours = [[0.5 if c is None else c for c in label.rgba[:3]] for label in labels]
    names = tuple(str(getattr(label, "label", label.key)) for label in labels)
    return Annotation(ids, names, (np.reshape(colours, (-1, 3)) * 255).round().astype(np.uint8))


def write_annotation(file: BinaryIO, annotation: Annotation, side: str | None) -> None:
    """Write a label file in which key 0 is for unlabelled vertices."""
    table = gifti.GiftiLabelTable()
    colours = [(1.0, 1.0, 1.0, 0.0), *((*map(float, c / 255), 1.0) for c in annotation.colours)]
    for key, (name, colour) in enumerate(zip(("???", *annotation.names), colours, strict=True)):
        table.labels.append(gifti.GiftiLabel(key, *colour))
        table.labels[-1].label = name
    array = gifti.GiftiDataArray((annotation.ids + 1).astype("i4"), "label")
    array.coordsys = None
    meta = gifti.GiftiMetaData(_structure(side) | _history())
    file.write(gifti.GiftiImage(meta=meta, labeltable=table, darrays=[array]).to_xml())


def _structure(side: str | None) -> dict[str, str]:
    return {_STRUCTURE: _STRUCTURES[side]} if side else {}


def _history() -> dict[str, str]:
    history = current_history()
    return {"SurfscopeHistory": history.encode()} if history else {}


def is_gifti(start: bytes) -> bool:
    """Whether a file that starts so is GIFTI."""
    return b"<GIFTI" in start[:4096]


def _recognise(probe: Probe) -> Found | None:
    if not is_gifti(probe.start):
        return None
    intent = rb"""Intent\s*=\s*["']NIFTI_INTENT_(\w+)"""
    found = re.search(intent, probe.start) or re.search(intent, read_bytes(probe.path))
    kinds = {b"POINTSET": Kind.SURFACE, b"TRIANGLE": Kind.SURFACE, b"LABEL": Kind.ANNOTATION}
    return Found(kinds.get(found[1] if found else b"", Kind.OVERLAY))


FAMILY: Family = Family(_recognise, surface=read_surface, values=read_values)
