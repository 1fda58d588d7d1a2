"""The Project tab: refine the mesh and sample the volume on it."""

from dataclasses import replace
from functools import partial

from PyQt5.QtWidgets import QMenu, QPushButton

from analysis.compute import format_bytes, free_memory
from analysis.geometry.hemisphere import SURFACES
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.mesh import Mesh
from analysis.geometry.subdivide import MeshSize
from analysis.progress import Progress
from analysis.sampling.meshing import refine, refined_size
from analysis.sampling.projection import project
from viewer.model.command_line import (
    Word,
    pipeline_words,
)
from viewer.model.events import INPUTS, Change
from viewer.model.inputs import Inputs
from viewer.model.layers import MapLayer
from viewer.model.results import projection_layer, run_layer
from viewer.model.saving import Outputs
from viewer.qt.recipe_editor import RecipeEditor
from viewer.qt.tabs.base import AnalysisTab, by_side, readied
from viewer.qt.widgets import Text, button, check, row
from viewer.qt.workspace import Workspace
from viewer.render.tables import table_of

_AT_ONCE_BYTES = 1e9
OVERLAY_KINDS = "Overlays (*.func.gii *.mgh *.mgz *.nii.gz)"


def _covered(found: SurfaceMap, where: str) -> str:
    total = found.mesh.n_vertices
    if found.covered == 1:
        return f"All {total:,} vertices have a value."
    count = round(found.covered * total)
    return f"{count:,} of {total:,} vertices have a value; the rest lie outside {where}."


class ProjectTab(AnalysisTab):
    """Says what a recipe will cost before it is run."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Project", "Projecting")
        self.layer: MapLayer | None = None
        self.recipe = RecipeEditor(workspace)
        self.cost = Text(role="hint")
        self.wireframe = check(
            "Wireframe", lambda on: self.scene.set_view(wireframe=on), "Zoom in to see it"
        )
        self.refine_button = button("Refine only", self.refine, "Build the mesh without projecting")
        self.save_surface = QPushButton("Save surface")
        self.save_surface.setMenu(QMenu(self.save_surface))
        self.surface_actions = {
            name: self.save_surface.menu().addAction(
                f"{name.title()}…", partial(self._save_surface, name)
            )
            for name in SURFACES
        }
        self.save_result = button("Save result…", self._save_result)
        self.show_voxels = button(
            "Show true voxels",
            self._show_voxels,
            "Paint the volume itself, voxel by voxel, with a live depth slider",
        )
        self.in_use = Text(role="hint")
        mesh = [
            row(self.refine_button, self.save_surface),
            row(self.wireframe, self.show_voxels),
            self.in_use,
        ]
        self.arrange([self.recipe, self.cost, *mesh], [self.save_result])
        self.scene.events.on(INPUTS, self._estimate)
        self.scene.events.on(Change.VIEW | Change.MESH, self.refresh)

    def refresh(self) -> None:
        super().refresh()
        scene = self.scene
        self.wireframe.setChecked(scene.view.wireframe)
        self.refine_button.setEnabled(
            bool(scene.cortices) and not self.workspace.jobs.is_running("Refining")
        )
        self.show_voxels.setEnabled(scene.run is not None)
        self.save_surface.setEnabled(bool(scene.cortices))
        for name, action in self.surface_actions.items():
            action.setEnabled(all(name in h.surfaces for h in scene.hemispheres.values()))
        count = sum(mesh.n_vertices for mesh in scene.meshes.values())
        self.in_use.say(f"The mesh in use has {count:,} vertices." if count else "")
        if self.layer is not None and self.layer not in scene.layers:
            self._clear()

    def words(self) -> list[Word]:
        return ["project", *pipeline_words(self.scene), "-o", "projection.func.gii"]

    def forget(self) -> None:
        self.layer = None

    def _estimate(self) -> None:
        inputs = self.scene.inputs()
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
            work = partial(inputs.analyse, refined_size)
            self.workspace.jobs.start("", work, show, INPUTS)

    def preview(self) -> None:
        """Project a volume that was just opened, unless that would be heavy."""
        scene = self.scene
        if scene.run is not None and not self.lacks():
            vertices = sum(h.mesh.n_vertices for h in scene.hemispheres.values())
            if 4 * vertices * scene.run.volume.n_frames < _AT_ONCE_BYTES:
                self.run(preview=True)
            else:
                self.workspace.messages.note("This run is long; press Project when you are ready")

    def _show_voxels(self) -> None:
        inputs = replace(self.scene.inputs(), hemispheres=self.scene.hemispheres)
        self.workspace.jobs.start(
            "Reading voxels",
            lambda progress: readied(run_layer(inputs, progress)),
            partial(self.scene.add_layer, alone=True),
            Change.SUBJECT | Change.RUNS,
        )

    def refine(self) -> None:
        """Build the recipe's mesh and use it."""
        inputs = self.scene.inputs()

        def work(progress: Progress) -> dict[str, Mesh]:
            meshes = inputs.analyse(refine, progress)
            for mesh in meshes.values():
                table_of(mesh)
            return meshes

        self.workspace.jobs.start("Refining", work, self.scene.set_meshes, INPUTS)

    def run(self, preview: bool = False) -> None:
        inputs = self.scene.inputs()
        self.start(
            lambda progress: readied(projection_layer(inputs, inputs.analyse(project, progress))),
            partial(self._show, inputs, preview),
        )

    def _show(self, inputs: Inputs, preview: bool, layer: MapLayer) -> None:
        layer.kept = preview  # it comes back by opening the volume
        self.scene.set_meshes(layer.meshes)
        self.scene.add_layer(layer, alone=True)
        self.layer = layer
        where = "the label and the volume" if inputs.labels else "the volume"
        self.present(
            by_side({side: _covered(m, where) for side, m in layer.maps.items()}),
            inputs,
        )

    def _save_result(self) -> None:
        layer = self.layer
        if layer is not None:
            prefix = f"{next(iter(layer.maps))}." if len(layer.maps) == 1 else ""
            name = f"{prefix}{layer.run.volume.name if layer.run else 'projection'}.func.gii"
            if path := self.workspace.ask_save("Save the projection", name, OVERLAY_KINDS):
                outputs = Outputs(layer.maps, self.scene.files)
                self.workspace.save(
                    outputs.maps(path, layer.maps), partial(self.scene.edit_layer, layer, kept=True)
                )

    def _save_surface(self, surface: str) -> None:
        hemispheres, meshes, files = self.scene.hemispheres, self.scene.meshes, self.scene.files
        prefix = f"{next(iter(meshes))}." if len(meshes) == 1 else ""
        kinds = "FreeSurfer or GIFTI surface (*)"
        if path := self.workspace.ask_save(
            "Save the mesh in use", f"{prefix}{surface}.refined", kinds
        ):
            self.workspace.save(Outputs(meshes, files).surfaces(path, hemispheres, meshes, surface))
