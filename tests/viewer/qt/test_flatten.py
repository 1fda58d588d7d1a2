import json
import zipfile

import numpy as np
import pytest

from analysis import flatten, load_subject
from analysis.geometry.hemisphere import Flat
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.subdivide import subdivide
from analysis.io.formats.patch import save_patch
from analysis.progress import silent
from tests import synthetic
from viewer.model.layers import Display
from viewer.model.new_layers import map_layer
from viewer.model.scene_reader import SavedScene
from viewer.model.viewpoint import Spot
from viewer.render import legends


@pytest.fixture
def flat(user, tmp_path, ball):
    """A window with two hemispheres, a map, and the left one's cap laid flat."""
    subject = synthetic.write_subject(tmp_path / "bert", ("lh", "rh"))
    half = ball.white[:, 1] > synthetic.CENTRE[1]
    own = Flat(ball.white[:, [0, 2]], half[ball.mesh.faces].all(axis=1))
    save_patch(subject / "surf" / "lh.cortex.patch.flat", own, ball.mesh)
    user.drop(
        subject,
        synthetic.write_overlay(tmp_path / "lh.height.func.gii", ball.white[:, 2]),
        synthetic.write_label(tmp_path / "lh.cap.label", synthetic.cap(ball)),
    )
    user.menu("flatten")
    assert not user.failures
    return user.window.tabs["flatten"]


def test_the_region_is_drawn_at_true_scale_under_its_maps(user, flat, monkeypatch):
    scene, view = user.scene, user.window.view
    assert scene.shows_patch
    assert list(scene.shown) == ["lh"]
    assert [layer.name for layer in scene.visible_layers] == ["height", "cap"]
    facts, size = flat.outcome.facts, (view.width(), view.height())
    scene.set_view(guides=False)
    pixels = user.pixels()
    covered = (np.abs(pixels - pixels[0, 0]).sum(axis=2) > 0).sum()
    mm = scene.camera.mm_per_pixel(pixels.shape[1::-1])
    assert covered * mm**2 == pytest.approx(facts["flat_area_mm2"], rel=0.02)

    monkeypatch.setattr(legends, "_scale_bar", lambda mm, form, ink: form.format("5 mm"))
    text = legends.scale_bar(scene, scene.camera, size, legends.Ink(True, 1))
    assert text == f"5 mm ± {facts['distortion']:.0%}"

    top = int(scene.hemispheres["lh"].white[:, 2].argmax())
    user.click_view(*scene.camera.to_screen(scene.drawn_at(scene.spot_of("lh", top)), size))
    assert scene.original_vertex(scene.cursor) == top


def test_the_ways_back(user, flat):
    scene = user.scene
    user.press(flat.switch)
    assert not scene.is_flat
    user.menu("flat")
    assert scene.shows_patch
    user.menu("close patch")
    assert scene.is_flat
    assert scene.cortices["lh"].flat is scene.hemispheres["lh"].flat
    user.press(flat.switch)
    assert scene.shows_patch
    # A place that is not on the patch can be seen only on the whole cortex.
    scene.look_at("lh", np.array([scene.hemispheres["lh"].white[:, 2].argmin()]))
    assert not scene.is_flat


def test_a_scene_and_the_file_bring_it_back(user, flat, cli, tmp_path):
    scene, drawn = user.scene, user.scene.cortices["lh"].points_at(3)
    user.save(flat, tmp_path / "V2.surf.gii")
    user.will_choose(tmp_path / "a.surfscope")
    user.menu("save")
    again = SavedScene(tmp_path / "a.surfscope").read(silent).scene
    assert again.shows_patch
    assert np.array_equal(again.cortices["lh"].points_at(3), drawn)

    with zipfile.ZipFile(tmp_path / "a.surfscope") as new:
        members = {name: new.read(name) for name in new.namelist()}
    content = json.loads(members["scene.json"]) | {"version": 4}
    del content["patches"]
    with zipfile.ZipFile(tmp_path / "old.surfscope", "w") as old:
        for name, data in (members | {"scene.json": json.dumps(content)}).items():
            old.writestr(name, data)
    assert not SavedScene(tmp_path / "old.surfscope").read(silent).scene.patches

    user.menu("close patch")
    hemisphere = scene.hemispheres["lh"]
    user.drop(tmp_path / "V2.surf.gii")
    assert scene.shows_patch
    assert scene.hemispheres["lh"] is hemisphere
    assert np.allclose(scene.cortices["lh"].points_at(3), drawn, atol=1e-4)


def test_two_hemispheres_lie_side_by_side(user, flat, tmp_path):
    right = load_subject(tmp_path / "bert", "rh")["rh"]
    scene = user.scene
    scene.show_patches(scene.patches | {"rh": flatten(right, synthetic.cap(right)).flat})
    left, right = (x.points_at(3)[x.drawn_vertices(3), 0] for x in scene.shown.values())
    assert left.max() < right.min()


def test_a_map_on_a_refined_mesh_keeps_its_detail(user, flat, ball):
    scene, fine = user.scene, subdivide(user.scene.hemispheres["lh"].mesh, 1)
    is_added = np.arange(fine.n_vertices) >= 600
    layer = map_layer("added", {"lh": SurfaceMap(fine, np.float32(is_added)[None])})
    layer.display = Display(colormap="gray", range=(0.0, 1.0))
    scene.add_layer(layer)
    scene.set_view(lit=False)
    pixels, face = user.pixels(), int(ball.white[ball.mesh.faces, 2].mean(axis=1).argmax())
    for position, grey in (((1, 0, 0), 0), ((0.5, 0.5, 0), 255)):
        place = scene.drawn_at(Spot("lh", face, np.array(position)))
        x, y = scene.camera.to_screen(place, pixels.shape[1::-1]).astype(int)
        assert pixels[y, x, 0] == pytest.approx(grey, abs=30)
