"""What a file is and the frame that it is read in, for ``surfscope info``."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from nibabel.orientations import aff2axcodes

from analysis.errors import InputError
from analysis.geometry.grid import Grid
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.mesh import Mesh
from analysis.geometry.timing import Timing
from analysis.geometry.triangles import vertex_areas
from analysis.io.files import plain_name, reading
from analysis.io.flat import is_flattened_region
from analysis.io.fmriprep import find_runs
from analysis.io.formats.archive import read_archive
from analysis.io.formats.base import Wanted
from analysis.io.formats.events import load_events
from analysis.io.formats.gradients import read_coil
from analysis.io.formats.lta import read_lta, read_register_dat
from analysis.io.formats.patch import read_patch
from analysis.io.formats.registry import AFFINES
from analysis.io.kinds import Kind, identify
from analysis.io.labels import read_annotation, read_label
from analysis.io.motion import motion_format, read_motion
from analysis.io.notes import read_history
from analysis.io.overlays import holds_mesh_and_values, read_overlay
from analysis.io.registration import read_affine, registration_format
from analysis.io.sides import side_of, sides_of
from analysis.io.subject import load_hemisphere, load_subject
from analysis.io.text import content_lines, parse_table, read_text
from analysis.io.timing import timed_volume
from analysis.io.volumes import load_volume
from analysis.sampling.run_files import RunFiles
from analysis.study.files.reading import load_study
from analysis.study.plan import is_of_one_subject
from analysis.types import Array

Facts = dict[str, Any]


def describe(path: Path, anat: Path | None = None, surface_frame: str | None = None) -> Facts:
    """Read the whole of ``path`` and return plain facts about it."""
    kind = identify(path)
    how: dict[str, Any] = {"anat": anat, "surface_frame": surface_frame}

    def subject(path: Path) -> Facts:
        return {side: _surface(found) for side, found in load_subject(path, **how).items()}

    readers: dict[Kind, Callable[[Path], Facts]] = {
        Kind.SUBJECT: subject,
        Kind.SPEC: subject,
        Kind.FMRIPREP: lambda p: {
            "runs": [
                {"name": x.name, "opens_as": x.describe().replace("with --", "with batch --")}
                for x in find_runs(p)
            ]
        },
        Kind.SURFACE: lambda p: _surface(load_hemisphere(p, **how)) | _values_too(p),
        Kind.VOLUME: _volume,
        Kind.WARP: _warp,
        Kind.PATCH: lambda p: {"hemisphere": side_of(p), "vertices": len(read_patch(p)[0])},
        Kind.SCENE: _scene,
        Kind.EVENTS: _events,
        Kind.STUDY: _study,
        Kind.OVERLAY: partial(_each_side, _overlay),
        Kind.LABEL: lambda p: {"hemisphere": side_of(p), "vertices": len(read_label(p))},
        Kind.ANNOTATION: partial(_each_side, _annotation),
        Kind.LTA: _lta,
        Kind.REGISTER_DAT: _register_dat,
        Kind.AFFINE: _affine,
        Kind.MOTION: _motion,
    }
    if kind not in readers:
        raise InputError(f"is {kind.value}", path)
    facts = {"path": str(path), "kind": kind.name.lower(), **readers[kind](path)}
    if history := read_history(path):
        facts |= {"written_by": f"surfscope {history.release}", "commands": history.lines()}
        facts |= {"gaps": list(history.gaps)} if history.gaps else {}
    return facts


def _grid(grid: Grid | None) -> Facts | None:
    if grid is None:
        return None
    return {
        "shape": list(grid.shape),
        "voxel_size_mm": grid.voxel_size.tolist(),
        "orientation": "".join(aff2axcodes(grid.voxel_to_scanner)),
        "c_ras": grid.centre.tolist(),
        "voxel_to_scanner": grid.voxel_to_scanner.tolist(),
    }


def _range(frames: Any) -> list[float] | None:
    finite = (frame[np.isfinite(frame)] for frame in frames)
    ends: Array = np.array([(values.min(), values.max()) for values in finite if values.size])
    return [float(ends.min()), float(ends.max())] if ends.size else None


def _surface(hemisphere: Hemisphere) -> Facts:
    points, mesh = hemisphere.white, hemisphere.mesh
    lengths = np.linalg.norm(points[mesh.edges[:, 0]] - points[mesh.edges[:, 1]], axis=1)
    is_patch = is_flattened_region(hemisphere.files["white"])
    return {
        "hemisphere": hemisphere.side,
        "vertices": mesh.n_vertices,
        "faces": len(mesh.faces),
        "area_mm2": float(vertex_areas(points, mesh.faces).sum()),
        "mean_edge_mm": float(lengths.mean()),
        "frame": "the plane of a flattened region" if is_patch else hemisphere.frame.how,
        "bounds_scanner_mm": [points.min(axis=0).tolist(), points.max(axis=0).tolist()],
        "anatomy": _grid(hemisphere.frame.anatomy),
    }


def _volume(path: Path) -> Facts:
    volume = timed_volume(load_volume(path), RunFiles(path))
    facts = {"frames": volume.n_frames, "tr_s": volume.tr, "range": _range(volume.frames())}
    more = {"template": volume.template} if volume.template else {}
    return {
        **(_grid(volume.grid) or {}),
        **facts,
        **_timing(volume.timing),
        "frame": volume.how,
        **more,
    }


def _each_side(read: Callable[[Path, Wanted], Facts], path: Path) -> Facts:
    sides = sides_of(path)
    return {side: read(path, {side: 0}) for side in sides} if sides[1:] else read(path, {})


def _values_too(path: Path) -> Facts:
    return {"values": _overlay(path, {})} if holds_mesh_and_values(path) else {}


def _overlay(path: Path, wanted: Wanted) -> Facts:
    stored = read_overlay(path, wanted)
    frames, count = stored.values.shape
    found = stored.on(Mesh(np.zeros((0, 3), np.int32), count), path)
    facts = {"hemisphere": stored.side, "vertices": count, "frames": frames, "tr_s": found.tr}
    facts |= {"content": stored.content} if stored.content else {}
    return {**facts, "range": _range(found.values), **_timing(found.timing)}


def _timing(timing: Timing | None) -> Facts:
    if timing is None or not timing.says_anything:
        return {}
    doubt = f" Note that {timing.doubt}." if timing.doubt else ""
    return {"timing": timing.sentence() + doubt}


def _annotation(path: Path, wanted: Wanted) -> Facts:
    found, side = read_annotation(path, wanted), next(iter(wanted or sides_of(path)), None)
    return {"hemisphere": side, "vertices": len(found.ids), "regions": list(found.names)}


def _lta(path: Path) -> Facts:
    lta = read_lta(path)
    return {
        "type": lta.type,
        "frame": "source scanner RAS to destination scanner RAS",
        "matrix": lta.source_to_destination.tolist(),
        "source": _grid(lta.source),
        "destination": _grid(lta.destination),
    }


def _register_dat(path: Path) -> Facts:
    matrix = read_register_dat(path)[0]
    return {"frame": "anatomical tkr RAS to functional tkr RAS", "matrix": matrix.tolist()}


def _affine(path: Path) -> Facts:
    if (found := registration_format(path)) is None:
        return {"format": "unknown; give --reg-format", "matrix": _table(path).tolist()}
    matrix = read_affine(path, found)
    return {"format": found, "frame": AFFINES[found].frame, "matrix": matrix.tolist()}


def _motion(path: Path) -> Facts:
    if (found := motion_format(path)) is None:
        frames, columns = _table(path).shape
        return {"format": "unknown; give --motion-format", "frames": frames, "columns": columns}
    return {"format": found, "frames": len(read_motion(path, found))}


def _table(path: Path) -> Array:
    with reading(path, "table"):
        return parse_table(content_lines(read_text(path)))


def _warp(path: Path) -> Facts:
    if not plain_name(path).endswith(".grad"):
        return _volume(path)
    read_coil(path)
    return {"frame": "spherical harmonics about the isocentre, head first and supine"}


def _events(path: Path) -> Facts:
    events = load_events(path)
    last = max((event.onset + event.duration for event in events), default=0.0)
    counts = Counter(event.trial_type for event in events)
    return {
        "trial_types": dict(sorted(counts.items())),
        "total_s": sum(e.duration for e in events),
        "last_end_s": last,
    }


def _study(path: Path) -> Facts:
    study = load_study(path)
    runs = Counter(run.system for run in study.runs)
    shared = study.first
    facts = {"runs": dict(runs), "contrasts": shared.contrasts, "strategies": [*shared.strategies]}
    return facts if is_of_one_subject(study) else {"subjects": list(study.subjects), **facts}


def _scene(path: Path) -> Facts:
    with reading(path, "scene", any_types=True):
        content = read_archive(path)[0]
        return {
            "version": content["version"],
            "layers": [layer["name"] for layer in content["layers"]],
        }
