"""The Footprint page: where the value at the cursor came from."""

from functools import partial
from typing import Any

import numpy as np

from analysis.geometry.maps import SurfaceMap
from analysis.progress import Progress
from analysis.quality.blur import MEASURES
from analysis.quality.footprint import Footprint, vertex_footprint, voxel_reach
from analysis.sampling.meshing import refine
from viewer.model import command_line
from viewer.model.comparing import footprint_layer, reach_layer
from viewer.model.events import INPUTS, Change
from viewer.model.inputs import Inputs
from viewer.model.layers import Layer
from viewer.model.probe import voxel_at_cursor
from viewer.model.viewpoint import Spot
from viewer.qt.recipe_editor import RecipeEditor
from viewer.qt.tabs.base import AnalysisTab, readied
from viewer.qt.widgets import Facts, Text, button
from viewer.qt.workspace import Workspace


class FootprintTab(AnalysisTab):
    """While this page is open it follows every click."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Trace the cursor", "Tracing")
        self._asked: list[command_line.Word] = []
        self.facts = Facts()
        self.zoom = button(
            "Zoom in on it", self._zoom, "On the folded surface, where voxels show as cubes"
        )
        how = Text(
            "Click a vertex for the voxels that feed it, or a voxel in a slice for the "
            "vertices that it feeds.",
            "hint",
        )
        self.recipe = RecipeEditor(workspace)
        self.arrange([self.recipe, how], [self.facts, self.zoom])
        self.scene.events.on(Change.CURSOR | Change.RECIPE, self._follow)

    def lacks(self) -> str:
        return super().lacks() or ("Click a vertex or a voxel." if self.scene.point is None else "")

    def words(self) -> list[command_line.Word]:
        return ["footprint", *command_line.pipeline_words(self.scene), *self._asked]

    def forget(self) -> None:
        if layer := self.scene.find_layer("footprint"):
            self.scene.remove_layer(layer)

    def showEvent(self, event: Any) -> None:
        if self.scene.run is not None:
            self.workspace.slices_wanted.emit()
        self._follow()

    def _follow(self) -> None:
        self.refresh()
        if self.isVisible() and not self.lacks():
            self.run()

    def run(self) -> None:
        scene, inputs = self.scene, self.scene.inputs()
        spot, voxel = scene.cursor if scene.on_surface else None, voxel_at_cursor(scene)
        if spot is not None and spot.side in inputs.hemispheres:
            work = partial(self._of_vertex, inputs, spot)
        elif spot is None and voxel is not None:
            work = partial(self._of_voxel, inputs, voxel)
        else:
            self._show(None, "The cursor is outside the volume or the region.", [], [])
            return
        self.workspace.jobs.start(
            "",
            work,
            lambda found: self._show(*found),
            INPUTS | Change.CURSOR,
            failed=lambda error: self._show(None, f"{error}.".capitalize(), [], []),
        )

    @staticmethod
    def _of_vertex(inputs: Inputs, spot: Spot, progress: Progress) -> tuple[Any, ...]:
        hemisphere, label, run = (
            inputs.hemispheres[spot.side],
            inputs.labels.get(spot.side),
            inputs.run,
        )
        assert run is not None
        mesh = refine(hemisphere, inputs.recipe, run=run, label=label, progress=progress)
        corners, weights = mesh.locate(np.array([spot.face]), spot.position[None])
        vertex = int(corners[0, weights.argmax()])
        found: Footprint = vertex_footprint(
            hemisphere, run, inputs.recipe, vertex=vertex, label=label, progress=progress
        )
        rows = [
            [f"Voxel {i}, {j}, {k}", f"{w:.1%}"]
            for (i, j, k), w in zip(found.voxels[:3], found.weights, strict=False)
        ]
        if len(found.voxels) > 3:
            rows.append([f"{len(found.voxels) - 3} more", f"{found.weights[3:].sum():.1%}"])
        rows += [
            [MEASURES[name][0], f"{found.blur[name]:.2f} mm"]
            for name in ("psf_fwhm", "displacement")
        ]
        finding = found.sentence()
        if run.motion is not None:
            finding += f" Weights are of frame {found.frame}."
        return (
            readied(footprint_layer(inputs, spot.side, found)),
            finding,
            rows,
            ["--hemi", spot.side, "--vertex", vertex],
            {spot.side: mesh},
        )

    @staticmethod
    def _of_voxel(inputs: Inputs, voxel: tuple[int, ...], progress: Progress) -> tuple[Any, ...]:
        maps: dict[str, SurfaceMap] = inputs.analyse(partial(voxel_reach, voxel=voxel), progress)
        weights = np.concatenate(
            [found.values[np.isfinite(found.values)] for found in maps.values()]
        )
        name, asked = f"Voxel {', '.join(map(str, voxel))}", ["--voxel", ",".join(map(str, voxel))]
        if not len(weights):
            return None, f"{name} feeds no vertex under this recipe.", [], asked
        finding = (
            f"{name} feeds {len(weights)} vertices, and makes up to {weights.max():.0%} of one."
        )
        return readied(reach_layer(maps)), finding, [], asked

    def _show(
        self,
        layer: Layer | None,
        finding: str,
        rows: list[list[str]],
        asked: list[command_line.Word],
        meshes: Any = None,
    ) -> None:
        self._asked = asked
        if layer is None:
            self.forget()
        else:
            if self.scene.find_layer("footprint") is None:
                self.workspace.slices_zoomed.emit()
            self.scene.add_layer(layer)
            self.scene.set_meshes(meshes or layer.meshes)
        self.facts.show_rows(rows)
        self.present(finding)

    def _zoom(self) -> None:
        scene = self.scene
        if spot := scene.cursor:
            scene.set_view(morph=scene.recipe.typical_depth)
            scene.look_at(spot.side, scene.hemispheres[spot.side].mesh.faces[spot.face], 1.2)
            self.workspace.slices_zoomed.emit()
