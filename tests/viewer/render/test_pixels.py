"""What the shader paints, against what the model says is there."""

from dataclasses import replace

import numpy as np
import pytest

from analysis import Recipe, measure_coverage, refine
from analysis.geometry.hemisphere import Flat
from analysis.geometry.maps import Annotation, SurfaceMap
from tests import synthetic
from viewer.model.backdrop import Backdrop
from viewer.model.colours import MISSED_COLOUR, colour_table
from viewer.model.cortex import Cortex
from viewer.model.cut import Cut
from viewer.model.layers import Display, MapLayer, RegionLayer, Regions
from viewer.model.new_layers import label_layer, map_layer, run_layer
from viewer.model.probe import cursor_depth, probe
from viewer.model.scene import Scene
from viewer.model.slice_images import SliceImages
from viewer.render import offscreen
from viewer.render.figure import Style, draw_figure
from viewer.render.slices import draw_slice
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.coverage import missed_layer

SIZE = (260, 240)


@pytest.fixture
def scene(ball):
    made = Scene()
    made.set_subject({"lh": Cortex.of(ball)}, "ball")
    made.set_view(lit=False, guides=False, sulci=False)
    return made


def picture(scene, size=SIZE, legends=False):
    return np.array(draw_figure(scene, Style(size, "transparent", legends, smooth=False)), int)


def colours(image):
    return set(map(tuple, image[image[..., 3] == 255][:, :3].tolist()))


def spots(scene, count=250):
    for x, y in np.random.default_rng(0).integers(0, SIZE, (count, 2)):
        if spot := scene.pick(x + 0.5, y + 0.5, SIZE):
            yield (y, x), spot


def add_map(scene, mesh, values, **display):
    maps = {"lh": SurfaceMap(mesh, np.atleast_2d(np.float32(values)))}
    layer = MapLayer(name="map", maps=maps, display=Display(colormap="gray", **display))
    scene.add_layer(layer)
    return layer


@pytest.mark.parametrize(
    ("levels", "within"), [(0, "whole"), (2, "whole"), (1, "label"), (3, "label")]
)
@pytest.mark.parametrize("morph", [0, 2])
def test_each_pixel_blends_the_vertices_of_its_refined_triangle(scene, ball, levels, within, morph):
    mesh = refine(ball, Recipe(refine=levels, within=within), label=synthetic.cap(ball))
    layer = add_map(scene, mesh, np.random.default_rng(1).random(mesh.n_vertices))
    scene.set_view(morph=morph)
    image = picture(scene)
    errors = [
        image[at][0] - 255 * layer.series("lh", s.face, s.position)[0]
        for at, s in spots(scene, 600)
    ]
    assert len(errors) > 200
    assert np.percentile(np.abs(errors), 98) < 3


def test_nan_shows_the_underlay_and_zero_is_data(scene, ball):
    (grey,) = colours(picture(scene))
    add_map(scene, ball.mesh, np.where(synthetic.cap(ball), np.nan, 0))
    image = picture(scene)
    assert colours(image) == {grey, (0, 0, 0)}
    assert tuple(image[40, 130, :3]) == grey


def test_threshold_hides_the_middle_and_opacity_blends(scene, ball):
    (grey,) = colours(picture(scene))
    height = ball.white[:, 2] - synthetic.CENTRE[2]
    layer = add_map(scene, ball.mesh, height, range=(-30, 50), threshold=(-2, 5), thresholded=True)
    image = picture(scene)
    for at, spot in spots(scene):
        value = layer.series("lh", spot.face, spot.position)[0]
        if min(abs(value + 2), abs(value - 5)) > 0.02:
            assert (tuple(image[at][:3]) == grey) == (-2 < value < 5)
    scene.set_display(layer, opacity=0.25)
    np.testing.assert_allclose(
        picture(scene)[30, 130, 0], 0.25 * image[30, 130, 0] + 0.75 * grey[0], atol=1
    )


def test_a_constant_map_draws(scene, ball):
    scene.add_layer(
        map_layer("flat", {"lh": SurfaceMap(ball.mesh, np.full((1, 600), 7, np.float32))})
    )
    assert colours(picture(scene)) == {tuple(colour_table("viridis")[128])}


def test_regions_have_no_in_between_colours(scene, ball):
    palette = np.array([(255, 0, 0), (0, 255, 0), (0, 0, 255)], np.uint8)
    annotation = Annotation(np.random.default_rng(0).integers(0, 3, 600), ("a", "b", "c"), palette)
    layer = RegionLayer(name="parcels", regions={"lh": Regions(ball.mesh, annotation)})
    scene.add_layer(layer)
    image = picture(scene)
    assert colours(image) == set(map(tuple, palette.tolist()))
    agree = [
        "abc"[image[at][:3].argmax()] == layer.read("lh", s.face, s.position)
        for at, s in spots(scene)
    ]
    assert np.mean(agree) > 0.98


def test_a_label_is_an_outline_or_a_fill(scene, ball):
    layer = label_layer("cap", {"lh": (ball.mesh, synthetic.cap(ball))}, 1)
    scene.add_layer(layer)
    outline = (picture(scene)[..., :3] == layer.display.colour).all(axis=2)
    scene.set_display(layer, outline=False)
    fill = (picture(scene)[..., :3] == layer.display.colour).all(axis=2)
    assert 200 < outline.sum() < fill.sum() / 8
    assert abs(np.flatnonzero(outline[:, 130]).mean() - np.flatnonzero(fill[:, 130]).max()) < 2


