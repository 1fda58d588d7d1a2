"""The controls of the files that go with a volume, and of how to read them."""

from dataclasses import replace
from typing import Any

from PyQt5.QtWidgets import QCheckBox, QWidget

from analysis.distortion import PE_DIRECTIONS, WARP_FORMATS
from analysis.io.formats import MOTION_FORMATS, REGISTRATION_FORMATS
from analysis.sampling.run_files import RunFiles
from viewer.qt.path_field import PathField
from viewer.qt.timing_editor import TimingEditor
from viewer.qt.widgets import Choice, NumberField, Text, column, form, heading, row, tip
from viewer.qt.workspace import Workspace

_BLANKS = {
    "reg": "none: shared scanner space",
    "reg_target": "the anatomy that FLIRT or AFNI was given",
    "anat_reg": "none: fMRIPrep's from-T1w_to-fsnative",
    "motion": "none",
    "warp": "none: a displacement field, B0 field map or .grad",
    "warp_reg": "none: the ITK transform to the field map",
}
_LISTS = {
    "reg_format": REGISTRATION_FORMATS,
    "motion_format": MOTION_FORMATS,
    "warp_format": WARP_FORMATS,
    "pe": PE_DIRECTIONS,
}


class RunFilesEditor(QWidget):
    """Registration, motion, distortion and timing."""

    def __init__(self, workspace: Workspace, files: RunFiles) -> None:
        super().__init__()
        self._files = files
        self.paths = {name: PathField(workspace, _BLANKS[name]) for name in RunFiles.PATHS}
        for name, field in self.paths.items():
            field.show_value(getattr(files, name))
        self.choices = {}
        for name, values in _LISTS.items():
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
        encoding = row(self.choices["pe"], Text("Readout time (s)", wrap=False), self.readout)
        self.setLayout(
            column(
                heading("Registration"),
                form(
                    ("File", self.paths["reg"]),
                    ("Format", row(self.choices["reg_format"], self.invert)),
                    ("Target image", self.paths["reg_target"]),
                    ("T1w to surface", self.paths["anat_reg"]),
                    ("", self.same_space),
                ),
                heading("Head motion"),
                form(
                    ("File", self.paths["motion"]),
                    ("Format", row(self.choices["motion_format"], self.corrected)),
                ),
                heading("Distortion"),
                form(
                    ("File", self.paths["warp"]),
                    ("Format", self.choices["warp_format"]),
                    ("Phase encoding", encoding),
                    ("Registration", self.paths["warp_reg"]),
                ),
                heading("Timing"),
                self.timing,
                spacing=9,
            )
        )

    @property
    def value(self) -> RunFiles:
        """What is chosen. A file that is taken away takes its options along."""
        chosen: dict[str, Any] = {name: field.value for name, field in self.paths.items()}
        chosen |= {name: choice.value for name, choice in self.choices.items()}
        chosen |= {"reg_invert": self.invert.isChecked(), "readout": self.readout.value or None}
        chosen["motion_corrected"] = self.corrected.isChecked()
        chosen["same_space"] = self.same_space.isChecked()
        files = replace(self._files, **chosen, **self.timing.value)
        for step in ("reg", "motion", "warp"):
            if chosen[step] is None:
                files = replace(files, **RunFiles(None).step(step))
        return replace(files, anat_reg=chosen["anat_reg"])
