"""What a page is given to run on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from analysis.sampling.run import Run
from viewer.model.layers import Layer, RegionLayer
from viewer.model.scene import Scene


@dataclass(frozen=True, kw_only=True)
class Setup:
    """``runs`` and ``layers`` are opened if they are not open. The first run becomes the current
    one, and the first layer is shown. ``options`` are for the page's controls, by the names of the
    task's fields, and the page is restricted to ``region``. ``recipe`` has the fields of the
    shared one that must change.

    The cursor goes to the vertex ``cursor``. The view turns to the layer ``facing``, or with none
    to the whole lateral surface.
    """

    runs: Sequence[Run] = ()
    layers: Sequence[Layer] = ()
    options: Mapping[str, Any] = field(default_factory=dict)
    region: RegionLayer | None = None
    recipe: Mapping[str, Any] = field(default_factory=dict)
    cursor: int | None = None
    facing: Layer | None

    @property
    def all_layers(self) -> list[Layer]:
        """Every layer that it needs, from the bottom up."""
        return [*reversed(self.layers), *([self.region] if self.region else [])]

    def apply(self, scene: Scene) -> None:
        """Do all but fill in the page."""
        for run in self.runs:
            if run not in scene.runs:
                # The same file may be open with another registration or motion.
                same = (
                    x for x in scene.runs if run.volume.path and x.volume.path == run.volume.path
                )
                scene.add_run(run, replacing=next(same, None))
        if self.runs:
            scene.choose_run(self.runs[0])
        scene.set_recipe(replace(scene.recipe, **self.recipe), scene.label)
        for layer in self.all_layers:
            if layer not in scene.layers:
                layer.display = replace(layer.display, visible=layer.display.outline)
                scene.add_layer(layer)
        if scene.compared:
            scene.compare(())
        if self.layers:
            scene.show_alone(self.layers[0])
        if self.facing is None:
            scene.look("lateral")
        else:
            scene.look_at_layer(self.facing)
        if self.cursor is not None:
            scene.set_cursor(scene.spot_of("lh", self.cursor), scene.recipe.typical_depth)
