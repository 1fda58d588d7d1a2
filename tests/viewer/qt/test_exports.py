"""Figures, films and reports are drawn while the window goes on."""

import numpy as np
from PIL import Image
from PyQt5.QtWidgets import QApplication

from tests import synthetic
from viewer.qt.figure_dialog import FigurePreview
from viewer.qt.film_dialog import FilmDialog


def test_four_views_in_one_click(user, tmp_path):
    subject = synthetic.write_subject(tmp_path / "bert", ("lh", "rh"))
    user.drop(subject)
    user.menu("medial")
    user.menu("four views")
    preview = user.window.findChild(FigurePreview)
    user.will_choose(tmp_path / "four.png")
    user.press(preview.save)
    is_brain = np.array(Image.open(tmp_path / "four.png").convert("L")) < 250
    quarters = [q.sum() for half in np.vsplit(is_brain, 2) for q in np.hsplit(half, 2)]
    assert min(quarters) > 0.9 * max(quarters) > 100_000


def test_a_film_shows_progress_and_can_be_cancelled(user, subject, tmp_path):
    user.drop(subject)
    window, before = user.window, user.pixels()

    def start(name, seconds):
        user.menu("film")
        dialog = [x for x in window.findChildren(FilmDialog) if x.isVisible()][-1]
        user.choose(dialog.kind, "The frames")
        assert not dialog.save.isEnabled()
        user.choose(dialog.kind, "A whole turn")
        for box, value in zip(
            (dialog.seconds, dialog.fps, *dialog.sides), (seconds, 4, 120, 90), strict=True
        ):
            box.setValue(value)
        user.will_choose(tmp_path / name)
        user.press(dialog.save, wait=False)

    start("long.mp4", 600)
    user.qtbot.waitUntil(lambda: "Drawing frame" in window.status.doing.text(), timeout=60_000)
    np.testing.assert_array_equal(user.pixels(), before)
    user.menu("cancel")
    start("short.gif", 1)
    user.wait()
    assert Image.open(tmp_path / "short.gif").n_frames == 4
    assert not list(tmp_path.glob("*long*"))
    start("closed.mp4", 600)  # the window is closed in the middle of it
    QApplication.processEvents()
