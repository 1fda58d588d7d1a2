"""Small parts that panels are built from."""

import html
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

from PIL import Image
from PyQt5.QtCore import QEvent, QSignalBlocker, Qt, pyqtSignal
from PyQt5.QtGui import QColor, QIcon, QImage, QKeySequence, QPixmap, QStandardItemModel
from PyQt5.QtWidgets import (
    QBoxLayout,
    QCheckBox,
    QComboBox,
    QFormLayout,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QSlider,
    QStyle,
    QStyledItemDelegate,
    QStyleOptionComboBox,
    QStylePainter,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from viewer.model.short_names import short_name
from viewer.qt.theme import icon

Box = TypeVar("Box", bound=QBoxLayout)
CAPTION_WIDTH = 76
CLICK_PIXELS = 4
"""A press that moves less than this is a click."""


def tip(text: str) -> str:
    """A tooltip that wraps, and shows names from files as plain text."""
    return f"<p>{html.escape(text).replace(chr(10), '<br>')}</p>" if text else ""


def image_of(picture: Image.Image) -> QImage:
    """A copy of an RGBA picture."""
    content = picture.tobytes()
    return QImage(content, *picture.size, QImage.Format_RGBA8888).copy()


def swatch(colour: Sequence[int]) -> QIcon:
    """A square of one colour."""
    pixmap = QPixmap(32, 32)
    pixmap.fill(QColor(*colour))
    return QIcon(pixmap)


def restyle(widget: QWidget, name: str, value: object) -> None:
    """Set a property that the style sheet selects on."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


class Text(QLabel):
    """Plain text that wraps, and takes no room when empty."""

    def __init__(self, text: str = "", role: str = "", wrap: bool = True) -> None:
        super().__init__(text)
        self.setTextFormat(Qt.PlainText)
        self.setWordWrap(wrap)
        self.setProperty("role", role)
        if wrap:  # a long file name must not widen the panel
            policy = QSizePolicy(QSizePolicy.Ignored, QSizePolicy.Preferred)
            policy.setHeightForWidth(True)
            self.setSizePolicy(policy)

    def say(self, text: str, role: str | None = None) -> None:
        """Show ``text``, or hide if there is none."""
        self.setText(text)
        if role is not None:
            restyle(self, "role", role)
        if not text or self.parentWidget():
            self.setVisible(bool(text))


def heading(text: str) -> Text:
    """A small title over a group of controls."""
    return Text(text.upper(), "heading", wrap=False)


def _fill(layout: Box, parts: Iterable[Any], margin: int, spacing: int) -> Box:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(spacing)
    for item in parts:
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item)
        else:
            layout.addWidget(item)
    return layout


def row(*parts: Any, margin: int = 0, spacing: int = 6) -> QHBoxLayout:
    """Widgets and layouts side by side; None is stretch."""
    return _fill(QHBoxLayout(), parts, margin, spacing)


def column(*parts: Any, margin: int = 0, spacing: int = 7) -> QVBoxLayout:
    """Widgets and layouts one under another; None is stretch."""
    return _fill(QVBoxLayout(), parts, margin, spacing)


def form(*rows: tuple[str, Any]) -> QFormLayout:
    """Named controls."""
    layout = QFormLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(6)
    layout.setFieldGrowthPolicy(QFormLayout.AllNonFixedFieldsGrow)
    for name, control in rows:
        label = Text(name, wrap=False)
        label.setMinimumWidth(CAPTION_WIDTH)
        layout.addRow(label, control)
    return layout


def captioned(name: str, control: QWidget) -> QWidget:
    """A control with its name over it, where a form would be too wide."""
    return boxed(column(Text(name, "hint", wrap=False), control, spacing=1))


def boxed(layout: QLayout) -> QWidget:
    """A layout as a widget, so that it can be hidden as one."""
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def scrolling(content: QWidget, area: QScrollArea | None = None) -> QScrollArea:
    """Let ``content`` scroll up and down when it is taller than its room."""
    area = area or QScrollArea()
    area.setWidgetResizable(True)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarAlwaysOff)
    area.setWidget(content)
    return area


def line_edit(text: str, placeholder: str, help: str = "") -> QLineEdit:
    """A line of text that shows ``placeholder`` while it is empty."""
    field = QLineEdit(text)
    field.setPlaceholderText(placeholder)
    field.setToolTip(tip(help))
    return field


def list_items(widget: QListWidget) -> list[QListWidgetItem]:
    """Its items, from the top."""
    items = (widget.item(n) for n in range(widget.count()))
    return [item for item in items if item is not None]


def button(
    text: str, action: Callable[[], object], help: str = "", primary: bool = False
) -> QPushButton:
    """A push button."""
    made = QPushButton(text)
    made.setToolTip(tip(help))
    made.setProperty("primary", primary)
    made.clicked.connect(lambda: action())
    return made


def tool(name: str, action: Callable[[], object], help: str) -> QToolButton:
    """A button that shows only the icon ``name``."""
    made = QToolButton()
    made.setToolTip(tip(help))
    made.setIcon(icon(name))
    made.setAccessibleName(help)
    made.clicked.connect(lambda: action())
    return made


def check(text: str, action: Callable[[bool], object], help: str = "") -> QCheckBox:
    """A check box that reports only the user's clicks."""
    made = QCheckBox(text)
    made.setToolTip(tip(help))
    made.clicked.connect(action)
    return made


def toggle(text: str, action: Callable[[bool], object], help: str = "") -> QPushButton:
    """A button that stays down, and reports only the user's clicks."""
    made = QPushButton(text)
    made.setToolTip(tip(help))
    made.setCheckable(True)
    made.clicked.connect(action)
    return made


class Slider(QSlider):
    """Whole numbers. ``show_value`` moves it without calling ``action``."""

    def __init__(
        self, low: int, high: int, action: Callable[[int], object], help: str = ""
    ) -> None:
        super().__init__(Qt.Horizontal)
        self.setMinimum(low)
        self.setMaximum(high)
        self.setToolTip(tip(help))
        self.valueChanged.connect(action)

    def show_value(self, value: int, high: int | None = None) -> None:
        """Follow the model."""
        with QSignalBlocker(self):
            self.setMaximum(self.maximum() if high is None else high)
            self.setValue(value)

    def mousePressEvent(self, event: Any) -> None:
        # Jump to the click, as people expect, then let Qt drag from there.
        share = (event.x() - 6) / max(self.width() - 12, 1)
        self.setValue(round(self.minimum() + share * (self.maximum() - self.minimum())))
        super().mousePressEvent(event)


class Choice(QComboBox):
    """A list of Python values. ``action`` is called only when the user chooses."""

    def __init__(
        self, action: Callable[[Any], object], items: Iterable[tuple[str, Any]] = (), help: str = ""
    ) -> None:
        super().__init__()
        self.setToolTip(tip(help))
        self.setFocusPolicy(Qt.StrongFocus)
        self.setMaxVisibleItems(16)
        self.setSizeAdjustPolicy(QComboBox.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(4)
        self.setItemDelegate(QStyledItemDelegate(self))  # the default ignores the style sheet
        self._values: list[Any] = []
        self.offer(items)
        self.activated.connect(lambda index: action(self._values[index]))

    @property
    def value(self) -> Any:
        """The chosen value; None if there is none."""
        return self._values[self.currentIndex()] if self.currentIndex() >= 0 else None

    def offer(self, items: Iterable[tuple[str, Any]]) -> None:
        """Replace the choices, keeping the present one if it is still among them."""
        pairs, chosen = list(items), self.value
        self.clear()
        self._values = [value for _, value in pairs]
        self.addItems([name for name, _ in pairs])
        self.show_value(chosen)

    def show_value(self, value: Any) -> None:
        """Follow the model."""
        if value in self._values:
            self.setCurrentIndex(self._values.index(value))

    def enable(self, value: Any, enabled: bool) -> None:
        """Grey out one choice, or bring it back."""
        model = self.model()
        assert isinstance(model, QStandardItemModel)
        model.item(self._values.index(value)).setEnabled(enabled)

    def paintEvent(self, event: Any) -> None:
        """A long choice keeps the part that tells it from the others."""
        painter, option = QStylePainter(self), QStyleOptionComboBox()
        self.initStyleOption(option)
        painter.drawComplexControl(QStyle.CC_ComboBox, option)
        text, room = option.currentText, self.width() - 28
        if (width := self.fontMetrics().horizontalAdvance(text)) > room and "_" in text:
            others = [self.itemText(n) for n in range(self.count())]
            option.currentText = short_name(text, others, len(text) * room // width)
        painter.drawControl(QStyle.CE_ComboBoxLabel, option)

    def wheelEvent(self, event: Any) -> None:
        event.ignore()  # scrolling a panel must not change a choice


class NumberField(QLineEdit):
    """A number of any size, typed with a point or a comma."""

    entered = pyqtSignal(float)

    def __init__(self, help: str = "") -> None:
        super().__init__()
        self.setToolTip(tip(help))
        self.setAlignment(Qt.AlignRight)
        self.setMinimumWidth(44)
        self.value = 0.0
        self.editingFinished.connect(self._read)

    def show_value(self, value: float) -> None:
        """Follow the model."""
        self.value = value
        self.setText(f"{value:.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:.4g}")

    def event(self, event: Any) -> bool:
        """Once a number is entered, Undo is the window's again."""
        is_idle = event.type() == QEvent.ShortcutOverride and not self.isModified()
        if is_idle and (event.matches(QKeySequence.Undo) or event.matches(QKeySequence.Redo)):
            return False
        return super().event(event)

    def _read(self) -> None:
        if not self.isModified():
            return
        text = self.text().strip()
        try:
            value = float(text.replace(",", ".").replace("−", "-"))
        except ValueError:
            value = math.nan
        usable = abs(value) < 1e30
        self.show_value(value if usable else self.value)
        if usable:
            self.entered.emit(value)


class Facts(QWidget):
    """A small table of text whose first column names the rows."""

    def __init__(self) -> None:
        super().__init__()
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setSpacing(4)
        self._cells: dict[tuple[int, int], Text] = {}
        self.rows: Sequence[Sequence[str]] = []

    def show_rows(self, rows: Sequence[Sequence[str]]) -> None:
        """Replace the table's text."""
        self.rows = rows
        texts = {(r, c): text for r, line in enumerate(rows) for c, text in enumerate(line)}
        for r, c in texts.keys() - self._cells.keys():
            cell = self._cells[r, c] = Text(wrap=False)
            cell.setTextInteractionFlags(Qt.TextSelectableByMouse)
            self._grid.addWidget(cell, r, c, Qt.AlignRight if c else Qt.AlignLeft)
        for place, cell in self._cells.items():
            cell.say(texts.get(place, ""))
