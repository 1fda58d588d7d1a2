"""The choices of a GLM, for the study dialog."""

from PyQt5.QtWidgets import QCheckBox, QLineEdit, QSpinBox, QWidget

from analysis.stats.model import Model
from viewer.qt.widgets import Choice, column, form, line_edit, tip
from viewer.tasks.core.series import DROP_FRAMES
from viewer.tasks.glm import COLUMNS, DRIFT, HRF, NOISE


def columns_field(columns: tuple[str, ...]) -> QLineEdit:
    """Which columns of the tables of confounds to fit, separated by commas."""
    return line_edit(", ".join(columns), COLUMNS.blank, COLUMNS.help)


class ModelEditor(QWidget):
    """Response, drift, noise, dropped frames and motion regressors."""

    def __init__(self, model: Model) -> None:
        super().__init__()
        self.hrf, self.drift, self.noise = (
            Choice(lambda _: None, [(title, x) for x, title in option.titles.items()], option.help)
            for option in (HRF, DRIFT, NOISE)
        )
        self.hrf.setMinimumContentsLength(14)
        self.drop = QSpinBox()
        self.drop.setMaximum(9999)
        self.drop.setSuffix(" frames")
        self.drop.setButtonSymbols(QSpinBox.NoButtons)
        self.drop.setToolTip(tip(DROP_FRAMES.help))
        self.drop.setValue(model.drop_frames)
        self.motion = QCheckBox("Motion regressors")
        self.motion.setChecked(model.motion_regressors)
        for name in ("hrf", "drift", "noise"):
            getattr(self, name).show_value(getattr(model, name))
        rows = form(
            ("HRF", self.hrf),
            ("Drift", self.drift),
            ("Noise model", self.noise),
            ("Frames to drop", self.drop),
            ("", self.motion),
        )
        self.setLayout(column(rows))

    @property
    def value(self) -> Model:
        """What is chosen."""
        return Model(
            hrf=self.hrf.value,
            drift=self.drift.value,
            noise=self.noise.value,
            motion_regressors=self.motion.isChecked(),
            drop_frames=self.drop.value(),
        )
