"""CIFTI-2: dense and parcellated maps, series and labels, of which the cortex is read."""

import math
import struct
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO

import nibabel as nib
import numpy as np
from nibabel import cifti2
from nibabel.cifti2.parse_cifti2 import Cifti2Parser

from analysis.errors import InputError, warn
from analysis.geometry.maps import SurfaceMap
from analysis.io.files import open_binary, plain_name, read_bytes, stamp_of
from analysis.io.formats.base import Family, Found, Kind, Probe, StoredRegions, StoredValues, Wanted
from analysis.io.formats.gifti_xml import history_metadata
from analysis.io.formats.region_table import entry_of, regions_of
from analysis.limits import require_memory
from analysis.types import Array

WRITTEN_ENDINGS = (".dscalar.nii", ".dtseries.nii")
_STRUCTURES = {"lh": "CIFTI_STRUCTURE_CORTEX_LEFT", "rh": "CIFTI_STRUCTURE_CORTEX_RIGHT"}
_PLACES = ("CIFTI_INDEX_TYPE_BRAIN_MODELS", "CIFTI_INDEX_TYPE_PARCELS")
_LABELS, _SERIES = "CIFTI_INDEX_TYPE_LABELS", "CIFTI_INDEX_TYPE_SERIES"
_LABEL_INTENT, _EXTENSION = 3007, 32
_HEADER_BYTES, _MOST_VERTICES, _BYTES_AT_ONCE = 540, 10**8, 2**24


@dataclass(frozen=True, eq=False)
class _Cortex:
    """``vertices`` (N,) of a surface of ``size`` take their values from ``rows`` (N,)."""

    size: int
    vertices: Array
    rows: Array


@dataclass(frozen=True, eq=False)
class _Layout:
    """The data are (rows, frames), row by row; or if ``is_turned``, frame by frame."""

    header: Any
    shape: tuple[int, int]
    is_turned: bool
    cortices: dict[str, _Cortex]
    frames: Any
    notes: dict[str, str]
    has_more: bool


def _header(start: bytes) -> Any:
    """None if a file that starts so is not CIFTI."""
    sizes = (struct.pack("<i", _HEADER_BYTES), struct.pack(">i", _HEADER_BYTES))
    if start[:4] not in sizes or len(start) < _HEADER_BYTES:
        return None
    # Not checked, since nibabel refuses the voxel size of zero that HCP's files have.
    header = nib.Nifti2Header(start[:_HEADER_BYTES], check=False)
    return header if 3000 <= header["intent_code"] < 3100 else None


def is_cifti(path: Path) -> bool:
    """By its content. Call within ``reading``."""
    return _header(read_bytes(path, _HEADER_BYTES)) is not None


def _xml(path: Path, header: Any) -> bytes:
    start, at = read_bytes(path, min(max(int(header["vox_offset"]), 0), 2**30)), _HEADER_BYTES + 4
    while at + 8 <= len(start):
        size, code = struct.unpack_from(f"{header.endianness}ii", start, at)
        if size < 8 or at + size > len(start):
            raise EOFError
        if code == _EXTENSION:
            return start[at + 8 : at + size].rstrip(b"\0")
        at += size
    raise InputError("is marked as CIFTI, but lacks its description of the vertices")


@lru_cache(8)
def _parsed(path: Path, stamp: object) -> _Layout:
    header, parser = _header(read_bytes(path, _HEADER_BYTES)), Cifti2Parser()
    text = _xml(path, header)
    if b'Version="1' in text.partition(b"<CIFTI")[2].partition(b">")[0]:
        raise InputError("is CIFTI-1; convert it with wb_command -file-convert")
    with warnings.catch_warnings(action="ignore"):
        parser.parse(string=text)
    if parser.header is None or header["dim"][0] != 6:
        raise InputError("is not a CIFTI file of two dimensions")
    matrix, sizes = parser.header.matrix, [int(size) for size in header["dim"][5:7]]
    axes = [matrix.get_index_map(n) for n in (0, 1)]
    is_place = [axis.indices_map_to_data_type in _PLACES for axis in axes]
    if sum(is_place) != 1:
        raise InputError(
            "is a matrix of connections; take rows of it as maps, with wb_command -cifti-merge"
        )
    across = is_place.index(True)
    cortices, has_more = _cortices(axes[across])
    shape = sizes[across], sizes[1 - across]
    for cortex in cortices.values():
        fits = 0 <= cortex.vertices.min() <= cortex.vertices.max() < cortex.size < _MOST_VERTICES
        if not (fits and 0 <= cortex.rows.min() <= cortex.rows.max() < shape[0] and shape[1] > 0):
            raise InputError("is damaged: it names vertices or rows that it does not have")
    if not cortices:
        raise InputError("has no values on the cortical surface")
    notes = dict(matrix.metadata or {})
    return _Layout(header, shape, across == 0, cortices, axes[1 - across], notes, has_more)


