"""GIFTI maps and label files, and the family of all GIFTI files."""

import base64
import re
from html import escape
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from isal import isal_zlib
from nibabel import gifti
from nibabel.nifti1 import intent_codes

from analysis.compute import in_order
from analysis.errors import InputError, warn
from analysis.geometry.maps import Annotation
from analysis.io.files import read_bytes
from analysis.io.formats.base import (
    Family,
    Found,
    Kind,
    Probe,
    StoredRegions,
    StoredValues,
    Wanted,
    vertex_numbers,
)
from analysis.io.formats.gifti_surfaces import read_surface
from analysis.io.formats.gifti_xml import (
    history_metadata,
    is_gifti,
    read_image,
    side_in,
    side_metadata,
)
from analysis.io.formats.region_table import entry_of, regions_of
from analysis.io.text import number_in
from analysis.types import Array

_INTENT = re.compile(rb"""Intent\s*=\s*["']NIFTI_INTENT_(\w+)""")
_OF_THE_MESH = ("POINTSET", "TRIANGLE", "VECTOR", "NODE_INDEX")


def _intent(array: Any) -> str:
    return str(intent_codes.niistring[array.intent]).removeprefix("NIFTI_INTENT_")


def _frames(image: Any) -> tuple[list[Any], Array, Array | None]:
    """The arrays of values, those as (frames, N), and the (N,) vertices if the file lists them."""
    has_mesh = bool(image.get_arrays_from_intent("pointset"))
    others = _OF_THE_MESH if has_mesh else ("NODE_INDEX",)
    arrays = [array for array in image.darrays if _intent(array) not in others]
    if not arrays or not all(array.data.size and array.data.ndim for array in arrays):
        raise InputError("is a surface, not values per vertex" if has_mesh else "holds no data")
    frames = [np.reshape(array.data, (len(array.data), -1)).T for array in arrays]
    listed = [np.ravel(array.data) for array in image.get_arrays_from_intent("node index")]
    if len({frame.shape[-1] for frame in (*frames, *listed)}) > 1:
        raise InputError("its arrays differ in length")
    return arrays, np.concatenate(frames), vertex_numbers(listed[0]) if listed else None


def _read_values(path: Path, wanted: Wanted) -> StoredValues:
    """Each array is one or more frames."""
    image = read_image(path)
    arrays, values, vertices = _frames(image)
    step = number_in(
        arrays[0].meta.get("TimeStep") or image.meta.get("TimeStep") or "0", "TimeStep"
    )
    # The standard says seconds, and FreeSurfer writes milliseconds.
    tr = (step / 1000 if step >= 100 else step) if step > 0 else None
    notes = "\n".join(text for key, text in image.meta.items() if key.startswith("Surfscope"))
    holds_ids = _intent(arrays[0]) == "LABEL"
    names = tuple(array.meta.get("Name") or "" for array in arrays)
    return StoredValues(
        values, tr, side_in(image), notes, vertices, holds_ids=holds_ids, names=names
    )


def holds_values(path: Path) -> bool:
    """Whether a surface's file has values too, as SPM's and CAT12's do. Call within ``reading``."""
    if not is_gifti(read_bytes(path, 4096)):
        return False
    return any(name.decode() not in _OF_THE_MESH for name in _INTENT.findall(read_bytes(path)))


def write_values(
    file: BinaryIO,
    values: Array,
    tr: float | None,
    side: str | None,
    meta: dict[str, str],
    names: tuple[str, ...] = (),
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
    )
    step = {"TimeStep": f"{tr:.9g}"} if tr and many else {}
    file.write(
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<GIFTI Version="1.0" NumberOfDataArrays="{len(values)}">'
        f"{_metadata(side_metadata(side) | history_metadata() | meta)}<LabelTable/>\n".encode()
    )

    def pack(frame: Array) -> bytes:
        return base64.b64encode(isal_zlib.compress(np.ascontiguousarray(frame, "<f4").data, 1))

    for n, packed in enumerate(in_order(pack, values)):
        own = _metadata(step | {"Name": names[n]} if names else step)
        file.write(f"{start}{own}<Data>".encode() + packed + b"</Data></DataArray>\n")
    file.write(b"</GIFTI>\n")


def _metadata(entries: dict[str, str]) -> str:
    pairs = (f"<MD><Name>{k}</Name><Value>{escape(v)}</Value></MD>" for k, v in entries.items())
    return f"<MetaData>{''.join(pairs)}</MetaData>"


def _read_regions(path: Path, wanted: Wanted) -> StoredRegions:
    image = read_image(path)
    _, keys, vertices = _frames(image)
    if len(keys) > 1:
        warn(f"holds {len(keys)} maps of regions; only the first is read", path)
    table = {
        x.key: entry_of(getattr(x, "label", None) or "", x.rgba) for x in image.labeltable.labels
    }
    return StoredRegions(regions_of(keys[0], table, path), side_in(image), vertices)


def write_annotation(file: BinaryIO, annotation: Annotation, side: str | None) -> None:
    """Write a label file in which key 0 is for unlabelled vertices."""
    table = gifti.GiftiLabelTable()
    colours = [(1.0, 1.0, 1.0, 0.0), *((*map(float, c / 255), 1.0) for c in annotation.colours)]
    for key, (name, colour) in enumerate(zip(("???", *annotation.names), colours, strict=True)):
        table.labels.append(gifti.GiftiLabel(key, *colour))
        table.labels[-1].label = name
    array = gifti.GiftiDataArray((annotation.ids + 1).astype("i4"), "label")
    array.coordsys = None
    meta = gifti.GiftiMetaData(side_metadata(side) | history_metadata())
    file.write(gifti.GiftiImage(meta=meta, labeltable=table, darrays=[array]).to_xml())


def _recognise(probe: Probe) -> Found | None:
    if not is_gifti(probe.start):
        return None
    intents = _INTENT.findall(probe.start)
    if intents[:1] in ([], [b"NODE_INDEX"]):
        intents = _INTENT.findall(read_bytes(probe.path))
    first = next((name for name in intents if name != b"NODE_INDEX"), b"")
    kinds = {b"POINTSET": Kind.SURFACE, b"TRIANGLE": Kind.SURFACE, b"LABEL": Kind.ANNOTATION}
    return Found(kinds.get(first, Kind.OVERLAY))


FAMILY: Family = Family(
    _recognise, surface=read_surface, values=_read_values, regions=_read_regions
)
