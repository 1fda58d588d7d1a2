"""The subject's files, the list of analyses, undo, and what must not be in the way."""

import nibabel as nib
import numpy as np
from PyQt5.QtCore import QEvent, QPoint, Qt
from PyQt5.QtGui import QKeyEvent
from PyQt5.QtWidgets import QApplication, QWidget

from analysis.errors import warn
from tests import synthetic
from viewer.model.short_names import short_name


def annotate(subject, side="lh"):
    (subject / "label").mkdir(exist_ok=True)
    colours = np.array([[200, 0, 0, 0], [0, 200, 0, 0]])
    ids = (synthetic.hemisphere().white[:, 2] > synthetic.CENTRE[2]).astype(int)
    nib.freesurfer.write_annot(subject / f"label/{side}.aparc.annot", ids, colours, ["low", "top"])


def test_own_files_hovering_and_undo(user, tmp_path):
    subject = synthetic.write_subject(tmp_path / "bert", ("lh", "rh"))
    for side in ("lh", "rh"):
        annotate(subject, side)
        nib.freesurfer.write_morph_data(subject / f"surf/{side}.thickness", np.full(600, 2.5))
    user.drop(subject)
    user.menu("lh")
    window, scene, files = user.window, user.scene, user.window.layers.offers.files
    for word in ("aparc", "thick"):
        user.press(window.layers.add)
        assert {"aparc.annot", "thickness"} <= {entry.name for entry in files.shown}
        user.type(files.search, word)
    atlas, thickness = scene.layers
    assert set(atlas.meshes) == set(thickness.meshes) == {"lh", "rh"}
    scene.set_display(atlas, visible=False)
    text = user.hover(window.view, (window.view.width() // 2, window.view.height() // 3))
    assert text.startswith("thickness: 2.5 mm  ·  aparc: top")

    user.choose(window.display.colormap, "hot")
    user.press(window.layers.remove)
    assert window.menus.actions["undo"].text() == "Undo removing thickness"
    user.menu("undo")
    assert scene.layers == [atlas, thickness]
    user.menu("undo")
    assert thickness.display.colormap == "viridis"
    assert not window.menus.actions["undo"].isEnabled()
    user.menu("redo")
    assert thickness.display.colormap == "hot"
    field, before = window.display.ends["range", 1], thickness.display.range
    user.type(field, "9")
    override = QKeyEvent(QEvent.ShortcutOverride, Qt.Key_Z, Qt.ControlModifier)
    QApplication.sendEvent(field, override)
    assert not override.isAccepted()  # so Ctrl+Z reaches the menu
    user.menu("undo")
    assert thickness.display.range == before

    user.qtbot.mouseClick(window.view, Qt.RightButton, pos=window.view.rect().center())
    menu = QApplication.activePopupWidget()
    next(x for x in menu.actions() if x.text().startswith("Show this place")).trigger()
    menu.close()
    assert scene.slices.planes
    assert scene.cursor is not None


def test_loose_surfaces_have_a_title_an_inflated_shape_and_both_sides_again(user, tmp_path):
    surfaces = synthetic.write_subject(tmp_path / "bert", ("lh", "rh")) / "surf"
    user.drop(surfaces / "lh.white", surfaces / "rh.white")
    scene = user.scene
    assert user.window.windowTitle() == "bert — surfscope"
    user.menu("inflated")
    assert [cortex.stops for cortex in scene.cortices.values()] == [(0, 2)] * 2
    assert scene.view.morph == 2
    for view, shown in (("medial", ["lh"]), ("medial", ["rh"]), ("dorsal", ["lh", "rh"])):
        user.menu(view)
        assert list(scene.shown) == shown


def test_nothing_covers_the_view_and_the_bottom_panel_closes_whole(user, subject, tmp_path):
    series = 100 + synthetic.noise(4)
    user.drop(subject, synthetic.write_volume(tmp_path / "bold.nii", series, tr=2))
    window, layer = user.window, user.scene.selected
    warn("something is amiss")
    user.wait()
    view = window.view.rect().translated(window.view.mapTo(window, QPoint()))
    for other in (window.banner, window.panes.legends):
        assert other.height() > 20
        assert not view.intersects(other.rect().translated(other.mapTo(window, QPoint())))
    assert window.menus.toolbar.sizeHint().width() <= 1366

    user.press(window.panes.frames.plot)
    user.press(window.panes.frames.play)
    for frame in (3, 0):
        user.qtbot.waitUntil(lambda frame=frame: layer.display.frame == frame, timeout=20_000)
    window.bottom.offer(QWidget(), "Another")
    user.press(window.bottom.close_button)
    assert not window.bottom.isVisible()
    user.menu("bottom")
    assert window.time.isVisible()


def test_the_list_of_analyses_is_searched_by_what_people_call_them(user):
    pages = user.window.tabs
    for word, name in (("smooth a map", "smooth"), ("batch", "batch"), ("glm", "glm")):
        user.menu("find")
        user.type(pages.list.search, word)
        assert pages.panel.kind.name.startswith(name)


def test_projecting_labels_again_stays_inside_the_cortex(user, subject, tmp_path):
    keys = np.where(np.indices(synthetic.SHAPE)[2] > 9, 1024, 1030).astype(np.int32)
    keys[0] = 2
    nib.save(nib.MGHImage(keys, synthetic.slab()), tmp_path / "aparc+aseg.mgz")
    user.drop(subject, tmp_path / "aparc+aseg.mgz")
    tab = user.tab("project")
    user.press(tab.button)
    (layer,) = user.scene.layers
    assert (min(layer.recipe.depths), set(layer.table.names)) == (0.3, {2, 1024, 1030})
    assert tab.pane.save.isVisible()
    assert not tab.pane.state.text()


def test_short_names_keep_what_differs():
    run = "sub-02_ses-s1_run-01_reg-0{}_beta ({}, depth 0)"
    names = [run.format(*x) for x in ((0, "linear"), (1, "linear"), (1, "cubic"))]
    assert [short_name(name, names, 30) for name in names] == [
        "…reg-00_beta (linear, depth 0)",
        "…reg-01_beta (linear, depth 0)",
        "…reg-01_beta (cubic, depth 0)",
    ]
