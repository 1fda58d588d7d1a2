"""Colours, the style sheet and icons."""

from dataclasses import asdict, dataclass
from importlib.resources import files
from string import Template

from PyQt5.QtCore import QByteArray, Qt
from PyQt5.QtGui import QColor, QIcon, QPainter, QPalette, QPixmap
from PyQt5.QtSvg import QSvgRenderer
from PyQt5.QtWidgets import QApplication


@dataclass(frozen=True)
class Theme:
    """``stage`` is the ground behind the brain."""

    dark: bool = True
    stage: str = "#101216"
    bar: str = "#1a1d23"
    panel: str = "#21252c"
    field: str = "#181b20"
    hover: str = "#303641"
    chosen: str = "#2b4470"
    line: str = "#383f4b"
    faint: str = "#69727f"
    soft: str = "#a0a9b6"
    text: str = "#e6e9ee"
    accent: str = "#3574e0"
    bright: str = "#4a87f0"
    warning: str = "#f0b13c"
    error: str = "#f0564a"


DARK = Theme()
LIGHT = Theme(
    dark=False,
    stage="#ffffff",
    bar="#e7eaef",
    panel="#f2f4f7",
    field="#ffffff",
    hover="#dfe4eb",
    chosen="#c9dbfa",
    line="#c8ced8",
    faint="#98a1ae",
    soft="#535d6b",
    text="#1b2028",
    warning="#b26a00",
    error="#d2362b",
)


def apply_theme(theme: Theme) -> None:
    """Restyle the whole application."""
    app = QApplication.instance()
    assert isinstance(app, QApplication)
    resources = files("resources")
    icons = str(resources / "icons").replace("\\", "/")
    sheet = Template((resources / "style.qss").read_text("utf-8")).safe_substitute(
        asdict(theme), icons=icons
    )
    if sheet == app.styleSheet():
        return
    app.setStyle("Fusion")
    palette = QPalette(QColor(theme.hover), QColor(theme.panel))
    for role, colour in (
        (QPalette.Base, theme.field),
        (QPalette.AlternateBase, theme.panel),
        (QPalette.Highlight, theme.accent),
        (QPalette.HighlightedText, "white"),
        (QPalette.PlaceholderText, theme.faint),
    ):
        palette.setColor(role, QColor(colour))
    for role in (QPalette.Text, QPalette.WindowText, QPalette.ButtonText):
        palette.setColor(role, QColor(theme.text))
        palette.setColor(QPalette.Disabled, role, QColor(theme.faint))
    app.setPalette(palette)
    app.setStyleSheet(sheet)


def icon(name: str) -> QIcon:
    """An icon in a grey that shows on light and dark."""
    source = (files("resources") / "icons" / f"{name}.svg").read_text("utf-8")
    pixmap = QPixmap(128, 128)
    pixmap.fill(Qt.transparent)
    painter = QPainter(pixmap)
    QSvgRenderer(QByteArray(source.replace("currentColor", "#838e9e").encode())).render(painter)
    painter.end()
    return QIcon(pixmap)
