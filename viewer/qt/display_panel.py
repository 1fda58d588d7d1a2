"""The controls for how the selected layer looks."""

from functools import partial
from typing import Any

from PyQt5.QtCore import QSize
from PyQt5.QtGui import QColor, QIcon, QImage, QPixmap
from PyQt5.QtWidgets import QColorDialog, QLineEdit, QWidget

from analysis.io.label_tables import LabelTable
from analysis.words import counted
from viewer.model.colours import COLORMAPS, STEPS, colour_table
from viewer.model.events import Change
from viewer.model.first_look import look_at_frame
from viewer.model.layers import RegionLayer, ScalarLayer
from viewer.model.slice_images import has_volume
from viewer.model.voxel_layers import MissedLayer, VoxelLayer
from viewer.qt.histogram import Histogram
from viewer.qt.widgets import (
    Choice,
    NumberField,
    Slider,
    Text,
    boxed,
    button,
    check,
    column,
    form,
    heading,
    row,
    swatch,
    tip,
)
from viewer.qt.workspace import Workspace


def _strip(name: str) -> QIcon:
    content = colour_table(name).tobytes()
    return QIcon(QPixmap.fromImage(QImage(content, STEPS, 1, QImage.Format_RGB888).scaled(96, 24)))


def _about(table: LabelTable) -> str:
    regions = counted(len(table.names), "region")
    if table.source:
        return f"{regions}, with names from {table.source}."
    return f"{regions}. No table of their names was found."


