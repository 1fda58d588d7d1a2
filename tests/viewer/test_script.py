"""viewer.screenshot, for scripts and notebooks."""

import numpy as np
import pytest
from PIL import Image

import viewer
from analysis import InputError, load_overlay, load_subject
from tests import synthetic


def test_a_map_or_an_array_gives_the_picture_of_the_command(cli, subject, tmp_path):
    lh = load_subject(subject)["lh"]
    values = lh.white[:, 2].astype(np.float32) - np.float32(synthetic.CENTRE[2])
    path = synthetic.write_overlay(tmp_path / "lh.height.func.gii", values)
    flags = ("--size", "320x240", "--threshold", 3, "--colormap", "turbo", "--surface", "pial")
    assert cli("screenshot", subject, path, *flags, "-o", tmp_path / "command.png") == 0
    wanted = np.asarray(Image.open(tmp_path / "command.png"))
    look = {"size": (320, 240), "threshold": 3, "colormap": "turbo", "surface": "pial"}
    for given in (load_overlay(path, lh), values, {"lh": values}):
        picture = viewer.screenshot(lh, {"height": given}, path=tmp_path / "script.png", **look)
        np.testing.assert_array_equal(picture.convert("RGB"), wanted)
    np.testing.assert_array_equal(Image.open(tmp_path / "script.png"), wanted)
    masked = np.ma.masked_less(values, 0)
    pair = [
        viewer.screenshot(lh, x, **look) for x in (masked, np.where(values < 0, np.nan, values))
    ]
    np.testing.assert_array_equal(*pair)
    other = viewer.screenshot(lh, {"height": -values}, **look)
    assert not np.array_equal(other.convert("RGB"), wanted)


@pytest.mark.parametrize(
    ("maps", "options", "cause"),
    [
        (np.zeros(599), {}, "599"),
        (np.zeros((2, 2, 600)), {}, "shape"),
        (np.zeros((600, 1)), {}, "shape"),
        (np.zeros(600), {"limits": (5, 1)}, "^limits needs"),
        ({"rh": np.zeros(600)}, {}, "no such hemisphere"),
        (np.zeros(600), {"views": "front"}, "front"),
        (np.zeros(600), {"frame": 1}, "the last frame is 0"),
        (None, {"colormap": "heat"}, "need a volume or an overlay"),
    ],
)
def test_mistakes_are_named(ball, maps, options, cause):
    with pytest.raises(InputError, match=cause):
        viewer.screenshot(ball, maps, **options)


def test_a_map_of_another_subject_is_refused(ball, subject, tmp_path):
    path = synthetic.write_overlay(tmp_path / "lh.a.func.gii", np.arange(600))
    with pytest.raises(InputError, match="another hemisphere"):
        viewer.screenshot(ball, load_overlay(path, load_subject(subject)["lh"]))
