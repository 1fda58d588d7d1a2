"""Films and slices from ``surfscope screenshot``."""

import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image, ImageSequence

from tests import synthetic

SMALL = ("--size", "161x120", "--no-legend", "--colormap", "gray")


def frames_of(path):
    if path.suffix == ".gif":
        return np.array(
            [np.array(x.convert("L")) for x in ImageSequence.Iterator(Image.open(path))]
        )
    reader = imageio_ffmpeg.read_frames(path, "gray", bits_per_pixel=8)
    size = next(reader)["size"]
    return np.array([np.frombuffer(x, np.uint8).reshape(size[::-1]) for x in reader])


@pytest.mark.parametrize("ending", [".mp4", ".gif"])
def test_a_run_has_each_frame_in_order(cli, subject, tmp_path, ending):
    levels = np.array([10, 90, 50, 30.0])
    run = synthetic.write_volume(tmp_path / "a.nii", np.ones((*synthetic.SHAPE, 1)) * levels, tr=2)
    out = tmp_path / f"run{ending}"
    args = ("--range", "0,100", "--content", "numbers", "--film", "run", "-o", out)
    assert cli.json("screenshot", subject, run, *SMALL, *args) == {"width": 160, "height": 120}
    middle = frames_of(out)[:, 60:70, 75:85].mean(axis=(1, 2))
    np.testing.assert_allclose(middle / middle[1], levels / 90, atol=0.03)


def test_a_depth_sweep_goes_to_the_pial_surface_and_back(cli, subject, ball, tmp_path):
    where = synthetic.apply(synthetic.slab(), np.moveaxis(np.indices(synthetic.SHAPE), 0, -1))
    radius = np.linalg.norm(where - synthetic.CENTRE, axis=3)
    volume, out = synthetic.write_volume(tmp_path / "r.nii", radius), tmp_path / "a.mp4"
    args = ("--range", "5,15", "--film", "depth", "--seconds", 1, "--fps", 4, "-o", out)
    assert cli("screenshot", subject, volume, *SMALL, *args) == 0, cli.err
    white, half, pial, back = frames_of(out)[:, 45:85, 60:100].mean(axis=(1, 2))
    assert white + 10 < half < pial - 10
    assert back == pytest.approx(half, abs=1)


def test_half_a_turn_shows_the_other_side_and_a_morph_moves(cli, subject, ball, tmp_path):
    is_left = synthetic.write_overlay(
        tmp_path / "lh.x.gii", 1.0 * (ball.white[:, 0] < synthetic.CENTRE[0])
    )
    films = {}
    for kind in ("turn", "morph"):
        args = ("--film", kind, "--seconds", 1, "--fps", 2, "-o", tmp_path / "a.gif")
        assert cli("screenshot", subject, is_left, *SMALL, *args) == 0, cli.err
        films[kind] = frames_of(tmp_path / "a.gif").astype(int)
    assert films["turn"][0, 60, 80] > 150 > 20 > films["turn"][1, 60, 80]
    assert (np.abs(np.diff(films["morph"], axis=0)) > 20).mean() > 0.005


@pytest.mark.parametrize(
    ("args", "said"),
    [
        (("-o", "a.mp4"), "--film"),
        (("--film", "turn", "-o", "a.png"), ".mp4 or .gif"),
        (("--film", "run", "-o", "a.mp4"), "time series"),
        (("--film", "turn", "--background", "transparent", "-o", "a.gif"), "transparent"),
    ],
)
def test_what_cannot_be_filmed_is_refused(cli, subject, tmp_path, monkeypatch, args, said):
    monkeypatch.chdir(tmp_path)
    assert cli("screenshot", subject, *args) == 2
    assert said in cli.err
    assert not list(tmp_path.glob("a.*"))


def test_a_slice_goes_through_the_given_point(cli, subject, tmp_path):
    data = 100 + synthetic.noise().reshape(synthetic.SHAPE)
    data[:, :, 9] = 50
    volume, out = synthetic.write_volume(tmp_path / "a.nii", data), tmp_path / "a.png"
    greys = []
    for number in (9, 10):
        at = synthetic.apply(synthetic.slab(), np.array([*np.array(data.shape[:2]) // 2, number]))
        args = ("--view", "axial", f"--at={','.join(map(str, at))}", "-o", out)
        assert cli("screenshot", subject, volume, *SMALL, *args) == 0, cli.err
        greys.append(Image.open(out).convert("L").getpixel((80, 60)))
    assert greys[0] < 5 < 200 < greys[1]
