"""Saving or copying a figure."""

from functools import partial

from PIL import Image
from PyQt5.QtGui import QImage
from PyQt5.QtWidgets import QApplication, QCheckBox, QDialog, QGridLayout, QSpinBox

from analysis.errors import InputError
from viewer.model.camera import VIEWS, Size
from viewer.qt.widgets import Choice, Text, button, column, form, row
from viewer.qt.workspace import Workspace
from viewer.render.figure import (
    BACKGROUNDS,
    LARGEST,
    SMALLEST,
    Style,
    check_picture_name,
    draw_figure,
    save_picture,
    view_panels,
)
from viewer.tasks.core.outputs import Outputs


def copy_picture(workspace: Workspace, picture: Image.Image) -> None:
    """Put an RGBA picture on the clipboard."""
    content = picture.tobytes()
    QApplication.clipboard().setImage(QImage(content, *picture.size, QImage.Format_RGBA8888).copy())
    workspace.messages.note(f"Copied a picture of {picture.width} × {picture.height} pixels")


class ScreenshotDialog(QDialog):
    """Views, size, background and legends. Starts at twice the view's size."""

    def __init__(self, workspace: Workspace, view: Size) -> None:
        super().__init__(workspace.window)
        self.setWindowTitle("Figure")
        self._workspace = workspace
        self.views = {name: QCheckBox(name.title()) for name in ("current", *VIEWS, "flat")}
        self.views["current"].setChecked(True)
        self.views["flat"].setEnabled(
            all(c.hemisphere.flat for c in workspace.scene.shown.values())
        )
        ticks = QGridLayout()
        for n, tick in enumerate(self.views.values()):
            ticks.addWidget(tick, *divmod(n, 4))
        self.sides = [QSpinBox(), QSpinBox()]
        for side in self.sides:
            side.setRange(SMALLEST, LARGEST)
            side.setSuffix(" px")
        resolutions = [
            ("none: text grows with the picture", None),
            *((f"{n} dpi", n) for n in (150, 300, 600, 1200)),
        ]
        self.dpi = Choice(lambda _: self._explain(), resolutions)
        self._printed = Text(role="hint")
        for box, pixels in zip(self.sides, view, strict=True):
            box.setButtonSymbols(QSpinBox.NoButtons)
            box.setValue(2 * pixels)
            box.valueChanged.connect(self._explain)
        self.background = Choice(lambda _: None, [(name, name) for name in BACKGROUNDS])
        self.background.show_value(workspace.settings.value("background", "white"))
        self.legends = QCheckBox("Colour bars and keys")
        self.legends.setChecked(True)
        self.copy = button("Copy", self._copy)
        self.save = button("Save…", self._save, primary=True)
        self.save.setDefault(True)
        size = row(self.sides[0], Text("×", wrap=False), self.sides[1], None)
        choices = form(
            ("Views", ticks),
            ("Size", size),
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
        dpi = self.dpi.value
        width, height = (25.4 * box.value() / (dpi or 300) for box in self.sides)
        self._printed.setText(
            f"{width:.0f} × {height:.0f} mm"
            + (", with text of about 8 points." if dpi else " at 300 dpi.")
        )

    def _draw(self) -> Image.Image:
        scene, views = (
            self._workspace.scene,
            [name for name, tick in self.views.items() if tick.isChecked()],
        )
        if not views:
            raise InputError("tick at least one view")
        size = (self.sides[0].value(), self.sides[1].value())
        style = Style(size, self.background.value, self.legends.isChecked(), dpi=self.dpi.value)
        self._workspace.settings.setValue("background", style.background)
        self.accept()
        return draw_figure(scene, style, view_panels(scene, views))

    def _copy(self) -> None:
        with self._workspace.guarded():
            copy_picture(self._workspace, self._draw())

    def _save(self) -> None:
        workspace, scene = self._workspace, self._workspace.scene
        if path := workspace.ask_save("Save the picture", f"{scene.title}.png", "PNG (*.png)"):
            with workspace.guarded():
                check_picture_name(path)
                write = partial(save_picture, picture=self._draw())
                workspace.save(Outputs((), scene.files).add(path, None, write))
