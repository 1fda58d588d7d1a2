"""The page that flattens a region, and shows it in place of the whole cortex."""

from dataclasses import replace

from viewer.model.events import Change
from viewer.model.layers import Layer, RegionLayer
from viewer.qt.results.painting import Painting
from viewer.qt.tabs.panel import TaskPanel
from viewer.qt.widgets import button, check, row
from viewer.tasks.flatten import DISTORTION


class FlattenPanel(TaskPanel):
    """The maps that are on show stay so, since they are what the user wants to see flat."""

    no_region = "none"

    def build(self) -> None:
        self.distortion = check(
            "Show the distortion", self._show_distortion, "How far each vertex's edges are off"
        )
        self.switch = button("", self._switch)
        self.pane.extras.addLayout(row(self.distortion, self.switch))
        self.scene.events.on(Change.VIEW | Change.DISPLAY, self._follow_view)

    def flatten(self, label: RegionLayer | None) -> None:
        """Run on ``label``, or else on the region that is chosen."""
        if label is not None:
            self.shared.choose_region(label)
            self.rechosen()
        if self.button.isEnabled():
            self.run()

    def paint(self, painting: Painting) -> None:
        scene, (layer,) = self.scene, painting.layers
        selected, others = scene.selected, [x for x in scene.visible_layers if x.role != DISTORTION]
        layer.display = replace(layer.display, visible=all(x.display.outline for x in others))
        scene.add_layer(layer)
        if not layer.display.visible and selected in scene.layers:
            scene.select(selected)
        scene.show_patches({side: x.flat for side, x in painting.outcome.result.value.items()})

    def refresh(self) -> None:
        super().refresh()
        self._follow_view()

    @property
    def _layer(self) -> Layer | None:
        return self.scene.find_layer(DISTORTION)

    def _follow_view(self) -> None:
        scene, layer = self.scene, self._layer
        self.distortion.setEnabled(layer is not None)
        self.distortion.setChecked(layer is not None and layer.display.visible)
        self.switch.setText("Whole cortex" if scene.shows_patch else "Flat region")
        self.switch.setEnabled(bool(scene.patches or self.outcome))

    def _show_distortion(self, visible: bool) -> None:
        if (layer := self._layer) is not None:
            self.workspace.edits.set_display(layer, visible=visible)

    def _switch(self) -> None:
        scene = self.scene
        if scene.shows_patch:
            scene.unflatten()
        elif self.outcome is not None:
            scene.show_patches({side: x.flat for side, x in self.outcome.result.value.items()})
        else:
            scene.show_patches(scene.patches)
