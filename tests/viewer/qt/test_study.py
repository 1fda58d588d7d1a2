import numpy as np
import pytest
from PIL import Image
from PyQt5.QtCore import QPoint, Qt

from analysis import load_study
from analysis.progress import silent
from tests import studies, synthetic, timed
from viewer.model.scene_reader import SavedScene
from viewer.qt.plot import Plot
from viewer.qt.run_dialog import RunDialog
from viewer.qt.study.dialog import StudyDialog


def test_fill_in_run_click_a_bar_and_export(user, tmp_path):
    studies.write_study(tmp_path)
    user.drop(tmp_path / "bert", tmp_path / "lh.V2.label")
    tab = user.tab("stripes")
    user.press(tab.new)
    dialog = user.window.findChild(StudyDialog)
    user.press(dialog.save)
    assert "needs a contrast" in dialog.problem.text()
    dialog.model.contrasts["thin"].setText("colour")
    dialog.model.contrasts["thick"].setText("in depth")
    dialog.model.columns.setText("2")
    dialog.model.timing.start.setText("0,1")
    dialog.pages.setCurrentIndex(0)
    runs = dialog.runs
    for system, numbers in (("thin", (1, 3)), ("thick", (0, 2))):
        user.give(runs.add[system], *(tmp_path / f"run{n}.nii" for n in numbers))
    for row, n in enumerate((1, 3, 0, 2)):
        runs.table.setCurrentCell(row, 4)
        user.give(runs.choose, tmp_path / f"run{n}_events.tsv")
    np.savetxt(tmp_path / "pulse.txt", np.random.default_rng(0).normal(size=(studies.FRAMES, 2)))
    runs.table.setCurrentCell(0, 5)
    user.give(runs.choose, tmp_path / "pulse.txt")
    assert runs.table.item(0, 3).text() == "to be estimated"
    for box in runs.estimates.values():
        user.press(box)
    assert runs.table.item(0, 3).text() == "taken to be still"
    user.will_choose(tmp_path / "mine.toml")
    user.press(dialog.save)
    saved = load_study(tmp_path / "mine.toml")
    assert [run.files.start_time for run in saved.runs] == [0.1] * 4
    assert (saved.runs[0].confounds.name, saved.confound_columns) == ("pulse.txt", ("2",))

    user.type(tab.form["strategies"], "default, composed, upsampled")
    user.press(tab.form.more)
    user.type(tab.form["period"], "5")
    user.press(tab.button)
    said = f"{tab.pane.sentence.text()} {tab.pane.note.text()}"
    assert "period of 5 mm" in said
    assert "All slices of the first frame are taken at 0.1 s" in said
    assert "--period 5 " in user.copied(tab)
    # With no motion, default and composed are one and the same.
    assert "lowest under default" not in said
    assert "lowest under composed" not in said
    canvas = user.window.bottom.plots["Dice by strategy"].findChild(Plot).canvas
    canvas.draw()
    x, y = canvas.figure.axes[0].transData.transform((2.28, 0.1))
    user.qtbot.mouseClick(canvas, Qt.LeftButton, pos=QPoint(round(x), canvas.height() - round(y)))
    user.wait()
    assert user.scene.selected.name == "upsampled, p < 0.001"
    assert (
        tab.pane.tables[0].rows[0][1].split()[0]
        == f"{tab.outcome.result.value.result.whole.rows('upsampled')[2]['dice']:.3f}"
    )
    matched = tab.outcome.result.value.result.whole.rows("upsampled")[2]["matched_dice"]
    assert dict(tab.pane.tables[0].rows)["At matched tSNR"].startswith(f"{matched:.3f} (")
    user.save(tab, tmp_path / "t.csv", "Table")
    user.save(tab, tmp_path / "f.png", "Figure")
    assert len((tmp_path / "t.csv").read_text().splitlines()) == 10
    assert Image.open(tmp_path / "f.png").size == (1280, 1500)

    tab = user.tab("overlap")
    user.press(tab.button)
    user.press(tab.draw)
    for x in (300, 460):
        user.click_view(x, 190)
        user.wait()
    assert "mm of folded cortex" in tab.pane.note.text()
    assert (user.pixels() == (0, 229, 255)).all(axis=2).sum() + (
        user.pixels() == (0, 230, 255)
    ).all(axis=2).sum() > 50
    assert not user.failures


