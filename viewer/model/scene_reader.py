"""Opening a saved scene. What cannot be found or read is left out, with a warning."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from analysis.errors import InputError, warn
from analysis.io.files import reading
from analysis.io.formats.archive import read_archive
from analysis.progress import Progress, each, part
from analysis.sampling.recipe import Recipe
from viewer.model.camera import Camera
from viewer.model.cortex import Cortex, all_inflated
from viewer.model.layers import RegionLayer
from viewer.model.scene import Scene
from viewer.model.scene_file import VERSION
from viewer.model.sketch import Sketch
from viewer.model.slice_look import SliceLook
from viewer.model.stored_cortex import stored_hemisphere, stored_patch
from viewer.model.stored_findings import FindingReader
from viewer.model.stored_parts import RUN_FILES, PartReader, numbered, typed
from viewer.model.viewpoint import Spot, View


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
                for key in RUN_FILES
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
                s: Cortex.of(
                    stored_hemisphere(s, content["hemispheres"][s], self._array, self._file, step)
                )
                for s, step in each(sides, part(progress, 0, 0.5))
            }
            inflated = {side: cortices[side] for side in content.get("inflated", ())}
            cortices |= all_inflated(inflated, part(progress, 0.5, 0.5))
            for side, entry in content.get("patches", {}).items():
                cortices[side] = cortices[side].with_patch(
                    stored_patch(cortices[side], entry, self._array)
                )
            scene.set_subject(cortices, str(content["title"]), bool(content["simulated"]))
            made = FindingReader(content.get("steps", []), self._named_in_step)
            parts = PartReader(scene, self._array, self._file, made)
            for side, cortex in cortices.items():
                parts.note_origin(
                    cortex.hemisphere.mesh, content["hemispheres"][side].get("origin")
                )
            parts.meshes = [parts.mesh(entry) for entry in content["meshes"]]
            parts.runs = [
                self._optional(parts.run, x, step)
                for x, step in each(content["runs"], part(progress, 0.5, 0.6))
            ]
            layers = [
                self._optional(parts.layer, x, step)
                for x, step in each(content["layers"], part(progress, 0.6, 1))
            ]
            scene.layers = [layer for layer in layers if layer]
            volumes = [run and run.volume for run in (parts.runs[n] for n in content["open_runs"])]
            for name, entry in content.get("findings", {}).items():
                scene.findings[name] = made.finding(entry, layers, volumes)
            scene.runs = [run for n in content["open_runs"] if (run := parts.runs[n])]
            scene.run = numbered(parts.runs, content["current_run"]) or next(iter(scene.runs), None)
            scene.selected, label = (
                numbered(layers, content[key]) for key in ("selected", "label")
            )
            scene.label = label if isinstance(label, RegionLayer) else None
            compared = [layers[n] for n in content["compared"]]
            scene.compared = tuple(compared) if all(compared) else ()
            scene.meshes = {side: parts.meshes[content["meshes_in_use"][side]] for side in cortices}
            scene.recipe, scene.view = (
                typed(Recipe, content["recipe"]),
                typed(View, content["view"]),
            )
            scene.narrowed = bool(content.get("narrowed"))
            older = {"layout": "row"} if self.window.get("slices") else {}
            scene.slices = typed(SliceLook, content.get("slices", older))
            scene.camera = typed(Camera, content["camera"])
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
    def _optional(read: Any, entry: dict[str, Any], progress: Progress) -> Any:
        try:
            progress(0, "Opening the scene")
            return read(entry, progress)
        except InputError as error:
            warn(f"{entry.get('name', 'A volume')} is left out: {error}")
            return None
