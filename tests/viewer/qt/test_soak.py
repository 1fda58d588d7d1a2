"""The window under a user who does anything."""

import gc
import os
import subprocess

import numpy as np
import psutil
import pytest
from PyQt5.QtCore import QEvent, Qt
from PyQt5.QtWidgets import QApplication, QLabel

from tests import moving, synthetic
from viewer.model.layers import Layer
from viewer.qt.widgets import Choice


def test_200_random_actions_neither_crash_nor_grow(user, ball, tmp_path):
    source, window, scene = (
        np.random.default_rng(int(os.environ.get("SURFSCOPE_SEED", 0))),
        user.window,
        user.scene,
    )
    subject = synthetic.write_subject(tmp_path / "both", ("lh", "rh"))
    files = [
        *moving.write_run(tmp_path),
        synthetic.write_overlay(tmp_path / "lh.<i>thin.func.gii", ball.white[:, 2]),
        synthetic.write_overlay(tmp_path / "lh.thick.func.gii", ball.white[:, 1]),
        synthetic.write_label(tmp_path / "lh.V2.label", synthetic.cap(ball)),
    ]
    user.answers = ["Discard"] * 1000
    user.will_choose(tmp_path / "nothing.label")
    pages = (
        "project",
        "coverage",
        "blur",
        "overlap",
        "profile",
        "footprint",
        "difference",
        "alignment",
        "region",
        "smooth --space surface",
        "group clusters",
        "group overlap",
        "group ttest",
        "glm",
        "motion",
        "refine",
        "group winner",
        "smooth --space volume",
    )
    keys = (
        "lateral",
        "medial",
        "white",
        "inflated",
        "lh",
        "both",
        "wireframe",
        "slices",
        "zoom",
        "draw",
        "undo",
        "cancel",
    )

    def pick(items):
        return items[source.integers(len(items))] if items else None

    def choose():
        if box := pick([x for x in window.findChildren(Choice) if x.isVisible() and x.isEnabled()]):
            index = int(source.integers(min(box.count(), 3)))
            if box.model().item(index).isEnabled():
                box.setCurrentIndex(index)
                box.activated.emit(index)

    def cancel():
        window.tabs.show_task(pick(pages[:3])).button.click()
        window.status.cancel_jobs()

    actions = [
        lambda: window.tabs.show_task(pick(pages)).button.click(),
        lambda: window.tabs.show_task(pick(pages)).button.click(),
        cancel,
        choose,
        choose,
        lambda: window.menus.actions[pick(keys)].trigger(),
        lambda: window.opener.open_paths([pick(files)]),
        lambda: user.click_view(*source.integers(60, 230, 2)),
        lambda: user.drag(window.view, (200, 200), source.integers(100, 300, 2)),
        lambda: scene.select(pick(scene.layers)),
        lambda: pick(
            [
                window.layers.remove,
                window.layers.up,
                window.tabs["region"].fill,
                window.tabs["project"].show_voxels,
            ]
        ).click(),
    ]
    for name in (*pages, "region"):  # each is made when it is first shown
        user.tab(name)
    sizes = []
    for _ in range(5):
        user.drop(subject, *files)
        for _ in range(40):
            pick(actions)()
            user.qtbot.wait(int(source.integers(1, 30)))
            assert not [text for text in user.failures if "fault in surfscope" in text]
        user.wait()
        assert all(
            x.textFormat() == Qt.PlainText for x in window.findChildren(QLabel) if "<i>" in x.text()
        )
        user.drop(subject)
        QApplication.sendPostedEvents(None, QEvent.DeferredDelete)
        gc.collect()
        sizes.append(
            (
                sum(isinstance(x, Layer) for x in gc.get_objects()),
                len(window.findChildren(QLabel)),
                psutil.Process().memory_info().rss,
            )
        )
    layers, labels, memory = np.array(sizes).T
    assert layers[-1] <= layers[0] + 2
    assert labels[-1] < labels[1] + 40
    # Compiled kernels and shaders arrive in steps; a leak would show in every round.
    assert np.diff(memory).min() < 8e6


@pytest.mark.parametrize(
    ("args", "changes", "advice"),
    [
        ((), {"MESA_GL_VERSION_OVERRIDE": "2.1"}, "libgl1-mesa-dri"),
        (
            (),
            {"LIBGL_DRIVERS_PATH": "/nowhere", "__GLX_VENDOR_LIBRARY_NAME": "none"},
            "libgl1-mesa-dri",
        ),
        (("screenshot", "-o", "a.png"), {"MESA_GL_VERSION_OVERRIDE": "2.1"}, "libgl1-mesa-dri"),
        (
            ("screenshot", "-o", "a.png"),
            {"MESA_GL_VERSION_OVERRIDE": "2.1", "DISPLAY": ""},
            "libgl1-mesa-dri",
        ),
        ((), {"DISPLAY": "unix:4321"}, "no display"),
    ],
)
def test_without_opengl_it_says_what_to_install(program, subject, tmp_path, args, changes, advice):
    done = subprocess.run(
        [*program, *args, subject],
        env=os.environ | changes,
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert done.returncode == 2, done.stderr
    assert advice in done.stderr.splitlines()[-1]


def test_a_missing_xcb_library_is_named(cli, monkeypatch):
    monkeypatch.setattr("viewer.system._loads", lambda name: "icccm" not in name)
    assert "apt-get install -y libxcb-icccm4" in cli.refusal()