def _layout(path: Path) -> _Layout:
    return _parsed(path.absolute(), stamp_of(path))


def _cortices(axis: Any) -> tuple[dict[str, _Cortex], bool]:
    """By side, and whether there is more, such as the subcortex."""
    sizes = {x.brain_structure: x.surface_number_of_vertices for x in axis.surfaces}
    parts: dict[str, list[tuple[Array, Array]]] = {}
    has_more = False
    for model in axis.brain_models:
        if model.model_type != "CIFTI_MODEL_TYPE_SURFACE" or not model.vertex_indices:
            has_more = True
            continue
        if model.index_offset is None:
            raise InputError("is damaged: it does not say where a structure's values are")
        vertices = np.array(list(model.vertex_indices))
        sizes[model.brain_structure] = model.surface_number_of_vertices
        parts[model.brain_structure] = [(vertices, model.index_offset + np.arange(len(vertices)))]
    for row, parcel in enumerate(axis.parcels):
        has_more |= bool(parcel.voxel_indices_ijk)
        for own in filter(None, parcel.vertices):
            part = np.array(list(own)), np.full(len(own), row)
            parts.setdefault(own.brain_structure, []).append(part)
    found = {
        side: _Cortex(sizes.get(name) or 0, *map(np.concatenate, zip(*parts[name], strict=True)))
        for side, name in _STRUCTURES.items()
        if name in parts
    }
    return found, has_more or len(parts) > len(found)


def sides_in(path: Path) -> tuple[str, ...]:
    """The hemispheres that it holds. Call within ``reading``."""
    return tuple(_layout(path).cortices)


def notes_in(path: Path) -> list[str]:
    """The texts of its metadata. Call within ``reading``."""
    return list(_layout(path).notes.values())


def _side_for(layout: _Layout, wanted: Wanted) -> str:
    sides = [side for side in layout.cortices if side in wanted or not wanted.keys() - {""}]
    if not sides:
        raise InputError(f"has no values for hemisphere {' or '.join(wanted)}")
    if len(sides) > 1:
        raise InputError("holds both hemispheres; choose one, with --hemi")
    return sides[0]


