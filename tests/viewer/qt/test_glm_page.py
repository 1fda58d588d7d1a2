import nibabel as nib
import numpy as np
import pytest

from tests import synthetic, timed
from viewer.qt.run_dialog import RunDialog


def choose_events(user, tab, path):
    user.will_choose(path)
    user.press(tab.form["events"])


def worst(tab):
    return np.nanmax(np.abs(tab.outcome.result.value["lh"].maps["a.beta"].values - 1))


def test_a_result_is_marked_once_its_set_up_or_its_model_changes(user, tmp_path):
    user.drop(tmp_path / "bert", timed.write_run(tmp_path, np.full(timed.SLICES, 1.5)))
    tab = user.tab("glm")
    choose_events(user, tab, tmp_path / "events.tsv")
    user.press(tab.button)
    assert not tab.pane.state.isVisible()
    user.press(user.window.tabs.header.run.set_up)
    dialog = user.window.findChild(RunDialog)
    dialog.files.timing.start.setText("1.5")
    user.press(dialog.apply)
    assert tab.pane.state.isVisible()
    user.choose(tab.pane.shown, "a.beta")
    assert user.scene.selected.name.endswith("(outdated)")
    user.press(tab.button)
    assert worst(tab) < 0.02
    assert not tab.pane.state.isVisible()
    assert "outdated" not in user.scene.selected.name
    user.type(tab.form["drop_frames"], "2")
    assert tab.pane.state.isVisible()


def test_a_smoothed_series_can_be_fitted(user, tmp_path):
    run = timed.write_run(tmp_path, timed.INTERLEAVED, SliceTiming=timed.INTERLEAVED)
    user.drop(tmp_path / "bert", run)
    user.press(user.tab("project").button)
    user.press(user.tab("smooth --space surface").button)
    tab, errors = user.tab("glm"), []
    for n in (1, 2):
        user.tick(tab.form["series"], n)
        choose_events(user, tab, tmp_path / "events.tsv")
        user.press(tab.button)
        errors.append(np.nanstd(tab.outcome.result.value["lh"].maps["a.beta"].values))
        assert worst(tab) < 0.025
    assert "smoothed" in user.scene.selected.name
    assert errors[1] < 0.8 * errors[0]
    user.tick(tab.form["series"], 1, 2)
    user.press(tab.button)
    assert any("counts 2 times" in text for text in user.window.banner.shown)


def test_the_smooth_pages_command_carries_the_timing_that_was_set_up(user, cli, tmp_path):
    user.drop(tmp_path / "bert", timed.write_run(tmp_path, np.full(timed.SLICES, 1.5)))
    user.press(user.tab("project").button)
    tab = user.tab("smooth --space surface")
    user.press(tab.button)
    smoothed = user.scene.selected
    tab = user.tab("smooth --space volume")
    user.press(user.window.tabs.header.run.set_up)
    dialog = user.window.findChild(RunDialog)
    dialog.files.timing.start.setText("1.5")
    user.press(dialog.apply)
    assert smoothed.name.endswith("(outdated)")
    cli.script(user.copied(tab))
    given = ("--volume", tmp_path / "smoothed.nii.gz", "--events", tmp_path / "events.tsv")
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
    user.tick(tab.form["series"], 0, 1)
    user.type(tab.form.controls["series"].tr, "3")
    for n in range(2):
        assert not tab.button.isEnabled()
        user.choose(tab.form.controls["events"].target, f"for run {n + 1}")
        choose_events(user, tab, tmp_path / f"{n}.tsv")
    user.press(tab.button)
    assert worst(tab) < 0.02
    assert tab.outcome.result.value["lh"].dof == 2 * (timed.FRAMES - 4)
    assert cli.script(user.copied(tab))["meaning"] == tab.pane.sentence.text()
    beta = nib.load(tmp_path / "glm/a.beta.func.gii").agg_data()
    assert beta == pytest.approx(tab.outcome.result.value["lh"].maps["a.beta"].values[0])
