"""Opening a saved scene. What cannot be found or read is left out, with a warning."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from analysis.errors import InputError, warn
from analysis.geometry.flattening.measure import SURFACES
from analysis.geometry.grid import Grid, is_invertible
from analysis.geometry.hemisphere import Flat, Frame, Hemisphere
from analysis.geometry.maps import Annotation, SurfaceMap
from analysis.geometry.mesh import Mesh
from analysis.geometry.subdivide import MAX_LEVELS, insert_vertices, subdivide
from analysis.geometry.timing import Timing
from analysis.io.files import reading
from analysis.io.formats.archive import read_archive
from analysis.io.label_tables import LabelTable
from analysis.io.overlays import read_overlay
from analysis.io.runs import open_run
from analysis.io.subject import load_hemisphere
from analysis.progress import Progress, each, part
from analysis.sampling.motion import Motion
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import Run, Volume
from analysis.sampling.run_files import RunFiles
from viewer.model.camera import Camera
from viewer.model.colours import COLORMAPS
from viewer.model.cortex import Cortex, all_inflated
from viewer.model.layers import Display, Layer, MapLayer, RegionLayer, Regions, ScalarLayer
from viewer.model.new_layers import voxel_layer
from viewer.model.scene import Scene
from viewer.model.scene_file import RUN_PARTS, VERSION
from viewer.model.sketch import Sketch
from viewer.model.slice_look import SliceLook
from viewer.model.stored_findings import FindingReader
from viewer.model.viewpoint import Spot, View
from viewer.model.voxel_layers import Missed, MissedLayer, Passage, VoxelLayer

_RUN_FILES = ("volume", *RunFiles.PATHS)


def _typed(kind: Any, fields: Mapping[str, Any]) -> Any:
    """A dataclass from JSON, which has lists for tuples; a field of the wrong type is refused."""
    values = {
        key: tuple(value) if isinstance(value, list) else value for key, value in fields.items()
    }
    for key, value in values.items():
        usual = getattr(kind(), key)
        if isinstance(usual, float | tuple) and key != "depths":
            if np.shape(value) != np.shape(usual) or not np.isfinite(value).all():
                raise ValueError(f"{key} is {value!r}")
        elif isinstance(usual, bool) and not isinstance(value, bool):
            raise ValueError(f"{key} is {value!r}")
    try:
        return kind(**values)
    except TypeError as error:
        raise ValueError(error) from error


def _table(entry: dict[str, Any]) -> LabelTable:
    names = {int(key): str(name) for key, name, _ in entry["rows"]}
    colours = {int(key): (r % 256, g % 256, b % 256) for key, _, (r, g, b) in entry["rows"]}
    return LabelTable(names, colours, str(entry["source"]))


class SavedScene:
    """Make it to learn which files are ``missing``, fill in ``moved``, ``read`` on any thread, then
    ``apply`` on the GUI thread."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.moved: dict[Path, Path] = {}
        self._moved_folders: list[tuple[Path, Path]] = []
        self.scene = Scene()
        with reading(path, "scene", any_types=True):
            self._content, self._array = read_archive(path)
            content = self._content
            if content["version"] > VERSION:
                raise InputError(
                    f"is of version {content['version']}; this surfscope reads up to {VERSION}"
                )
            names = [
                name
                for found in content["hemispheres"].values()
                for name in found.get("files", {}).values()
            ]
            names += [
                run["files"][key]
                for run in content["runs"]
                for key in _RUN_FILES
                if key in run["files"]
            ]
            names += [
                side["file"]
                for x in content["layers"]
                for side in x["sides"].values()
                if "file" in side
            ]
            self.missing = [
                path for path in dict.fromkeys(map(self._file, names)) if not path.exists()
            ]
            self.window: dict[str, Any] = dict(content["window"])
            if "size" in self.window:
                self.window["size"] = tuple(max(int(self.window["size"][n]), 16) for n in (0, 1))
            if self.window.get("study"):
                self.window["study"] = self._file(self.window["study"])

    def _file(self, name: str) -> Path:
        path = Path(os.path.normpath(self.path.absolute().parent.resolve() / name))
        return self.moved.get(path, path)

    def _named_in_step(self, name: str) -> Path:
        """A command may name a file or a folder that the scene does not open."""
        path = self._file(name)
        for before, after in self._moved_folders:
            moved = after / path.relative_to(before) if path.is_relative_to(before) else path
            if moved.exists() and not path.exists():
                return moved
        return path

    def relocate(self, old: Path, new: Path) -> None:
        """Take ``new`` for the missing file ``old``, and look for the others in the same way."""
        self.moved[old] = new
        for before, after in zip(old.parents, new.parents, strict=False):
            self._moved_folders.append((before, after))
            for other in self.missing:
                if (
                    other.is_relative_to(before)
                    and (found := after / other.relative_to(before)).exists()
                ):
                    self.moved.setdefault(other, found)

    def read(self, progress: Progress) -> "SavedScene":
        """Read the files and arrays into ``scene``."""
        content, scene = self._content, self.scene
        with reading(self.path, "scene", any_types=True):
            sides = list(content["hemispheres"])
            cortices = {
                s: Cortex.of(self._hemisphere(s, step))
                for s, step in each(sides, part(progress, 0, 0.5))
            }
            inflated = {side: cortices[side] for side in content.get("inflated", ())}
            cortices |= all_inflated(inflated, part(progress, 0.5, 0.5))
            for side, entry in content.get("patches", {}).items():
                cortices[side] = cortices[side].with_patch(self._patch(cortices[side], entry))
            scene.set_subject(cortices, str(content["title"]), bool(content["simulated"]))
            self._made = FindingReader(content.get("steps", []), self._named_in_step)
            for side, cortex in cortices.items():
                self._note_origin(
                    cortex.hemisphere.mesh, content["hemispheres"][side].get("origin")
                )
            self._meshes = [self._mesh(entry) for entry in content["meshes"]]
            self._runs = [
                self._optional(self._run, x, step)
                for x, step in each(content["runs"], part(progress, 0.5, 0.6))
            ]
            layers = [
                self._optional(self._layer, x, step)
                for x, step in each(content["layers"], part(progress, 0.6, 1))
            ]
            scene.layers = [layer for layer in layers if layer]
            volumes = [run and run.volume for run in (self._runs[n] for n in content["open_runs"])]
            for name, entry in content.get("findings", {}).items():
                scene.findings[name] = self._made.finding(entry, layers, volumes)
            scene.runs = [run for n in content["open_runs"] if (run := self._runs[n])]
            scene.run = self._numbered(self._runs, content["current_run"]) or next(
                iter(scene.runs), None
            )
            scene.selected, label = (
                self._numbered(layers, content[key]) for key in ("selected", "label")
            )
            scene.label = label if isinstance(label, RegionLayer) else None
            compared = [layers[n] for n in content["compared"]]
            scene.compared = tuple(compared) if all(compared) else ()
            scene.meshes = {side: self._meshes[content["meshes_in_use"][side]] for side in cortices}
            scene.recipe, scene.view = (
                _typed(Recipe, content["recipe"]),
                _typed(View, content["view"]),
            )
            scene.narrowed = bool(content.get("narrowed"))
            older = {"layout": "row"} if self.window.get("slices") else {}
            scene.slices = _typed(SliceLook, content.get("slices", older))
            scene.camera = _typed(Camera, content["camera"])
            if min(scene.camera.span) <= 0:
                raise ValueError("its camera sees nothing")
            if spot := content["cursor"]:
                scene.cursor = Spot(
                    spot["side"], int(spot["face"]), np.array(spot["position"], float)
                )
                scene.drawn_at(scene.cursor)
            scene.point = (
                None if content["point"] is None else np.array(content["point"], float).reshape(3)
            )
            if sketch := content["sketch"]:
                scene.sketch = Sketch.through(
                    cortices[sketch["side"]], tuple(map(int, sketch["waypoints"]))
                )
        return self

    def apply(self, scene: Scene) -> None:
        """Replace what ``scene`` has open."""
        scene.take_over(self.scene)
        scene.note_saved(self.path, scene.layers)
        scene.edited = bool(self.moved)

    @staticmethod
    def _numbered(items: list[Any], number: int | None) -> Any:
        return None if number is None else items[number]

    @staticmethod
    def _optional(read: Any, entry: dict[str, Any], progress: Progress) -> Any:
        try:
            progress(0, "Opening the scene")
            return read(entry, progress)
        except InputError as error:
            warn(f"{entry.get('name', 'A volume')} is left out: {error}")
            return None

    def _hemisphere(self, side: str, progress: Progress) -> Hemisphere:
        entry = self._content["hemispheres"][side]
        if "files" in entry:
            files = {role: self._file(name) for role, name in entry["files"].items()}
            for role in [role for role in files if role != "white" and not files[role].exists()]:
                warn("does not exist, and is left out", files.pop(role))
            found = load_hemisphere(
                **files, side=side, surface_frame=entry.get("frame"), progress=progress
            )
            if found.mesh.n_vertices != entry["vertices"]:
                raise InputError(
                    f"has {found.mesh.n_vertices:,} vertices; the scene was made on "
                    f"{entry['vertices']:,}",
                    files["white"],
                )
            return found
        arrays = {name: self._array(member) for name, member in entry["arrays"].items() if member}
        faces, count = arrays.pop("faces").astype(np.int32), len(arrays["white"])
        shapes: dict[str, Any] = {
            name: values.reshape(count, 3)
            for name, values in arrays.items()
            if name in ("white", "pial", "inflated")
        }
        self._require(
            faces.ndim == 2 and faces.shape[1] == 3 and 0 <= faces.min() <= faces.max() < count
        )
        flat, true_to = None, entry.get("true_to", "")
        self._require(true_to in ("", *SURFACES))
        if "flat" in arrays:
            flat = Flat(
                arrays["flat"].reshape(count, 2), arrays["kept"].reshape(len(faces)), true_to
            )
        grid = entry["anatomy"] and Grid(
            tuple(entry["anatomy"]["shape"]), np.array(entry["anatomy"]["matrix"])
        )
        frame = Frame("tkr" if grid else "scanner", grid, "stored in the scene")
        return Hemisphere(
            side,
            Mesh(faces, count),
            **shapes,
            curvature=arrays.get("curvature"),
            frame=frame,
            flat=flat,
        )

    def _patch(self, cortex: Cortex, entry: dict[str, Any]) -> Flat:
        mesh = cortex.hemisphere.mesh
        points = self._array(entry["points"]).astype(float).reshape(mesh.n_vertices, 2)
        kept = self._array(entry["kept"]).astype(bool).reshape(len(mesh.faces))
        self._require(kept.any() and np.isfinite(points).all())
        self._require(entry["true_to"] in ("", *SURFACES))
        return Flat(points, kept, entry["true_to"])

    @staticmethod
    def _require(consistent: Any) -> None:
        if not consistent:
            raise ValueError("its arrays do not fit its surfaces")

    def _mesh(self, entry: dict[str, Any]) -> Mesh:
        mesh = self.scene.hemispheres[entry["side"]].mesh
        if entry["levels"]:
            self._require(0 < entry["levels"] <= MAX_LEVELS)
            return subdivide(
                mesh,
                entry["levels"],
                self._array(entry["region"]).astype(bool).reshape(len(mesh.faces)),
            )
        if "faces" not in entry:
            return mesh
        faces = self._array(entry["faces"]).astype(int).ravel()
        self._require(0 <= faces.min() <= faces.max() < len(mesh.faces))
        return insert_vertices(
            mesh, faces, self._array(entry["positions"]).astype(float).reshape(len(faces), 3)
        )

    def _run(self, entry: dict[str, Any], progress: Progress) -> Run:
        fields: dict[str, Any] = {
            k: self._file(v) if k in _RUN_FILES else v for k, v in entry["files"].items()
        }
        before = None
        if "data" in entry:
            volume = Volume.from_array(
                self._array(entry["data"]), np.reshape(entry["matrix"], (4, 4)), entry["tr"]
            )
            before = Run(replace(volume, name=str(entry["name"])))
        run = open_run(
            RunFiles(**fields), next(iter(self.scene.hemispheres.values())), progress, before
        )
        if "anatomy_to_scanner" in entry:
            matrix = np.array(entry["anatomy_to_scanner"], float).reshape(4, 4)
            if not is_invertible(matrix):
                raise ValueError("a registration in it is singular")
            run = replace(run, anatomy_to_scanner=matrix)
        if "motion" in entry:
            run = replace(
                run,
                motion=Motion(
                    self._array(entry["motion"]).reshape(run.volume.n_frames, 4, 4), how="estimated"
                ),
            )
        for name in RUN_PARTS:
            self._note_origin(getattr(run, name), entry.get("origins", {}).get(name))
        return run

    def _note_origin(self, part: object, entry: dict[str, Any] | None) -> None:
        if (origin := self._made.origin(entry)) and part is not None:
            self.scene.note_origin(part, origin)

    def _needed_run(self, number: int) -> Run:
        if (run := self._runs[number]) is None:
            raise InputError("its volume could not be opened")
        return run

    def _map(self, side: str, entry: dict[str, Any], mesh: Mesh) -> SurfaceMap:
        path, timing = self._file(entry["file"]) if "file" in entry else None, None
        if path is None:
            values = self._array(entry["values"]).astype(np.float32)
        else:
            stored = read_overlay(path, {side: mesh.n_vertices})
            values = stored.values
        if values.shape[1:] != (mesh.n_vertices,):
            raise InputError("no longer fits the mesh that it was shown on", path)
        if "timing" in entry:
            timing = self._timing(entry["timing"])
        elif path is not None:
            timing = stored.on(mesh, path).timing
        return SurfaceMap(
            mesh,
            values,
            entry["tr"],
            path,
            entry["holds_ids"],
            entry["period"],
            timing,
            tuple(map(str, entry.get("names", ()))),
        )

    def _timing(self, entry: dict[str, Any]) -> Timing:
        offsets, weights = tuple(map(float, entry["offsets"])), None
        if entry["weights"] is not None:
            weights = self._array(entry["weights"]).astype(np.float16).reshape(len(offsets), -1)
        source, doubt = str(entry["source"]), str(entry["doubt"])
        return Timing(float(entry["start"]), offsets, weights, source, doubt)

    def _layer(self, entry: dict[str, Any], progress: Progress) -> Layer:
        sides = {
            side: (found, self._meshes[found["mesh"]]) for side, found in entry["sides"].items()
        }
        self._require(
            sides
            and all(
                mesh.original is self.scene.hemispheres[s].mesh for s, (_, mesh) in sides.items()
            )
        )
        layer: Layer
        if entry["kind"] == "map":
            maps = {side: self._map(side, found, mesh) for side, (found, mesh) in sides.items()}
            layer = MapLayer(name="", maps=maps)
        elif entry["kind"] == "regions":
            regions = {}
            for side, (found, mesh) in sides.items():
                ids, names = (
                    self._array(found["ids"]).astype(np.int32).reshape(mesh.n_vertices),
                    tuple(map(str, found["names"])),
                )
                self._require(-1 <= ids.min() <= ids.max() < len(names))
                regions[side] = Regions(
                    mesh,
                    Annotation(
                        ids, names, np.array(found["colours"], np.uint8).reshape(len(names), 3)
                    ),
                )
            layer = RegionLayer(name="", regions=regions)
        elif entry["kind"] == "missed":
            missed = {}
            for side, (found, mesh) in sides.items():
                run, surfaces = (
                    self._needed_run(found["run"]),
                    self._array(found["surfaces"]).reshape(mesh.n_vertices, -1, 3),
                )
                missed[side] = Missed(
                    Passage(mesh, surfaces, run),
                    self._array(found["mask"]).astype(bool).reshape(run.grid.shape),
                )
            layer = MissedLayer(name="", missed=missed)
        else:
            hemispheres = {side: self.scene.hemispheres[side] for side in sides}
            layer = voxel_layer("", hemispheres, self._needed_run(entry["placed"]), progress)
        display = _typed(Display, entry["display"])
        self._require(
            display.colormap in COLORMAPS and np.shape(display.colour or (0, 0, 0)) == (3,)
        )
        if isinstance(layer, VoxelLayer) and "in_slices" not in entry["display"]:
            display = replace(display, in_slices=entry["run"] != entry["placed"])
        layer.name, layer.role, layer.run = (
            str(entry["name"]),
            entry["role"],
            self._numbered(self._runs, entry["run"]),
        )
        layer.recipe = entry["recipe"] and _typed(Recipe, entry["recipe"])
        layer.origin = self._made.origin(entry.get("origin"))
        layer.files = tuple(map(self._file, entry["files"]))
        layer.display = replace(
            display, frame=min(max(int(display.frame), 0), getattr(layer, "n_frames", 1) - 1)
        )
        if isinstance(layer, ScalarLayer):
            layer.unit, layer.unresolved = entry.get("unit", layer.unit), entry.get("unresolved")
            layer.table = _table(entry["table"]) if "table" in entry else None
            layer.robust_range()  # sorts its values now, not on the GUI thread
        if isinstance(layer, RegionLayer):
            layer.drawn = entry.get("drawn", False)
        return layer
