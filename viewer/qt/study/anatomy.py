"""A subject's anatomy, for the study dialog."""

import re
from collections.abc import Callable
from contextlib import suppress

from PyQt5.QtWidgets import QWidget

from analysis.errors import InputError
from analysis.geometry.hemisphere import SIDES
from analysis.io.formats import SURFACE_FRAMES
from analysis.io.subject import find_subject
from analysis.io.visual_labels import is_freesurfers, v2_label
from viewer.qt.path_field import PathField
from viewer.qt.study.draft import Draft
from viewer.qt.study.parts import PartDialog
from viewer.qt.widgets import Choice, Text, button, column, form, heading, line_edit, row
from viewer.qt.workspace import Workspace

_SIDES = {"lh": "left", "rh": "right"}
_RARE = {
    "white": ("White", "the subject's"),
    "pial": ("Pial", "the subject's"),
    "inflated": ("Inflated", "the subject's"),
    "truth": ("True stripes", "none: a label file, for simulated data"),
}


class AnatomyEditor(QWidget):
    """The name, folder, hemispheres and labels of the ``draft`` that is shown, which it changes."""

    def __init__(self, workspace: Workspace, renamed: Callable[[], object]) -> None:
        super().__init__()
        self._workspace, self._renamed, self._draft = workspace, renamed, Draft()
        self.name = line_edit("", "", "A study of several subjects has a folder of this name")
        self.name.textEdited.connect(self._rename)
        self.folder = PathField(workspace, "a FreeSurfer subject", None)
        self.folder.chosen.connect(self._take_folder)
        choices = [("both", SIDES), *((name, (side,)) for side, name in _SIDES.items())]
        self.sides = Choice(self._take_sides, choices)
        self.labels = {
            side: PathField(workspace, f"{side}.V2.label", "Labels (*.label *.gii)")
            for side in SIDES
        }
        for field in self.labels.values():
            field.chosen.connect(self.take)
        self.more = button("More anatomy…", self._more, "Single surfaces, and paths across stripes")
        self.hint = Text(role="hint")
        first = row(self.name, Text("Hemispheres", wrap=False), self.sides, self.more)
        self.sides.setMinimumContentsLength(6)
        labels = ((f"V2, {_SIDES[side]}", field) for side, field in self.labels.items())
        self.setLayout(column(form(("Name", first), ("Folder", self.folder), *labels), self.hint))

    def show_draft(self, draft: Draft) -> None:
        """Edit this one from now on."""
        self._draft = draft
        self.name.setText(draft.name)
        self.folder.show_value(draft.files.get(("subject", None)))
        self.sides.setCurrentIndex(-1)
        self.sides.show_value(draft.sides)
        for side, field in self.labels.items():
            field.show_value(draft.files.get(("label", side)))
        self._refresh()

    def take(self) -> None:
        """Put the paths in the draft, also one that is still being typed."""
        self._draft.set_file("subject", None, self.folder.value)
        for side, field in self.labels.items():
            self._draft.set_file("label", side, field.value)
        self._refresh()

    def _refresh(self) -> None:
        draft, hints = self._draft, []
        self.name.setPlaceholderText(draft.title or "none")
        for side, field in self.labels.items():
            field.setEnabled(side in draft.sides)
        labels = [draft.files.get(("label", side)) for side in draft.sides]
        if any(label and is_freesurfers(label) for label in labels):
            hints.append("This V2 is FreeSurfer's estimate from the folds.")
        if hints or not all(labels):
            hints.append("The Visual areas page draws V2 from retinotopy.")
        if own := [key for key in _RARE if any((key, x) in draft.files for x in draft.sides)]:
            hints.append(f"More anatomy has: {', '.join(own)}.")
        self.hint.say(" ".join(hints))
        self._renamed()

    def _rename(self, text: str) -> None:
        self._draft.name = text.strip()
        self._renamed()

    def _take_sides(self, sides: tuple[str, ...]) -> None:
        self._draft.sides = sides
        self._refresh()

    def _take_folder(self) -> None:
        """Its own V2 labels replace those of another folder."""
        draft = self._draft
        if (folder := self.folder.value) and folder != draft.files.get(("subject", None)):
            with suppress(InputError):  # it need not exist yet
                labels = {side: v2_label(find_subject(folder), side) for side in SIDES}
                for side, field in self.labels.items():
                    field.show_value(labels[side])
                draft.sides = tuple(side for side in SIDES if labels[side]) or draft.sides
                self.sides.show_value(draft.sides)
        self.take()

    def _more(self) -> None:
        MoreAnatomy(self, self._workspace, self._draft, self._refresh).open()


class MoreAnatomy(PartDialog):
    """The files that replace the folder's, and each hemisphere's path."""

    def __init__(
        self, parent: QWidget, workspace: Workspace, draft: Draft, then: Callable[[], object]
    ) -> None:
        super().__init__(parent, f"Anatomy of {draft.title or 'the subject'}", then)
        self._draft = draft
        self.files: dict[tuple[str, str | None], PathField] = {}
        self.files["anat", None] = PathField(workspace, "the subject's")
        frames = [("as their files say", None), *((name, name) for name in SURFACE_FRAMES)]
        self.frame = Choice(lambda _: None, frames, "The RAS that the surfaces' points are in")
        self.frame.show_value(draft.surface_frame)
        self.lines, sides = {}, []
        for side in draft.sides:
            self.files |= {(key, side): PathField(workspace, x[1]) for key, x in _RARE.items()}
            self.lines[side] = line_edit(
                ", ".join(map(str, draft.lines.get(side, ()))),
                "none: vertex numbers",
                "The vertices of a path across the stripes, for their profile",
            )
            rows = [(title, self.files[key, side]) for key, (title, _) in _RARE.items()]
            own = form(*rows, ("Path", self.lines[side]))
            sides.append(column(heading(f"{_SIDES[side]} hemisphere"), own))
        for key, field in self.files.items():
            field.show_value(draft.files.get(key))
        common = form(("T1 image", self.files["anat", None]), ("Surfaces in", self.frame))
        self.lay_out(column(common, *sides, spacing=9), 600)

    def take(self) -> None:
        words = {side: re.findall(r"[^\s,;]+", x.text()) for side, x in self.lines.items()}
        if wrong := [word for own in words.values() for word in own if not word.isdecimal()]:
            raise InputError(f"A path lists vertex numbers, and {wrong[0]!r} is none.")
        self._draft.lines |= {side: tuple(map(int, own)) for side, own in words.items()}
        self._draft.surface_frame = self.frame.value
        for (key, side), field in self.files.items():
            self._draft.set_file(key, side, field.value)
