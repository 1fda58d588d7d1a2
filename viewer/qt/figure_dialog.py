"""Saving or copying a figure."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from PIL import Image, ImageOps
from PyQt5.QtCore import Qt
from PyQt5.QtGui import QPixmap
from PyQt5.QtWidgets import QApplication, QCheckBox, QDialog, QGridLayout, QLabel, QSpinBox

from analysis.progress import Progress
from viewer.model.camera import Size
from viewer.model.scene import Scene
from viewer.model.slice_images import SliceImages, Wanted
from viewer.qt.widgets import Choice, Text, button, check, column, form, image_of, row
from viewer.qt.workspace import Workspace
from viewer.render.figure import (
    BACKGROUNDS,
    LARGEST,
    SMALLEST,
    Style,
    check_picture_name,
    draw_figure,
    save_picture,
)
from viewer.render.panels import FIGURE_VIEWS, SLICE_VIEWS, view_panels, views_on_screen
from viewer.tasks.core.outputs import Outputs

_NAMES = {"current": "3D as it is", **{name: f"{name.title()} slice" for name in SLICE_VIEWS}}
_NAMES["parallel"] += "s"


@dataclass(frozen=True, eq=False)
class Figure:
    """What to draw. ``scene`` is a copy, and ``images`` are those of its slices, if read."""

    scene: Scene
    views: list[str]
    style: Style
    images: SliceImages | None

    def draw(self, progress: Progress) -> Image.Image:
        """For a worker."""
        panels = view_panels(self.scene, self.views, self.images)
        return draw_figure(self.scene, self.style, panels, progress)


def copy_picture(workspace: Workspace, picture: Image.Image) -> None:
    """Put an RGBA picture on the clipboard."""
    QApplication.clipboard().setImage(image_of(picture))
    workspace.messages.note(f"Copied a picture of {picture.width} × {picture.height} pixels")


def _ask_to_save(workspace: Workspace, draw: Callable[[Progress], Image.Image]) -> bool:
    """False if the user gives no name."""
    path = workspace.ask_save("Save the picture", f"{workspace.scene.title}.png", "PNG (*.png)")
    if path is None:
        return False
    outputs = Outputs((), workspace.scene.files)

    def collect(progress: Progress) -> Outputs:
        check_picture_name(path)
        return outputs.add(path, None, partial(save_picture, picture=draw(progress)))

    workspace.save(collect)
    return True


def size_boxes(size: Size) -> list[QSpinBox]:
    """For a picture's width and height."""
    boxes = [QSpinBox(), QSpinBox()]
    for box, pixels in zip(boxes, size, strict=True):
        box.setRange(SMALLEST, LARGEST)
        box.setSuffix(" px")
        box.setButtonSymbols(QSpinBox.NoButtons)
        box.setValue(pixels)
    return boxes


class FigurePreview(QDialog):
    """A finished figure, to save or copy."""

    def __init__(self, workspace: Workspace, picture: Image.Image) -> None:
        super().__init__(workspace.window)
        self.setWindowTitle("Figure")
        self.setAttribute(Qt.WA_DeleteOnClose)
        self._workspace, self.picture = workspace, picture
        ratio, shown = self.devicePixelRatioF(), QLabel()
        small = ImageOps.contain(picture, (round(780 * ratio), round(520 * ratio)))
        pixmap = QPixmap.fromImage(image_of(small))
        pixmap.setDevicePixelRatio(ratio)
        shown.setPixmap(pixmap)
        self.copy = button("Copy", partial(copy_picture, workspace, picture))
        self.save = button("Save…", self._save, primary=True)
        self.save.setDefault(True)
        size = Text(f"{picture.width} × {picture.height} pixels", "hint", wrap=False)
        buttons = row(size, None, button("Close", self.reject), self.copy, self.save)
        self.setLayout(column(shown, buttons, margin=12, spacing=10))

    def _save(self) -> None:
        picture = self.picture
        if _ask_to_save(self._workspace, lambda _: picture):
            self.accept()


class FigureDialog(QDialog):
    """Views, size, background and legends. It starts with what the window shows."""

    def __init__(
        self, workspace: Workspace, size: Size, figure: Callable[[list[str], Style], Figure]
    ) -> None:
        super().__init__(workspace.window)
        self.setWindowTitle("Figure")
        self.setAttribute(Qt.WA_DeleteOnClose)
        self._workspace, self._figure, scene = workspace, figure, workspace.scene
        self.views = {
            name: check(_NAMES.get(name, name.title()), lambda _: self._explain())
            for name in ("current", *FIGURE_VIEWS)
        }
        shown = scene.shown.values()
        self.views["flat"].setEnabled(
            all(c.flat for c in shown) or any(c.has_region for c in shown)
        )
        wanted = Wanted.of(scene)
        for name in SLICE_VIEWS:
            self.views[name].setEnabled(bool(wanted.run or wanted.anatomy))
        for name in views_on_screen(scene):
            self.views[name].setChecked(self.views[name].isEnabled())
        ticks = QGridLayout()
        for n, tick in enumerate(self.views.values()):
            tick.setMinimumHeight(20)
            ticks.addWidget(tick, *divmod(n, 4))
        self.sides = size_boxes(size)
        resolutions = [
            ("none: text grows with the picture", None),
            *((f"{n} dpi", n) for n in (150, 300, 600, 1200)),
        ]
        self.dpi = Choice(lambda _: self._explain(), resolutions)
        self._printed = Text(role="hint")
        for box in self.sides:
            box.valueChanged.connect(self._explain)
        self.background = Choice(lambda _: None, [(name, name) for name in BACKGROUNDS])
        self.background.show_value(workspace.settings.value("background", "white"))
        self.legends = QCheckBox("Colour bars and keys")
        self.legends.setChecked(True)
        self.copy = button("Copy", self._copy)
        self.save = button("Save…", self._save, primary=True)
        self.save.setDefault(True)
        choices = form(
            ("Views", ticks),
            ("Size", row(self.sides[0], Text("×", wrap=False), self.sides[1], None)),
            ("For print", self.dpi),
            ("", self._printed),
            ("Background", self.background),
            ("", self.legends),
        )
        self.setLayout(
            column(
                choices,
                row(None, button("Cancel", self.reject), self.copy, self.save),
                margin=14,
                spacing=14,
            )
        )
        self._explain()

    def _explain(self) -> None:
        for needs_a_view in (self.copy, self.save):
            needs_a_view.setEnabled(any(tick.isChecked() for tick in self.views.values()))
        dpi = self.dpi.value
        width, height = (25.4 * box.value() / (dpi or 300) for box in self.sides)
        self._printed.setText(
            f"{width:.0f} × {height:.0f} mm"
            + (", with text of about 8 points." if dpi else " at 300 dpi.")
        )

    def _chosen(self) -> Figure:
        size = (self.sides[0].value(), self.sides[1].value())
        style = Style(size, self.background.value, self.legends.isChecked(), dpi=self.dpi.value)
        self._workspace.settings.setValue("background", style.background)
        return self._figure([name for name, tick in self.views.items() if tick.isChecked()], style)

    def _copy(self) -> None:
        workspace = self._workspace
        workspace.jobs.start("Drawing", self._chosen().draw, partial(copy_picture, workspace))
        self.accept()

    def _save(self) -> None:
        if _ask_to_save(self._workspace, self._chosen().draw):
            self.accept()
