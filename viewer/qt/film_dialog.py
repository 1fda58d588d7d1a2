"""Saving a film."""

from functools import partial

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QDialog, QSpinBox

from viewer.model.film import FASTEST_FPS, FILMS, LONGEST_S, Film
from viewer.qt.figure_dialog import size_boxes
from viewer.qt.widgets import Choice, Text, button, column, form, row
from viewer.qt.workspace import Workspace
from viewer.render.figure import Style
from viewer.render.film import FILM_SIZE, save_film
from viewer.render.panels import FOUR_VIEWS, snapshot, views_on_screen
from viewer.tasks.core.outputs import Outputs


def _number(value: float, most: int, unit: str) -> QSpinBox:
    box = QSpinBox()
    box.setRange(1, most)
    box.setValue(round(value))
    box.setSuffix(unit)
    box.setButtonSymbols(QSpinBox.NoButtons)
    return box


class FilmDialog(QDialog):
    """What moves, for how long, and in which format."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace.window)
        self.setWindowTitle("Film")
        self.setAttribute(Qt.WA_DeleteOnClose)
        self.setMinimumWidth(380)
        self._workspace = workspace
        self.kind = Choice(lambda _: self._explain(), [(text, x) for x, text in FILMS.items()])
        self._lacking = Text(role="warning")
        views = [("As in the window", views_on_screen(workspace.scene))]
        self.views = Choice(lambda _: None, [*views, ("Lateral and medial", list(FOUR_VIEWS))])
        self.seconds = _number(Film.seconds, LONGEST_S, " seconds")
        self._run_length = Text()
        self.fps = _number(Film.fps, FASTEST_FPS, " frames a second")
        self.sides = size_boxes(FILM_SIZE)
        self.background = Choice(lambda _: None, [(name, name) for name in ("white", "black")])
        self.format = Choice(lambda _: None, [("MP4", ".mp4"), ("GIF", ".gif")])
        self.save = button("Save…", self._save, primary=True)
        self.save.setDefault(True)
        choices = form(
            ("Shows", self.kind),
            ("Views", self.views),
            ("Length", row(self.seconds, self._run_length)),
            ("Speed", self.fps),
            ("Size", row(self.sides[0], Text("×", wrap=False), self.sides[1], None)),
            ("Background", self.background),
            ("Format", self.format),
        )
        buttons = row(None, button("Cancel", self.reject), self.save)
        self.setLayout(column(choices, self._lacking, buttons, margin=14, spacing=12))
        self._explain()

    def _film(self) -> Film:
        return Film(self.kind.value, self.seconds.value(), self.fps.value())

    def _explain(self) -> None:
        lacking = self._film().lacks(self._workspace.scene)
        self._lacking.say(lacking and f"{lacking.capitalize()}.")
        self.save.setEnabled(not lacking)
        self.seconds.setVisible(self.kind.value != "run")
        self._run_length.say("one picture for each frame" * (self.kind.value == "run"))

    def _save(self) -> None:
        workspace, scene, ending = self._workspace, self._workspace.scene, self.format.value
        name, kinds = f"{scene.title}_{self.kind.value}{ending}", f"Films (*{ending})"
        if (path := workspace.ask_save("Save the film", name, kinds)) is None:
            return
        style = Style((self.sides[0].value(), self.sides[1].value()), self.background.value)
        write = partial(
            save_film, scene=snapshot(scene), film=self._film(), style=style, views=self.views.value
        )
        workspace.save(Outputs((), scene.files).add_long(path, write))
        self.accept()
