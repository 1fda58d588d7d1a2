"""Saving a scene. Files are named by relative path; what has no file is stored within."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from analysis.geometry.hemisphere import Flat, Hemisphere
from analysis.geometry.mesh import Mesh
from analysis.io.files import relative_to
from analysis.io.formats.archive import write_archive
from analysis.sampling.run import Run
from analysis.types import Array
from viewer.model.layers import Layer, MapLayer, RegionLayer, ScalarLayer
from viewer.model.origin import Origins
from viewer.model.scene import Scene
from viewer.model.stored_findings import FindingWriter
from viewer.model.voxel_layers import MissedLayer, VoxelLayer

VERSION = 5
EXTENSION = ".surfscope"
RUN_PARTS = ("volume", "anatomy_to_scanner", "motion")
"""What a command can make of a run."""


def save_scene(path: Path, scene: Scene, window: dict[str, Any] | None = None) -> None:
    """Write ``scene``. ``window`` has the ``size`` of the picture, whether that is the ``whole``
    layout or the 3D view alone, the ``theme``, and the ``study`` that is open."""
    writer = _Writer(path.absolute().parent, scene.origins)
    layers = [layer for layer in scene.layers if not layer.passing]

    def number(layer: Layer | None) -> int | None:
        return layers.index(layer) if layer in layers else None

    spot, sketch = scene.cursor, scene.sketch
    content = {
        "format": "surfscope scene",
        "version": VERSION,
        "title": scene.title,
        "simulated": scene.simulated,
        "hemispheres": {side: writer.hemisphere(h) for side, h in scene.hemispheres.items()},
        "open_runs": [writer.run(run) for run in scene.runs],
        "current_run": writer.run(scene.run),
        "recipe": asdict(scene.recipe),
        "layers": [writer.layer(layer) for layer in layers],
        "label": number(scene.label),
        "selected": number(scene.selected),
        "compared": [number(layer) for layer in scene.compared],
        "meshes_in_use": {side: writer.mesh(side, mesh) for side, mesh in scene.meshes.items()},
        "view": asdict(scene.view),
        "narrowed": scene.narrowed,
        "inflated": [side for side, cortex in scene.cortices.items() if 2 in cortex.stops],
        "patches": {side: writer.patch(flat) for side, flat in scene.patches.items()},
        "slices": asdict(scene.slices),
        "camera": asdict(scene.camera),
        "cursor": spot
        and {"side": spot.side, "face": int(spot.face), "position": spot.position.tolist()},
        "point": None if scene.point is None else scene.point.tolist(),
        "sketch": sketch and {"side": sketch.side, "waypoints": list(sketch.waypoints)},
        "window": {key: writer.file(value) for key, value in (window or {}).items()},
        "findings": {
            name: writer.made.finding(x, layers, [run.volume for run in scene.runs])
            for name, x in scene.findings.items()
        },
        "steps": writer.made.steps,
        "runs": list(writer.runs.values()),
        "meshes": list(writer.meshes.values()),
    }
    write_archive(path, content, writer.arrays)


class _Writer:
    """Turns objects into JSON, and collects the arrays, runs and meshes that they refer to."""

    def __init__(self, folder: Path, origins: Origins) -> None:
        self._folder, self._origins = folder, origins
        self.made = FindingWriter(self.file)
        self.arrays: dict[str, Array] = {}
        self.runs: dict[Run, dict[str, Any]] = {}
        self.meshes: dict[Mesh, dict[str, Any]] = {}

    def file(self, value: Any) -> Any:
        return relative_to(value, self._folder) if isinstance(value, Path) else value

    def array(self, values: Array | None) -> str | None:
        if values is None:
            return None
        self.arrays[name := f"{len(self.arrays)}.npy"] = np.asarray(values)
        return name

    def patch(self, flat: Flat) -> dict[str, Any]:
        points, kept = self.array(flat.points), self.array(flat.kept)
        return {"points": points, "kept": kept, "true_to": flat.true_to}

    def hemisphere(self, found: Hemisphere) -> dict[str, Any]:
        if found.files:
            files = {
                role: self.file(path)
                for role, path in found.files.items()
                if role not in ("curv", "thickness")
            }
            return {"files": files, "vertices": found.mesh.n_vertices, "frame": found.frame.asked}
        named = {**found.surfaces, "faces": found.mesh.faces, "curvature": found.curvature}
        named |= {"flat": found.flat.points, "kept": found.flat.kept} if found.flat else {}
        grid = found.frame.anatomy
        anatomy = grid and {"shape": grid.shape, "matrix": grid.voxel_to_scanner.tolist()}
        return {
            "arrays": {name: self.array(values) for name, values in named.items()},
            "anatomy": anatomy,
            "true_to": found.flat.true_to if found.flat else "",
            "origin": self.made.origin(self._origins.of(found.mesh)),
        }

    def mesh(self, side: str, mesh: Mesh) -> int:
        if mesh not in self.meshes:
            entry: dict[str, Any] = {"side": side, "levels": mesh.levels}
            if (origin := mesh.origin) is not None and mesh.levels:
                entry["region"] = self.array(origin.region)
            elif origin is not None:
                entry |= {
                    "faces": self.array(origin.host_faces),
                    "positions": self.array(origin.weights),
                }
            self.meshes[mesh] = entry
        return list(self.meshes).index(mesh)

    def run(self, run: Run | None) -> int | None:
        if run is None:
            return None
        if run not in self.runs:
            volume = run.volume
            entry: dict[str, Any] = {
                "files": {k: self.file(v) for k, v in run.source.given().items()}
            }
            if run.source.volume is None:
                entry |= {
                    "data": self.array(np.stack(list(volume.frames()), axis=-1)),
                    "name": volume.name,
                    "tr": volume.tr,
                }
                entry["matrix"] = run.grid.voxel_to_scanner.tolist()
            if not run.source.is_registered:  # it may have been fitted or nudged
                entry["anatomy_to_scanner"] = run.anatomy_to_scanner.tolist()
            if run.source.motion is None and run.motion not in (None, volume.own_motion):
                entry["motion"] = self.array(run.motion.reference_to_frame)
            entry["origins"] = {
                name: self.made.origin(origin)
                for name in RUN_PARTS
                if (origin := self._origins.of(getattr(run, name)))
            }
            self.runs[run] = entry
        return list(self.runs).index(run)

    def layer(self, layer: Layer) -> dict[str, Any]:
        entry: dict[str, Any] = {
            "name": layer.name,
            "display": asdict(layer.display),
            "run": self.run(layer.run),
        }
        entry |= {
            "role": layer.role if isinstance(layer.role, str) else None,
            "files": [self.file(p) for p in layer.files],
        }
        entry["origin"] = self.made.origin(layer.origin)
        entry["recipe"] = layer.recipe and asdict(layer.recipe)
        entry |= {
            key: getattr(layer, key)
            for key in ("unit", "unresolved", "drawn")
            if hasattr(layer, key)
        }
        if isinstance(layer, ScalarLayer) and (table := layer.table) is not None:
            rows = [[key, name, table.colours[key]] for key, name in table.names.items()]
            entry["table"] = {"rows": rows, "source": table.source}
        sides: dict[str, dict[str, Any]] = {
            side: {"mesh": self.mesh(side, mesh)} for side, mesh in layer.meshes.items()
        }
        for side, part in sides.items():
            if isinstance(layer, MapLayer):
                entry["kind"], found = "map", layer.maps[side]
                part |= {"tr": found.tr, "holds_ids": found.holds_ids, "period": found.period}
                part["names"] = found.names
                if found.timing is not None and found.path not in layer.files:
                    weights = self.array(found.timing.weights)
                    part["timing"] = vars(found.timing) | {"weights": weights}
                part |= (
                    {"file": self.file(found.path)}
                    if found.path in layer.files
                    else {"values": self.array(found.values)}
                )
            elif isinstance(layer, RegionLayer):
                entry["kind"], regions = "regions", layer.regions[side].annotation
                part |= {
                    "ids": self.array(regions.ids),
                    "names": regions.names,
                    "colours": regions.colours.tolist(),
                }
            elif isinstance(layer, MissedLayer):
                entry["kind"], missed = "missed", layer.missed[side]
                part |= {
                    "mask": self.array(missed.mask),
                    "surfaces": self.array(missed.passage.surfaces),
                    "run": self.run(missed.passage.run),
                }
            elif isinstance(layer, VoxelLayer):
                entry |= {"kind": "voxels", "placed": self.run(layer.placed)}
        return entry | {"sides": sides}
