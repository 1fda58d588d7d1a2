"""The Missed voxels page, with its two ways to look at them."""

from functools import partial

from viewer.qt.tabs.panel import TaskPanel
from viewer.qt.widgets import (
    button,
)


class CoveragePanel(TaskPanel):
    """As cubes on the folded surface, or as a map on the inflated one."""

    def build(self) -> None:
        self.as_cubes = button(
            "Cubes", partial(self._look, False), "Show them on the folded surface"
        )
        self.as_map = button("Map", partial(self._look, True), "Show them on the inflated surface")
        self.pane.buttons.insertWidget(0, self.as_cubes)
        self.pane.buttons.insertWidget(1, self.as_map)

    def refresh(self) -> None:
        super().refresh()
        is_there = self.scene.find_layer("missed") is not None
        inflated = all(found.inflated is not None for found in self.scene.hemispheres.values())
        self.as_cubes.setEnabled(is_there)
        self.as_map.setEnabled(is_there and inflated)

    def _look(self, inflated: bool) -> None:
        if (layer := self.scene.find_layer("missed")) is not None:
            self.scene.set_display(layer, visible=True, cubes=True)
        depths = (self.outcome.inputs if self.outcome else self.scene).recipe.depths
        self.scene.set_view(morph=2.0 if inflated else min(max(min(depths), 0.0), 1.0))