def _stored(path: Path, layout: _Layout, rows: Array) -> Array:
    """(frames, len(rows)) float32. Only the part of the file with those rows is read."""
    header, (count, frames) = layout.header, layout.shape
    kind = header.get_data_dtype()
    if kind.kind not in "iuf":
        raise InputError("holds colour or complex data")
    first, end = (0, frames) if layout.is_turned else (int(rows.min()), int(rows.max()) + 1)
    width = count if layout.is_turned else frames
    require_memory(12 * (end - first) * width, "this overlay", "use fewer frames")
    block, step = np.empty((end - first, width), np.float32), max(_BYTES_AT_ONCE // width, 1)
    with open_binary(path) as file, np.errstate(over="ignore", invalid="ignore"):
        file.seek(int(header["vox_offset"]) + first * width * kind.itemsize)
        for start in range(0, len(block), step):
            part = block[start : start + step]
            if len(data := file.read(part.size * kind.itemsize)) < part.size * kind.itemsize:
                raise EOFError
            part[:] = np.frombuffer(data, kind).reshape(part.shape)
        slope, intercept = header.get_slope_inter()
        if slope not in (None, 1) or intercept:
            block = block * np.float32(slope) + np.float32(intercept)
    return np.asarray(block[:, rows] if layout.is_turned else block[rows - first].T)


def _read_values(path: Path, wanted: Wanted) -> StoredValues:
    layout = _layout(path)
    side, frames, tr = _side_for(layout, wanted), layout.frames, None
    start = 0.0
    cortex = layout.cortices[side]
    if layout.has_more:
        warn("only its cortex is read; for the rest, use wb_command -cifti-separate", path)
    if frames.indices_map_to_data_type == _SERIES and frames.series_unit == "SECOND":
        unit = 10.0 ** np.clip(frames.series_exponent or 0, -30, 30)
        start, step = (float((x or 0) * unit) for x in (frames.series_start, frames.series_step))
        tr = round(float(step), 6) if 0 < step < math.inf and layout.shape[1] > 1 else None
    notes = "\n".join(text for key, text in layout.notes.items() if key.endswith(f".{side}"))
    return StoredValues(
        _stored(path, layout, cortex.rows),
        tr,
        side,
        notes,
        cortex.vertices,
        cortex.size,
        holds_ids=frames.indices_map_to_data_type == _LABELS,
        start=start if math.isfinite(start) else 0.0,
        names=tuple(named.map_name or "" for named in frames.named_maps),
    )


def _read_regions(path: Path, wanted: Wanted) -> StoredRegions | None:
    maps = list(_layout(path).frames.named_maps)
    if not maps or maps[0].label_table is None:
        return None
    stored = _read_values(path, wanted)
    if len(maps) > 1:
        warn(
            f"holds {len(maps)} maps of regions; only the first, {maps[0].map_name}, is read", path
        )
    # The table lists the other hemisphere's regions too.
    used = set(np.unique(stored.values[0]).tolist())
    table = {
        key: entry_of(label.label or "", label.rgba)
        for key, label in sorted(maps[0].label_table.items())
        if key in used
    }
    found = regions_of(stored.values[0], table, path)
    return StoredRegions(found, stored.side, stored.vertices, stored.size)


def write_values(
    file: BinaryIO, path: Path, maps: Mapping[str, SurfaceMap], notes: Mapping[str, str]
) -> None:
    """Write maps by hemisphere as the dscalar or dtseries that ``path`` names, with each one's
    ``notes``. A vertex that is NaN in every frame is left out, as the medial wall usually is."""
    models, columns = [], []
    for side, found in sorted(maps.items()):
        vertices = np.flatnonzero(~np.isnan(found.values).all(axis=0))
        if len(vertices):
            size = found.values.shape[1]
            models.append(cifti2.BrainModelAxis.from_surface(vertices, size, _STRUCTURES[side]))
            columns.append(found.values[:, vertices])
    if not models or len({len(values) for values in columns}) > 1:
        raise InputError("CIFTI needs some values, and as many frames in each hemisphere", path)
    first, frames = next(iter(maps.values())), len(columns[0])
    if plain_name(path).endswith(".dtseries.nii"):
        if not first.tr:
            raise InputError("a dtseries needs a TR; give one, or write a .dscalar.nii", path)
        axis = cifti2.SeriesAxis(first.timing.start if first.timing else 0, first.tr, frames)
        intent = "ConnDenseSeries"
    else:
        names = first.names or [f"#{n + 1}" for n in range(frames)]
        axis, intent = cifti2.ScalarAxis(names), "ConnDenseScalar"
    image = cifti2.Cifti2Image(np.hstack(columns), (axis, sum(models[1:], models[0])))
    own = {f"Surfscope.{side}": text for side, text in notes.items() if text}
    image.header.matrix.metadata = cifti2.Cifti2MetaData(history_metadata() | own)
    image.nifti_header.set_intent(intent, name=intent)
    file.write(image.to_bytes())


def _recognise(probe: Probe) -> Found | None:
    if (header := _header(probe.start)) is None:
        return None
    return Found(Kind.ANNOTATION if header["intent_code"] == _LABEL_INTENT else Kind.OVERLAY)


FAMILY: Family = Family(_recognise, values=_read_values, regions=_read_regions)
