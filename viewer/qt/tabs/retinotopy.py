"""The Retinotopy page, whose slider hides the phase where coherence is low."""

from typing import Any

from viewer.model.findings import Finding
from viewer.qt.tabs.live import LivePanel
from viewer.qt.widgets import (
    Slider,
    Text,
    boxed,
    row,
)
from viewer.tasks.retinotopy import MapPhase


class RetinotopyPanel(LivePanel):
    """The slider is in hundredths."""

    def build(self) -> None:
        self.coherence = Slider(
            0,
            99,
            lambda percent: self.show_as(coherence=percent / 100),
            "Phase is shown where coherence is at least this",
        )
        self._level = Text(wrap=False)
        self._row = boxed(row(self._level, self.coherence))
        self.pane.extras.addWidget(self._row)

    def by_hand(self) -> dict[str, Any]:
        return {"coherence": getattr(self.outcome.task, "coherence", None)} if self.outcome else {}

    def show_finding(self, finding: Finding | None) -> None:
        super().show_finding(finding)
        self._row.setVisible(self.outcome is not None)
        if self.outcome is not None and isinstance(task := self.outcome.task, MapPhase):
            least = task.least_coherence(self.outcome.result.value)
            self.coherence.show_value(round(100 * least))
            self._level.setText(f"Coherence ≥ {least:.2f}")
