"""The Regions page: drawing, growing, measuring and saving labels."""

from dataclasses import replace
from functools import partial
from typing import Any

from analysis.errors import InputError
from analysis.geometry.regions import measure_distance
from viewer.model.events import Change
from viewer.model.layers import MapLayer
from viewer.qt.results.layer_actions import save_layer
from viewer.qt.tabs.panel import TaskPanel
from viewer.qt.widgets import (
    Choice,
    Text,
    button,
    column,
    form,
    heading,
    row,
    tip,
    toggle,
)
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.outcome import Outcome, perform
from viewer.tasks.core.task import Task
from viewer.tasks.region import Region

_EFFECTS = (
    ("a new region", ""),
    ("add to it", "add_to"),
    ("cut from it", "cut_from"),
)


class RegionsPanel(TaskPanel):
    """Regions are on the original mesh, so that a saved label is valid in FreeSurfer. The chosen
    one is measured for as long as the page is open."""

    keeps_finding = False
    no_region = "none"

    def build(self) -> None:
        sketcher = self._sketcher = self.workspace.sketcher
        assert self.shared.region is not None
        self.region = self.shared.region
        self.draw = toggle("Draw a path", sketcher.set_drawing, "Click points on the cortex (D)")
        self.close_path = button("Close the path", sketcher.close_line, "Join its ends")
        self.fill = button("Fill", self._fill, "Close the path, and take what it encloses")
        self.distance = Text(role="hint")
        self.grow = button("Grow a region", self._grow)
        self.effect = Choice(lambda _: None, _EFFECTS)
        self.undo_button = button(
            "Undo", self.undo, "The last point, or the last change to a region (Ctrl+Z)"
        )
        self.zoom = button(
            "Zoom to the region", lambda: self.scene.look_at_layer(self.region.value)
        )
        self.flatten = button(
            "Flatten this region",
            lambda: self.workspace.flatten_wanted.emit(self.region.value),
            "Lay it flat at true scale",
        )
        self._measured: object = None
        self._map: MapLayer | None = None
        # The form has the options of growing, and the shared controls the region to measure.
        drawing = (heading("Draw"), row(self.draw, self.close_path, self.fill), self.distance)
        growing = (heading("Grow from the cursor"), self.form, self.grow)
        makes = form(("Result", row(self.effect, self.undo_button)))
        self.head.addLayout(column(*drawing, *growing, makes, heading("Measure")))
        self.middle.addLayout(row(self.zoom, self.flatten))
        sketcher.changed.connect(self.refresh)
        self.scene.events.on(Change.CURSOR | Change.DISPLAY | Change.SELECTED, self.refresh)
        self.scene.events.on(Change.SKETCH, self._measure_path)

    @property
    def _top_map(self) -> MapLayer | None:
        layers = reversed(self.scene.visible_layers)
        return next((x for x in layers if isinstance(x, MapLayer) and not x.passing), None)

    def task(self) -> Task:
        top, region = self._top_map, self.region.value
        if region is None:
            raise InputError("Draw or grow a region, or open a label.")
        if top is None or not region.meshes.keys() <= top.meshes.keys():
            return Region()
        return Region(overlay=top, frame=_frame(top)).settled()

    def outdated(self, then: Inputs) -> str:
        return ""

    def showEvent(self, event: Any) -> None:
        self.refresh()

    def refresh(self) -> None:
        super().refresh()
        scene, sketcher, top = self.scene, self._sketcher, self._top_map
        self.pane.save.hide()
        self.draw.setChecked(sketcher.drawing)
        self.draw.setEnabled(bool(scene.cortices))
        for needs_three in (self.close_path, self.fill):
            needs_three.setEnabled(len(set(sketcher.waypoints)) >= 3)
        self.grow.setEnabled(bool(top and scene.cursor and scene.cursor.side in top.maps))
        how = f"From the cursor, through {top and top.name}"
        self.grow.setToolTip(
            tip(how if self.grow.isEnabled() else "Show a map, and click a vertex of it")
        )
        if top is not None and top is not self._map:
            self.form.show_values({"threshold": float(f"{top.display.threshold[1]:.4g}")})
        self._map = top
        self.undo_button.setEnabled(bool(sketcher.waypoints) or self.workspace.drawings.can_undo)
        for needs_region in (self.zoom, self.flatten):
            needs_region.setEnabled(self.region.value is not None)
        for _, effect in _EFFECTS[1:]:
            self.effect.enable(effect, self.region.value is not None)
        self._measure()

    def undo(self) -> None:
        """Take back the last point, or else the last change to a region."""
        if self._sketcher.waypoints:
            self._sketcher.undo()
        else:
            self.workspace.drawings.undo()

    def run(self) -> None:
        save_layer(self.workspace, self.region.value)

    def _fill(self) -> None:
        self._make(self._sketcher.side, Region(outline=self._sketcher.waypoints))

    def _grow(self) -> None:
        top, spot = self._top_map, self.scene.cursor
        if top is not None and spot is not None:
            vertex = top.nearest_vertex(spot.side, spot.face, spot.position)
            with self.workspace.guarded():
                task = Region(grow=vertex, overlay=top, frame=_frame(top), **self.form.values())
                self._make(spot.side, task)

    def _make(self, side: str, task: Region) -> None:
        layer, effect, drawings = self.region.value, self.effect.value, self.workspace.drawings
        edits = bool(effect) and layer is not None and side in layer.meshes
        task = replace(task, **{effect: layer}) if edits else task
        inputs = replace(Inputs.of(self.scene), hemispheres=self.scene.hemispheres, label=None).on(
            [side]
        )

        def done(outcome: Outcome) -> None:
            self._sketcher.drawing = False
            self._sketcher.follow(side, ())
            mask, origin = outcome.result.value[side], outcome.inputs.step.writes()
            if edits and layer in self.scene.layers:
                drawings.change(layer, side, mask, origin)
            else:
                drawings.create(side, mask, origin)
                self.region.show_value(self.scene.selected)

        work = partial(perform, task, inputs)
        self.workspace.jobs.start(self.kind.place.doing, work, done, Change.SUBJECT)

    def _measure_path(self) -> None:
        sketch = self.scene.sketch
        self.distance.say("")
        if sketch is None or sketch.line is None:
            return
        work = partial(measure_distance, self.scene.hemispheres[sketch.side], sketch.waypoints)

        def show(mm: float) -> None:
            self.distance.say(
                f"Geodesic distance through these points: {mm:.2f} mm on the white surface."
            )

        self.workspace.jobs.start("", lambda _: work(), show, Change.SKETCH)

    def _measure(self) -> None:
        layer, top = self.region.value, self._top_map
        key = layer and (layer.regions, top, top and top.display.frame)
        if key == self._measured or (key and not self.isVisible()):
            return
        self._measured = key
        if layer is None:
            self.clear()
            return
        prepare = self.prepare()

        def done(outcome: Outcome) -> None:
            if key == self._measured:
                self.show_outcome(outcome)

        self.workspace.jobs.start(
            "", lambda step: perform(*prepare(step), step), done, Change.SUBJECT
        )


def _frame(layer: MapLayer) -> int | None:
    return layer.display.frame if layer.n_frames > 1 else None
