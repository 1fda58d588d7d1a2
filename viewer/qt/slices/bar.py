"""The controls over the slices."""

from functools import partial

from PyQt5.QtCore import QTimer
from PyQt5.QtGui import QColor
from PyQt5.QtWidgets import QColorDialog, QMenu, QPushButton, QWidget, QWidgetAction

from viewer.model.slice_look import LAYOUTS, PLANES
from viewer.qt.slices.reader import SliceReader
from viewer.qt.widgets import (
    Choice,
    Slider,
    Text,
    boxed,
    button,
    check,
    column,
    form,
    row,
    swatch,
    toggle,
)
from viewer.qt.workspace import Workspace

_BLINK_MS = 600
_SOURCES = (("Volume", "volume"), ("Anatomy", "anatomy"), ("Blend", "blend"))
_KEYS = {
    "both": "On trial: the white surface as it is now (blue), and as it would be.",
    "before": "On trial: the surfaces as they are now.",
    "after": "On trial: the surfaces as they would be.",
}
_SWITCHES = (
    ("contours", "White surface"),
    ("pial", "Pial surface"),
    ("maps_on_contour", "Surface layers, along the white surface"),
    ("along_anatomy", "Cut along the anatomy's axes, not the volume's"),
)


class SliceBar(QWidget):
    """The layout, what is shown in grey, and the lines."""

    def __init__(self, workspace: Workspace, reader: SliceReader) -> None:
        super().__init__()
        scene = self._scene = workspace.scene
        self._reader = reader
        layouts = [(text, name) for name, text in LAYOUTS.items()]
        self.layouts = Choice(lambda name: scene.set_slices(layout=name), layouts)
        self.layouts.setMinimumContentsLength(9)
        planes = [(name.title(), n) for n, name in enumerate(PLANES)]
        self.plane = Choice(lambda n: scene.set_slices(plane=n), planes, "The slices' plane")
        self.plane.setMinimumContentsLength(5)
        self.source = Choice(self._choose, _SOURCES, "A flicks between volume and anatomy")
        self.source.setMinimumContentsLength(6)
        self.blend = Slider(
            0, 100, lambda n: scene.set_slices(blend=n / 100), "From the volume to the anatomy"
        )
        self.blend.setFixedWidth(60)
        self.blink = toggle("Blink", self._set_blinking, "Alternate the volume and the anatomy")
        self._timer = QTimer(self)
        self._timer.setInterval(_BLINK_MS)
        self._timer.timeout.connect(self.flick)
        self.lines = QPushButton("Contours  ")
        self.lines.setMenu(self._line_menu())
        self.reset = button(
            "Reset",
            lambda: scene.set_slices(scene.slices.unframed()),
            "Show each slice whole, at the usual brightness",
        )
        self._key = Text(role="hint")
        controls = row(
            *(Text("Layout", "hint", wrap=False), self.layouts, self.plane),
            *(Text("Image", "hint", wrap=False), self.source, self.blend, self.blink, None),
            *(self.lines, self.reset),
            spacing=5,
        )
        self.setLayout(column(controls, self._key, margin=4, spacing=2))
        reader.changed.connect(self._refresh)

    def _line_menu(self) -> QMenu:
        self.switches = {name: check(text, partial(self._switch, name)) for name, text in _SWITCHES}
        self.colours = {
            name: button("Colour…", partial(self._ask_colour, name))
            for name in ("white_colour", "pial_colour")
        }
        self.line_width = Slider(2, 16, lambda n: self._scene.set_slices(line_width=n / 4))
        white, pial, *others = self.switches.values()
        content = column(
            row(white, None, self.colours["white_colour"]),
            row(pial, None, self.colours["pial_colour"]),
            form(("Line width", self.line_width)),
            *others,
            margin=8,
        )
        menu = QMenu(self)
        action = QWidgetAction(menu)
        action.setDefaultWidget(boxed(content))
        menu.addAction(action)
        return menu

    def _switch(self, name: str, on: bool) -> None:
        self._scene.set_slices(None, **{name: on})

    def _ask_colour(self, name: str) -> None:
        self.lines.menu().close()
        colour = QColorDialog.getColor(QColor(*getattr(self._scene.slices, name)), self)
        if colour.isValid():
            self._scene.set_slices(None, **{name: colour.getRgb()[:3]})

    def _choose(self, source: str) -> None:
        self._set_blinking(False)
        self._scene.set_slices(source=source)

    def flick(self) -> None:
        """From the volume to the anatomy, or back."""
        if (images := self._reader.images) is not None:
            is_anatomy = images.source(self._scene) == "anatomy"
            self._scene.set_slices(source="volume" if is_anatomy else "anatomy")

    def _set_blinking(self, on: bool) -> None:
        self.blink.setChecked(on)
        if on:
            self._timer.start()
            self.flick()
        else:
            self._timer.stop()

    def _refresh(self) -> None:
        scene, look, images = self._scene, self._scene.slices, self._reader.images
        self.layouts.show_value(look.layout)
        self.plane.show_value(look.plane)
        self.plane.setVisible(not look.shows_3d)
        has_both = images is not None and None not in (images.volume, images.anatomy)
        for needs_both in (self.source, self.blink, self.switches["along_anatomy"]):
            needs_both.setEnabled(has_both)
        if not has_both or not look.planes:
            self._set_blinking(False)
        self.source.show_value(images and images.source(scene))
        self.blend.setVisible(self.source.value == "blend")
        self.blend.show_value(round(100 * look.blend))
        for name, switch in self.switches.items():
            switch.setChecked(getattr(look, name))
        for name, pressed in self.colours.items():
            pressed.setIcon(swatch(getattr(look, name)))
        self.line_width.show_value(round(4 * look.line_width))
        self._key.say(_KEYS[scene.proposal.shown] if scene.proposal else "")
