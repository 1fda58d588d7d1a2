import nibabel as nib
import numpy as np
import pytest
from PyQt5.QtCore import Qt

from tests import synthetic, timed
from viewer.qt.recipe_editor import RunChooser
from viewer.qt.run_dialog import RunDialog


def choose_events(user, tab, path):
    user.will_choose(path)
    user.press(tab.events)


def worst(tab):
    return np.nanmax(np.abs(tab.result["lh"].maps["a.beta"].values - 1))


def test_a_result_is_marked_once_its_set_up_or_its_model_changes(user, tmp_path):
    user.drop(tmp_path / "bert", timed.write_run(tmp_path, np.full(timed.SLICES, 1.5)))
    tab = user.tab("glm")
    choose_events(user, tab, tmp_path / "events.tsv")
    user.press(tab.button)
    assert not tab.outdated.isVisible()
    user.press(tab.findChild(RunChooser).set_up)
    dialog = user.window.findChild(RunDialog)
    dialog.timing.start.setText("1.5")
    user.press(dialog.apply)
    assert tab.outdated.isVisible()
    user.choose(tab.shown_map, "a.beta")
    assert user.scene.selected.name.endswith("(outdated)")
    user.press(tab.button)
    assert worst(tab) < 0.02
    assert not tab.outdated.isVisible()
    assert "outdated" not in user.scene.selected.name
    tab.model.drop.setValue(2)
    assert tab.outdated.isVisible()


def test_a_smoothed_series_can_be_fitted(user, tmp_path):
    run = timed.write_run(tmp_path, timed.INTERLEAVED, SliceTiming=timed.INTERLEAVED)
    user.drop(tmp_path / "bert", run)
    user.press(user.tab("project").button)
    user.press(user.tab("smooth").button)
    tab, errors = user.tab("glm"), []
    user.choose(tab.kind, "time-series")
    for n in range(2):
        tab.series.item(0).setCheckState(Qt.Unchecked)
        tab.series.item(n).setCheckState(Qt.Checked)
        choose_events(user, tab, tmp_path / "events.tsv")
        user.press(tab.button)
        errors.append(np.nanstd(tab.result["lh"].maps["a.beta"].values))
        assert worst(tab) < 0.025
    assert "smoothed" in user.scene.selected.name
    assert errors[1] < 0.8 * errors[0]
    tab.series.item(0).setCheckState(Qt.Checked)
    user.press(tab.button)
    assert "would count twice" in user.failures[0]


def test_the_smooth_pages_command_carries_the_timing_that_was_set_up(user, cli, tmp_path):
    user.drop(tmp_path / "bert", timed.write_run(tmp_path, np.full(timed.SLICES, 1.5)))
    user.press(user.tab("project").button)
    tab = user.tab("smooth")
    user.press(tab.button)
    smoothed = user.scene.selected
    user.choose(tab.kind, "the volume")
    user.press(tab.findChild(RunChooser).set_up)
    dialog = user.window.findChild(RunDialog)
    dialog.timing.start.setText("1.5")
    user.press(dialog.apply)
    assert smoothed.name.endswith("(outdated)")
    cli.json(*tab.words()[:-1], tmp_path / "s.nii")
    given = ("--volume", tmp_path / "s.nii", "--events", tmp_path / "events.tsv")
    cli.json("glm", "--subject", tmp_path / "bert", *given, "-o", tmp_path)
    assert np.nanmax(np.abs(nib.load(tmp_path / "a.beta.func.gii").agg_data() - 1)) < 0.02


def test_layers_combine_with_their_own_events_as_the_command_does(user, cli, subject, tmp_path):
    rng, times = np.random.default_rng(0), np.arange(timed.FRAMES) * timed.TR
    for n, onsets in enumerate((timed.ONSETS, timed.ONSETS + 5)):
        values = timed.response(times, onsets)[:, None] + rng.normal(100, 0.002, (len(times), 600))
        user.drop(*[subject][n:], synthetic.write_overlay(tmp_path / f"lh.run{n}.func.gii", values))
        rows = "".join(f"{onset}\t1\ta\n" for onset in onsets)
        (tmp_path / f"{n}.tsv").write_text("onset\tduration\ttrial_type\n" + rows)
    tab = user.tab("glm")
    user.choose(tab.kind, "time-series")
    for n in range(2):
        tab.series.item(n).setCheckState(Qt.Checked)
    user.type(tab.tr_field, "3")
    for n in range(2):
        assert not tab.button.isEnabled()
        user.choose(tab.target, tab.series.item(n).text())
        choose_events(user, tab, tmp_path / f"{n}.tsv")
    user.press(tab.button)
    assert worst(tab) < 0.02
    assert tab.result["lh"].dof == 2 * (timed.FRAMES - 4)
    assert cli.json(*tab.words()[:-1], tmp_path / "out")["meaning"] == tab.finding.text()
    beta = nib.load(tmp_path / "out/a.beta.func.gii").agg_data()
    assert beta == pytest.approx(tab.result["lh"].maps["a.beta"].values[0])
