"""Names that DejaVu Sans cannot draw."""

import warnings

import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen

from viewer.model.charts import Chart, Mark
from viewer.render import fonts
from viewer.render.plots import as_figure, plot_bytes
from viewer.render.sprites import Sprite


def bars(height):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    for point in ((0, height), (900, height), (900, 0)):
        pen.lineTo(point)
    pen.closePath()
    return pen.glyph()


@pytest.fixture
def font(tmp_path):
    """It draws 视 as a block, and 觉 as one of half the height."""
    glyphs = {".notdef": bars(10), "whole": bars(800), "half": bars(400)}
    builder = FontBuilder(1000)
    builder.setupGlyphOrder(list(glyphs))
    builder.setupCharacterMap({ord("视"): "whole", ord("觉"): "half"})
    builder.setupGlyf(glyphs)
    builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    builder.setupHorizontalHeader(ascent=900, descent=-100)
    builder.setupNameTable({"familyName": "Blocks", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(tmp_path / "blocks.ttf")
    return tmp_path / "blocks.ttf"


def ink(text):
    sprite = Sprite(400, 80, 1)
    sprite.text(10, 40, text, 40, (0, 0, 0, 255))
    return np.asarray(sprite.finish())[..., 3] / 255


def plot(name, path):
    marks = [Mark("line", [0, 1], [0, 1], label=f"_{name}")]
    chart = Chart("a", "x", "y", marks, title=name, xticks=[0], xnames=[name], legend="best")
    figure = as_figure(chart)
    with warnings.catch_warnings(action="error"):  # matplotlib warns of a missing letter
        plot_bytes([chart], path)
    return figure.axes[0].get_legend().get_texts()[0].get_text()


def test_an_installed_font_draws_them(font, monkeypatch, caplog, tmp_path):
    monkeypatch.setattr(fonts, "installed_fonts", lambda: [font])
    assert ink("a视").sum() - ink("a").sum() == pytest.approx(0.9 * 0.8 * 40**2, rel=0.03)
    assert ink("觉").sum() == pytest.approx(0.9 * 0.4 * 40**2, rel=0.03)
    assert plot("a视觉", tmp_path / "a.png") == "_a视觉"
    assert not caplog.text


def test_with_none_they_still_differ_and_the_user_is_told(monkeypatch, caplog, tmp_path):
    monkeypatch.setattr(fonts, "installed_fonts", list)
    assert not np.array_equal(ink("视"), ink("觉"))
    assert plot("a视", tmp_path / "a.png") == "_a[89C6]"
    assert "no font on this computer can draw '视'" in caplog.text
