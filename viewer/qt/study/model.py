"""A study's contrasts, GLM, timing and thresholds, for the study dialog."""

import re
from dataclasses import replace

from PyQt5.QtWidgets import QCheckBox, QComboBox, QLineEdit, QSpinBox, QWidget

from analysis.errors import InputError
from analysis.sampling.run_files import RunFiles
from analysis.stats.model import Model
from analysis.study.bids import FoundStudy
from analysis.study.plan import SYSTEMS, Study
from viewer.qt.study.draft import Timing
from viewer.qt.timing_editor import TimingEditor
from viewer.qt.widgets import Choice, Text, column, form, heading, line_edit, row, tip
from viewer.tasks.core.series import DROP_FRAMES
from viewer.tasks.glm import COLUMNS, DRIFT, HRF, NOISE

_EXAMPLES = {"thin": "such as colour - luminance", "thick": "such as depth - flat"}


class ModelEditor(QWidget):
    """What all subjects share. ``timing`` serves the runs that have none of their own."""

    def __init__(self, study: Study, timing: Timing) -> None:
        super().__init__()
        model = study.model
        self._found: FoundStudy | None = None
        about = "A weighted sum of trial types; one name means against rest"
        self.contrasts = {
            x: line_edit(study.contrasts.get(x, ""), _EXAMPLES[x], about) for x in SYSTEMS
        }
        self.trial_types = Text(role="hint")
        self.hrf, self.drift, self.noise = (
            Choice(lambda _: None, [(title, x) for x, title in option.titles.items()], option.help)
            for option in (HRF, DRIFT, NOISE)
        )
        for name in ("hrf", "drift", "noise"):
            getattr(self, name).show_value(getattr(model, name))
        self.drop = QSpinBox()
        self.drop.setMaximum(9999)
        self.drop.setSuffix(" frames")
        self.drop.setButtonSymbols(QSpinBox.NoButtons)
        self.drop.setToolTip(tip(DROP_FRAMES.help))
        self.drop.setValue(model.drop_frames)
        self.motion = QCheckBox("Motion regressors")
        self.motion.setChecked(model.motion_regressors)
        self.columns = line_edit(", ".join(study.confound_columns), COLUMNS.blank, COLUMNS.help)
        about = "Dice is measured at each. The sentences are about the middle one"
        self.p = line_edit(", ".join(map(repr, study.p_values)), "", about)
        self.simulated = QCheckBox("The data are simulated")
        self.simulated.setChecked(study.simulated)
        self.timing = TimingEditor(RunFiles(**timing))
        left = column(
            heading("Contrasts"),
            form(*((system.title(), field) for system, field in self.contrasts.items())),
            self.trial_types,
            heading("Results"),
            form(("p values", self.p), ("", self.simulated)),
            None,
        )
        glm = form(
            ("HRF", self.hrf),
            ("Drift", self.drift),
            ("Noise model", self.noise),
            ("Frames to drop", self.drop),
            ("Confounds", self.columns),
            ("", self.motion),
        )
        halves = row(left, column(heading("GLM"), glm, None), spacing=24)
        halves.setStretch(0, 1)
        halves.setStretch(1, 1)
        timed = heading("Timing of the runs that have none of their own")
        self.setLayout(column(halves, timed, self.timing, None))
        self.trial_types.say("")

    def offer(self, found: FoundStudy) -> None:
        """Say which trial types there are. A task of one can only be set against rest."""
        lines, self._found = [], found
        for system, kinds in found.trial_types.items():
            lines.append(f"The task {found.tasks[system]} has the trial types {', '.join(kinds)}.")
            if len(kinds) == 1 and not self.contrasts[system].text():
                self.contrasts[system].setText(kinds[0])
        self.trial_types.say("\n".join(lines))

    def texts(self) -> list[object]:
        """What every control shows."""
        return [
            *(field.text() for field in self.findChildren(QLineEdit)),
            *(choice.currentText() for choice in self.findChildren(QComboBox)),
            *(box.isChecked() for box in self.findChildren(QCheckBox)),
        ]

    def applied_to(self, study: Study) -> Study:
        """``study`` with all that is chosen but the timing."""
        contrasts = {system: field.text().strip() for system, field in self.contrasts.items()}
        for system, text in contrasts.items():
            if not text:
                raise InputError(f"The {system} system needs a contrast.")
            if self._found is not None:
                self._found.check_contrast(system, text)
        model = Model(
            hrf=self.hrf.value,
            drift=self.drift.value,
            noise=self.noise.value,
            motion_regressors=self.motion.isChecked(),
            drop_frames=self.drop.value(),
        )
        return replace(
            study,
            contrasts=contrasts,
            model=model,
            confound_columns=tuple(filter(None, map(str.strip, self.columns.text().split(",")))),
            p_values=self._p_values(),
            simulated=self.simulated.isChecked(),
        )

    def _p_values(self) -> tuple[float, ...]:
        try:
            values = tuple(float(word) for word in re.findall(r"[^\s,;]+", self.p.text()))
        except ValueError:
            values = ()
        if not values or not all(0 < p < 1 for p in values):
            raise InputError("List p values between 0 and 1, such as 0.05, 0.01, 0.001.")
        return values
