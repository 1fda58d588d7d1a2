import itertools
import threading
import time
from dataclasses import replace

import nibabel as nib
import numpy as np
import pytest
from PIL import Image
from PyQt5.QtCore import Qt

from analysis import Recipe, measure_blur, measure_coverage
from tests import synthetic
from viewer.model.colours import MISSED_COLOUR, colour_table
from viewer.qt.figure_dialog import FigureDialog


@pytest.fixture
def series(tmp_path):
    """Five frames of a ramp, the nth raised by 10 n, that needs its registration."""
    moved = synthetic.rigid((5, 0, -4), (20, -30, 6))
    data = synthetic.ramp(synthetic.slab())[..., None] + 10 * np.arange(5)
    volume = synthetic.write_volume(tmp_path / "run.nii.gz", data, moved @ synthetic.slab(), tr=2)
    ends = ((synthetic.SHAPE, moved @ synthetic.slab()), ((256,) * 3, synthetic.anatomy_affine()))
    return volume, synthetic.write_lta(tmp_path / "run.lta", 1, np.linalg.inv(moved), *ends)


def endless(user):
    """Open a run whose frames keep coming, and return an event set once they are being read."""
    reading = threading.Event()

    def frames():
        for _ in itertools.count():
            reading.set()
            time.sleep(0.02)
            yield np.zeros(synthetic.SHAPE, np.float32, order="F")

    run = synthetic.run_of(synthetic.noise())
    user.scene.add_run(replace(run, volume=replace(run.volume, n_frames=20_000, frames=frames)))
    user.wait()
    user.press(user.window.tabs["project"].button, wait=False)
    user.qtbot.waitUntil(reading.is_set, timeout=100_000)


def share_of(pixels, channel):
    others = np.delete(pixels, channel, axis=2).sum(axis=2)
    return (pixels[..., channel] > others + 20).mean()


def test_an_empty_window_says_what_it_lacks(user):
    assert user.window.welcome.isVisible()
    assert not user.window.tabs["project"].button.isEnabled()
    assert "Open a subject" in user.window.tabs["project"].lacking.text()


def test_open_refine_project_inspect_and_save(user, subject, series, tmp_path):
    window, scene = user.window, user.scene
    user.will_choose(subject)
    user.press(window.welcome.subject)
    assert window.tabs["project"].lacking.text() == "Open a volume first."
    assert user.pixels().std(axis=2).max() < 6  # grey cortex only
    user.drop(*series)

    recipe = window.tabs.header.recipe
    user.choose(recipe.refine, "2 levels")
    assert "9,570 vertices" in window.tabs["project"].cost.text()
    user.type(recipe.depths.lineEdit(), "0.25,0.75")
    user.press(window.tabs["project"].button)
    layer, hemisphere = scene.selected, scene.hemispheres["lh"]
    assert scene.meshes["lh"].n_vertices == 9570

    user.menu("lit")
    user.type(window.display.ends["range", 1], "100")
    x, y = window.view.width() // 2, window.view.height() // 2 - 40
    before = user.pixels()[y, x]
    user.click_view(x, y)
    place = dict(window.readout.place.rows)
    vertex = int(place["Vertex"].split()[1])
    white, pial = (scene.meshes["lh"].carry(s)[vertex] for s in (hemisphere.white, hemisphere.pial))
    shown = {
        k: np.array(place[k].replace("−", "-").split(","), float)
        for k in ("Scanner RAS", "tkr RAS", "Voxel")
    }
    np.testing.assert_allclose(shown["Scanner RAS"], white, atol=0.006)
    np.testing.assert_allclose(shown["tkr RAS"], white - synthetic.C_RAS, atol=0.006)
    middle = (white + pial) / 2
    corners = hemisphere.mesh.faces[scene.cursor.face]
    clicked = scene.cursor.position @ (hemisphere.white + hemisphere.pial)[corners] / 2
    assert np.array_equal(
        shown["Voxel"], synthetic.apply(np.linalg.inv(synthetic.slab()), clicked).round()
    )
    value = middle @ synthetic.GRADIENT
    assert float(window.readout.values.rows[0][1].split()[0]) == pytest.approx(value, abs=2e-3)
    low, high = layer.display.range
    np.testing.assert_allclose(
        before,
        colour_table(layer.display.colormap)[int(256 * (value - low) / (high - low))],
        atol=6,
    )

    user.press(window.panes.frames.plot)
    times, course = window.time.plot.canvas.figure.axes[0].lines[0].get_data()
    np.testing.assert_allclose(course, value + 10 * np.arange(5), atol=1e-3)
    assert list(times) == [0, 2, 4, 6, 8]
    user.press(window.bottom.close_button)
    first = user.pixels()
    user.qtbot.keyClick(window.panes.frames.slider, Qt.Key_End)
    assert float(window.readout.values.rows[0][1].split()[0]) == pytest.approx(value + 40, abs=2e-3)
    assert np.abs(user.pixels() - first)[y + 30, x].sum() > 60

    user.will_choose(tmp_path / "out.func.gii")
    user.press(window.tabs["project"].pane.save)
    assert nib.load(tmp_path / "out.func.gii").darrays[4].data[vertex] == pytest.approx(
        value + 40, abs=1e-3
    )
    tab = user.tab("refine")
    user.choose(tab.form["surface"], "pial")
    user.press(tab.button)
    user.save(tab, tmp_path / "lh.fine")
    np.testing.assert_allclose(
        nib.freesurfer.read_geometry(tmp_path / "lh.fine")[0][vertex],
        pial - synthetic.C_RAS,
        atol=1e-4,
    )
    assert not user.failures


