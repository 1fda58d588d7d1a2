"""Values per vertex, from curvature files, GIFTI, or NIfTI and MGH images."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from analysis.errors import InputError, warn
from analysis.geometry.grid import Grid
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.timing import Timing
from analysis.io.files import as_path, plain_name, reading
from analysis.io.formats import gifti
from analysis.io.formats.images import open_image
from analysis.io.formats.registry import family_of
from analysis.io.kinds import wrong_kind
from analysis.io.output import all_or_nothing, writing
from analysis.io.sides import side_of
from analysis.io.stored_mesh import encode_mesh, mesh_of_file
from analysis.io.stored_timing import decode_timing, encode_timing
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
        read = family_of(path).values
        if read is None or (stored := read(path, counts)) is None:
            raise wrong_kind(path, "an overlay with a value for each vertex")
        if not stored.values.size:
            raise InputError("holds no values")
    frames, count = stored.values.shape
    timing = decode_timing(stored.timing, count, path) if stored.timing and frames > 1 else None
    return StoredOverlay(stored.values, stored.tr, stored.side or side_of(path), timing)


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
        notes[gifti.TIMING_KEY] = encode_timing(timing)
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
