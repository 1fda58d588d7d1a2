"""The Visual areas page, whose labels can be corrected before they are saved."""

from dataclasses import replace
from functools import partial
from typing import Any

from PyQt5.QtCore import pyqtSignal

from analysis.errors import InputError
from analysis.visual.parts import AREAS
from viewer.model.colours import LABEL_COLOURS
from viewer.model.events import Change
from viewer.model.layers import RegionLayer
from viewer.qt.results.painting import Painting
from viewer.qt.tabs.panel import TaskPanel
from viewer.qt.widgets import Text, button, check, row
from viewer.tasks.borders.areas import ROLE, area_of
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.outcome import Outcome
from viewer.tasks.core.task import Task

_HOW = "Add to it or cut from it by drawing. Save then writes it as corrected."


class BordersPanel(TaskPanel):
    """``correction_wanted`` gives the label that the Regions page should edit."""

    correction_wanted = pyqtSignal(object)

    def build(self) -> None:
        how = "If V1 is not found, click well inside it and tick this"
        self.at_cursor = check("V1 is at the cursor", self.rechosen, how)
        self.middle.addWidget(self.at_cursor)
        self.correct = {x: button(f"Correct {x}", partial(self._correct, x), _HOW) for x in AREAS}
        self.corrected = Text(role="hint")
        self.on_angle = check("Show the polar angle under the borders", self._show_angle)
        self.pane.extras.addWidget(self.on_angle)
        self.pane.extras.addLayout(row(*self.correct.values()))
        self.pane.extras.addWidget(self.corrected)
        self._being_saved: dict[RegionLayer, object] = {}
        self.scene.events.on(Change.CURSOR, self.refresh)

    @property
    def _has_maps(self) -> bool:
        return self.form["angle"].value is not None

    def by_hand(self) -> dict[str, Any]:
        if not (self._has_maps and self.at_cursor.isChecked()):
            return {}
        if (spot := self.scene.cursor) is None or spot.side not in self.form["angle"].value.meshes:
            raise InputError("Click well inside V1.")
        return {"v1_vertex": self.scene.original_vertex(spot)}

    def inputs(self, task: Task) -> Inputs:
        inputs, spot = super().inputs(task), self.scene.cursor
        return inputs.on([spot.side]) if spot and self.by_hand() else inputs

    def _labels(self) -> list[RegionLayer]:
        """From the top down. They outlast the result, as in a scene that is opened again."""
        layers = reversed(self.scene.layers)
        return [x for x in layers if isinstance(x, RegionLayer) and area_of(x)]

    def refresh(self) -> None:
        super().refresh()
        self.button.setText(self.kind.place.verb if self._has_maps else "Use FreeSurfer's labels")
        self.at_cursor.setVisible(self._has_maps)
        self.advice.setVisible(self._has_maps)
        labels, angle = self._labels(), self.form["angle"].value
        self.on_angle.setVisible(bool(labels) and angle is not None)
        self.on_angle.setChecked(angle in self.scene.visible_layers)
        for area, pressed in self.correct.items():
            pressed.setVisible(area in map(area_of, labels))
        names = " and ".join(x.name for x in labels if x.drawn)
        self.corrected.say(
            names and f"You corrected {names}. The figures here are from before that."
        )

    def _show_angle(self, shown: bool) -> None:
        """In place of the field sign."""
        scene, labels = self.scene, self._labels()
        for layer in list(scene.layers):
            if str(layer.role).startswith(ROLE) and layer not in labels:
                scene.set_display(layer, visible=not shown)
        scene.set_display(self.form["angle"].value, visible=shown)

    def _correct(self, area: str) -> None:
        """Neighbours share a border, so a change would not show unless this one stands out."""
        scene, labels = self.scene, self._labels()
        chosen = next(x for x in labels if area_of(x) == area)
        for layer in labels:
            scene.set_display(layer, colour=LABEL_COLOURS[1 if layer is chosen else 0])
        scene.set_display(chosen, visible=True)
        scene.reorder_layers([*(x for x in scene.layers if x is not chosen), chosen])
        scene.select(chosen)
        self.correction_wanted.emit(chosen)

    def paint(self, painting: Painting) -> None:
        """Earlier proposals for these hemispheres go, unless they were corrected."""
        earlier = [x for x in self.scene.layers if str(x.role).startswith(ROLE)]
        for layer in earlier:
            if layer.meshes.keys() <= set(painting.outcome.inputs.sides):
                if isinstance(layer, RegionLayer) and layer.drawn:
                    self.scene.edit_layer(layer, role=None, name=f"{layer.name}, as corrected")
                else:
                    self.scene.remove_layer(layer)
        if self.scene.shows_patch:  # which would hide most of the areas
            self.scene.unflatten()
        super().paint(painting)
        if not earlier:
            v2 = (layer for layer in painting.layers if area_of(layer) == "V2")
            self.scene.look_at_layer(next(v2, painting.layers[0]))

    def outcome_to_save(self) -> Outcome | None:
        if self.outcome is None or self._painting is None:
            return None
        own = [x for x in self._labels() if x in self._painting.layers]
        self._being_saved = {layer: layer.regions for layer in own}
        result = self.outcome.result
        write = partial(result.value.write, shown={area_of(x): x.masks() for x in own})
        return replace(self.outcome, result=replace(result, files={"-o": write}))

    def _saved(self, outcome: Outcome, flag: str) -> None:
        super()._saved(outcome, flag)
        for layer, regions in self._being_saved.items():
            if layer.regions is regions:  # it may have been edited meanwhile
                self.scene.edit_layer(layer, kept=True)
