import json
import os
import shlex
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest
from PIL import Image
from PyQt5.QtCore import QPoint, Qt
from PyQt5.QtWidgets import QApplication

from tests import moving, studies, synthetic
from viewer.model.drawing import recovered_layers
from viewer.qt.figure_dialog import FigureDialog


@pytest.fixture
def epi(tmp_path):
    return synthetic.write_volume(
        tmp_path / "epi it's.nii", 100 + synthetic.noise(1, studies.SHAPE)
    )


def draw_region(user):
    tab = user.tab("region")
    user.press(tab.draw)
    middle, height = np.array(user.window.view.points) / 2, user.window.view.height()
    for offset in ((-12, -16), (11, -16), (11, 5), (-48, -48), (-12, 5)):  # the fourth misses
        user.click_view(*middle + height * np.array(offset) / 100)
        user.wait()
    user.press(tab.fill)
    return tab


def test_slices_share_the_cursor_and_footprints_go_both_ways(user, subject, epi):
    user.drop(subject, epi)
    tab, scene = user.tab("footprint"), user.scene
    user.wait()
    user.click_view(user.window.view.width() / 2, user.window.view.height() / 3)
    user.wait()
    assert "is made of 8 voxels" in tab.pane.sentence.text()
    assert np.nansum(scene.find_layer("footprint").frames) == pytest.approx(1)
    voxel = [int(n) for n in dict(user.window.readout.place.rows)["Voxel"].split(",")]
    cuts = [view.cut for view in user.window.panes.slices]
    assert sorted(cut.index for cut in cuts) == sorted(voxel)
    assert [layer.name for layer, *_ in user.window.panes.reader.images.painted(scene)] == [
        "Footprint"
    ]
    user.press(tab.zoom)
    with_cubes = user.pixels()
    scene.set_display(scene.find_layer("footprint"), cubes=False)
    assert (user.pixels() != with_cubes).any(axis=2).mean() > 0.003

    view = user.window.panes.slices[2]
    x, y = view.cut.on_picture(np.array(voxel, float))
    user.qtbot.mouseClick(view, Qt.LeftButton, pos=QPoint(int(x), int(y)))
    user.wait()
    assert tab.pane.sentence.text().startswith(f"Voxel {', '.join(map(str, voxel))} feeds")
    assert not scene.unsaved


def test_side_by_side_shares_camera_and_colours(user, subject, epi):
    user.drop(subject, epi)
    tab = user.tab("difference")
    user.choose(user.window.tabs.header.recipe.interp, "nearest")
    user.press(tab.button)
    left, right, difference = user.scene.compared
    np.testing.assert_array_equal(
        difference.maps["lh"].values, left.maps["lh"].values - right.maps["lh"].values
    )
    user.choose(user.window.display.colormap, "hot")
    assert (right.display.colormap, right.display.range) == ("hot", left.display.range)
    views = user.window.views.all
    user.drag(views[1], (100, 200), (140, 220))
    shots = [user.pixels(view)[:500, :240] for view in views]
    assert not np.array_equal(shots[0], shots[1])
    assert min(shot[250:350, 100:140].std() for shot in shots) > 10
    user.press(tab.stop)
    assert [view.isVisible() for view in views] == [True, False, False]


def test_draw_fill_cut_undo_and_save(user, subject, ball, tmp_path):
    user.drop(subject, synthetic.write_overlay(tmp_path / "lh.height.func.gii", ball.white[:, 2]))
    tab, scene = draw_region(user), user.scene
    region = scene.selected
    mask = region.masks()["lh"]
    on_screen = scene.camera.to_screen(
        scene.cortices["lh"].points_at(2)[mask], user.window.view.points
    )
    assert (np.abs(on_screen - (370, 265)) < 115).all()
    assert dict(tab.pane.tables[0].rows)["Vertices"] == str(mask.sum())
    assert float(dict(tab.pane.tables[0].rows)["Mean of height"]) == pytest.approx(
        ball.white[mask, 2].mean(), rel=1e-3
    )
    user.click_view(370, 150)
    user.type(tab.form["threshold"], "7")
    user.choose(tab.effect, "cut")
    user.press(tab.grow)
    assert np.array_equal(region.masks()["lh"], mask & (ball.white[:, 2] < 7))
    user.menu("undo")
    user.will_choose(tmp_path / "lh.mine.label")
    user.press(tab.button)
    assert np.array_equal(
        nib.freesurfer.read_label(tmp_path / "lh.mine.label"), np.flatnonzero(mask)
    )
    np.testing.assert_allclose(
        np.loadtxt(tmp_path / "lh.mine.label", skiprows=2)[:, 1:4],
        ball.white[mask] - synthetic.C_RAS,
        atol=1e-3,
    )
    assert not scene.unsaved


