"""The Project page: what a recipe will cost, the mesh, and the volume's true voxels."""

from dataclasses import replace
from functools import partial

from analysis.geometry.subdivide import MeshSize
from analysis.limits import format_bytes, free_memory
from analysis.sampling.meshing import refined_size
from viewer.model.events import INPUTS, Change
from viewer.model.new_layers import run_layer
from viewer.qt.tabs.panel import Prepare, TaskPanel
from viewer.qt.views import readied
from viewer.qt.widgets import (
    Text,
    button,
    check,
    column,
    row,
)
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.outcome import Outcome
from viewer.tasks.project import for_first_sight, inside_cortex

_AT_ONCE_BYTES = 1e9


class ProjectPanel(TaskPanel):
    """For projecting, and for refining alone."""

    def build(self) -> None:
        self.cost, self.in_use = Text(role="hint"), Text(role="hint")
        self.wireframe = check(
            "Wireframe", lambda on: self.scene.set_view(wireframe=on), "Zoom in to see it"
        )
        self.show_voxels = button(
            "Show true voxels",
            self._show_voxels,
            "Paint the volume itself, voxel by voxel, with a live depth slider",
        )
        self.middle.addLayout(column(self.cost, row(self.wireframe, self.show_voxels), self.in_use))
        self.scene.events.on(INPUTS, self._estimate)
        self.scene.events.on(Change.VIEW | Change.MESH, self._show_mesh)
        self._estimate()
        self._show_mesh()

    def refresh(self) -> None:
        super().refresh()
        self.show_voxels.setEnabled(self.scene.run is not None)

    def _show_mesh(self) -> None:
        self.wireframe.setChecked(self.scene.view.wireframe)
        count = sum(mesh.n_vertices for mesh in self.scene.meshes.values())
        self.in_use.say(f"The mesh in use has {count:,} vertices." if count else "")

    def _estimate(self) -> None:
        inputs = Inputs.of(self.scene)
        self.cost.say("")

        def show(sizes: dict[str, MeshSize]) -> None:
            vertices = sum(size.vertices for size in sizes.values())
            frames = inputs.run.volume.n_frames if inputs.run else 0
            needed = sum(size.bytes for size in sizes.values()) + 4 * frames * vertices
            text = f"This recipe: {vertices:,} vertices, about {format_bytes(needed)} of memory."
            if needed > free_memory():
                self.cost.say(f"{text} Only {format_bytes(free_memory())} is free.", "warning")
            else:
                self.cost.say(text, "hint")

        if inputs.hemispheres:
            self.workspace.jobs.start("", partial(inputs.analyse, refined_size), show, INPUTS)

    def preview(self) -> None:
        """Project a volume that was just opened, unless that would be heavy."""
        scene = self.scene
        if scene.run is None or self.lacks():
            return
        vertices = sum(found.mesh.n_vertices for found in scene.hemispheres.values())
        if 4 * vertices * scene.run.volume.n_frames >= _AT_ONCE_BYTES:
            self.workspace.messages.note("This run is long; press Project when you are ready")
            return

        def keep(outcome: Outcome) -> None:
            assert scene.selected is not None
            scene.selected.kept = True  # it comes back by opening the volume

        self.start(self.prepare(), self.kind.place.doing, keep)

    def prepare(self) -> Prepare:
        """Labels are read inside the cortex, which takes a look at the volume."""
        task = self.task()
        inputs = self.inputs(task)
        return lambda _: (task, for_first_sight(inputs) if task.name == "project" else inputs)

    def outdated(self, then: Inputs) -> str:
        is_for_labels = then.recipe == inside_cortex(self.scene.recipe, then.hemispheres)
        return super().outdated(replace(then, recipe=self.scene.recipe) if is_for_labels else then)

    def _show_voxels(self) -> None:
        scene = self.scene
        assert scene.run is not None
        work = partial(run_layer, scene.hemispheres, scene.run, scene.recipe.typical_depth)
        self.workspace.jobs.start(
            "Reading voxels",
            lambda progress: readied(work(progress)),
            partial(scene.add_layer, alone=True),
            Change.SUBJECT | Change.RUNS,
        )
