"""Values per vertex, from curvature files, GIFTI, or NIfTI and MGH images."""

import math
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from analysis.compute import require_memory
from analysis.errors import InputError, warn
from analysis.geometry.grid import Grid
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.timing import Timing
from analysis.io.files import as_path, plain_name, read_bytes, reading
from analysis.io.formats import freesurfer, gifti
from analysis.io.formats.images import open_image
from analysis.io.kinds import wrong_kind
from analysis.io.notes import note_in_image
from analysis.io.output import all_or_nothing, writing
from analysis.io.sides import side_of
from analysis.io.stored_mesh import encode_mesh, mesh_of_file
from analysis.io.stored_timing import GIFTI_KEY, decode_timing, encode_timing
from analysis.io.timing import timed_series
from analysis.io.volumes import IMAGE_ENDINGS, save_volume
from analysis.types import AnyPath, Array


class StoredOverlay(NamedTuple):
    """``values`` (frames, V) float32; the TR in seconds, hemisphere and timing, where given."""

    values: Array
    tr: float | None
    side: str | None
    timing: Timing | None


def read_overlay(path: Path, counts: Collection[int] = ()) -> StoredOverlay:
    """Read an overlay. An image of any shape is taken if it has one of ``counts`` values in a
    frame."""
    with reading(path, "overlay"):
        start = read_bytes(path, 4096)
        tr, side, note = None, None, None
        if start.startswith(freesurfer.CURV_MAGIC):
            values = freesurfer.read_curv(path)
        elif gifti.is_gifti(start):
            values, tr, side, meta = gifti.read_values(path)
            note = meta.get(GIFTI_KEY)
        elif (image := open_image(path)) is not None and (
            image.holds_vertices or image.count in counts
        ):
            require_memory(8 * math.prod(image.shape), "this overlay", "use fewer frames")
            values = np.stack([frame.ravel(order="F") for frame in image.frames()])
            tr, note = image.tr, note_in_image(image, "timing") if len(values) > 1 else None
        else:
            raise wrong_kind(path, "an overlay with a value for each vertex")
        if not values.size:
            raise InputError("holds no values")
    timing = decode_timing(note, values.shape[1], path) if note and len(values) > 1 else None
    return StoredOverlay(values, tr, side or side_of(path), timing)


def read_values(path: Path, counts: Collection[int] = ()) -> tuple[Array, float | None, str | None]:
    """An overlay's values, TR and hemisphere, as ``read_overlay`` gives them."""
    return read_overlay(path, counts)[:3]


def is_folded_overlay(path: Path, counts: Collection[int]) -> bool:
    """Whether what looks like a volume has just one value for each vertex of a surface."""
    with reading(path, "volume"):
        image = open_image(path)
    return image is not None and image.count in counts


def check_side(side: str | None, hemisphere: Hemisphere, path: Path) -> None:
    """Warn of a file that seems to be of the other hemisphere."""
    if side not in (None, hemisphere.side):
        warn(f"seems to be of hemisphere {side}, but is put on {hemisphere.side}", path)


def load_overlay(
    path: AnyPath, hemisphere: Hemisphere, *, label: Array | None = None
) -> SurfaceMap:
    """Read a map of ``hemisphere``. It may be on the mesh refined whole or within ``label``, or
    on any refinement if surfscope saved it."""
    source = as_path(path)
    values, tr, side, timing = read_overlay(source, [hemisphere.mesh.n_vertices])
    mesh = mesh_of_file(source, values.shape[1], hemisphere.mesh, label)
    check_side(side, hemisphere, source)
    found = SurfaceMap(mesh, values, tr, source, timing=timing)
    return timed_series(found) if len(values) > 1 else found


def with_stored_timing(series: SurfaceMap) -> SurfaceMap:
    """A time series that was read for display, with the timing that ``load_overlay`` gives it."""
    if series.timing is not None or series.path is None:
        return series
    stored = read_overlay(series.path, [series.mesh.n_vertices])
    return timed_series(replace(series, timing=stored.timing))


def check_overlay_name(path: Path) -> None:
    """Refuse a name whose extension is not a format that overlays are written in."""
    name = plain_name(path)
    if not name.endswith((".gii", *IMAGE_ENDINGS)) or name.endswith((".surf.gii", ".label.gii")):
        raise InputError("the name must end in .func.gii, .mgh, .mgz, .nii or .nii.gz", path)


def save_overlay(path: AnyPath, overlay: SurfaceMap, side: str | None = None) -> None:
    """Write a map as ``.func.gii``, one array per frame, or as a (V, 1, 1, frames) image."""
    target = as_path(path)
    check_overlay_name(target)
    timing, notes = overlay.timing, {}
    if timing is not None and len(overlay.values) > 1 and timing.says_anything:
        notes[GIFTI_KEY] = encode_timing(timing)
    if refinement := encode_mesh(overlay.mesh):
        notes["SurfscopeMesh"] = refinement
    with all_or_nothing([overlay.path]):
        if plain_name(target).endswith(".gii"):
            with writing(target) as file:
                gifti.write_values(file, overlay.values, overlay.tr, side, notes)
            return
        data = overlay.values.T[:, None, None]
        data = data[..., 0] if len(overlay.values) == 1 else data
        note = "\n".join(notes.values())
        save_volume(target, data, Grid((len(data), 1, 1), np.eye(4)), overlay.tr, note=note)
