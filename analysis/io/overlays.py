"""Values per vertex, from curvature files, GIFTI, CIFTI, text, or NIfTI and MGH images."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from analysis.errors import InputError, warn
from analysis.geometry.grid import Grid
from analysis.geometry.hemisphere import SIDES, Hemisphere
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.mesh import Mesh
from analysis.geometry.timing import Timing
from analysis.io.files import as_path, plain_name, reading
from analysis.io.formats import cifti, gifti
from analysis.io.formats.base import StoredRegions, StoredValues, Wanted
from analysis.io.formats.freesurfer import write_curv
from analysis.io.formats.image_notes import note_in
from analysis.io.formats.images import open_image
from analysis.io.formats.registry import family_of
from analysis.io.kinds import wrong_kind
from analysis.io.output import all_or_nothing, writing
from analysis.io.sides import side_of
from analysis.io.stored_content import decode_content, encode_content
from analysis.io.stored_mesh import encode_mesh, mesh_of_file
from analysis.io.stored_timing import decode_timing, encode_timing
from analysis.io.timing import timed_series
from analysis.io.volumes import IMAGE_ENDINGS, save_volume
from analysis.limits import require_memory
from analysis.sampling.recipe import PERIODS
from analysis.types import AnyPath, Array


class StoredOverlay(NamedTuple):
    """``values`` (frames, V) float32; the TR in seconds, hemisphere, timing and content, where
    given."""

    values: Array
    tr: float | None
    side: str | None
    timing: Timing | None
    content: str | None
    names: tuple[str, ...] = ()

    def on(self, mesh: Mesh, path: Path) -> SurfaceMap:
        """As a map, with what its sidecar says of a time series."""
        holds_ids, period = self.content == "labels", PERIODS.get(self.content or "")
        found = SurfaceMap(
            mesh, self.values, self.tr, path, holds_ids, period, self.timing, self.names
        )
        return timed_series(found) if len(self.values) > 1 else found


def spread_out(
    values: Array,
    stored: StoredValues | StoredRegions,
    side: str | None,
    wanted: Wanted,
    empty: float,
) -> Array:
    """(..., V) from the ``values`` (..., N) of a file that may list only some vertices."""
    if stored.vertices is None:
        return values
    if len(np.unique(stored.vertices)) < len(stored.vertices):
        raise InputError("lists a vertex twice")
    least = int(stored.vertices.max()) + 1
    counts = [count for own, count in wanted.items() if side not in wanted or own == side]
    size = stored.size or min((count for count in counts if count >= least), default=least)
    require_memory(2 * values.nbytes * size / len(stored.vertices), "this map", "use fewer frames")
    whole = np.full((*values.shape[:-1], size), empty, values.dtype)
    whole[..., stored.vertices] = values
    return whole


def read_overlay(path: Path, wanted: Wanted | None = None) -> StoredOverlay:
    """Read an overlay. ``wanted`` chooses the hemisphere of a file that has both, and gives the
    size of a map that is folded into a volume, or that lists only some vertices."""
    wanted = wanted or {}
    with reading(path, "overlay"):
        read = family_of(path).values
        if read is None or (stored := read(path, wanted)) is None:
            raise wrong_kind(path, "an overlay with a value for each vertex")
        if not stored.values.size:
            raise InputError("holds no values")
        side = stored.side or side_of(path)
        with np.errstate(over="ignore", invalid="ignore"):
            values = stored.values.astype(np.float32, copy=False)
        values = spread_out(values, stored, side, wanted, np.nan)
    note, timing = note_in(stored.notes, "timing"), None
    if note and len(values) > 1:
        timing = decode_timing(note, values.shape[1], path)
    if stored.start and len(values) > 1 and abs(stored.start - (timing or Timing()).start) > 1e-4:
        timing = replace(timing or Timing(), start=stored.start, source="file's start time")
    content = "labels" if stored.holds_ids else decode_content(note_in(stored.notes, "content"))
    return StoredOverlay(
        values, stored.tr, side, timing, content, stored.names if all(stored.names) else ()
    )


def read_values(path: Path, wanted: Wanted | None = None) -> tuple[Array, float | None, str | None]:
    """An overlay's values, TR and hemisphere, as ``read_overlay`` gives them."""
    return read_overlay(path, wanted)[:3]


