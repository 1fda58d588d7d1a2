"""The Regions page: drawing, growing, measuring and saving labels."""

from collections.abc import Callable
from functools import partial
from typing import Any

from analysis.geometry.regions import fill_outline, grow_region, measure_distance, measure_region
from analysis.io.labels import save_label
from analysis.progress import Progress
from analysis.types import Array
from viewer.model import command_line
from viewer.model.events import Change
from viewer.model.layers import MapLayer, RegionLayer
from viewer.model.saving import Outputs
from viewer.qt.recipe_editor import label_choices
from viewer.qt.tabs.base import AnalysisTab
from viewer.qt.widgets import (
    Choice,
    Facts,
    NumberField,
    Text,
    button,
    form,
    heading,
    row,
    tip,
    toggle,
)
from viewer.qt.workspace import Workspace

_EFFECTS = (("a new region", None), ("add to the region", True), ("cut from the region", False))


class RegionsTab(AnalysisTab):
    """Regions are on the original mesh, so that a saved label is valid in FreeSurfer."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Save as a label…", "Making the region")
        sketcher = self._sketcher = workspace.sketcher
        self.draw = toggle("Draw a path", sketcher.set_drawing, "Click points on the cortex (D)")
        self.close_path = button("Close", sketcher.close_line, "Join its ends")
        self.fill = button("Fill", self._fill, "Close the path, and take what it encloses")
        self.distance = Text(role="hint")
        self.side = Choice(lambda _: None, [("at or above", False), ("at or below", True)])
        self.side.setMinimumContentsLength(9)
        self.threshold = NumberField("In the units of the top map")
        self.grow = button("Grow", self._grow, "From the cursor, through the top visible map")
        self.effect = Choice(lambda _: None, _EFFECTS)
        self.undo_button = button(
            "Undo", self.undo, "The last point, or the last change to a region (Ctrl+Z)"
        )
        self.region = Choice(lambda _: self._measure())
        self.zoom = button("Zoom to it", self._zoom)
        self.facts = Facts()
        self._measured: object = None
        self._map: MapLayer | None = None
        self.arrange(
            [
                *(heading("Draw"), row(self.draw, self.close_path, self.fill), self.distance),
                *(heading("Grow from the cursor"), row(self.side, self.threshold, self.grow)),
                form(("Makes", row(self.effect, self.undo_button))),
                *(heading("Measure"), form(("Region", row(self.region, self.zoom))), self.facts),
            ],
            [],
        )
        sketcher.changed.connect(self.refresh)
        self.scene.events.on(Change.CURSOR | Change.DISPLAY | Change.SELECTED, self.refresh)
        self.scene.events.on(Change.SKETCH, self._measure_path)

    @property
    def _top_map(self) -> MapLayer | None:
        return next(
            (
                x
                for x in self.scene.visible_layers[::-1]
                if isinstance(x, MapLayer) and not x.passing
            ),
            None,
        )

    def lacks(self) -> str:
        return "Draw or grow a region, or open a label." if self.region.value is None else ""

    def words(self) -> list[command_line.Word]:
        layer, top = self.region.value, self._top_map
        words = [
            *command_line.anatomy_words(self.scene, list(layer.meshes)[:1]),
            *command_line.layer_words("label", layer),
        ]
        return [
            "region",
            *words,
            *(command_line.layer_words("overlay", top)[:2] if top and top.files else []),
        ]

    def forget(self) -> None:
        self._measured = self._map = None

    def showEvent(self, event: Any) -> None:
        self.refresh()

    def refresh(self) -> None:
        scene, sketcher, top = self.scene, self._sketcher, self._top_map
        labels = label_choices(scene.layers, "none yet")
        self.region.offer(labels[:0:-1] or labels)
        super().refresh()
        self.draw.setChecked(sketcher.drawing)
        self.draw.setEnabled(bool(scene.cortices))
        for needs_three in (self.close_path, self.fill):
            needs_three.setEnabled(len(set(sketcher.waypoints)) >= 3)
        self.grow.setEnabled(bool(top and scene.cursor and scene.cursor.side in top.maps))
        self.grow.setToolTip(
            tip(f"From the cursor, through {top and top.name}")
            if self.grow.isEnabled()
            else "Show a map, and click a vertex of it"
        )
        if top is not None and top is not self._map:
            self.threshold.show_value(top.display.threshold[1])
        self._map = top
        self.undo_button.setEnabled(bool(sketcher.waypoints) or self.workspace.drawings.can_undo)
        self.zoom.setEnabled(self.region.value is not None)
        for changes in (True, False):
            self.effect.enable(changes, self.region.value is not None)
        self._measure()

    def undo(self) -> None:
        """Take back the last point, or else the last change to a region."""
        if self._sketcher.waypoints:
            self._sketcher.undo()
        else:
            self.workspace.drawings.undo()

    def _make(self, side: str, work: Callable[[], Array]) -> None:
        layer, adds = self.region.value, self.effect.value

        def done(mask: Array) -> None:
            self._sketcher.drawing = False
            self._sketcher.follow(side, ())
            if adds is None or layer not in self.scene.layers or side not in layer.meshes:
                self.workspace.drawings.create(side, mask)
                self.region.show_value(self.scene.selected)
                self._measure()
            else:
                old = layer.masks()[side]
                self.workspace.drawings.change(layer, side, old | mask if adds else old & ~mask)

        self.start(lambda _: work(), done, Change.SUBJECT)

    def _fill(self) -> None:
        side = self._sketcher.side
        self._make(
            side, partial(fill_outline, self.scene.hemispheres[side], self._sketcher.waypoints)
        )

    def _grow(self) -> None:
        top, spot = self._top_map, self.scene.cursor
        if top is not None and spot is not None:
            vertex = top.nearest_vertex(spot.side, spot.face, spot.position)
            how = (vertex, self.threshold.value, self.side.value, top.display.frame)
            self._make(spot.side, partial(grow_region, top.maps[spot.side], *how))

    def _measure_path(self) -> None:
        sketch = self.scene.sketch
        self.distance.say("")
        if sketch is not None and sketch.line is not None:
            work = partial(measure_distance, self.scene.hemispheres[sketch.side], sketch.waypoints)

            def show(mm: float) -> None:
                self.distance.say(
                    f"Geodesic distance through these points: {mm:.2f} mm on the white surface."
                )

            self.workspace.jobs.start("", lambda _: work(), show, Change.SKETCH)

    def _measure(self) -> None:
        layer, top, hemispheres = self.region.value, self._top_map, self.scene.hemispheres
        frame = top.display.frame if top else 0
        key = layer and (*layer.regions.values(), top, frame)
        if key == self._measured or not self.isVisible():
            return
        self._measured = key
        if layer is None:
            self.facts.show_rows([])
            return
        masks, maps = layer.masks(), top.maps if top else {}

        def work(progress: Progress) -> list[dict[str, Any]]:
            return [
                measure_region(hemispheres[side], mask, maps.get(side), frame)
                for side, mask in masks.items()
            ]

        def done(found: list[dict[str, Any]]) -> None:
            if key == self._measured:
                self.facts.show_rows(_rows(found, top))

        self.workspace.jobs.start("", work, done, Change.SUBJECT)

    def _zoom(self) -> None:
        self.scene.look_at_layer(self.region.value)

    def run(self) -> None:
        layer: RegionLayer = self.region.value
        masks, regions = layer.masks(), layer.regions
        name = f"{layer.name.replace(' ', '_')}.label"
        if len(masks) == 1:
            name = f"{next(iter(masks))}.{name}"
        if path := self.workspace.ask_save("Save the label", name, "FreeSurfer labels (*.label)"):
            outputs = Outputs(masks, [file for file in self.scene.files if file not in layer.files])
            for side, mask in masks.items():
                outputs.add(
                    path,
                    side,
                    partial(save_label, hemisphere=self.scene.hemispheres[side], label=mask),
                )

            def done() -> None:
                if layer.regions is regions:
                    self.scene.edit_layer(
                        layer, kept=True, files=tuple(outputs.name(path, side) for side in masks)
                    )

            self.workspace.save(outputs, done)


def _rows(found: list[dict[str, Any]], top: MapLayer | None) -> list[list[str]]:
    def text(value: float | None, form: str) -> str:
        return "–" if value is None else format(value, form)

    rows = [["Vertices", *(f"{each['vertices']:,}" for each in found)]]
    rows += [
        [f"Area on {name}, mm²", *(text(each[f"{name}_area_mm2"], ",.1f") for each in found)]
        for name in ("white", "pial")
    ]
    if top is not None and all("values" in each for each in found):
        titles = {
            "mean": f"Mean of {top.name[:22]}",
            "sd": "Standard deviation",
            "median": "Median",
            "min": "Least",
            "max": "Greatest",
        }
        rows += [
            [title, *(text(each["values"][key], ".4g") for each in found)]
            for key, title in titles.items()
        ]
    return rows
