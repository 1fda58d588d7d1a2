"""The files that go with a volume, and how to read them."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QCheckBox, QDialog, QLineEdit

from analysis.distortion import PE_DIRECTIONS, WARP_FORMATS
from analysis.errors import InputError
from analysis.io.files import as_path
from analysis.io.formats import MOTION_FORMATS, REGISTRATION_FORMATS
from analysis.io.runs import open_run
from analysis.sampling.run import Run
from analysis.sampling.run_files import RunFiles
from viewer.model.events import Change
from viewer.qt.timing_editor import TimingEditor
from viewer.qt.widgets import Choice, NumberField, Text, button, column, form, heading, row, tip
from viewer.qt.workspace import Workspace


class RunDialog(QDialog):
    """Edits ``files`` for ``run``. It stays open, with the reason, until they can be read."""

    def __init__(
        self,
        workspace: Workspace,
        run: Run,
        files: RunFiles,
        problem: str = "",
        then: Callable[[], None] | None = None,
    ) -> None:
        super().__init__(workspace.window)
        self.setWindowTitle(f"Set up {run.volume.name}")
        self.setMinimumWidth(560)
        self.setAttribute(Qt.WA_DeleteOnClose)
        self._workspace, self._run, self._files, self._then = workspace, run, files, then
        self.paths = {name: QLineEdit(str(getattr(files, name) or "")) for name in RunFiles.PATHS}
        self.paths["reg"].setPlaceholderText("none: shared scanner space")
        self.paths["reg_target"].setPlaceholderText("the anatomy that FLIRT or AFNI was given")
        self.paths["motion"].setPlaceholderText("none")
        self.paths["warp"].setPlaceholderText("none: a displacement field, B0 field map or .grad")
        self.paths["anat_reg"].setPlaceholderText("none: fMRIPrep's from-T1w_to-fsnative")
        self.paths["warp_reg"].setPlaceholderText("none: the ITK transform to the field map")
        lists = {
            "reg_format": REGISTRATION_FORMATS,
            "motion_format": MOTION_FORMATS,
            "warp_format": WARP_FORMATS,
            "pe": PE_DIRECTIONS,
        }
        self.choices = {}
        for name, values in lists.items():
            told = "from the sidecar" if name == "pe" else "detect it"
            self.choices[name] = Choice(lambda _: None, [(told, None), *((v, v) for v in values)])
            self.choices[name].show_value(getattr(files, name))
        self.invert = QCheckBox("The anatomy was the moving image")
        self.invert.setChecked(files.reg_invert)
        self.same_space = QCheckBox("It shares the surface's space, whatever its header says")
        self.same_space.setChecked(files.same_space)
        self.corrected = QCheckBox("The volume is realigned already")
        self.corrected.setChecked(files.motion_corrected)
        self.corrected.setToolTip(
            tip(
                "The motion is then judged, but not applied. A GLM fits it only if Motion "
                "regressors is ticked"
            )
        )
        self.readout = NumberField("Total readout time in seconds; 0 takes it from the sidecar")
        self.readout.show_value(files.readout or 0)
        self.readout.setMaximumWidth(90)
        self.timing = TimingEditor(files)
        self.problem = Text(role="warning")
        self.apply = button("Apply", self._apply, primary=True)
        self.apply.setDefault(True)
        encoding = row(self.choices["pe"], Text("Readout time (s)", wrap=False), self.readout)
        self.setLayout(
            column(
                heading("Registration"),
                form(
                    ("File", self._file("reg")),
                    ("Format", row(self.choices["reg_format"], self.invert)),
                    ("Target image", self._file("reg_target")),
                    ("T1w to surface", self._file("anat_reg")),
                    ("", self.same_space),
                ),
                heading("Head motion"),
                form(
                    ("File", self._file("motion")),
                    ("Format", row(self.choices["motion_format"], self.corrected)),
                ),
                heading("Distortion"),
                form(
                    ("File", self._file("warp")),
                    ("Format", self.choices["warp_format"]),
                    ("Phase encoding", encoding),
                    ("Registration", self._file("warp_reg")),
                ),
                heading("Timing"),
                self.timing,
                self.problem,
                row(None, button("Cancel", self.reject), self.apply),
                margin=14,
                spacing=9,
            )
        )
        self.problem.say(problem)
        self.rejected.connect(lambda: workspace.jobs.drop("Setting up the volume"))

    def _file(self, name: str) -> Any:
        def browse() -> None:
            for path in self._workspace.ask_files("Choose a file", "")[:1]:
                self.paths[name].setText(str(path))

        return row(self.paths[name], button("Browse…", browse))

    def _apply(self) -> None:
        workspace, run = self._workspace, self._run
        texts = {name: field.text().strip() for name, field in self.paths.items()}
        chosen: dict[str, Any] = {
            name: Path(as_path(text)) if text else None for name, text in texts.items()
        }
        chosen |= {name: choice.value for name, choice in self.choices.items()}
        chosen |= {"reg_invert": self.invert.isChecked(), "readout": self.readout.value or None}
        chosen["motion_corrected"] = self.corrected.isChecked()
        chosen["same_space"] = self.same_space.isChecked()
        try:
            files = replace(self._files, **chosen, **self.timing.value)
        except InputError as error:
            self.problem.say(str(error))
            return
        for step in ("reg", "motion", "warp"):  # a file that is taken away takes its options along
            if chosen[step] is None:
                files = replace(files, **RunFiles(None).step(step))
        files = replace(files, anat_reg=chosen["anat_reg"])
        hemisphere = next(iter(workspace.scene.hemispheres.values()), None)

        def done(new: Run) -> None:
            self.accept()
            if new.source != run.source or run not in workspace.scene.runs:
                workspace.scene.add_run(new, replacing=run)
                if self._then is not None:
                    self._then()

        workspace.jobs.drop("Setting up the volume")
        workspace.jobs.start(
            "Setting up the volume",
            lambda progress: open_run(files, hemisphere, progress, run),
            done,
            Change.SUBJECT,
            failed=lambda error: self.problem.say(str(error)),
        )
