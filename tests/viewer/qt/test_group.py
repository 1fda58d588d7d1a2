import nibabel as nib
import numpy as np
import pytest

from tests import cohorts, moving, synthetic
from viewer.model.scene_file import save_scene


@pytest.fixture
def files(user, ball, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tasks, betas, parcels = cohorts.write_cohort(tmp_path, ball)
    user.drop(cohorts.write_subject(tmp_path / "template"), parcels)
    tab = user.tab("group parcels")
    for choice, paths in ((tab.form.controls["maps"], betas), (tab.form.controls["task"], tasks)):
        user.will_choose(*paths)
        user.press(choice.open)
    user.menu("dorsal")
    return tasks


def click_middle(user):
    user.click_view(user.window.view.width() / 2, user.window.view.height() / 2 - 30)
    user.wait()


def copied(user, cli, tab):
    return cli.script(user.copied(tab))


def test_a_click_lists_each_subject_and_the_command_agrees(user, cli, files, tmp_path):
    tab = user.tab("group overlap")
    user.press(tab.button)
    assert user.scene.selected.name == "Probability"
    click_middle(user)
    vertex = int(tab.vertex.text().split()[1])
    assert tab.values.rows == [
        [f"lh.s{n}.task", f"{nib.load(path).agg_data()[vertex]:.3g}"]
        for n, path in enumerate(files)
    ]
    assert copied(user, cli, tab) == tab.outcome.result.facts
    tab = user.tab("group ttest")
    user.choose(tab.form["correction"], "cluster")
    user.press(tab.button)
    assert copied(user, cli, tab) == tab.outcome.result.facts

    before = {x.name: x for x in user.scene.layers}
    save_scene(tmp_path / "a.surfscope", user.scene)
    user.answers = ["Discard"]
    user.drop(tmp_path / "a.surfscope")
    assert [x.name for x in user.scene.layers] == list(before)
    cohort = tab.form["maps"].value
    np.testing.assert_array_equal(cohort.maps["lh"].values, before[cohort.name].maps["lh"].values)
    assert not user.failures


def test_parcels_are_painted_and_a_click_plots_the_fit(user, cli, files):
    tab = user.tab("group parcels")
    user.press(tab.button)
    red, _, blue = np.moveaxis(user.pixels(), 2, 0)
    assert (red > blue + 80).mean() > 0.1
    click_middle(user)
    assert tab.pane.plots[0].canvas.figure.axes[0].get_title().startswith("cap: linear")
    assert copied(user, cli, tab)["parcels"] == tab.outcome.result.value["lh"].table()


def test_a_cluster_row_flies_there_and_maps_are_compared(user, cli, files, tmp_path):
    user.drop(*files[:2])
    user.menu("ventral")
    tab = user.tab("group clusters")
    user.press(tab.button)
    tab.pane.tables[0].grid.setCurrentCell(0, 0)
    assert user.scene.camera.toward[2] < -0.9
    user.qtbot.waitUntil(lambda: user.scene.camera.toward[2] > 0.95)
    assert copied(user, cli, tab)["clusters"][0]["vertices"] == len(
        tab.outcome.result.value[0].vertices
    )
    tab = user.tab("group winner")
    user.tick(tab.form["maps"], 0, 1)
    user.press(tab.button)
    won = sum(copied(user, cli, tab)["vertices"].values())
    assert tab.pane.sentence.text().startswith(f"At {won} vertices")
    tab = user.tab("group correlate")
    user.press(tab.button)
    assert f"r = {copied(user, cli, tab)['r']:.3f}" in tab.pane.sentence.text()


def test_resample_and_smooth(user, cli, files, tmp_path):
    tab, height = user.tab("group resample"), synthetic.sphere(900)[0][:, 2]
    user.will_choose(cohorts.write_subject(tmp_path / "other", 900))
    user.press(tab.source.main)
    user.will_choose(synthetic.write_overlay(tmp_path / "lh.z.func.gii", height))
    user.press(tab.form["files"])
    user.press(tab.button)
    copied(user, cli, tab)
    written = tmp_path / "resampled/lh.z.func.gii"
    np.testing.assert_array_equal(
        user.scene.selected.maps["lh"].values[0], nib.load(written).agg_data()
    )

    run = synthetic.write_volume(tmp_path / "run.nii.gz", 100 + synthetic.noise(8))
    user.drop(written, run)
    tab = user.tab("smooth --space surface")
    tab.form["overlay"].show_value(next(x for x in user.scene.layers if written in x.files))
    user.press(tab.button)
    copied(user, cli, tab)
    np.testing.assert_array_equal(
        user.scene.selected.maps["lh"].values[0], nib.load("smoothed.func.gii").agg_data()
    )
    tab = user.tab("smooth --space volume")
    user.press(tab.button)
    assert np.nanstd(user.scene.selected.maps["lh"].values) < 0.2
    save_scene(tmp_path / "a.surfscope", user.scene)
    tab = user.tab("smooth --sweep")
    user.press(tab.button)
    assert (
        tab.pane.tables[0].rows[-1][2] == f"{copied(user, cli, tab)['sweep'][-1]['tsnr_gain']:.1f}×"
    )
    assert not user.failures


def test_a_batch_from_the_window(user, cli, subject, tmp_path):
    synthetic.write_volume(tmp_path / "run.nii.gz", 100 + synthetic.noise(6))
    (tmp_path / "runs.tsv").write_text("subject\tvolume\nbert\trun.nii.gz\n")
    tab = user.tab("batch")
    for asks, path in ((tab.form["source"], "runs.tsv"), (tab.form["out"], "out")):
        user.will_choose(tmp_path / path)
        user.press(asks)
    user.press(tab.button)
    assert tab.pane.tables[0].rows[0][0] == "bert_run"
    assert copied(user, cli, tab)["skipped"] == 1


def test_distortion_within_a_chosen_mask(user, cli, subject, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    inside = np.zeros(moving.SHAPE)
    inside[10:20, 10:20, 10:20] = 1
    mask = synthetic.write_volume(tmp_path / "box.nii", inside, moving.AFFINE)
    user.drop(subject, mask)
    user.drop(moving.write_run(tmp_path)[0], moving.write_stretch(tmp_path))
    tab = user.tab("distortion")
    user.choose(tab.form["mask"], "box")
    user.press(tab.button)
    assert tab.outcome.result.facts["voxels"] == copied(user, cli, tab)["voxels"] == 1000
    user.save(tab, tmp_path / "counted.nii", "Mask")
    np.testing.assert_array_equal(nib.load(tmp_path / "counted.nii").get_fdata(), inside)
