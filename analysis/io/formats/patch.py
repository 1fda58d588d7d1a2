"""FreeSurfer's binary patches, which hold flat maps."""

from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.geometry.hemisphere import Flat
from analysis.geometry.mesh import Mesh
from analysis.geometry.triangles import corners_of
from analysis.io.binary import Cursor
from analysis.io.files import read_bytes, reading
from analysis.io.formats.base import Family, Found, Kind, Probe
from analysis.io.output import writing
from analysis.types import Array


def read_patch(path: Path) -> tuple[Array, Array]:
    """The vertices (N,) of a patch, and their positions (N, 3) in mm."""
    with reading(path, "patch"):
        cursor = Cursor(read_bytes(path))
        count = cursor.integer()
        is_new = count == -1
        count, kind = cursor.integer() if is_new else count, ">f4" if is_new else ">i2"
        record = np.dtype([("id", ">i4"), ("point", kind, 3)])
        rows = cursor.array("u1", count * record.itemsize).view(record)
        points = rows["point"].astype(float) / (1 if is_new else 100)
        # Numbers start at 1, and are negative on the border.
        vertices = np.abs(rows["id"].astype(np.int64)) - 1
        if count < 3 or vertices.min() < 0 or not (np.abs(points) < 1e5).all():
            raise InputError("is not a valid patch")
    return vertices, points


def save_patch(path: Path, flat: Flat, mesh: Mesh) -> None:
    """Write a flat map as a FreeSurfer patch."""
    vertices = corners_of(mesh.faces[flat.kept])
    rows = np.zeros(len(vertices), [("id", ">i4"), ("point", ">f4", 3)])
    rows["id"], rows["point"][:, :2] = vertices + 1, flat.points[vertices]
    with writing(path) as file:
        file.write(np.array([-1, len(rows)], ">i4").tobytes() + rows.tobytes())


def _recognise(probe: Probe) -> Found | None:
    start = probe.start
    # The old format has no magic number. One that starts with 1 would be an MGH image.
    is_old = ".patch" in probe.path.name and start[:1] == b"\0" and start[1:4] != b"\0\0\1"
    return Found(Kind.PATCH) if is_old or start.startswith(b"\xff" * 4) else None


FAMILY: Family = Family(_recognise)
