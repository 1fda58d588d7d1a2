"""The slices: layouts, the mouse, and what is painted in them."""

import nibabel as nib
import numpy as np
import pytest
from PyQt5.QtCore import QPoint, Qt

from analysis import Recipe, measure_coverage
from tests import synthetic
from viewer.model.colours import MISSED_COLOUR
from viewer.model.probe import voxel_at_cursor


@pytest.fixture
def epi(tmp_path):
    return synthetic.write_volume(tmp_path / "epi.nii", 100 + 10 * synthetic.noise())


@pytest.fixture
def anatomy(subject):
    """Bright inside a ball of 8 mm."""
    affine = nib.affines.from_matvec(np.eye(3), synthetic.CENTRE - 24)
    inside = np.linalg.norm(np.moveaxis(np.indices((49,) * 3), 0, -1) - 24, axis=3) < 8
    (subject / "mri").mkdir(exist_ok=True)
    nib.save(nib.MGHImage(np.float32(20 + 80 * inside), affine), subject / "mri/orig.mgz")
    return subject


def share(pixels, colour):
    return (np.abs(pixels - colour).max(axis=2) < 40).mean()


def test_layouts_and_the_mouse(user, subject, epi, tmp_path):
    user.drop(subject, epi)
    panes, scene, data = user.window.panes, user.scene, nib.load(epi).get_fdata().squeeze()
    for layout, count in (("four", 4), ("row", 4), ("parallel", 6), ("3d", 1), ("one", 1)):
        user.menu(f"layout {layout}")
        shown = [x for x in (panes.views, *panes.slices, *panes.parallel) if x.isVisible()]
        assert len(shown) == count
        assert sum(x.width() * x.height() for x in shown) > 0.5 * 1366 * 740 / 2
        assert user.window.size().width() == 1366
    view, at = panes.slices[2], (300, 200)

    def under():
        return view.cut.voxel_under(at[0] + 0.5, at[1] + 0.5)

    voxel = under()
    index = tuple(np.floor(voxel + 0.5).astype(int))
    assert f"epi: {data[index]:.5g}" in user.hover(view, at)
    user.wheel(view, at, 4, Qt.ControlModifier)
    assert scene.slices.zoom == pytest.approx((1, 1, 1.25**4))
    np.testing.assert_allclose(under(), voxel, atol=1e-6)
    user.drag(view, (100, 100), (150, 130), Qt.MiddleButton)
    np.testing.assert_allclose(view.cut.on_picture(voxel), (350.5, 230.5), atol=1e-6)
    voxel = under()
    user.qtbot.mouseClick(view, Qt.LeftButton, pos=QPoint(*at))
    np.testing.assert_allclose(under(), voxel, atol=1e-6)
    np.testing.assert_allclose(scene.run.to_voxels(scene.point), voxel, atol=1e-6)
    number = view.cut.index
    user.wheel(view, at, 2)
    assert abs(view.cut.index - number) == 2

    before = user.pixels(view)
    user.drag(view, (100, 100), (100, 50), Qt.RightButton)
    assert np.median(user.pixels(view)) - np.median(before) == pytest.approx(255 * 0.2, abs=2)
    assert share(before, scene.slices.white_colour) > 0.002
    scene.set_slices(white_colour=(0, 255, 0))
    assert share(user.pixels(view), (0, 255, 0)) > 0.002

    look = scene.slices
    user.will_choose(tmp_path / "a.surfscope")
    user.menu("save")
    user.press(panes.bar.reset)
    assert (scene.slices.zoom, scene.slices.volume_window) == ((1, 1, 1), (0, 1))
    user.drop(tmp_path / "a.surfscope")
    assert scene.slices == look


def test_a_statistic_in_colour_over_the_anatomy_and_blinking(user, anatomy, tmp_path):
    z = synthetic.noise().reshape(synthetic.SHAPE)
    z[::4] += 6
    user.drop(anatomy, synthetic.write_volume(tmp_path / "zstat1.nii", z))
    user.menu("layout one")
    user.menu("contours")
    bar, view, layer = user.window.panes.bar, user.window.panes.slices[2], user.scene.selected
    assert (layer.display.threshold, bar.source.value) == ((-3.1, 3.1), "anatomy")
    pixels, voxels = user.pixels(view)[30:, 30:-30], view.cut.pixels[30:, 30:-30]
    index = np.floor(voxels + 0.5).astype(int)
    inside = user.scene.run.grid.contains(voxels)
    values = z[tuple(index[inside].T)]
    is_coloured = np.ptp(pixels, axis=2)[inside] > 50
    assert (is_coloured == (np.abs(values) >= 3.1)).mean() > 0.999
    from_centre = np.linalg.norm(user.scene.run.to_anatomy(voxels) - synthetic.CENTRE, axis=2)
    is_grey = np.ptp(pixels, axis=2) == 0
    assert pixels[is_grey & (from_centre < 6)].min() > 200
    assert pixels[is_grey & (from_centre > 10)].max() < 30

    user.press(user.window.display.in_slices)
    greys = {}
    for name in ("Volume", "Anatomy", "Blend"):
        user.choose(bar.source, name)
        greys[name] = user.pixels(view)[30:, 30:-30]
    assert np.abs(greys["Blend"] - (greys["Volume"] + greys["Anatomy"]) / 2).max() <= 1
    user.press(bar.blink)
    for source in ("anatomy", "volume"):
        user.qtbot.waitUntil(lambda source=source: user.scene.slices.source == source)


def test_stepping_through_missed_voxels_and_removing_them(user, subject, epi):
    user.drop(subject, epi)
    tab, scene = user.tab("coverage"), user.scene
    user.press(tab.button)
    missed = measure_coverage(scene.hemispheres["lh"], scene.run, Recipe()).missed
    assert user.window.bottom.isVisible()
    seen = []
    for n in range(5):
        user.press(tab.next)
        seen.append(voxel_at_cursor(scene))
        assert missed[seen[-1]]
        assert tab.where.text() == f"{n + 1} of {missed.sum():,}"
        assert dict(user.window.readout.values.rows)["Missed voxels"] == "missed here"
    assert len(set(seen)) == 5
    assert not user.window.bottom.isVisible()  # each level's voxels make way for the slices
    for view in user.window.panes.slices:
        pixels = user.pixels(view)
        middle = pixels[len(pixels) // 2, pixels.shape[1] // 2]
        assert np.abs(middle - MISSED_COLOUR).max() < 40
    user.press(tab.previous)
    assert voxel_at_cursor(scene) == seen[-2]
    user.press(tab.cure)
    assert not scene.find_layer("missed").missed["lh"].mask.any()


def test_slices_follow_the_frame(user, subject, tmp_path):
    data = 100 + synthetic.noise(3) + (0, 50, -50)
    user.drop(subject, synthetic.write_volume(tmp_path / "bold.nii.gz", data, tr=2))
    user.menu("layout one")
    view, greys = user.window.panes.slices[2], []
    for frame in (1, 2, 0):
        user.window.panes.frames.slider.setValue(frame)
        user.wait()
        greys.append(np.median(user.pixels(view)[200:300, 300:400]))
    assert greys[0] == 255 > greys[2] > greys[1] == 0
