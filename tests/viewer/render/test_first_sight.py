"""What maps look like when they are opened, and that nothing hides them."""

import nibabel as nib
import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from scipy.spatial import KDTree

from analysis import SurfaceMap, measure_coverage
from tests import synthetic
from viewer.model.charts import Chart, Mark
from viewer.model.colours import MISSED_COLOUR
from viewer.model.cortex import Cortex
from viewer.model.first_look import look_at_frame
from viewer.model.new_layers import map_layer
from viewer.model.scene import Scene
from viewer.render.figure import Style, draw_figure
from viewer.render.plots import as_figure
from viewer.tasks.core.inputs import Inputs
from viewer.tasks.coverage import missed_layer


def layer_of(ball, name, *frames, **more):
    return map_layer(name, {"lh": SurfaceMap(ball.mesh, np.float32(frames), **more)})


def test_a_range_ignores_the_medial_wall_and_other_frames(ball):
    thickness = np.r_[np.zeros(60), np.linspace(1.5, 4, 540)]
    layer = layer_of(ball, "maps", thickness, 1000 * thickness, names=("thin", "large"))
    assert layer.display.range == pytest.approx((1.55, 3.95), abs=0.01)
    assert look_at_frame(layer, 1)["range"] == pytest.approx((1550, 3950), abs=10)


@pytest.mark.parametrize(
    ("name", "is_statistic"),
    [("zstat1", True), ("spmT_0001", True), ("sub-01_beta", True), ("curv", False), ("T1", False)],
)
def test_a_statistic_opens_thresholded(ball, name, is_statistic):
    values = 2 * np.random.default_rng(0).normal(size=600)
    shown = (layer_of(ball, name, values).colours(values)[:, 3] > 0).mean()
    assert 0.05 < shown < 0.2 if is_statistic else shown == 1


def test_a_label_volume_is_read_inside_the_cortex_in_its_own_colours(cli, subject, ball, tmp_path):
    affine = nib.affines.from_matvec(np.eye(3) / 2, synthetic.CENTRE - 20)
    where = synthetic.apply(affine, np.moveaxis(np.indices((81,) * 3), 0, -1))
    nearest = KDTree(ball.white).query(where)[1]
    height = np.einsum("...k,...k", where - ball.white[nearest], (ball.pial - ball.white)[nearest])
    keys = np.where(height < 0, 2, np.where(where[..., 2] > synthetic.CENTRE[2], 1024, 1030))
    nib.save(nib.MGHImage(keys.astype(np.int32), affine), tmp_path / "aparc+aseg.mgz")
    table = "2 white 0 0 250 0\n1024 upper 250 0 0 0\n1030 lower 0 250 0 0\n"
    (tmp_path / "aparc+aseg.ctab").write_text(table)
    args = (
        tmp_path / "aparc+aseg.mgz",
        "--size",
        "300x300",
        "--no-legend",
        "-o",
        tmp_path / "a.png",
    )
    assert cli("screenshot", subject, *args) == 0, cli.err
    pixels = np.array(Image.open(tmp_path / "a.png"), int)
    strongest = np.where(np.ptp(pixels, axis=2) > 80, pixels.argmax(axis=2), -1)
    assert set(np.unique(strongest[:130])) == {-1, 0}
    assert set(np.unique(strongest[170:])) == {-1, 1}


def test_missed_voxels_of_a_real_run_are_plain_on_the_inflated_surface(s1, s1_run):
    scene = Scene()
    scene.set_subject({"lh": Cortex.of(s1)}, "S1")
    scene.add_run(s1_run)
    scene.add_layer(
        missed_layer(Inputs.of(scene), {"lh": measure_coverage(s1, s1_run, curve=False)})
    )
    pixels = np.array(
        draw_figure(scene, Style((750, 600), "transparent", False, False, points=1)), int
    )
    is_pink = np.abs(pixels[..., :3] - MISSED_COLOUR).max(axis=2) < 60
    assert is_pink.sum() > 0.035 * (pixels[..., 3] > 0).sum()  # 7% are missed
    assert ndimage.label(is_pink)[1] > 300


def test_legends_and_the_notice_lie_outside_even_a_close_view(ball):
    scene = Scene()
    scene.set_subject({"lh": Cortex.of(ball)}, "ball", simulated=True)
    scene.set_view(lit=False, guides=False)
    scene.add_layer(layer_of(ball, "ones", np.ones(600)))
    scene.set_camera(scene.camera.zoomed(8, np.array(scene.camera.focus)))
    pixels = np.array(draw_figure(scene, Style((500, 400), points=1)))
    is_brain = (pixels == pixels[0, 0]).all(axis=2)
    whole_rows = np.flatnonzero(is_brain.all(axis=1))
    assert whole_rows.tolist() == list(range(len(whole_rows)))
    assert len(whole_rows) > 320
    assert is_brain[len(whole_rows) :].mean() < 0.01


def test_names_on_an_axis_stay_whole_and_apart():
    names = [f"upsampled number {n}" for n in range(9)]
    chart = Chart("a", "", "y", [Mark("bars", range(9), range(9))], xticks=range(9), xnames=names)
    labels = as_figure(chart).axes[0].get_xticklabels()
    assert [label.get_text() for label in labels] == names
    assert labels[0].get_rotation() >= 30