class DisplayPanel(QWidget):
    """Shows only the controls that the selected kind of layer reads."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._scene, self._edits = workspace.scene, workspace.edits
        self._empty = Text("Open a volume, an overlay or a label to get a layer.", "hint")
        self.colormap = Choice(self._setter("colormap"), [(name, name) for name in COLORMAPS])
        self.colormap.setIconSize(QSize(48, 12))
        self.histogram = Histogram(workspace)
        self.histogram.dragged.connect(self._move_end)
        self.ends = {
            ("range", 0): NumberField("The value at the bottom of the colour map"),
            ("range", 1): NumberField("The value at the top of the colour map"),
            ("threshold", 0): NumberField("Values at or under this are shown"),
            ("threshold", 1): NumberField("Values at or over this are shown"),
        }
        for (name, end), number in self.ends.items():
            number.entered.connect(partial(self._move_end, name, end))
        self.thresholded = check(
            "Threshold", self._setter("thresholded"), "Hide what lies between two values"
        )
        self.thresholded.setMinimumHeight(24)
        self.mirrored = check(
            "Symmetric", self._mirror, "Keep both pairs of ends symmetric about zero"
        )
        self.smooth = check(
            "Smooth", self._setter("smooth"), "Blend between vertices; off shows the nearest"
        )
        self.cyclic = check(
            "Cyclic",
            self._setter("cyclic"),
            "Phases: the range is one turn, and values are averaged as angles",
        )
        self.unit = QLineEdit()
        self.unit.setPlaceholderText("none")
        self.unit.setToolTip(tip("Shown on the colour bar"))
        self.unit.editingFinished.connect(self._rename_unit)
        numbers = form(("Range", row(self.ends["range", 0], self.ends["range", 1])))
        numbers.addRow(self.thresholded, row(self.ends["threshold", 0], self.ends["threshold", 1]))
        self.automatic = button("Auto range", self._suit_frame, "One that suits the frame shown")
        self.automatic.setStyleSheet("padding: 3px 5px")
        self.unit.setMinimumWidth(40)
        numbers.addRow(Text("Unit", wrap=False), row(self.unit, self.automatic))
        colours = form(("Colours", self.colormap))
        self._for_maps = boxed(column(colours, self.histogram, numbers))
        self.frames = Choice(self._suit_frame)
        self._for_named_frames = boxed(form(("Map", self.frames)))
        self._table = Text(role="hint")

        self.outline = Choice(self._setter("outline"), [("Outline", True), ("Fill", False)])
        self._for_regions = boxed(form(("Style", self.outline)))
        self.colour = button("Change…", self._ask_colour)
        self._for_one_colour = boxed(form(("Colour", self.colour)))
        self.cubes = check(
            "Cubes", self._setter("cubes"), "Show whole voxels on the folded surface"
        )
        self.depth_slider = Slider(
            0, 100, lambda percent: self._set(depth=percent / 100), "0 is white and 1 is pial"
        )
        self._depth_text = Text(wrap=False)
        self._for_voxels = boxed(form(("Depth", row(self.depth_slider, self._depth_text))))
        self.opacity = Slider(0, 100, lambda percent: self._set(opacity=percent / 100))
        self.legend = check("Legend", self._setter("legend"), "Show its colour bar or key")
        self.marks = check("Marks", self._setter("marks"), "A dot or a ring on each, at any zoom")
        self.in_slices = check(
            "In slices", self._setter("in_slices"), "Paint its volume in the slices, in colour"
        )
        switches = row(
            self.legend, self.smooth, self.cyclic, self.cubes, self.marks, None, spacing=10
        )
        self._for_all = boxed(
            column(
                form(("Opacity", self.opacity)),
                switches,
                row(self.mirrored, self.in_slices, None, spacing=10),
            )
        )
        groups = (
            self._for_named_frames,
            self._table,
            self._for_maps,
            self._for_regions,
            self._for_one_colour,
            self._for_voxels,
            self._for_all,
        )
        self.setLayout(column(heading("Display"), self._empty, *groups))
        self._followed: object = None
        self._scene.events.on(Change.SELECTED | Change.DISPLAY | Change.LAYERS, self._refresh)
        self._refresh()

    def _set(self, **options: Any) -> None:
        if self._scene.selected is not None:
            self._edits.set_display(self._scene.selected, **options)

    def _setter(self, name: str) -> Any:
        return lambda value: self._set(**{name: value})

    def _refresh(self) -> None:
        layer = self._scene.selected
        scalars = layer if isinstance(layer, ScalarLayer) else None
        is_map, names = bool(scalars and not scalars.table), scalars.frame_names if scalars else ()
        self._table.say(_about(scalars.table) if scalars and scalars.table else "")
        self._for_named_frames.setVisible(bool(names))
        self.marks.setVisible(isinstance(layer, MissedLayer))
        self.in_slices.setVisible(
            isinstance(layer, VoxelLayer) or bool(layer and has_volume(layer))
        )
        self._empty.setVisible(layer is None)
        self._for_all.setVisible(layer is not None)
        self._for_maps.setVisible(is_map)
        self.mirrored.setVisible(is_map)
        self.smooth.setVisible(is_map and not isinstance(layer, VoxelLayer))
        self.cyclic.setVisible(is_map and not isinstance(layer, VoxelLayer))
        self._for_voxels.setVisible(isinstance(layer, VoxelLayer))
        self._for_regions.setVisible(isinstance(layer, RegionLayer))
        self.cubes.setVisible(isinstance(layer, MissedLayer))
        self._for_one_colour.setVisible(layer is not None and layer.display.colour is not None)
        self.histogram.show_layer(layer if isinstance(layer, ScalarLayer) else None)
        is_new, self._followed = layer is not self._followed, layer
        if layer is None:
            return
        display = layer.display
        for name in ("thresholded", "cyclic", "smooth", "cubes", "legend", "marks", "in_slices"):
            getattr(self, name).setChecked(getattr(display, name))
        self.opacity.show_value(round(100 * display.opacity))
        self.depth_slider.show_value(round(100 * display.depth))
        self._depth_text.setText(f"{display.depth:.2f}")
        self.outline.show_value(display.outline)
        if display.colour is not None:
            self.colour.setIcon(swatch(display.colour))
        if is_new:
            self.frames.offer((name, n) for n, name in enumerate(names))
        self.frames.show_value(display.frame)
        if isinstance(layer, ScalarLayer):
            for n, name in enumerate(COLORMAPS if self.colormap.itemIcon(0).isNull() else ()):
                self.colormap.setItemIcon(n, _strip(name))
            self.colormap.show_value(display.colormap)
            self.unit.setText(layer.unit)
            for (name, end), number in self.ends.items():
                number.show_value(getattr(display, name)[end])
                number.setEnabled(name == "range" or display.thresholded)
            if is_new:
                self.mirrored.setChecked(display.range[0] == -display.range[1])

    def _suit_frame(self, frame: int | None = None) -> None:
        if isinstance(layer := self._scene.selected, ScalarLayer):
            self._set(**look_at_frame(layer, layer.display.frame if frame is None else frame))
            self.mirrored.setChecked(layer.display.range[0] == -layer.display.range[1])

    def _move_end(self, name: str, end: int, value: float) -> None:
        if (layer := self._scene.selected) is None:
            return
        ends = list(getattr(layer.display, name))
        if self.mirrored.isChecked():
            ends = [-abs(value), abs(value)]
        elif (value < ends[1]) if end == 0 else (value > ends[0]):
            ends[end] = value
        elif name == "threshold":
            ends = [value, value]
        else:  # an end typed past the other takes the other along
            width = ends[1] - ends[0]
            ends = [value, value + width] if end == 0 else [value - width, value]
        if name == "threshold" or ends[0] < ends[1]:
            self._set(**{name: tuple(ends)})
        self._refresh()

    def _mirror(self, mirrored: bool) -> None:
        if mirrored and (layer := self._scene.selected) is not None:
            reach, level = max(map(abs, layer.display.range)), abs(layer.display.threshold[1])
            self._set(range=(-reach, reach), threshold=(-level, level))

    def _rename_unit(self) -> None:
        layer = self._scene.selected
        if isinstance(layer, ScalarLayer) and self.unit.text() != layer.unit:
            self._scene.edit_layer(layer, unit=self.unit.text())

    def _ask_colour(self) -> None:
        if (layer := self._scene.selected) is not None and layer.display.colour is not None:
            colour = QColorDialog.getColor(QColor(*layer.display.colour), self)
            if colour.isValid():
                self._set(colour=colour.getRgb()[:3])
