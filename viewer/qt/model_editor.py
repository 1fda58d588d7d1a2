"""The choices of a GLM."""

from PyQt5.QtWidgets import QCheckBox, QWidget

from analysis.stats.model import DRIFTS, Model
from viewer.qt.widgets import Choice, column, form, row


class ModelEditor(QWidget):
    """Response, drift, noise and motion regressors."""

    def __init__(self, model: Model) -> None:
        super().__init__()
        self.hrf = Choice(lambda _: None, [("gamma (the paper's)", "gamma"), ("SPM", "spm")])
        self.drift = Choice(
            lambda _: None,
            [(name, name) for name in DRIFTS],
            "Cosine removes what is slower than 128 s",
        )
        self.noise = Choice(lambda _: None, [("AR(1) noise", "ar1"), ("white noise", "white")])
        self.noise.setMinimumContentsLength(9)
        self.motion = QCheckBox("Motion regressors", checked=model.motion_regressors)
        for name in ("hrf", "drift", "noise"):
            getattr(self, name).show_value(getattr(model, name))
        self.setLayout(
            column(
                form(("HRF", self.hrf), ("Drift", row(self.drift, self.noise)), ("", self.motion))
            )
        )

    @property
    def value(self) -> Model:
        """What is chosen."""
        return Model(
            hrf=self.hrf.value,
            drift=self.drift.value,
            noise=self.noise.value,
            motion_regressors=self.motion.isChecked(),
        )