def test_unsaved_work_is_asked_about_and_survives_a_crash(user, subject, tmp_path, monkeypatch):
    user.drop(subject)
    draw_region(user)
    user.answers = ["Cancel", "Cancel"]
    user.window.close()
    user.drop(synthetic.write_subject(tmp_path / "other", count=500))
    assert ["Region 1" in question for question in user.asked] == [True, True]
    assert user.window.isVisible()
    hemisphere = user.scene.hemispheres["lh"]
    assert recovered_layers(hemisphere) == []
    monkeypatch.setattr("psutil.pid_exists", lambda pid: False)
    assert np.array_equal(
        recovered_layers(hemisphere)[0].masks()["lh"], user.scene.selected.masks()["lh"]
    )
    user.answers = ["Discard"]
    user.drop(tmp_path / "other")
    assert recovered_layers(hemisphere) == []


def test_a_scene_reopens_whole_after_moving_and_draws_with_no_display(
    user, program, ball, tmp_path
):
    home = tmp_path / "a"
    subject = synthetic.write_subject(home / "bert")
    user.drop(
        subject,
        *moving.write_run(home),
        synthetic.write_overlay(home / "lh.sig.func.gii", ball.white[:, 2] - 5),
    )
    user.press(user.tab("coverage").button)
    project = user.tab("project")
    user.press(project.show_voxels)
    for refinement in ("adaptive", "2 levels"):
        user.choose(user.window.tabs.header.recipe.refine, refinement)
        user.press(project.button)
    for layer in user.scene.layers:
        user.scene.set_display(layer, visible=True, opacity=0.5)
    draw_region(user)
    user.press(user.window.bottom.close_button)  # a scene opens with its plots put away
    user.drag(user.window.view, (300, 300), (330, 280))
    user.window.view.smooth_at_rest = False
    before, names = user.pixels(), [layer.name for layer in user.scene.layers]
    user.will_choose(home / "work.surfscope")
    user.menu("save")
    assert str(tmp_path) not in zipfile.ZipFile(home / "work.surfscope").read("scene.json").decode()

    home = Path(shutil.move(home, tmp_path / "b"))
    headless = {key: value for key, value in os.environ.items() if key != "DISPLAY"}
    subprocess.run(
        [*program, "screenshot", home / "work.surfscope", "-o", tmp_path / "s.png"],
        env=headless,
        check=True,
    )
    drawn = np.array(Image.open(tmp_path / "s.png"), int)
    assert len(drawn) == len(before) + user.window.panes.legends.height()
    assert np.percentile(np.abs(drawn[: len(before)] - before), 80) <= 1
    shutil.move(home / "bert", tmp_path / "elsewhere")
    user.answers = ["Find it…"]
    user.will_choose(tmp_path / "elsewhere/surf/lh.white")
    user.drop(home / "work.surfscope")
    assert [layer.name for layer in user.scene.layers] == names
    assert np.array_equal(user.pixels(), before)
    assert user.scene.recipe.refine == 2

    (home / "run.nii.gz").unlink()
    user.answers = ["Discard", "Find it…", "Leave it out"]
    user.drop(home / "work.surfscope")
    assert len(user.scene.layers) == len(names) - 2
    assert not user.failures


