"""The meshes, runs and layers of a saved scene."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from analysis.errors import InputError
from analysis.geometry.grid import is_invertible
from analysis.geometry.maps import Annotation, SurfaceMap
from analysis.geometry.mesh import Mesh
from analysis.geometry.subdivide import MAX_LEVELS, insert_vertices, subdivide
from analysis.geometry.timing import Timing
from analysis.io.label_tables import LabelTable
from analysis.io.overlays import read_overlay
from analysis.io.runs import open_run
from analysis.progress import Progress
from analysis.sampling.motion import Motion
from analysis.sampling.recipe import Recipe
from analysis.sampling.run import Run, Volume
from analysis.sampling.run_files import RunFiles
from analysis.types import Array
from viewer.model.colours import COLORMAPS
from viewer.model.layers import Display, Layer, MapLayer, RegionLayer, Regions, ScalarLayer
from viewer.model.new_layers import voxel_layer
from viewer.model.scene import Scene
from viewer.model.scene_file import RUN_PARTS
from viewer.model.stored_findings import FindingReader
from viewer.model.voxel_layers import Missed, MissedLayer, Passage, VoxelLayer

RUN_FILES = ("volume", *RunFiles.PATHS)
Arrays = Callable[[str], Array]
Files = Callable[[str], Path]


def typed(kind: Any, fields: Mapping[str, Any]) -> Any:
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


def require(consistent: Any) -> None:
    """Refuse a scene that contradicts itself."""
    if not consistent:
        raise ValueError("its arrays do not fit its surfaces")


def numbered(items: list[Any], number: int | None) -> Any:
    """None for no number."""
    return None if number is None else items[number]


class PartReader:
    """Reads them for a ``scene`` that has its hemispheres. Layers refer to ``meshes`` and ``runs``
    by number, so those are filled in first."""

    def __init__(self, scene: Scene, array: Arrays, file: Files, made: FindingReader) -> None:
        self._scene, self._array, self._file, self._made = scene, array, file, made
        self.meshes: list[Mesh] = []
        self.runs: list[Run | None] = []

    def mesh(self, entry: dict[str, Any]) -> Mesh:
        """An original mesh, or a refinement of one."""
        mesh = self._scene.hemispheres[entry["side"]].mesh
        if entry["levels"]:
            require(0 < entry["levels"] <= MAX_LEVELS)
            return subdivide(
                mesh,
                entry["levels"],
                self._array(entry["region"]).astype(bool).reshape(len(mesh.faces)),
            )
        if "faces" not in entry:
            return mesh
        faces = self._array(entry["faces"]).astype(int).ravel()
        require(0 <= faces.min() <= faces.max() < len(mesh.faces))
        return insert_vertices(
            mesh, faces, self._array(entry["positions"]).astype(float).reshape(len(faces), 3)
        )

    def run(self, entry: dict[str, Any], progress: Progress) -> Run:
        """With the registration and motion that only the scene holds."""
        fields: dict[str, Any] = {
            k: self._file(v) if k in RUN_FILES else v for k, v in entry["files"].items()
        }
        before = None
        if "data" in entry:
            volume = Volume.from_array(
                self._array(entry["data"]), np.reshape(entry["matrix"], (4, 4)), entry["tr"]
            )
            before = Run(replace(volume, name=str(entry["name"])))
        run = open_run(
            RunFiles(**fields), next(iter(self._scene.hemispheres.values())), progress, before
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
            self.note_origin(getattr(run, name), entry.get("origins", {}).get(name))
        return run

    def note_origin(self, part: object, entry: dict[str, Any] | None) -> None:
        """Record the command that made ``part``, if the scene kept it."""
        if (origin := self._made.origin(entry)) and part is not None:
            self._scene.note_origin(part, origin)

    def _needed_run(self, number: int) -> Run:
        if (run := self.runs[number]) is None:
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

    def layer(self, entry: dict[str, Any], progress: Progress) -> Layer:
        """Of any kind, with its display."""
        sides = {
            side: (found, self.meshes[found["mesh"]]) for side, found in entry["sides"].items()
        }
        require(
            sides
            and all(
                mesh.original is self._scene.hemispheres[s].mesh for s, (_, mesh) in sides.items()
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
                require(-1 <= ids.min() <= ids.max() < len(names))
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
            hemispheres = {side: self._scene.hemispheres[side] for side in sides}
            layer = voxel_layer("", hemispheres, self._needed_run(entry["placed"]), progress)
        display = typed(Display, entry["display"])
        require(display.colormap in COLORMAPS and np.shape(display.colour or (0, 0, 0)) == (3,))
        if isinstance(layer, VoxelLayer) and "in_slices" not in entry["display"]:
            display = replace(display, in_slices=entry["run"] != entry["placed"])
        layer.name, layer.role, layer.run = (
            str(entry["name"]),
            entry["role"],
            numbered(self.runs, entry["run"]),
        )
        layer.recipe = entry["recipe"] and typed(Recipe, entry["recipe"])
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