def wanted_by(*hemispheres: Hemisphere) -> dict[str, int]:
    """For reading a file that is to go on one of them."""
    return {hemisphere.side: hemisphere.mesh.n_vertices for hemisphere in hemispheres}


def holds_mesh_and_values(path: Path) -> bool:
    """Whether the file of a surface is an overlay too."""
    with reading(path, "surface"):
        return gifti.holds_values(path)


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
    stored = read_overlay(source, wanted_by(hemisphere))
    mesh = mesh_of_file(source, stored.values.shape[1], hemisphere.mesh, label)
    check_side(stored.side, hemisphere, source)
    return stored.on(mesh, source)


def check_overlay_name(path: Path) -> None:
    """Refuse a name whose extension is not a format that overlays are written in."""
    name = plain_name(path)
    if not name.endswith((".gii", *IMAGE_ENDINGS)) or name.endswith((".surf.gii", ".label.gii")):
        raise InputError(
            "the name must end in .func.gii, .dscalar.nii, .dtseries.nii, .mgh, .mgz, .nii or "
            ".nii.gz",
            path,
        )
    if re.search(r"\.(dlabel|dconn|p(scalar|tseries|label|conn))\.nii$", name):
        raise InputError("of CIFTI, only .dscalar.nii and .dtseries.nii are written", path)


def is_cifti_name(path: Path) -> bool:
    """Whether a map of this name is written as CIFTI, with both hemispheres in one file."""
    return plain_name(path).endswith(cifti.WRITTEN_ENDINGS)


def _notes(overlay: SurfaceMap) -> dict[str, str]:
    """By their keys in GIFTI."""
    timing = overlay.timing
    is_timed = timing is not None and len(overlay.values) > 1 and timing.says_anything
    notes = {
        "SurfscopeTiming": encode_timing(timing) if timing and is_timed else "",
        "SurfscopeMesh": encode_mesh(overlay.mesh),
        "SurfscopeContent": encode_content(overlay),
    }
    return {key: text for key, text in notes.items() if text}


def save_overlay(
    path: AnyPath, overlay: SurfaceMap | Mapping[str, SurfaceMap], side: str | None = None
) -> None:
    """Write a map as ``.func.gii``, one array per frame, as a (V, 1, 1, frames) image, or as CIFTI.
    CIFTI needs the ``side``, or maps by ``lh`` and ``rh``."""
    target = as_path(path)
    check_overlay_name(target)
    if is_cifti_name(target):
        _save_cifti(target, {side or "": overlay} if isinstance(overlay, SurfaceMap) else overlay)
        return
    if not isinstance(overlay, SurfaceMap):
        raise InputError("only a CIFTI file holds both hemispheres", target)
    with all_or_nothing([overlay.path]):
        if plain_name(target).endswith(".gii"):
            with writing(target) as file:
                gifti.write_values(
                    file, overlay.values, overlay.tr, side, _notes(overlay), overlay.names
                )
            return
        data = overlay.values.T[:, None, None]
        data = data[..., 0] if len(overlay.values) == 1 else data
        note = "\n".join(_notes(overlay).values())
        save_volume(target, data, Grid((len(data), 1, 1), np.eye(4)), overlay.tr, note=note)


def _save_cifti(target: Path, maps: Mapping[str, SurfaceMap]) -> None:
    if maps.keys() - set(SIDES):
        raise InputError("CIFTI needs to know the hemisphere; give lh or rh", target)
    notes = {side: "\n".join(_notes(own).values()) for side, own in maps.items()}
    with all_or_nothing(own.path for own in maps.values()), writing(target) as file:
        cifti.write_values(file, target, maps, notes)


def save_curv(path: Path, values: Array, mesh: Mesh) -> None:
    """Write ``values`` (V,) as a FreeSurfer curv or sulc file."""
    with writing(path) as file:
        write_curv(file, values, len(mesh.faces))
