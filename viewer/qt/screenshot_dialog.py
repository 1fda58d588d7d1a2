"""Saving the view as a picture."""

from functools import partial

from PyQt5.QtWidgets import QCheckBox, QDialog, QSpinBox

from viewer.model.camera import Size
from viewer.model.saving import Outputs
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
)


class ScreenshotDialog(QDialog):
    """Size, background and legends. Starts at twice the view's size."""

    def __init__(self, workspace: Workspace, view: Size) -> None:
        super().__init__(workspace.window, windowTitle="Screenshot")
        self._workspace = workspace
        self.sides = [QSpinBox(minimum=SMALLEST, maximum=LARGEST, suffix=" px") for _ in view]
        for box, pixels in zip(self.sides, view, strict=True):
            box.setButtonSymbols(QSpinBox.NoButtons)
            box.setValue(2 * pixels)
        self.background = Choice(lambda _: None, [(name, name) for name in BACKGROUNDS])
        self.background.show_value(workspace.settings.value("background", "white"))
        self.legends = QCheckBox("Colour bars and keys", checked=True)
        self.save = button("Save…", self._save, primary=True)
        self.save.setDefault(True)
        size = row(self.sides[0], Text("×", wrap=False), self.sides[1])
        choices = form(("Size", size), ("Background", self.background), ("", self.legends))
        self.setLayout(
            column(
                choices, row(None, button("Cancel", self.reject), self.save), margin=14, spacing=14
            )
        )

    def _save(self) -> None:
        workspace, scene = self._workspace, self._workspace.scene
        path = workspace.ask_save("Save the picture", f"{scene.title}.png", "PNG (*.png)")
        if path is None:
            return
        size = (self.sides[0].value(), self.sides[1].value())
        style = Style(size, self.background.value, self.legends.isChecked())
        workspace.settings.setValue("background", style.background)
        self.accept()
        with workspace.guarded():
            check_picture_name(path)
            picture = draw_figure(scene, style)
            workspace.save(
                Outputs((), scene.files).add(path, None, partial(save_picture, picture=picture))
            )
