"""A run's TR and slice timing, for when its sidecar lacks them."""

from typing import Any

from PyQt5.QtWidgets import QComboBox, QLineEdit, QWidget

from analysis.errors import InputError
from analysis.sampling.run_files import RunFiles
from analysis.sampling.slices import SLICE_DIRECTIONS, SLICE_ORDERS
from viewer.qt.widgets import Choice, Text, column, form, line_edit, row, tip


def _seconds_field(value: float | None, absent: str, help: str) -> QLineEdit:
    text = "" if value is None else f"{value:.9g}"
    return line_edit(text, absent, help)


def _seconds(field: QLineEdit, name: str) -> float | None:
    text = field.text().strip()
    try:
        return float(text.replace(",", ".").replace("−", "-")) if text else None
    except ValueError:
        raise InputError(f"The {name}, {text!r}, is not a number of seconds.") from None


class TimingEditor(QWidget):
    """The timing fields of ``files``. One that is left empty comes from the sidecar."""

    def __init__(self, files: RunFiles) -> None:
        super().__init__()
        self.tr_field = _seconds_field(files.tr, "from the files", "Seconds between frames")
        self.start = _seconds_field(
            files.start_time,
            "from the sidecar, or 0",
            "When the first frame starts, on the events' clock. If slice timing was corrected, "
            "the time that it was corrected to",
        )
        self.order = QComboBox()
        self.order.setEditable(True)
        self.order.setInsertPolicy(QComboBox.NoInsert)
        self.order.addItems(["", *SLICE_ORDERS])
        self.order.setCurrentText(files.slice_timing or "")
        self.order.lineEdit().setPlaceholderText("from the sidecar")
        self.order.setToolTip(
            tip(
                "Choose an order, or type each slice's time in seconds. Interleaved starts with "
                "the first slice and interleaved2 with the second"
            )
        )
        self.direction = Choice(
            lambda _: None,
            [("from the files", None), *((name, name) for name in SLICE_DIRECTIONS)],
            "The axis along which the slices lie. A minus counts them from the last",
        )
        self.direction.show_value(files.slice_direction)
        times = row(self.tr_field, Text("Start time (s)", wrap=False), self.start)
        slices = row(self.order, Text("Slice axis", wrap=False), self.direction)
        for line in (times, slices):
            line.setStretch(0, 1)
            line.setStretch(2, 1)
            line.itemAt(1).widget().setMinimumWidth(90)
        self.setLayout(column(form(("TR (s)", times), ("Slice order", slices))))

    @property
    def value(self) -> dict[str, Any]:
        """What is chosen, as fields of ``RunFiles``."""
        return {
            "tr": _seconds(self.tr_field, "TR"),
            "slice_timing": self.order.currentText().strip() or None,
            "slice_direction": self.direction.value,
            "start_time": _seconds(self.start, "start time"),
        }
