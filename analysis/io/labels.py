"""FreeSurfer labels and annotations, and their GIFTI counterparts."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis.errors import InputError, warn
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.maps import Annotation
from analysis.io.files import as_path, reading
from analysis.io.formats import gifti, regions
from analysis.io.formats.base import Wanted
from analysis.io.formats.registry import family_of
from analysis.io.kinds import Kind, identify, wrong_kind
from analysis.io.output import write_text, writing
from analysis.io.overlays import check_side, read_values, spread_out, wanted_by
from analysis.io.sides import side_of, sides_of
from analysis.io.surfaces import to_tkr
from analysis.types import AnyPath, Array

_FEWEST_TO_JUDGE = 20


def load_label(path: AnyPath, hemisphere: Hemisphere) -> Array:
    """(V0,) bool: a FreeSurfer label, or the vertices where a mask or label file is not zero."""
    source, count = as_path(path), hemisphere.mesh.n_vertices
    kind = identify(source)
    if kind is Kind.LABEL:
        vertices, points = _read_with_points(source)
        if len(vertices) and vertices.max() >= count:
            raise InputError(
                f"names vertex {vertices.max()}, but the surface has {count:,}", source
            )
        if _is_of_another_mesh(points, hemisphere.white[vertices]):
            warn(
                "seems to be of another subject or mesh: points that are neighbours in the label "
                "lie far apart on this surface",
                source,
            )
        mask = np.zeros(count, bool)
        mask[vertices] = True
    elif kind is Kind.OVERLAY:
        values = read_values(source, wanted_by(hemisphere))[0]
        if len(np.unique(values[np.isfinite(values) & (values != 0)])) > 1 or len(values) > 1:
            raise InputError("holds many values; a mask has one, and zero elsewhere", source)
        mask = np.nan_to_num(values[0]) != 0
    elif kind is Kind.ANNOTATION:
        ids = read_annotation(source, wanted_by(hemisphere)).ids
        if len(np.unique(ids[ids >= 0])) > 1:
            raise InputError("holds several regions; give a label of one", source)
        mask = ids >= 0
    else:
        raise wrong_kind(source, "a label")
    if len(mask) != count:
        raise InputError(f"has {len(mask):,} vertices, but the surface has {count:,}", source)
    if not mask.any():
        raise InputError("holds no vertices", source)
    check_side(side_of(source), hemisphere, source)
    return mask


def sides_with_label(path: Path) -> tuple[str, ...]:
    """The hemispheres on which a file marks any vertex. CIFTI holds both, even if one is empty."""
    sides = sides_of(path)
    if len(sides) < 2:
        return sides
    if identify(path) is Kind.ANNOTATION:
        return tuple(side for side in sides if (read_annotation(path, {side: 0}).ids >= 0).any())
    return tuple(side for side in sides if np.nan_to_num(read_values(path, {side: 0})[0]).any())


def save_label(path: AnyPath, hemisphere: Hemisphere, label: Array, note: str = "") -> None:
    """Write ``label`` (V0,) bool with the white surface's positions in tkr RAS."""
    vertices = np.flatnonzero(label)
    points = to_tkr(hemisphere.white[vertices], hemisphere.frame)
    rows = [
        f"{v} {x:.3f} {y:.3f} {z:.3f} 0.0" for v, (x, y, z) in zip(vertices, points, strict=True)
    ]
    head = f"#!ascii label {note}, from subject  vox2ras=TkReg"
    write_text(path, "\n".join([head, str(len(vertices)), *rows, ""]))


def read_label(path: Path) -> Array:
    """(N,) the vertex numbers in a label file."""
    return _read_with_points(path)[0]


def _is_of_another_mesh(own: Array, here: Array) -> bool:
    """From a label's ``own`` points (N, 3), and its vertices ``here`` (N, 3). Its own may be of any
    of the subject's surfaces and frames, so only neighbours are compared. Some programs write 0."""
    from scipy.spatial import KDTree

    if len(own) < _FEWEST_TO_JUDGE or not np.isfinite(own).all() or not np.ptp(own, axis=0).any():
        return False
    some = np.arange(0, len(own), len(own) // 500 + 1)
    apart, nearest = KDTree(own).query(own[some], 5)
    further = np.linalg.norm(here[nearest] - here[some, None], axis=2) > 2 * apart + 3
    return bool(further[:, 1:].mean() > 0.25)


def _read_with_points(path: Path) -> tuple[Array, Array]:
    with reading(path, "label"):
        if (read := family_of(path).label) is None:
            raise wrong_kind(path, "a label")
        return read(path)


def read_annotation(path: Path, wanted: Wanted | None = None) -> Annotation:
    """Read a ``.annot``, ``.label.gii`` or ``.dlabel.nii``. ``wanted`` is as for an overlay."""
    wanted = wanted or {}
    with reading(path, "annotation"):
        # An annotation has no magic number, so a file of any name may be one.
        family = family_of(path)
        read = family.regions or (
            regions.FAMILY.regions if identify(path) is Kind.UNKNOWN else None
        )
        if read is None or (stored := read(path, wanted)) is None:
            raise wrong_kind(path, "an annotation")
        ids = spread_out(stored.annotation.ids, stored, stored.side or side_of(path), wanted, -1)
    return replace(stored.annotation, ids=ids)


def load_annotation(path: AnyPath, hemisphere: Hemisphere) -> Annotation:
    """Read a ``.annot``, ``.label.gii`` or ``.dlabel.nii`` of the original mesh of
    ``hemisphere``."""
    source, count = as_path(path), hemisphere.mesh.n_vertices
    found = read_annotation(source, wanted_by(hemisphere))
    if len(found.ids) != count:
        raise InputError(f"has {len(found.ids):,} vertices, but the surface has {count:,}", source)
    check_side(side_of(source), hemisphere, source)
    return found


def save_annotation(path: AnyPath, annotation: Annotation, side: str | None = None) -> None:
    """Write a ``.label.gii`` file."""
    with writing(path) as file:
        gifti.write_annotation(file, annotation, side)
