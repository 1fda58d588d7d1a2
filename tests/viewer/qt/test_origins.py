"""A layer's commands make it again, however many steps led to it."""

import re
import shutil

import nibabel as nib
import numpy as np
import pytest
from PyQt5.QtWidgets import QApplication

from analysis import Recipe, load_run, save_motion, save_surface
from analysis.io.registration import save_registration
from analysis.sampling.motion import Motion
from tests import brains, moving, studies, synthetic
from tests.viewer.qt.remaking import assert_made_again, assert_same_facts, commands_of, empty_folder
from viewer.qt.results.history import HistoryDialog


def shifted(user, folder, name, mm, seed):
    """A map of noise with a registration of its own."""
    volume = synthetic.write_volume(
        folder / f"{name}.nii", 2 + synthetic.noise(1, studies.SHAPE, seed)
    )
    run = load_run(volume)
    run = type(run)(run.volume, synthetic.rigid((0, 0, 0), (mm, 0, 0)))
    save_registration(folder / f"{name}.lta", user.scene.hemispheres["lh"], run)
    user.drop(volume, folder / f"{name}.lta")


@pytest.mark.parametrize("refine", [0, "adaptive"])
def test_stripes_with_two_registrations_and_a_smoothed_map(user, cli, subject, tmp_path, refine):
    user.drop(subject)
    shifted(user, tmp_path, "thick", -1, 2)
    user.scene.set_recipe(Recipe(refine=refine), None)
    shifted(user, tmp_path, "thin", 2, 1)
    user.press(user.tab("smooth --space surface").button)
    tab = user.tab("overlap")
    assert "smoothed" in tab.form["thin"].currentText()
    user.press(tab.button)
    tab.slider.setValue(18)
    assert assert_made_again(user, cli, user.scene.selected) == [
        "project",
        "smooth",
        "project",
        "overlap",
    ]
    with empty_folder():
        facts = cli.script(user.copied(tab))
    assert_same_facts(facts, tab.outcome.result.facts)
    assert 0.2 < facts["overlap"][-1]["dice"] < 0.9


def test_a_fitted_and_nudged_registration_is_a_step(user, cli, tmp_path):
    scan = brains.scan(synthetic.rigid((2, -1, 1), (1.0, -1.5, 0.5), synthetic.CENTRE))
    user.drop(
        brains.write_subject(tmp_path / "bert"), synthetic.write_volume(tmp_path / "epi.nii", scan)
    )
    tab = user.tab("alignment")
    for button in (
        tab.fit,
        tab.nudging,
        tab.nudger.buttons["Roll +"],
        tab.nudger.buttons["left"],
        tab.accept,
    ):
        user.press(button)
    user.will_choose(tmp_path / "kept.surfscope")
    user.menu("save")
    user.drop(tmp_path / "kept.surfscope")
    user.press(user.tab("coverage").button)
    assert assert_made_again(user, cli, user.scene.selected) == ["register", "register", "coverage"]
    user.press(user.tab("project").button)
    user.give(user.tab("alignment").save, tmp_path / "new.lta")
    assert len(cli.json("info", tmp_path / "new.lta")["commands"]) == 2
    assert not user.tab("project").pane.state.text()


def test_estimated_motion_and_a_drawn_region_are_steps(user, cli, subject, tmp_path):
    user.drop(subject, moving.write_run(tmp_path)[0])
    user.press(user.tab("motion").button)
    user.press(user.tab("project").button)
    tab = user.tab("region")
    for effect, points in (
        ("a new", ((-18, -18), (18, -18), (0, 22))),
        ("cut", ((-7, -28), (9, -28), (0, -3))),
    ):
        user.choose(tab.effect, effect)
        user.press(tab.draw)
        for point in points:
            view = user.window.view
            user.click_view(*np.array(view.points) / 2 + view.height() * np.array(point) / 100)
            user.wait()
        user.press(tab.fill)
    region = tab.region.value
    assert assert_made_again(user, cli, region) == ["region", "region"]
    tab = user.tab("blur")
    user.choose(user.window.tabs.header.region, "Region 1")
    user.press(tab.button)
    layer = user.scene.find_layer("blur")
    assert assert_made_again(user, cli, layer) == ["region", "region", "motion", "blur"]
    user.menu("undo")
    assert "earlier choices" in tab.pane.state.text()
    assert assert_made_again(user, cli, region) == ["region"]


def test_a_glm_of_smoothed_runs_with_their_motion(user, cli, tmp_path):
    studies.write_study(tmp_path)
    user.drop(tmp_path / "bert")
    for n in (1, 3):
        drift = np.random.default_rng(n).normal(0, 0.05, (studies.FRAMES, 6))
        save_motion(tmp_path / f"hmc{n}.txt", Motion.from_parameters(drift, synthetic.CENTRE))
        user.drop(tmp_path / f"run{n}.nii", tmp_path / f"hmc{n}.txt")
    tab = user.tab("glm")
    user.tick(tab.form["series"], 0, 1)
    user.give(tab.form["events"], tmp_path / "run1_events.tsv")
    user.press(tab.form["motion_regressors"])
    user.press(tab.button)
    assert assert_made_again(user, cli, user.scene.selected) == ["glm"]

    smooth = user.tab("smooth --space surface")
    user.choose(smooth.form["overlay"], "run3")
    user.press(smooth.button)
    user.tab("glm")
    user.tick(tab.form["series"], 0, tab.form["series"].count() - 1)
    for name, onsets in (("a", (4, 52)), ("b", (28,))):
        np.savetxt(tmp_path / f"{name}.txt", [[onset, 12, 1] for onset in onsets])
    user.give(tab.form["events"], tmp_path / "a.txt", tmp_path / "b.txt")
    np.savetxt(tmp_path / "pulse.txt", np.random.default_rng(0).normal(size=studies.FRAMES))
    user.give(tab.form["confounds"], tmp_path / "pulse.txt")
    user.press(tab.button)
    assert assert_made_again(user, cli, user.scene.selected) == [
        "project",
        "project",
        "smooth",
        "glm",
    ]


