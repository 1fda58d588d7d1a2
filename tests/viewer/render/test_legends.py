import numpy as np

from analysis.geometry.maps import Annotation
from viewer.model.new_layers import regions_layer
from viewer.render.legends import Ink, legend_band
from viewer.render.sprites import Sprite


def test_a_key_wraps_and_keeps_its_names_whole(ball, monkeypatch):
    names = ("no trend shown", "linear, rising", "linear, falling", "quadratic", "U-shaped")
    names += ("trend, shape unclear", "curved, rising", "curved, falling")
    drawn = []
    monkeypatch.setattr(Sprite, "text", lambda _, x, y, text, *more: drawn.append(text))
    regions = Annotation(np.arange(600) % 8, names, np.zeros((8, 3), "u1"))
    layer = regions_layer("Findings", {"lh": (ball.mesh, regions)})
    band = legend_band([layer], False, 500, Ink(True, 1))
    assert drawn == ["Findings", *names]
    assert 0 < band.getbbox()[0] < band.getbbox()[2] < 500
