"""The choices of a GLM."""

from PyQt5.QtCore import pyqtSignal
from PyQt5.QtWidgets import QCheckBox, QLineEdit, QSpinBox, QWidget

from analysis.stats.model import DRIFTS, Model
from viewer.qt.widgets import Choice, column, form, line_edit, tip


def dropped_frames(count: int = 0) -> QSpinBox:
    """How many first frames to leave out."""
    box = QSpinBox()
    box.setMaximum(9999)
    box.setSuffix(" frames")
    box.setButtonSymbols(QSpinBox.NoButtons)
    box.setToolTip(tip("Frames to leave out. Time still counts from the first frame in the file"))
    box.setValue(count)
    return box


def columns_field(columns: tuple[str, ...] = ()) -> QLineEdit:
    """Which columns of the tables of confounds to fit, separated by commas."""
    help = (
        "Names or patterns, such as trans_?, rot_?, a_comp_cor_0[0-4]. By default fMRIPrep's table "
        "gives its six motion parameters and non-steady-state frames, and any other table all"
    )
    return line_edit(", ".join(columns), "the usual ones", help)


class ModelEditor(QWidget):
    """Response, drift, noise, dropped frames and motion regressors."""

    changed = pyqtSignal()

    def __init__(self, model: Model) -> None:
        super().__init__()
        self.hrf = Choice(lambda _: None, [("gamma (the paper's)", "gamma"), ("SPM", "spm")])
        self.hrf.setMinimumContentsLength(14)
        self.drift = Choice(
            lambda _: None,
            [(name, name) for name in DRIFTS],
            "Cosine removes what is slower than 128 s",
        )
        self.noise = Choice(
            lambda _: None,
            [("ARMA(1,1)", "arma"), ("AR(1)", "ar1"), ("white", "white")],
            "ARMA(1,1) covers AR(1) plus white noise. On real runs, white gives p values that are "
            "too small",
        )
        self.drop = dropped_frames(model.drop_frames)
        self.motion = QCheckBox("Motion regressors")
        self.motion.setChecked(model.motion_regressors)
        for name in ("hrf", "drift", "noise"):
            getattr(self, name).show_value(getattr(model, name))
        rows = form(
            ("HRF", self.hrf),
            ("Drift", self.drift),
            ("Noise", self.noise),
            ("Drop first", self.drop),
            ("", self.motion),
        )
        self.setLayout(column(rows))
        for choice in (self.hrf, self.drift, self.noise):
            choice.activated.connect(self.changed)
        self.drop.valueChanged.connect(self.changed)
        self.motion.toggled.connect(self.changed)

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
