"""The program as a process of its own, worked from outside."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from PIL import ImageGrab

from tests import synthetic

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses xdotool")


def xdotool(*args):
    return subprocess.run(
        ["xdotool", *map(str, args)], capture_output=True, text=True, timeout=120
    ).stdout


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.2)


def test_quitting_during_a_job_exits_cleanly(program, subject, tmp_path):
    volume = synthetic.write_volume(tmp_path / "long.nii", synthetic.noise(1500))
    args = [subject, volume, "--refine", "4", "--depth", "0:1:0.01"]
    with subprocess.Popen(
        [*program, *map(str, args)], stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            window = xdotool("search", "--sync", "--onlyvisible", "--name", "^bert").split()[0]
            shape = dict(
                line.split("=") for line in xdotool("getwindowgeometry", "--shell", window).split()
            )
            right, bottom = (
                int(shape["X"]) + int(shape["WIDTH"]),
                int(shape["Y"]) + int(shape["HEIGHT"]),
            )

            def progress_shows():
                corner = np.array(ImageGrab.grab((right - 260, bottom - 26, right, bottom)))
                return (corner == (0x35, 0x74, 0xE0)).all(axis=2).sum() > 30

            time.sleep(1)
            until(progress_shows)
            xdotool("windowfocus", "--sync", window, "key", "ctrl+q")
            errors = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 0
    assert [line for line in errors.splitlines() if "XDG_RUNTIME_DIR" not in line] == []


def test_a_script_shows_its_map_and_goes_on_when_the_window_closes(program, subject):
    script = (
        "import sys, analysis, viewer\n"
        "lh = analysis.load_subject(sys.argv[1])['lh']\n"
        "viewer.show(lh, {'ones': lh.white[:, 0] * 0 + 1}, colormap='viridis', limits=(0, 1))\n"
        "print('closed')"
    )
    args, root = [sys.executable, "-c", script, subject], Path(program[1]).parent
    with subprocess.Popen(args, cwd=root, stdout=subprocess.PIPE, text=True) as process:
        try:
            window = xdotool("search", "--sync", "--onlyvisible", "--name", "^Script").split()[0]

            def is_yellow():
                red, green, blue = np.asarray(ImageGrab.grab().convert("RGB"), int).T
                return ((red > 150) & (green > 140) & (blue < 60)).sum() > 10_000

            until(is_yellow)
            assert process.poll() is None
            xdotool("windowfocus", "--sync", window, "key", "ctrl+q")
            assert process.communicate(timeout=60)[0] == "closed\n"
        finally:
            process.kill()
