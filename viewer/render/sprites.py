"""Small images with smooth text and lines, laid out in points and drawn at any scale."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

from viewer.render.fonts import pieces, usual_font

Colour = tuple[int, ...]
_OVERSAMPLE = 2


@lru_cache(32)
def _font(path: Path, pixels: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(path, pixels)


def _set(text: str, pixels: int, bold: bool) -> list[tuple[str, ImageFont.FreeTypeFont]]:
    """Each piece of ``text`` with its font."""
    usual = usual_font()
    return [
        (piece, _font(usual_font(bold) if path == usual else path, pixels))
        for piece, path in pieces(text)
    ]


def text_width(text: str, size: float, bold: bool = False) -> float:
    """In points."""
    return sum(font.getlength(piece) for piece, font in _set(text, 100, bold)) * size / 100


def shortened(text: str, size: float, room: float) -> str:
    """``text`` on one line, cut to fit ``room`` points."""
    text = "".join(piece for piece, _ in pieces(" ".join(text.split())[:200]))
    while len(text) > 1 and text_width(text, size) > room:
        text = text[:-2] + "…"
    return text


class Sprite:
    """A canvas of ``width`` by ``height`` points, with ``scale`` pixels to the point."""

    def __init__(self, width: float, height: float, scale: float) -> None:
        self._size = (max(1, round(width * scale)), max(1, round(height * scale)))
        self._scale = scale * _OVERSAMPLE
        self._image = Image.new("RGBA", (self._size[0] * _OVERSAMPLE, self._size[1] * _OVERSAMPLE))
        self._draw = ImageDraw.Draw(self._image)

    def _pixels(self, points: Sequence[float]) -> list[int]:
        return [round(value * self._scale) for value in points]

    def box(self, corners: Sequence[float], colour: Colour, radius: float = 0) -> None:
        """Fill left, top, right, bottom."""
        self._draw.rounded_rectangle(self._pixels(corners), round(radius * self._scale), colour)

    def line(self, points: Sequence[float], colour: Colour, width: float = 1) -> None:
        """Join x, y pairs."""
        self._draw.line(self._pixels(points), colour, max(1, round(width * self._scale)))

    def text(
        self,
        x: float,
        y: float,
        text: str,
        size: float,
        colour: Colour,
        anchor: str = "lm",
        bold: bool = False,
    ) -> None:
        """Write at a Pillow anchor, such as ``mm`` for centred."""
        parts = _set(text, max(1, round(size * self._scale)), bold)
        widths = [font.getlength(piece) for piece, font in parts]
        left = x * self._scale - sum(widths) * "lmr".index(anchor[0]) / 2
        for (piece, font), width in zip(parts, widths, strict=True):
            self._draw.text((left, y * self._scale), piece, colour, font, f"l{anchor[1]}")
            left += width

    def paste(self, corners: Sequence[float], image: Image.Image) -> None:
        """Stretch an image over left, top, right, bottom."""
        left, top, right, bottom = self._pixels(corners)
        size = (max(1, right - left), max(1, bottom - top))
        self._image.paste(image.resize(size, Image.Resampling.NEAREST), (left, top))

    def finish(self) -> Image.Image:
        """The RGBA image."""
        return self._image.resize(self._size, Image.Resampling.BOX)