def test_the_glm_page(user, tmp_path, ball):
    studies.write_study(tmp_path, 1)
    user.drop(tmp_path / "bert", tmp_path / "run1.nii")
    tab = user.tab("glm")
    user.will_choose(tmp_path / "run1_events.tsv")
    user.press(tab.form["events"])
    user.type(tab.form["contrast"], "c = colour - flat")
    user.press(tab.button)
    user.choose(tab.pane.shown, "c.beta")
    beta, y = user.scene.selected.maps["lh"].values[0], ball.white[:, 1] - synthetic.CENTRE[1]
    assert (np.nanmean(beta[y < 0]), np.nanmean(beta[y > 4])) == pytest.approx((3, 0), abs=0.1)


def test_phase_is_drawn_across_its_wrap_without_the_far_colours(user, subject, tmp_path):
    phase = np.random.default_rng(0).choice([-0.2, 0.2], 600)
    wave = synthetic.write_overlay(
        tmp_path / "lh.wedge.func.gii", np.cos(np.arange(64)[:, None] * np.pi / 4 - phase)
    )
    user.drop(subject, wave)
    tab = user.tab("retinotopy")
    tab.form["forward"].item(0).setCheckState(Qt.Checked)
    user.type(tab.form["delay"], "0")
    user.press(tab.button)
    user.menu("lit")
    middle = user.pixels()[100:240, 310:450]
    assert middle[..., 0].min() == 255  # all red; a plain mean of 349° and 11° would be cyan
    assert middle[..., 1].max() > 20


def test_timing_confounds_and_correction_in_the_window_and_its_command(user, cli, tmp_path):
    pulse = np.random.default_rng(1).normal(size=timed.FRAMES)
    data = timed.by_slice(timed.response, timed.INTERLEAVED) + pulse
    volume = synthetic.write_volume(timed.write_run(tmp_path, timed.INTERLEAVED), data, tr=1)
    np.savetxt(tmp_path / "pulse.txt", pulse)
    user.drop(tmp_path / "bert", volume)
    tab = user.tab("glm")
    assert "not known" in tab.form.controls["series"].timing.text()
    user.press(user.window.tabs.header.run.set_up)
    dialog = user.window.findChild(RunDialog)
    dialog.files.timing.tr_field.setText("three")
    user.press(dialog.apply)
    assert "not a number of seconds" in dialog.problem.text()
    dialog.files.timing.tr_field.setText("3")
    dialog.files.timing.start.setText("0")
    dialog.files.timing.order.setCurrentText("interleaved")
    user.press(dialog.apply)
    for control, name in ((tab.form["events"], "events.tsv"), (tab.form["confounds"], "pulse.txt")):
        user.will_choose(tmp_path / name)
        user.press(control)
    user.type(tab.form["drop_frames"], "2")
    user.choose(tab.form["correction"], "cluster")
    user.type(tab.form["alpha"], "0.01")
    user.press(tab.button)
    assert user.scene.selected.name.startswith("a.corrected")
    assert np.nanmax(np.abs(tab.outcome.result.value["lh"].maps["a.beta"].values - 1)) < 0.03
    facts = cli.script(user.copied(tab))
    assert tab.pane.sentence.text().startswith(facts["meaning"])
    assert "family-wise 0.01" in facts["meaning"]

    user.press(user.tab("project").button)
    user.will_choose(tmp_path / "a.surfscope")
    user.menu("save")
    again = SavedScene(tmp_path / "a.surfscope").read(silent).scene
    assert again.run.source.given() == user.scene.run.source.given()
    assert again.run.source.start_time == 0
    np.testing.assert_array_equal(
        again.selected.maps["lh"].timing.weights, user.scene.selected.maps["lh"].timing.weights
    )


def test_retinotopy_takes_the_timing_that_a_saved_series_holds(user, cli, tmp_path):
    path = timed.write_run(tmp_path, timed.ASCENDING, signal=lambda t: np.cos((t - 7) * np.pi / 9))
    subject, series = tmp_path / "bert", tmp_path / "lh.wedge.mgz"
    timing = ("--slice-timing", "ascending")
    cli.json("project", "--subject", subject, "--volume", path, *timing, "-o", series)
    user.drop(subject, series)
    tab = user.tab("retinotopy")
    tab.form["forward"].item(0).setCheckState(Qt.Checked)
    user.type(tab.form["cycles"], "10")
    user.press(tab.button)
    assert np.nanmax(np.abs(tab.outcome.result.value["lh"].maps["phase"].values - 40)) < 0.2
    tab.coherence.setValue(70)
    assert "coherence of 0.7 or more" in tab.pane.sentence.text()
