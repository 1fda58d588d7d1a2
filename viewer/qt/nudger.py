"""Buttons that move the cortex by hand."""

from collections.abc import Callable
from functools import partial

from PyQt5.QtWidgets import QGridLayout, QPushButton, QWidget

from viewer.qt.widgets import Choice, Text, button

_STEPS = (0.1, 0.25, 0.5, 1.0, 2.0, 5.0)
_SHIFTS = (("left", "right"), ("posterior", "anterior"), ("inferior", "superior"))
# Each name, then what a right-handed turn about R, A or S does, after its opposite.
_TURNS = (
    ("Pitch", "front down", "front up"),
    ("Roll", "top to the left", "top to the right"),
    ("Yaw", "front to the right", "front to the left"),
)


class Nudger(QWidget):
    """Calls ``action`` with the axis, the mm along it and the degrees about it."""

    def __init__(self, action: Callable[[int, float, float], None]) -> None:
        super().__init__()
        self._action = action
        self.step = Choice(lambda _: None, [(f"{s:g} mm or {s:g}°", s) for s in _STEPS])
        self.step.show_value(0.5)
        self.buttons: dict[str, QPushButton] = {}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(4)
        grid.addWidget(Text("Nudge by", wrap=False), 0, 0)
        grid.addWidget(self.step, 0, 1, 1, 3)
        for axis, (name, *ways) in enumerate(_TURNS):
            for column, sign in enumerate((-1, 1)):
                side, turn = _SHIFTS[axis][column], f"{name} {'−+'[column]}"
                self.buttons[side] = button(
                    side.capitalize(), partial(self._go, axis, sign, 0), f"Move the cortex {side}"
                )
                self.buttons[turn] = button(
                    turn, partial(self._go, axis, 0, sign), f"Turn the cortex: {ways[column]}"
                )
                grid.addWidget(self.buttons[side], axis + 1, column)
                grid.addWidget(self.buttons[turn], axis + 1, column + 2)
        for each in self.buttons.values():
            each.setAutoRepeat(True)
            each.setStyleSheet("padding: 3px 2px")

    def _go(self, axis: int, along: int, about: int) -> None:
        self._action(axis, along * self.step.value, about * self.step.value)