@pytest.mark.parametrize("loose", [False, True])
def test_two_hemispheres_from_a_subject_or_from_loose_surfaces(user, cli, tmp_path, loose):
    files = [synthetic.write_subject(tmp_path / "both", ("lh", "rh"))]
    if loose:
        files = [tmp_path / f"hemi-{side}_white.surf.gii" for side in "LR"]
        for path, side in zip(files, ("lh", "rh"), strict=True):
            save_surface(path, synthetic.hemisphere(side=side))
    user.drop(
        *files, synthetic.write_volume(tmp_path / "wide.nii", synthetic.noise(1, (90, 70, 40)))
    )
    user.press(user.tab("smooth --space volume").button)
    tab = user.tab("difference")
    user.choose(tab.left, "wide, smoothed")
    user.choose(tab.right, "wide (")
    user.press(tab.button)
    layer = user.scene.compared[2]
    assert list(layer.maps) == ["lh", "rh"]
    assert assert_made_again(user, cli, layer) == ["smooth", "project", "project", "difference"]


def test_a_saved_layer_keeps_its_commands(user, cli, subject, tmp_path):
    user.drop(subject, synthetic.write_volume(tmp_path / "it's.nii", synthetic.noise()))
    user.press(user.tab("smooth --space surface").button)
    script, path = commands_of(user, user.scene.selected), tmp_path / "lh.kept.mgz"
    user.will_choose(path)
    user.window.layers.save.trigger()
    user.wait()
    assert user.scene.selected.kept
    user.drop(path)
    assert commands_of(user, user.scene.selected) == script
    user.press(user.window.layers.about)
    assert str(path) in user.window.findChild(HistoryDialog).about.text()
    cli.script(" &&\n".join(cli.json("info", path)["commands"]))
    np.testing.assert_array_equal(
        nib.load("smoothed.func.gii").agg_data(), nib.load(path).get_fdata().ravel()
    )


def test_what_no_command_can_make_is_shown_and_not_copied(user, subject, tmp_path):
    user.drop(subject)
    user.scene.add_run(synthetic.run_of(synthetic.noise()))
    user.press(user.tab("project").button)
    QApplication.clipboard().setText("before")
    user.window.layers.copy.trigger()
    user.wait()
    assert user.failures == ["No command can make the volume volume; open it from a file."]
    assert QApplication.clipboard().text() == "before"
    user.press(user.window.layers.about)
    dialog = user.window.findChild(HistoryDialog)
    assert "<the volume volume>" in dialog.commands.toPlainText()
    assert not dialog.copy.isEnabled()


def test_a_moved_scene_shows_its_tables_and_plots_and_names_the_moved_files(user, cli, tmp_path):
    home = tmp_path / "a"
    user.drop(synthetic.write_subject(home / "bert"), *moving.write_run(home))
    coverage, blur = user.tab("coverage"), user.window.tabs["blur"]
    user.press(coverage.button)
    rows = coverage.pane.tables[0].rows
    curve = coverage.pane.plots[0].canvas.figure.axes[0].lines[1].get_ydata().tolist()
    user.tab("blur")
    user.type(blur.form["period"], "5")
    user.press(blur.button)
    user.will_choose(home / "work.surfscope")
    user.menu("save")
    user.drop(synthetic.write_subject(tmp_path / "other", count=500))
    user.type(blur.form["period"], "7")
    assert not blur.pane.isVisible()

    shutil.move(home, tmp_path / "b")
    user.drop(tmp_path / "b/work.surfscope")
    assert blur.form["period"].text() == "5"
    user.choose(blur.pane.shown, "Displacement")
    assert blur.pane.plots[0].canvas.figure.axes[0].get_xlabel() == "Displacement (mm)"
    user.tab("coverage")
    assert coverage.pane.tables[0].rows == rows
    assert coverage.pane.plots[0].canvas.figure.axes[0].lines[1].get_ydata().tolist() == curve
    assert assert_made_again(user, cli, user.scene.find_layer("missed")) == ["coverage"]


def test_commands_are_not_offered_once_a_file_that_they_read_has_changed(user, subject, tmp_path):
    run, motion = moving.write_run(tmp_path)
    user.drop(subject, run, motion)
    origin = user.scene.selected.origin
    assert not origin.history().gaps
    motion.write_bytes(motion.read_bytes() + b"\n")
    assert origin.history().gaps == (f"They need {motion}, which has changed since.",)


def test_a_file_outside_a_scenes_folder_is_still_named_after_a_move(user, cli, tmp_path):
    home = tmp_path / "a"
    studies.write_study(home, 2)
    events = [str(shutil.copy(home / "run1_events.tsv", tmp_path / f"{n}.tsv")) for n in (10, 9)]
    user.drop(home / "bert", home / "run1.nii", home / "run2.nii")
    tab = user.tab("glm")
    user.tick(tab.form["series"], 0, 1)
    user.give(tab.form["events"], *events)  # both at once, for two runs
    user.press(tab.button)
    given = re.findall(r"--events (\S+)", user.copied(tab))
    assert given == events[::-1]
    user.will_choose(home / "work.surfscope")
    user.menu("save")
    shutil.move(home, tmp_path / "far/away")
    user.drop(tmp_path / "far/away/work.surfscope")
    assert re.findall(r"--events (\S+)", user.copied(tab)) == given
    assert not tab.pane.finding.step.history().gaps