def test_missed_voxels_are_patches_when_inflated_and_cubes_when_folded(scene):
    scene.add_run(synthetic.run_of(synthetic.noise()))
    inputs = Inputs.of(scene)
    layer = missed_layer(inputs, inputs.analyse(measure_coverage, lambda *_: None))
    scene.add_layer(layer)
    scene.set_display(layer, marks=False)
    pink = (picture(scene)[..., :3] == MISSED_COLOUR).all(axis=2)
    truth = [
        (pink[at], layer.read("lh", s.face, s.position) is not None) for at, s in spots(scene, 600)
    ]
    assert sum(missed for _, missed in truth) > 40
    assert np.mean([a == b for a, b in truth]) > 0.99
    scene.set_view(morph=0)
    cubes = (picture(scene)[..., :3] == MISSED_COLOUR).all(axis=2)
    scene.set_display(layer, cubes=False)
    assert cubes.sum() > 1.3 * (picture(scene)[..., :3] == MISSED_COLOUR).all(axis=2).sum()


def test_the_wireframe_shows_the_mesh_in_use(scene, ball):
    scene.set_view(wireframe=True)
    coarse = picture(scene, (700, 700))
    scene.set_meshes({"lh": refine(ball, Recipe(refine=1))})
    fine = picture(scene, (700, 700))
    dark = [((image[..., 0] < 130) & (image[..., 3] > 0)).sum() for image in (coarse, fine)]
    assert dark[1] / dark[0] == pytest.approx(2, abs=0.25)


def test_tiles_join_without_seams(scene, ball, monkeypatch):
    add_map(scene, ball.mesh, np.random.default_rng(1).random(600))
    whole = picture(scene)
    monkeypatch.setattr(offscreen, "_TILE", 100)
    assert (np.abs(picture(scene) - whole).max(axis=2) > 2).mean() < 0.002


def test_the_colour_bar_runs_through_the_colour_map(scene, ball):
    layer = add_map(scene, ball.mesh, np.full(600, np.nan))
    scene.set_display(layer, colormap="viridis")
    row = picture(scene, (900, 640), legends=True)[601, 323:577, :3]
    np.testing.assert_allclose(
        row, colour_table("viridis")[np.linspace(0, 255, 254).astype(int)], atol=8
    )


def test_more_layers_than_the_card_can_draw_are_reported(scene, ball, caplog):
    for n in range(200):
        add_map(scene, ball.mesh, np.full(600, n / 199))
    assert colours(picture(scene)) == {(255, 255, 255)}
    assert "cannot draw so many layers" in caplog.text


@pytest.mark.parametrize("morph", [0, 1.5, 2, 3])
@pytest.mark.parametrize("depth", [0, 0.7])
def test_voxel_exact_colours_are_those_of_the_voxel_that_picking_reports(ball, morph, depth):
    scene, top = Scene(), synthetic.cap(ball)
    flat = Flat(ball.white[:, :2], top[ball.mesh.faces].all(axis=1))
    scene.set_subject({"lh": Cortex.of(replace(ball, flat=flat))}, "ball")
    data = np.random.default_rng(0).integers(0, 256, synthetic.SHAPE).astype(float)
    data[::5] = np.nan
    scene.add_run(synthetic.run_of(data))
    layer = run_layer(scene.hemispheres, scene.run, scene.recipe.typical_depth, lambda *_: None)
    scene.add_layer(layer)
    scene.set_display(layer, depth=depth, colormap="viridis", range=(-0.5, 255.5))
    scene.set_view(morph=morph, lit=False, guides=False, sulci=False)
    image, right = picture(scene), []
    for at, spot in spots(scene, 500):
        scene.set_cursor(spot, cursor_depth(scene))
        voxel = probe(scene, spot).voxel
        hidden = voxel is None or np.isnan(data[voxel])
        right.append(
            tuple(image[at][:3])
            == ((184,) * 3 if hidden else tuple(colour_table("viridis")[int(data[voxel])]))
        )
    assert len(right) > 150
    assert np.mean(right) > 0.985


@pytest.mark.parametrize("flips", [(1, 1, 1), (-1, 1, -1)])
@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1)])
def test_slices_put_right_on_the_right_and_the_contour_on_the_border(ball, flips, order):
    affine = np.eye(4)
    affine[:3, :3] = np.eye(3)[:, order] * flips * 0.5
    affine[:3, 3] = synthetic.CENTRE - affine[:3, :3] @ (40, 40, 40)
    where = synthetic.apply(affine, np.moveaxis(np.indices((81,) * 3), 0, -1)) - synthetic.CENTRE
    round_ball = replace(ball, white=synthetic.CENTRE + 10 * synthetic.sphere()[0], pial=None)
    backdrop = Backdrop.of(
        synthetic.run_of(where[..., 0] + 2 * where[..., 2], affine), {"lh": round_ball}
    )
    cut = Cut(backdrop, 1, np.full(3, 40), (200, 200))
    image = np.array(draw_slice(Scene(), SliceImages(volume=backdrop), cut), int)
    assert image[100, 120, 2] > image[100, 80, 2]
    assert image[80, 100, 2] > image[120, 100, 2]
    rows, columns = np.nonzero(image[..., 0] > image[..., 2] + 100)
    assert np.hypot(rows - 99.5, columns - 99.5).mean() == pytest.approx(50, abs=1)
