"""The Study page: opening, filling in and checking a study, and facing its stripes."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from analysis.geometry.hemisphere import SURFACES
from analysis.study.file import Study, load_study
from viewer.qt.results.painting import Painting
from viewer.qt.study_dialog import StudyDialog
from viewer.qt.tabs.panel import TaskPanel
from viewer.qt.widgets import (
    Text,
    button,
    column,
    row,
)
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.core.outcome import Outcome, perform
from viewer.tasks.stripes.check import CheckStudy


class StudyPanel(TaskPanel):
    """Its bars are under the view; a click on one shows that strategy."""

    also = (CheckStudy,)

    def build(self) -> None:
        self.study: Study | None = None
        self.open = button("Open a study…", self._ask)
        self.edit = button("New study…", self._edit, "Fill in a study for the open subject")
        self.about, self.checked = Text(role="hint"), Text(role="finding")
        self.check = button(CheckStudy.place.verb, self._check, CheckStudy.summary())
        self.head.addLayout(column(row(self.open, self.edit), self.about))
        self.actions_row.insertWidget(0, self.check)
        self.middle.addWidget(self.checked)
        self.checked.hide()

    def by_hand(self) -> dict[str, Any]:
        study, sketch = self.study, self.scene.sketch
        if study is None:
            raise InputError("Open a study file, or fill in a new study.")
        if sketch and sketch.line and sketch.side == study.hemi and not study.line:
            return {"study": study.path, "path": sketch.waypoints}
        return {"study": study.path}

    def fill_in(self, options: Mapping[str, Any]) -> None:
        super().fill_in(options)
        self.open_study(options["study"])

    def refresh(self) -> None:
        super().refresh()
        study = self.study
        self.edit.setText("Edit the study…" if study else "New study…")
        self.edit.setEnabled(bool(study) or any(h.files for h in self.scene.hemispheres.values()))
        self.check.setEnabled(
            self.copy.isEnabled() and not self.workspace.jobs.is_running(CheckStudy.place.doing)
        )
        if study and study.path:
            thin = sum(run.system == "thin" for run in study.runs)
            self.about.say(
                f"{study.path.name}: {thin} thin and {len(study.runs) - thin} thick runs."
            )
        else:
            self.about.say("")

    def outdated(self, then: Inputs) -> str:
        if self.outcome is not None and self.study is not None:
            studied = self.outcome.result.value.result.study
            if replace(studied, line=self.study.line) != self.study:
                return "This is of an earlier study."
        return super().outdated(then)

    def open_study(self, path: Path) -> None:
        """Read a study file."""

        def done(study: Study) -> None:
            self.study = study
            self.checked.say("")
            self.rechosen()

        self.workspace.jobs.start("Opening the study", lambda _: load_study(path), done)

    def _ask(self) -> None:
        for path in self.workspace.ask_files("Open a study", "Studies (*.toml)")[:1]:
            self.open_study(path)

    def _edit(self) -> None:
        study = self.study
        if study is None:
            named = (layer for layer in self.scene.layers if "v2" in layer.name.lower())
            label = self.scene.label or next(named, None)
            side = next(iter(label.meshes if label else self.scene.shown))
            files = self.scene.hemispheres[side].files
            anatomy = {role: path for role, path in files.items() if role in (*SURFACES, "anat")}
            if label and label.files:
                anatomy["label"] = label.files[0]
            study = Study(
                anatomy, {}, (), side, surface_frame=self.scene.hemispheres[side].frame.asked
            )
        StudyDialog(self.workspace, study, self.open_study).open()

    def _check(self) -> None:
        task = CheckStudy(
            study=self.by_hand()["study"], strategies=self.form.values()["strategies"]
        )

        def done(outcome: Outcome) -> None:
            result = outcome.result
            self.checked.say(" ".join([result.sentence, *result.cautions, result.note]))

        work = partial(perform, task, self.shared.inputs())
        self.workspace.jobs.start(CheckStudy.place.doing, work, done)

    def run(self) -> None:
        if "path" in self.by_hand():
            self.workspace.messages.note("The study has no path, so the drawn one is used")
        self.checked.say("")
        super().run()

    def paint(self, painting: Painting) -> None:
        scene, result = self.scene, painting.outcome.result.value.result
        if any(x.display.outline and "v2" in x.name.lower() for x in scene.visible_layers):
            painting.layers.clear()
        painting.paint(scene)
        scene.look_at(result.hemisphere.side, result.label)

    def outcome_to_save(self) -> Outcome | None:
        """With its figure at the threshold that is shown."""
        if self.outcome is None:
            return None
        p_values = self.outcome.result.value.result.study.p_values
        return self.outcome.with_options(at=p_values[self.pane.shown.value % len(p_values)])
