"""The Study page: opening, filling in and checking a study, and facing its stripes."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from analysis.geometry.hemisphere import SURFACES
from analysis.io.visual_labels import v2_label
from analysis.study.file import load_study
from analysis.study.plan import AnyStudy, Study, is_of_one_subject
from analysis.words import counted
from viewer.model.scene import Scene
from viewer.qt.results.painting import Painting
from viewer.qt.study.dialog import StudyDialog
from viewer.qt.study.draft import Draft
from viewer.qt.tabs.panel import TaskPanel
from viewer.qt.widgets import Choice, Text, boxed, button, column, form, row
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.outcome import Outcome, perform
from viewer.tasks.new_study import NewStudy
from viewer.tasks.stripes.check import CheckStudy
from viewer.tasks.stripes.subject import Studied


def _open_subject(scene: Scene) -> Draft:
    """With the label that is called V2, or else its folder's."""
    draft = Draft()
    label = scene.label or next((x for x in scene.layers if "v2" in x.name.lower()), None)
    for side, own in scene.hemispheres.items():
        draft.surface_frame, white = own.frame.asked, own.files.get("white")
        folder = white.parent.parent if white and white.parent.name == "surf" else None
        draft.set_file("subject", None, folder)
        for role in (*SURFACES, "anat"):
            path = own.files.get(role)
            if path and not (folder and path.is_relative_to(folder)):
                draft.set_file(role, None if role == "anat" else side, path)
        draft.set_file("label", side, folder and v2_label(folder, side))
        if label and len(label.files) == len(label.meshes) and side in label.meshes:
            draft.set_file("label", side, label.files[list(label.meshes).index(side)])
    labelled = tuple(side for side in scene.hemispheres if ("label", side) in draft.files)
    draft.sides = labelled or tuple(scene.hemispheres) or draft.sides
    return draft


def _describe(study: AnyStudy) -> str:
    assert study.first.path is not None
    thin = sum(run.system == "thin" for run in study.runs)
    text = f"{study.first.path.name}: {thin} thin and {len(study.runs) - thin} thick runs"
    if not is_of_one_subject(study):
        return f"{text} of {counted(len(study.subjects), 'subject')}."
    return f"{text}, in both hemispheres." if len(study.subjects[""]) > 1 else f"{text}."


