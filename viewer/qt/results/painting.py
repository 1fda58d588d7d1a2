"""A result's layers: built on a worker, then put in the scene."""

from dataclasses import dataclass

from analysis.progress import Progress, silent
from viewer.model.cortex import Cortex
from viewer.model.layers import Layer
from viewer.model.scene import Scene
from viewer.qt.views import preload_view, readied
from viewer.render.tables import table_of
from viewer.tasks.core.outcome import Outcome


@dataclass(frozen=True, eq=False)
class Painting:
    """``layers`` are the result's own, and ``views`` has those of each view that was asked for.
    ``cortices`` replace the open subject, if the result is of another."""

    outcome: Outcome
    layers: list[Layer]
    views: dict[int, list[Layer]]
    cortices: dict[str, Cortex]

    @classmethod
    def of(cls, outcome: Outcome, progress: Progress = silent) -> "Painting":
        """Build what is shown first."""
        preload_view()
        result = outcome.result
        is_open = all(found in outcome.inputs.open for found in result.subject.values())
        cortices = {} if is_open else {side: Cortex.of(x) for side, x in result.subject.items()}
        for mesh in result.meshes.values():
            table_of(mesh)
        layers = [readied(layer) for layer in outcome.layers(result.layers, progress)]
        made = cls(outcome, layers, {}, cortices)
        if result.views:
            made.build_view(result.shown, progress)
        return made

    def build_view(self, number: int, progress: Progress) -> None:
        """Build a view's layers, unless they are there."""
        if number not in self.views:
            layers = self.outcome.layers(self.outcome.result.views[number].layers, progress)
            self.views[number] = [readied(layer) for layer in layers]

    def open_subject(self, scene: Scene) -> None:
        """Show the hemispheres that the result is on, if they are not open."""
        if self.cortices:
            title = "Average subject"  # the only kind that is in no file
            if white := next(iter(self.cortices.values())).hemisphere.files.get("white"):
                folder = white.absolute().parent
                title = folder.parent.name if folder.name == "surf" else white.name
            scene.set_subject(self.cortices, title, self.outcome.simulated)

    def paint(self, scene: Scene) -> None:
        """Put what is shown first in the scene."""
        if meshes := self.outcome.result.meshes:
            scene.set_meshes(dict(meshes))
        for layer in self.layers:
            _add(scene, layer)
        self.paint_view(scene, self.outcome.result.shown)

    def paint_view(self, scene: Scene, number: int) -> None:
        """Put the layers of a view that is built in the scene."""
        for layer in self.views.get(number, []):
            _add(scene, layer)

    def is_closed(self, scene: Scene) -> bool:
        """Whether it had layers, and none is open now."""
        return bool(self._all) and not any(layer in scene.layers for layer in self._all)

    def note_saved(self, flag: str) -> None:
        """The layers that this output holds can now be closed without loss."""
        for layer in self._all:
            origin = layer.origin
            if origin and origin.step is self.outcome.inputs.step and origin.flag == flag:
                layer.kept = True

    @property
    def _all(self) -> list[Layer]:
        return [*self.layers, *(layer for layers in list(self.views.values()) for layer in layers)]


def _add(scene: Scene, layer: Layer) -> None:
    if layer.run is not None:
        # The scene marks only the layers that it held when their run was set up anew.
        layer.run = next((run for run in scene.runs if run.same_as(layer.run)), None)
        layer.name += " (outdated)" if layer.run is None else ""
    scene.add_layer(layer, alone=not (layer.display.outline or layer.passing))