def test_a_copied_command_gives_the_pages_result(user, cli, subject, epi, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    user.drop(subject, epi)
    tab = user.tab("project")
    user.choose(user.window.tabs.header.recipe.rule, "mm")
    user.type(user.window.tabs.header.recipe.depths.lineEdit(), "-1,2")
    user.choose(user.window.tabs.header.recipe.interp, "cubic")
    user.press(tab.button)
    values = user.scene.selected.maps["lh"].values[0]
    for name in ("project", "coverage", "blur", "profile", "alignment"):
        user.press(user.tab(name).copy)
        assert cli(*shlex.split(QApplication.clipboard().text())[1:]) == 0, cli.err
    np.testing.assert_array_equal(nib.load(tmp_path / "projection.func.gii").agg_data(), values)


def test_several_views_at_a_dpi_the_clipboard_and_the_light_theme(user, subject, epi, tmp_path):
    user.drop(subject, epi)
    user.menu("screenshot")
    dialog = user.window.findChild(FigureDialog)
    for name in ("lateral", "medial", "dorsal"):
        user.press(dialog.views[name])
    user.choose(dialog.dpi, "300")
    user.will_choose(tmp_path / "f.png")
    user.press(dialog.save)
    saved = Image.open(tmp_path / "f.png")
    assert round(saved.info["dpi"][0]) == 300
    assert all(
        saved.getpixel((saved.width * x // 4, y)) != (255, 255, 255)
        for x in (1, 3)
        for y in (270, 800)
    )
    user.menu("copy")
    assert QApplication.clipboard().image().width() == 2 * user.window.view.width()
    user.menu("theme")
    assert tuple(user.pixels()[-1, 0]) == (255, 255, 255)
    user.menu("theme")


def test_the_report_from_the_window_and_the_command(user, cli, subject, tmp_path):
    run, motion = moving.write_run(tmp_path)
    run = run.rename(tmp_path / "<b>run.nii.gz")
    user.drop(subject, run, motion)
    user.will_choose(tmp_path / "r.html")
    user.menu("report")
    facts = cli.json(
        "qc", "--subject", subject, "--volume", run, "--motion", motion, "-o", tmp_path / "qc"
    )
    assert facts == json.loads((tmp_path / "qc/qc.json").read_text())
    for page in ((tmp_path / "r.html").read_text(), (tmp_path / "qc/report.html").read_text()):
        assert f"({facts['coverage']['missed_share']:.1%}) hold no vertex" in page
        assert page.count("data:image/png") == 13
        assert ("&lt;b&gt;run" in page, "<b>" in page) == (True, False)


@pytest.mark.skipif(bool(os.environ.get("QT_SCALE_FACTOR")), reason="this is the outer run")
def test_picks_at_a_scale_factor_of_two():
    inner = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        f"{__file__}::test_a_click_reads_the_voxel_under_the_pointer",
    ]
    done = subprocess.run(
        inner, env={**os.environ, "QT_SCALE_FACTOR": "2"}, capture_output=True, text=True
    )
    assert "1 passed" in done.stdout, done.stdout


def test_a_click_reads_the_voxel_under_the_pointer(user, subject, tmp_path):
    data = np.random.default_rng(0).integers(0, 256, (12, 11, 10))
    user.drop(
        subject,
        synthetic.write_volume(tmp_path / "a.nii", data, synthetic.slab(data.shape, (3, 3.1, 3.3))),
    )
    user.press(user.window.tabs["project"].show_voxels)
    user.scene.set_display(user.scene.selected, colormap="gray", range=(-0.5, 255.5))
    user.menu("lit")
    user.window.view.smooth_at_rest = False
    pixels, ratio = user.pixels(), int(os.environ.get("QT_SCALE_FACTOR", 1))
    assert pixels.shape[1] == ratio * user.window.view.width()
    for x, y in np.random.default_rng(1).integers((260, 150), (480, 400), (20, 2)):
        user.click_view(x, y)
        voxel = tuple(int(n) for n in dict(user.window.readout.place.rows)["Voxel"].split(","))
        assert (
            np.abs(
                pixels[ratio * y : ratio * (y + 1), ratio * x : ratio * (x + 1), 0] - data[voxel]
            ).min()
            <= 1
        )


def test_layers_of_different_units_keep_their_colours_side_by_side(user, ball, subject, tmp_path):
    names = ("lh.sig.func.gii", "lh.thickness.func.gii", "lh.other.sig.func.gii")
    paths = [
        synthetic.write_overlay(tmp_path / name, n * ball.white[:, 2])
        for n, name in enumerate(names, 1)
    ]
    user.drop(subject, *paths)
    first, thickness, other = (next(x for x in user.scene.layers if p in x.files) for p in paths)
    own, tab = {x: x.display.range for x in (thickness, other)}, user.tab("difference")
    tab.left.show_value(first)
    for right, views, shown in ((thickness, 2, own[thickness]), (other, 3, first.display.range)):
        user.choose(tab.right, right.name)
        user.press(tab.button)
        assert (len(user.scene.compared), right.display.range) == (views, shown)
        user.press(tab.stop)
        assert right.display.range == own[right] != first.display.range
