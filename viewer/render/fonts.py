"""Fonts for names in any script. DejaVu Sans comes with matplotlib, so figures look alike
everywhere; what it lacks is looked for among the computer's fonts."""

from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from itertools import groupby
from pathlib import Path

from analysis.errors import warn


@cache
def usual_font(bold: bool = False) -> Path:
    """Found without loading matplotlib."""
    spec = find_spec("matplotlib")
    assert spec is not None
    assert spec.origin is not None
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    return Path(spec.origin).parent / "mpl-data" / "fonts" / "ttf" / name


@cache
def _letters_of(font: Path) -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    with suppress(OSError, RuntimeError):
        face = FT2Font(str(font))
        if face.scalable:
            return frozenset(face.get_charmap())
    return frozenset()


@cache
def installed_fonts() -> list[Path]:
    """Plain sans-serif ones first."""
    from matplotlib.font_manager import findSystemFonts

    def rank(path: Path) -> tuple[bool, bool, str]:
        name = path.name.lower()
        return any(x in name for x in ("bold", "italic", "oblique")), "serif" in name, name

    return sorted(map(Path, findSystemFonts()), key=rank)


def _font_for(letter: str) -> Path | None:
    if letter.isascii() or ord(letter) in _letters_of(usual_font()):
        return usual_font()
    return next((font for font in installed_fonts() if ord(letter) in _letters_of(font)), None)


def pieces(text: str) -> list[tuple[str, Path]]:
    """``text`` cut where the font changes. A letter that no font has is given as its code, so
    that two names never look the same."""
    found = []
    for font, letters in groupby(text, _font_for):
        if font is None:
            warn(
                f"no font on this computer can draw {text!r}, so figures give the codes of its "
                "letters; install one, such as Noto Sans"
            )
            found.append(("".join(f"[{ord(letter):04X}]" for letter in letters), usual_font()))
        else:
            found.append(("".join(letters), font))
    return found