def test_coverage_and_blur_tabs(user, subject, series, tmp_path):
    user.drop(subject, *series)
    user.menu("lit")
    hemisphere, run = user.scene.hemispheres["lh"], user.scene.run
    tab = user.tab("coverage")
    user.press(tab.button)
    expected = measure_coverage(hemisphere, run)
    assert dict(tab.pane.tables[0].rows)["Missed"] == f"{expected.missed.sum():,}"
    assert (
        tuple(tab.pane.plots[0].canvas.figure.axes[0].lines[1].get_ydata())
        == expected.sampled_by_level
    )
    patches = (user.pixels() == MISSED_COLOUR).all(axis=2).mean()
    user.press(tab.as_cubes)
    assert (user.pixels() == MISSED_COLOUR).all(axis=2).mean() > 1.2 * patches > 0.02
    user.save(tab, tmp_path / "c")
    assert np.array_equal(nib.load(tmp_path / "c/missed.nii.gz").get_fdata(), expected.missed)

    tab = user.tab("blur")
    user.choose(user.window.tabs.header.recipe.interp, "nearest")
    assert "earlier choices" in user.window.tabs["coverage"].pane.state.text()
    user.press(tab.button)
    assert "averages no noise" in tab.pane.sentence.text()
    flat = user.pixels()
    user.choose(tab.pane.shown, "Displacement")
    wanted = measure_blur(hemisphere, run, Recipe(interp="nearest")).maps["displacement"]
    np.testing.assert_array_equal(user.scene.selected.maps["lh"].values, wanted.values)
    assert user.scene.selected.unit == "mm"
    assert (np.abs(user.pixels() - flat).sum(axis=2) > 50).mean() > 0.1
    assert tab.pane.plots[0].canvas.figure.axes[0].get_xlabel() == "Displacement (mm)"


def test_the_stripes_slider_moves_map_and_dice(user, subject, ball, tmp_path):
    y = ball.white[:, 1] - synthetic.CENTRE[1]
    label = ball.white[:, 2] > synthetic.CENTRE[2] - 6
    user.drop(
        subject,
        synthetic.write_overlay(tmp_path / "lh.thin.func.gii", 4 + y),
        synthetic.write_overlay(tmp_path / "lh.thick.func.gii", 4 - y),
        synthetic.write_label(tmp_path / "lh.V2.label", label),
    )
    tab = user.tab("overlap")
    user.press(tab.button)
    for row, p in zip(tab.pane.tables[0].rows, (0.05, 0.01, 0.001), strict=True):
        thin, thick = label & (4 + y > -np.log10(p)), label & (4 - y > -np.log10(p))
        assert row[1] == f"{2 * (thin & thick).sum() / (thin.sum() + thick.sum()):.3f}"
    assert min(share_of(user.pixels(), channel) for channel in range(3)) > 0.03
    tab.slider.setValue(45)
    assert tab.pane.tables[0].rows[-1][1] == "0.000"
    assert share_of(user.pixels(), 2) < 0.001


def test_display_controls_change_the_picture(user, subject, ball, tmp_path):
    height = ball.white[:, 2] - synthetic.CENTRE[2]
    user.drop(subject, synthetic.write_overlay(tmp_path / "lh.sig.func.gii", height))
    panel, layer = user.window.display, user.scene.selected
    assert (layer.unit, layer.display.thresholded) == ("−log10 p", True)
    warm = share_of(user.pixels(), 0)
    user.type(panel.ends["threshold", 1], "6,5")
    assert layer.display.threshold == (-6.5, 6.5)
    assert share_of(user.pixels(), 0) < warm / 2
    user.press(panel.mirrored)
    user.drag(panel.histogram, (panel.histogram.x_of(6.5), 6), (panel.histogram.x_of(1), 6))
    assert layer.display.threshold == pytest.approx((-6.5, 1), abs=0.15)
    user.choose(panel.colormap, "winter")
    assert share_of(user.pixels(), 0) == 0
    user.window.layers.list.item(0).setCheckState(Qt.Unchecked)
    assert user.pixels().std(axis=2).max() < 6
    user.press(user.window.layers.remove)
    assert not user.scene.layers


