import shlex

import numpy as np
import pytest
from PyQt5.QtCore import QPoint, Qt
from PyQt5.QtGui import QImage
from PyQt5.QtWidgets import QApplication

from analysis import load_run, save_motion
from tests import brains, synthetic
from viewer.qt.plot import Plot

TRUE = synthetic.rigid((3, -2, 2), (2.0, -2.5, 1.5), synthetic.CENTRE)


@pytest.fixture
def tab(user, tmp_path):
    volume = synthetic.write_volume(tmp_path / "epi.nii", brains.scan(TRUE))
    user.drop(brains.write_subject(tmp_path / "bert"), volume)
    return user.tab("alignment")


def off_by(user, run):
    return brains.gap(run.anatomy_to_scanner, TRUE, user.scene.hemispheres["lh"].white)


def lines(user):
    """Where a slice shows yellow and blue lines."""
    image = user.window.panes.slices[2].grab().toImage().convertToFormat(QImage.Format_RGBX8888)
    content = np.frombuffer(image.constBits().asstring(image.byteCount()), np.uint8)
    red, green, blue = content.reshape(image.height(), -1, 4).astype(int).T[:3]
    return (green > 170) & (green - blue > 110), blue - red > 140


def test_check_fit_look_accept_save_and_undo(user, tab, cli, tmp_path, monkeypatch):
    scene, start = user.scene, user.scene.run
    user.press(tab.button)
    assert "The registration is off" in tab.pane.sentence.text()
    user.press(tab.fit)
    assert scene.run is start
    assert off_by(user, scene.proposal.run) < 0.1
    after, before = lines(user)
    user.choose(tab.shown, "before")
    old, none = lines(user)
    assert not none.any()
    assert (old & before).sum() > 0.7 * before.sum() > 100
    assert (old & after).sum() < 0.3 * after.sum()

    monkeypatch.chdir(tmp_path)
    user.press(tab.copy)
    assert cli(*shlex.split(QApplication.clipboard().text())[1:]) == 0, cli.err
    by_command = load_run(tmp_path / "epi.nii", scene.hemispheres["lh"], reg="registration.lta")
    user.press(tab.accept)
    np.testing.assert_allclose(
        scene.run.anatomy_to_scanner, by_command.anatomy_to_scanner, atol=1e-6
    )
    assert "the registration of epi" in scene.unsaved
    assert scene.selected.run is scene.run  # projected anew
    user.press(tab.button)
    assert "within 0.01 mm of the best rigid fit" in tab.pane.sentence.text()

    user.will_choose(tmp_path / "saved.lta")
    user.press(tab.save)
    assert scene.run.source.reg == tmp_path / "saved.lta"
    assert "the registration of epi" not in scene.unsaved
    user.press(tab.undo)
    assert (scene.run.source.reg, off_by(user, scene.run)) == (None, off_by(user, start))
    assert not tab.undo.isEnabled()
    assert not user.failures


def test_the_verdict_page_follows_the_fit_and_exports_its_report(user, tab, tmp_path):
    page = user.tab("qc")
    user.press(page.button)
    assert page.pane.sentence.text().startswith("Problem.")
    assert "The registration is off" in page.pane.cautions.text()
    user.press(user.tab("alignment").fit)
    user.press(tab.accept)
    assert "earlier choices" in user.tab("qc").pane.state.text()
    user.press(page.button)
    assert page.pane.sentence.text().startswith("Good.")
    assert not page.pane.cautions.isVisible()
    user.will_choose(tmp_path / "report.html")
    user.menu("report")
    assert page.pane.note.text() in (tmp_path / "report.html").read_text()


def test_nudges_go_the_way_that_they_say_and_are_undone_one_by_one(user, tab):
    scene, white = user.scene, user.scene.hemispheres["lh"].white
    user.press(tab.nudging)
    user.choose(tab.nudger.step, "2 mm")

    def moves(*names):
        for name in names:
            user.press(tab.nudger.buttons[name])
        return synthetic.apply(scene.proposal.run.anatomy_to_scanner, white) - white

    np.testing.assert_allclose(moves("right", "posterior", "superior") - (2, -2, 2), 0, atol=1e-9)
    assert "3.46 mm" in tab.proposed.text()
    for name, (end, goes, sign) in {
        "Pitch +": (1, 2, 1),
        "Roll +": (2, 0, 1),
        "Yaw +": (1, 0, -1),
    }.items():
        turned = moves(name) - (2, -2, 2)
        assert sign * turned[white[:, end].argmax(), goes] > 0.4
        user.press(tab.undo)
    for _ in range(3):
        user.press(tab.undo)
    assert scene.proposal is None


def test_an_accepted_registration_is_kept_in_the_scene(user, tab, tmp_path):
    user.press(tab.fit)
    user.press(tab.accept)
    user.will_choose(tmp_path / "kept.surfscope")
    user.menu("save")
    user.press(tab.undo)
    user.answers.append("Discard")
    user.drop(tmp_path / "kept.surfscope")
    assert off_by(user, user.scene.run) < 0.1


def test_one_click_on_the_table_or_the_plot_applies_a_recipe(user, tmp_path):
    data, motion = brains.moving(brains.drift(6))
    save_motion(tmp_path / "hmc.txt", motion)
    volume = synthetic.write_volume(tmp_path / "run.nii", data)
    user.drop(brains.write_subject(tmp_path / "bert"), volume, tmp_path / "hmc.txt")
    tab = user.tab("blur --compare")
    user.type(tab.form["period"], "5")
    user.press(tab.button)
    assert "of 5 mm columns" in tab.pane.sentence.text()
    cell = tab.pane.tables[0].grid.visualItemRect(tab.pane.tables[0].grid.item(2, 1))
    user.qtbot.mouseClick(tab.pane.tables[0].grid.viewport(), Qt.LeftButton, pos=cell.center())
    assert user.scene.recipe == tab.ranking[2].recipe
    assert not tab.pane.state.text()

    canvas = user.window.bottom.plots["Recipes"].findChildren(Plot)[0].canvas
    canvas.draw()
    row = next(row for row in tab.ranking if row.name == "sequential linear")
    x, y = canvas.figure.axes[0].transData.transform((row.tsnr, 100 * row.contrast_kept))
    user.qtbot.mouseClick(canvas, Qt.LeftButton, pos=QPoint(round(x), round(canvas.height() - y)))
    assert user.scene.recipe.strategy == "sequential"

    tab = user.tab("blur")
    user.type(tab.form["period"], "5")
    user.press(tab.button)
    kept = np.nanmedian(user.scene.selected.maps["lh"].values)
    assert kept == pytest.approx(row.contrast_kept, abs=0.01)
