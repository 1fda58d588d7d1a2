"""The Stripes page: a slider moves the map and Dice together, and a path gives their profile."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from analysis.stats.overlap import P_VALUES
from viewer.model.events import Change
from viewer.qt.tabs.live import LivePanel
from viewer.qt.widgets import (
    Slider,
    Text,
    check,
    row,
    toggle,
)
from viewer.tasks.core.outcome import presented
from viewer.tasks.overlap import EMPTY_PROFILE, STRICTEST, MeasureOverlap, Overlaps

_STEPS = 10


class StripesPanel(LivePanel):
    """The slider is in tenths of -log10 p."""

    def build(self) -> None:
        self.slider = Slider(_STEPS, STRICTEST * _STEPS, self._move, "The threshold, in −log10 p")
        self.slider.show_value(2 * _STEPS)
        self._p_text = Text(wrap=False)
        self._p_text.setMinimumWidth(76)
        self.safe = check("Colour-blind safe", self._move)
        sketcher = self.workspace.sketcher
        self.draw = toggle(
            "Draw a path",
            self._set_drawing,
            "Click across the stripes for both maps' profile and the stripes' period",
        )
        sketcher.changed.connect(lambda: self.draw.setChecked(sketcher.drawing))
        self.pane.extras.addLayout(row(self._p_text, self.slider))
        self.pane.below.addLayout(row(self.draw, self.safe))
        self.scene.events.on(Change.SKETCH, self._follow_path)

    @property
    def p(self) -> float:
        """The slider's threshold. It rests exactly on the usual ones."""
        level = self.slider.value() / _STEPS
        usual = (p for p in P_VALUES if abs(level + math.log10(p)) < 0.02)
        return next(usual, float(f"{10.0**-level:.3g}"))

    def _shown_as(self) -> dict[str, Any]:
        return {"at": self.p, "palette": "colour-blind" if self.safe.isChecked() else "paper"}

    def by_hand(self) -> dict[str, Any]:
        sketch = self.scene.sketch
        return self._shown_as() | ({"path": sketch.waypoints} if sketch and sketch.line else {})

    def prepare(self) -> Any:
        task: Any = self.task()
        inputs, sketch = self.inputs(task), self.scene.sketch
        if task.path and sketch is not None:  # a path's vertices are of one hemisphere
            if sketch.side in inputs.sides:
                inputs = inputs.on([sketch.side])
            else:
                task = replace(task, path=())
        return lambda _: (task, inputs)

    def refresh(self) -> None:
        super().refresh()
        self._p_text.setText(f"p < {self.p:.2g}")
        for control in (self.slider, self.safe, self.draw):
            control.setEnabled(self.outcome is not None)

    def restored(self, options: Mapping[str, Any]) -> None:
        if isinstance(at := options.get("at"), float) and 0 < at < 1:
            self.slider.show_value(round(-_STEPS * math.log10(at)))
        self.safe.setChecked(options.get("palette") == "colour-blind")

    def show_known(self, found: Overlaps) -> None:
        """Show what was ``found`` elsewhere of the maps that are chosen."""
        task = self.task()
        assert isinstance(task, MeasureOverlap)
        self.show_outcome(presented(task, self.inputs(task), found))

    def _set_drawing(self, drawing: bool) -> None:
        """The plot takes its room now, or the map would move between two clicks."""
        if drawing and not (self.scene.sketch and self.scene.sketch.line):
            self.workspace.plots_made.emit([EMPTY_PROFILE])
        self.workspace.sketcher.set_drawing(drawing)

    def _move(self, _: object) -> None:
        self.show_as(**self._shown_as())

    def _follow_path(self) -> None:
        sketch = self.scene.sketch
        if self.isVisible() and self.outcome and sketch and sketch.line and not self.lacks():
            self.start(self.prepare(), "", depends=Change.SUBJECT | Change.SKETCH)
