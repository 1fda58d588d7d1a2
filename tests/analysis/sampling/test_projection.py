import nibabel as nib
import numpy as np
import pytest
from scipy import ndimage

from analysis import Cancelled, InputError, Recipe, project
from analysis.geometry.hemisphere import Hemisphere
from analysis.sampling.recipe import parse_depths
from tests import synthetic


def expected(data, name):
    return nib.load(data / f"subject-s1/expected/lh.epi.{name}.func.gii").agg_data()


def test_linear_matches_workbench_at_every_vertex(data, s1, s1_run):
    ours = project(s1, s1_run, Recipe(depths=(0.5,))).values[0]
    assert np.abs(ours - expected(data, "trilinear")).max() < 0.02


def test_nearest_matches_workbench(data, s1, s1_run):
    ours = project(s1, s1_run, Recipe(depths=(0.5,), interp="nearest")).values[0]
    assert (ours == expected(data, "enclosing")).mean() >= 0.9999


@pytest.mark.parametrize(("interp", "order"), [("nearest", 0), ("linear", 1)])
def test_matches_scipy_with_depths_refinement_frames_and_a_registration(ball, interp, order):
    data, moved = synthetic.noise(3), synthetic.rigid((3, -2, 5), (1, 0.5, -1), synthetic.CENTRE)
    run = synthetic.run_of(data, anatomy_to_scanner=moved)
    found = project(ball, run, Recipe(refine=1, depths=(0, 0.3, 1), interp=interp))
    white, pial = found.mesh.carry(ball.white), found.mesh.carry(ball.pial)
    to_voxel = np.linalg.inv(synthetic.slab()) @ moved
    voxels = np.array([synthetic.apply(to_voxel, white + d * (pial - white)) for d in (0, 0.3, 1)])
    inside = ((voxels >= -0.5) & (voxels < np.array(synthetic.SHAPE) - 0.5)).all(axis=(0, 2))
    assert 0.3 < inside.mean() < 0.9
    for frame, ours in zip(np.moveaxis(data, 3, 0), found.values, strict=True):
        theirs = np.mean(
            [ndimage.map_coordinates(frame, v.T, order=order, mode="nearest") for v in voxels], 0
        )
        np.testing.assert_allclose(ours, np.where(inside, theirs, np.nan), atol=1e-5)


def test_a_label_restricts_the_result(ball):
    run, label = synthetic.run_of(synthetic.noise()), synthetic.cap(ball)
    whole = project(ball, run).values[0]
    np.testing.assert_array_equal(
        project(ball, run, label=label).values[0], np.where(label, whole, np.nan)
    )


def test_a_volume_that_misses_the_surface_suggests_the_registration(ball):
    far = synthetic.run_of(synthetic.noise(), synthetic.slab(centre=synthetic.CENTRE + 200))
    with pytest.raises(InputError, match="registration"):
        project(ball, far)


def test_depth_needs_the_pial_surface(ball):
    with pytest.raises(InputError, match="needs the pial surface"):
        project(
            Hemisphere("lh", ball.mesh, ball.white),
            synthetic.run_of(synthetic.noise()),
            Recipe(depths=(0.5,)),
        )


def test_progress_rises_and_cancels(ball):
    run, shares = synthetic.run_of(synthetic.noise(20)), []

    def progress(share, doing):
        shares.append(share)
        if share > 0.5:
            raise Cancelled

    with pytest.raises(Cancelled):
        project(ball, run, Recipe(refine=2), progress=progress)
    assert shares == sorted(shares)
    assert shares[-1] < 0.7


def test_depths_are_read_in_three_spellings():
    assert parse_depths("0.5") == (0.5,)
    assert parse_depths("0,0.1, 0.2") == (0, 0.1, 0.2)
    assert parse_depths("0:1:0.1") == (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1)


@pytest.mark.parametrize(
    "text", ["", "deep", "0:1", "0:1:0", "1:0:0.1", "0:1:0.3", "0:1:1e-9", "2", "nan"]
)
def test_bad_depths_are_refused(text):
    with pytest.raises(InputError, match="depth"):
        Recipe(depths=parse_depths(text))
