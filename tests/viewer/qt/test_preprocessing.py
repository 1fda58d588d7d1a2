import numpy as np
import pytest

from analysis import Recipe, load_run, measure_blur, project, save_overlay
from tests import moving, synthetic
from viewer.qt.plot import Plot
from viewer.qt.run_dialog import RunDialog


def plots(user, title):
    return [
        plot.canvas.figure.axes[0] for plot in user.window.bottom.plots[title].findChildren(Plot)
    ]


def test_motion_strategy_blur_and_comparison(user, subject, tmp_path):
    user.drop(subject, *moving.write_run(tmp_path))
    user.tab("motion")
    np.testing.assert_allclose(
        plots(user, "Motion")[1].lines[0].get_ydata(), moving.PARAMETERS[:, 3], atol=1e-6
    )
    tab = user.tab("blur")
    user.choose(user.window.tabs.header.recipe.strategy, "sequential")
    user.choose(user.window.tabs.header.recipe.motion_interp, "cubic")
    user.choose(user.window.tabs.header.recipe.upsample, "2×")
    user.choose(user.window.tabs.header.recipe.rule, "ribbon")
    user.press(tab.button)
    recipe = Recipe(strategy="sequential", motion_interp="cubic", upsample=2, ribbon=True)
    expected = measure_blur(user.scene.hemispheres["lh"], user.scene.run, recipe).maps["fwhm"]
    np.testing.assert_array_equal(user.scene.selected.maps["lh"].values, expected.values)
    user.press(tab.form.more)
    user.press(tab.form["voxels"])
    user.type(tab.form["frames"], "1")
    user.press(tab.button)
    assert user.scene.selected.frames.shape == (1, 80, 76, 64)

    tab = user.tab("blur --compare")
    user.press(tab.button)
    assert len(tab.pane.tables[0].rows) == 11
    user.window.bottom.setCurrentWidget(user.window.bottom.plots["Noise averaging"])
    assert len(plots(user, "Noise averaging")[2].texts) == 16
    user.press(tab.use)
    assert user.scene.recipe == tab.ranking[0].recipe
    assert not user.failures


def test_an_unclear_motion_file_asks_for_its_format(user, subject, tmp_path):
    np.savetxt(tmp_path / "motion.1D", np.zeros((5, 6)))
    user.drop(subject, moving.write_run(tmp_path)[0], tmp_path / "motion.1D")
    dialog = user.window.findChild(RunDialog)
    assert "tells its format" in dialog.problem.text()
    assert user.scene.run is None
    user.choose(dialog.files.choices["motion_format"], "afni-1dfile")
    user.press(dialog.apply)
    assert len(user.scene.run.motion.reference_to_frame) == 5
    assert len(user.scene.layers) == 1


def test_estimating_motion_distortion_and_profile(user, subject, tmp_path):
    user.drop(subject, moving.write_run(tmp_path)[0])
    user.press(user.tab("motion").button)
    found = user.scene.run.motion.parameters(synthetic.CENTRE)
    np.testing.assert_allclose(found, moving.PARAMETERS, atol=0.1)
    user.drop(moving.write_stretch(tmp_path))
    assert user.scene.run.motion is not None
    user.press(user.tab("distortion").button)
    np.testing.assert_allclose(user.scene.selected.maps["lh"].values, 0.8, atol=1e-4)
    tab = user.tab("profile")
    user.choose(tab.over, "the vertex")
    assert "Click a vertex" in tab.lacking.text()
    user.click_view(380, 180)
    user.press(tab.button)
    assert len(tab.pane.plots[0].canvas.figure.axes[0].lines[0].get_xdata()) == 21


def test_noise_out_and_back(user, subject, tmp_path):
    user.drop(subject, synthetic.write_volume(tmp_path / "epi.nii", synthetic.noise()))
    tab, hemisphere = user.tab("blur --measured"), user.scene.hemispheres["lh"]
    user.will_choose(tmp_path / "noise.nii")
    user.press(user.tab("noise").button)
    user.tab("blur --measured")
    user.press(tab.form["measured"])
    user.press(tab.button)
    assert np.nanmedian(user.scene.selected.frames) < 0.75
    save_overlay(tmp_path / "lh.noise.mgh", project(hemisphere, load_run(tmp_path / "noise.nii")))
    user.give(tab.form["measured"], tmp_path / "lh.noise.mgh")
    user.press(tab.button)
    exact = measure_blur(hemisphere, user.scene.run).summary()["fwhm"]["median"]
    assert np.nanmedian(user.scene.selected.maps["lh"].values) == pytest.approx(exact, abs=0.03)