def test_views_and_mouse(user, tmp_path):
    user.drop(synthetic.write_subject(tmp_path / "both", ("lh", "rh")))
    scene, view = user.scene, user.window.view
    user.menu("posterior")
    user.click_view(view.width() * 0.3, view.height() * 0.45)
    assert scene.cursor.side == "lh"
    user.menu("medial")
    assert (list(scene.shown), scene.camera.toward) == (["lh"], (1, 0, 0))
    spot = scene.pick(380, 300, view.points)
    user.drag(view, (380, 300), (420, 330))
    assert (scene.camera.to_screen(scene.drawn_at(spot), view.points) > (400, 310)).all()
    start = scene.camera.to_screen(scene.drawn_at(spot), view.points)
    user.drag(view, (100, 100), (130, 80), Qt.RightButton)
    np.testing.assert_allclose(
        scene.camera.to_screen(scene.drawn_at(spot), view.points), start + (30, -20), atol=0.01
    )


def test_single_surfaces_join_up_and_a_volume_waits_for_them(user, subject, series):
    user.drop(*series)
    assert not user.failures
    user.drop(subject / "surf/lh.white")
    assert len(user.scene.layers) == 1
    assert not user.window.menus.actions["pial"].isEnabled()
    user.will_choose(subject / "surf/lh.pial")
    user.menu("open surface")
    user.menu("pial")
    assert len(user.scene.layers) == 1


def test_a_later_registration_outdates_and_redoes_the_projection(user, subject, series):
    user.drop(subject, series[0])
    assert "registration" in user.failures[0]
    user.drop(series[1])
    assert not user.failures
    user.press(user.tab("coverage").button)
    user.drop(series[1])
    assert {x.name: x.display.visible for x in user.scene.layers} == {
        "Missed voxels (outdated)": False,
        "run (linear, depth 0)": True,
    }


def test_recent_files_reopen(user, subject, series):
    user.drop(subject, *series)
    recent = user.window.menus.recent
    recent.aboutToShow.emit()
    before = user.scene.run
    recent.actions()[0].trigger()
    user.wait()
    assert user.scene.run is not before
    assert user.scene.run.source.reg == series[1]


def test_a_failure_names_the_file_and_leaves_the_scene(user, subject, series, tmp_path):
    user.drop(subject, *series)
    before, layers = user.pixels(), list(user.scene.layers)
    broken = synthetic.write_subject(tmp_path / "broken")
    (broken / "surf/lh.pial").write_bytes((subject / "surf/lh.pial").read_bytes()[:999])
    user.drop(broken)
    assert user.failures == [f"{broken}/surf/lh.pial: is cut off: the file ends before its data do"]
    assert user.window.banner.isVisible()
    assert user.scene.layers == layers
    user.press(user.window.banner.dismiss_button)
    assert np.array_equal(user.pixels(), before)


def test_the_view_works_during_a_job_and_cancel_ends_it(user, subject):
    user.drop(subject)
    endless(user)
    assert user.window.status.job.isVisible()
    assert not user.window.tabs["project"].button.isEnabled()
    before = user.pixels()
    user.drag(user.window.view, (300, 300), (400, 300))
    assert not np.array_equal(user.pixels(), before)
    user.press(user.window.status.cancel)
    assert user.window.status.currentMessage() == "Projecting cancelled"
    assert not user.scene.layers
    assert user.window.tabs["project"].button.isEnabled()


def test_a_result_whose_inputs_changed_is_dropped(user, subject):
    user.drop(subject)
    endless(user)
    user.choose(user.window.tabs.header.recipe.interp, "nearest")
    assert "inputs changed" in user.window.status.currentMessage()
    assert not user.scene.layers


def test_screenshot_and_the_view_goes_on(user, subject, series, tmp_path):
    user.drop(subject, *series)
    view, before = user.window.view, user.pixels()
    user.menu("screenshot")
    dialog = user.window.findChild(FigureDialog)
    for box, pixels in zip(dialog.sides, (3 * view.width(), 3 * view.height()), strict=True):
        box.setValue(pixels)
    user.choose(dialog.background, "transparent")
    user.press(dialog.legends)
    user.will_choose(tmp_path / "shot")
    user.press(dialog.save)
    saved = np.array(Image.open(tmp_path / "shot.png"), int)[1::3, 1::3]
    assert saved.shape == (*before.shape[:2], 4)
    assert saved[-1, 0, 3] == 0
    brain = saved[90:-90, :, 3] == 255
    assert np.median(np.abs(saved[90:-90, :, :3] - before[90:-90])[brain]) <= 1
    assert np.array_equal(user.pixels(), before)


def test_the_demo_faces_the_stripes_and_says_it_is_simulated(user):
    user.press(user.window.welcome.demo)
    pixels = user.pixels()
    assert share_of(pixels, 1) > 0.03
    assert (user.pixels(user.window.panes.legends) == (245, 180, 50)).all(axis=2).sum() > 1300
    assert "Simulated" in user.window.windowTitle()
    assert user.window.tabs["overlap"].pane.sentence.text().startswith("Simulated data.")
    assert user.window.minimumSizeHint().width() <= 1366
