"""The Footprint page: where the value at the cursor came from."""

from dataclasses import replace
from typing import Any

import numpy as np

from analysis.errors import InputError
from analysis.progress import Progress
from analysis.sampling.meshing import refine
from viewer.model.events import INPUTS, Change
from viewer.model.probe import voxel_at_cursor
from viewer.qt.results.painting import Painting
from viewer.qt.tabs.panel import Prepare, TaskPanel
from viewer.qt.widgets import (
    Text,
    button,
)
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.outcome import perform
from viewer.tasks.core.task import Task


class FootprintPanel(TaskPanel):
    """While this page is open it follows every click."""

    keeps_finding = False

    def build(self) -> None:
        how = (
            "Click a vertex for the voxels that feed it, or a voxel in a slice for the "
            "vertices that it feeds."
        )
        self.middle.addWidget(Text(how, "hint"))
        self.zoom = button(
            "Zoom to the footprint", self._zoom, "On the folded surface, where voxels show as cubes"
        )
        self.pane.below.addWidget(self.zoom)
        self.scene.events.on(Change.CURSOR | Change.RECIPE, self._follow)

    def by_hand(self) -> dict[str, Any]:
        scene = self.scene
        if scene.point is None:
            raise InputError("Click a vertex or a voxel.")
        if scene.on_surface and scene.cursor and scene.cursor.side in self.shared.inputs().sides:
            return {}  # its number is found on a worker
        if not scene.on_surface and (voxel := voxel_at_cursor(scene)):
            return {"voxel": voxel}
        raise InputError("The cursor is outside the volume or the region.")

    def prepare(self) -> Prepare:
        task: Any = self.task()
        spot = self.scene.cursor
        if task.voxel or spot is None:
            return super().prepare()
        inputs = self.inputs(task).on([spot.side])

        def with_vertex(progress: Progress) -> tuple[Task, Inputs]:
            meshes = inputs.analyse(refine, progress)
            corners, weights = meshes[spot.side].locate(np.array([spot.face]), spot.position[None])
            return replace(task, vertex=int(corners[0, weights.argmax()])), inputs

        return with_vertex

    def outdated(self, then: Inputs) -> str:
        return ""

    def showEvent(self, event: Any) -> None:
        if self.scene.run is not None:
            self.workspace.slices_wanted.emit()
        self._follow()

    def _follow(self) -> None:
        self.refresh()
        if self.isVisible() and self.lacks():
            self._remove_layer()
        elif self.isVisible():
            self.run()

    def run(self) -> None:
        prepare, depends = self.prepare(), INPUTS | Change.CURSOR

        def work(progress: Progress) -> Painting | InputError:
            try:
                return Painting.of(perform(*prepare(progress), progress), progress)
            except InputError as error:  # a job with no title would not report it
                return error

        self.workspace.jobs.start("", work, self._show, depends)

    def _show(self, found: Painting | InputError) -> None:
        if isinstance(found, InputError) or not found.layers:
            self._remove_layer()
        elif self.scene.find_layer("footprint") is None:
            self.workspace.slices_zoomed.emit()
        if isinstance(found, InputError):
            self.say(f"{found.cause[0].upper()}{found.cause[1:]}.")
        else:
            self.show_painting(found, None)

    def _remove_layer(self) -> None:
        if layer := self.scene.find_layer("footprint"):
            self.scene.remove_layer(layer)

    def _zoom(self) -> None:
        scene = self.scene
        if spot := scene.cursor:
            scene.set_view(morph=scene.recipe.typical_depth)
            scene.look_at(spot.side, scene.hemispheres[spot.side].mesh.faces[spot.face], 1.2)
            self.workspace.slices_zoomed.emit()
