"""The refinement that an overlay lies on, as a note inside it.

The number of vertices tells a mesh that is refined whole. One that is refined adaptively, or in a
label or a slab, needs this note.
"""

import base64
import json
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from analysis.errors import warn
from analysis.geometry.maps import mesh_of_size
from analysis.geometry.mesh import Mesh
from analysis.geometry.subdivide import MAX_LEVELS, insert_vertices, subdivide, subdivided_size
from analysis.io.notes import read_notes
from analysis.types import Array

VERSION = 1


def encode_mesh(mesh: Mesh) -> str:
    """As JSON, with arrays zipped, in base 64. Empty if the mesh needs no note."""
    origin = mesh.origin
    if origin is None or (origin.region is not None and origin.region.all()):
        return ""
    content = {"format": "surfscope mesh", "version": VERSION, "original": _mark(origin.mesh)}
    content |= {"vertices": mesh.n_vertices, "levels": mesh.levels}
    if origin.region is not None:
        content["region"] = _packed(np.packbits(origin.region))
    else:
        content["faces"] = _packed(origin.host_faces.astype("<i4"))
        content["positions"] = _packed(origin.weights.astype("<f8"))
    return json.dumps(content)


def mesh_of_file(path: Path, count: int, original: Mesh, label: Array | None = None) -> Mesh:
    """The mesh that the ``count`` values of an overlay belong on: the one that it names, or else
    ``original``, as it is or refined whole or within ``label`` (V0,) bool."""
    if count != original.n_vertices and (notes := read_notes(path, "mesh")):
        text = next((note for note in notes if f'"vertices": {count},' in note), notes[0])
        try:
            return _decode(json.loads(text), count, original)
        except (ValueError, TypeError, KeyError, zlib.error) as error:
            warn(f"the refinement that it holds is not used ({error})", path)
    return mesh_of_size(count, original, label, path)


def is_refinement_of(path: Path, original: Mesh) -> bool:
    """Whether an overlay says that it lies on a refinement of ``original``."""
    return any(f'"original": "{_mark(original)}"' in note for note in read_notes(path, "mesh"))


def _mark(mesh: Mesh) -> str:
    return f"{mesh.n_vertices}-{zlib.crc32(mesh.faces.astype('<i4').tobytes()):08x}"


def _packed(values: Array) -> str:
    return base64.b64encode(zlib.compress(values.tobytes(), 1)).decode()


def _unpacked(text: str, kind: str, count: int) -> Array:
    size = count * np.dtype(kind).itemsize
    data = zlib.decompressobj().decompress(base64.b64decode(text), size + 1)
    if len(data) != size:
        raise ValueError("it is damaged")
    return np.frombuffer(data, kind)


def _decode(content: dict[str, Any], count: int, original: Mesh) -> Mesh:
    if content["version"] > VERSION:
        raise ValueError(f"it is of version {content['version']}")
    added, n_faces = count - original.n_vertices, len(original.faces)
    if content["original"] != _mark(original) or content["vertices"] != count or added < 1:
        raise ValueError("it is of another surface")
    if levels := content["levels"]:
        bits = _unpacked(content["region"], "u1", (n_faces + 7) // 8)
        region = np.unpackbits(bits, count=n_faces).astype(bool)
        is_level = levels in range(1, MAX_LEVELS + 1)
        if not is_level or subdivided_size(original, levels, region).vertices != count:
            raise ValueError("it is damaged")
        return subdivide(original, int(levels), region)
    faces = _unpacked(content["faces"], "<i4", added).astype(np.int64)
    positions = _unpacked(content["positions"], "<f8", 3 * added).reshape(added, 3)
    if faces.min() < 0 or faces.max() >= n_faces or not (np.abs(positions) <= 2).all():
        raise ValueError("it is damaged")
    return insert_vertices(original, faces, positions.astype(np.float64))