class StudyPanel(TaskPanel):
    """Its bars are under the view; a click on one shows that strategy."""

    also = (CheckStudy, NewStudy)

    def build(self) -> None:
        self.study: AnyStudy | None = None
        self._wanted: str | None = None
        self.open = button("Open…", self._ask, "Open a study file")
        self.new = button("New…", self._new, "Fill in a study, by hand or from a BIDS folder")
        self.edit = button("Edit…", self._edit, "Change the study that is open")
        about = "All subjects give the means. One subject shows its maps"
        self.subject = Choice(self._choose_subject, help=about)
        self._subject_row = boxed(form(("Subject", self.subject)))
        self.about, self.checked = Text(role="hint"), Text(role="finding")
        self.check = button(CheckStudy.place.verb, self._check, CheckStudy.summary())
        buttons = row(self.open, self.new, self.edit)
        self.head.addLayout(column(buttons, self.about, self._subject_row))
        self.actions_row.insertWidget(0, self.check)
        self.middle.addWidget(self.checked)
        self.checked.hide()

    def by_hand(self) -> dict[str, Any]:
        study, sketch, only = self.study, self.scene.sketch, self.subject.value
        if study is None:
            raise InputError("Open a study file, or fill in a new study.")
        chosen = {"study": study.first.path, "only": only}
        # A path is of one mesh, so it serves only a study of that.
        side = study.hemi if isinstance(study, Study) and not study.line else None
        if sketch and sketch.line and sketch.side == side:
            return chosen | {"path": sketch.waypoints}
        return chosen

    def fill_in(self, options: Mapping[str, Any]) -> None:
        super().fill_in(options)
        self.open_study(options["study"])

    def refresh(self) -> None:
        super().refresh()
        self.edit.setEnabled(self.study is not None)
        self.check.setEnabled(
            self.copy.isEnabled() and not self.workspace.jobs.is_running(CheckStudy.place.doing)
        )
        self.about.say(_describe(self.study) if self.study else "")
        self._subject_row.setVisible(self.subject.count() > 1)

    def outdated(self, then: Inputs) -> str:
        if self.outcome is not None and self.study is not None:
            if self.outcome.result.value.study != self.study:
                return "This is of an earlier study."
            if getattr(self.outcome.task, "only", None) != self.subject.value:
                return "This is for another choice of subject."
        return super().outdated(then)

    def _choices(self) -> object:
        """The figures are drawn when they are saved, so their surface outdates nothing."""
        try:
            return self.form.values() | {"surface": None}
        except InputError:
            return None

    def restored(self, options: Mapping[str, Any]) -> None:
        self._wanted = options.get("only")

    def open_study(self, path: Path) -> None:
        """Read a study file."""

        def done(study: AnyStudy) -> None:
            self.study = study
            names = [name for name in study.subjects if name]
            self.subject.offer([("all", None), *((name, name) for name in names)])
            self.subject.show_value(self._wanted or self.subject.value)
            self._wanted = None
            self.checked.say("")
            self.rechosen()

        self.workspace.jobs.start("Opening the study", lambda _: load_study(path), done)

    def _choose_subject(self, _: object) -> None:
        """Once the study has run, its finished runs give any subject's maps."""
        has_run = self.outcome is not None and self._asked == self._choices()
        self.rechosen()
        if has_run and self.outcome is not None and self.outcome.result.value.study == self.study:
            self.run()

    def _ask(self) -> None:
        for path in self.workspace.ask_files("Open a study", "Studies (*.toml)")[:1]:
            self.open_study(path)

    def _new(self) -> None:
        blank = Study({}, {}, (), simulated=self.scene.simulated)
        StudyDialog(self.workspace, blank, [_open_subject(self.scene)], self.open_study).open()

    def _edit(self) -> None:
        if self.study is not None:
            drafts = [Draft.of(name, sides) for name, sides in self.study.subjects.items()]
            StudyDialog(self.workspace, self.study.first, drafts, self.open_study).open()

    def _check(self) -> None:
        chosen, strategies = self.by_hand(), self.form.values()["strategies"]
        task = CheckStudy(study=chosen["study"], only=chosen["only"], strategies=strategies)

        def done(outcome: Outcome) -> None:
            result = outcome.result
            self.checked.say(" ".join([result.sentence, *result.cautions, result.note]))

        work = partial(perform, task, self.shared.inputs())
        self.workspace.jobs.start(CheckStudy.place.doing, work, done)

    def run(self) -> None:
        if "path" in self.by_hand():
            self.workspace.messages.note("The study has no path, so the drawn one is used")
        self.checked.say("")
        self.workspace.messages.outdated.emit()  # they may be of another subject
        super().run()

    def paint(self, painting: Painting) -> None:
        scene, found = self.scene, painting.outcome.result.value
        if not isinstance(found, Studied):  # many subjects have only plots
            return
        if any(x.display.outline and "v2" in x.name.lower() for x in scene.visible_layers):
            painting.layers.clear()
        painting.paint(scene)
        side = next((x for x in found.result.sides if x in scene.shown), None)
        side = side or next(iter(found.result.sides))
        scene.look_at(side, found.result.sides[side].label)

    def show_painting(self, painting: Painting, asked: object) -> None:
        is_group = not isinstance(painting.outcome.result.value, Studied)
        if is_group:  # one subject's plots would pass for the group's
            self.workspace.plots_outdated.emit()
        super().show_painting(painting, asked)
        if is_group:
            self.workspace.room_wanted.emit()

    def outcome_to_save(self) -> Outcome | None:
        """With its figures at the threshold that is shown, on the surface that is chosen."""
        if self.outcome is None:
            return None
        p_values = self.outcome.result.value.study.first.p_values
        at = p_values[self.pane.shown.value % len(p_values)]
        return self.outcome.with_options(at=at, surface=self.form["surface"].value)
