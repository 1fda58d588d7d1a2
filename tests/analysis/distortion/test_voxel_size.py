import json

import numpy as np
import pytest

from analysis.distortion.voxel_size import measure_distortion
from analysis.errors import Cancelled, InputError, OutsideVolume
from analysis.geometry.grid import Grid
from analysis.sampling.meshing import refine
from analysis.sampling.recipe import Recipe
from analysis.sampling.warp import Warp
from tests import synthetic
from tests.synthetic import CENTRE, apply

RUN = synthetic.run_of(np.zeros(synthetic.SHAPE))
SHEAR = np.array([[1.1, 0.05, 0], [-0.1, 0.8, 0.07], [0.02, 0, 1.05]])


def centres(grid):
    return apply(grid.voxel_to_scanner, np.moveaxis(np.indices(grid.shape), 0, -1))


def warp_of(to_image, shape=(57, 53, 49), size=(-0.9, 1.0, 1.1)):
    grid = Grid(
        shape, synthetic.rigid((5, 20, -8), (0, 0, 0), CENTRE) @ synthetic.slab(shape, size)
    )
    return Warp(grid, np.float32(to_image(centres(grid)) - centres(grid)))


def swell(points):
    """Its inverse is 40 log(1 + d / 40) per axis."""
    return CENTRE + 40 * np.expm1((points - CENTRE) / 40)


def test_a_linear_warp_gives_its_determinant_and_displacement():
    found = measure_distortion(RUN, warp_of(lambda p: (p - CENTRE) @ SHEAR.T + CENTRE))
    assert found.volume.dtype == np.float32
    np.testing.assert_allclose(found.volume, 1 / np.linalg.det(SHEAR), rtol=1e-5)
    offsets = centres(RUN.grid) - CENTRE
    shifts = np.linalg.norm(offsets @ np.linalg.inv(SHEAR).T - offsets, axis=-1)
    summary = json.loads(json.dumps(found.summary(), allow_nan=False))
    assert summary["max_displacement_mm"] == pytest.approx(shifts.max(), abs=1e-3)
    assert summary["surface"] is None
    assert summary["folded"] == summary["unknown"] == 0
    assert f"hold {100 / np.linalg.det(SHEAR):.1f}% to" in found.sentence()


def test_the_ratio_is_the_jacobian_from_image_to_true():
    found = measure_distortion(RUN, warp_of(swell, size=(-1.2, 1.3, 1.4)))
    expected = 1 / (1 + (centres(RUN.grid) - CENTRE) / 40).prod(axis=-1)
    np.testing.assert_allclose(found.volume, expected, rtol=1e-3)


def test_the_surface_is_read_at_true_positions_and_cut_where_they_appear(ball):
    moved = synthetic.rigid((3, -4, 6), (1, -0.5, 0.7), CENTRE)
    run = synthetic.run_of(np.zeros(synthetic.SHAPE), anatomy_to_scanner=moved)
    recipe, label, warp = Recipe(refine=1, depths=(0.2, 0.8)), synthetic.cap(ball), warp_of(swell)
    surface = measure_distortion(run, warp, ball, recipe, label=label).surface
    mesh = refine(ball, recipe, run=run, label=label)
    true = apply(moved, mesh.carry((ball.white + ball.pial) / 2))
    inside = run.grid.contains(apply(run.grid.scanner_to_voxel, warp.to_image(true)))
    assert (inside != run.grid.contains(apply(run.grid.scanner_to_voxel, true))).any()
    expected = np.exp(-(true - CENTRE).sum(axis=1) / 40)
    expected[~(inside & mesh.carry_ids(label))] = np.nan
    np.testing.assert_allclose(surface.values[0], expected, rtol=1e-3)


def test_every_voxel_that_a_fold_reaches_has_no_size():
    def pleat(points):
        y = points[..., 1:2] - CENTRE[1]
        return points - 6 * np.tanh(y / 2) * (0, 1, 0)

    found = measure_distortion(RUN, warp_of(pleat, (90, 90, 90), (0.6, 0.62, 0.58)))
    y = np.linspace(0, 10, 1000)
    reach = (6 * np.tanh(y / 2) - y).max()
    distance = abs(centres(RUN.grid)[..., 1] - CENTRE[1])
    assert np.isnan(found.volume[distance < reach - 0.1]).all()
    assert np.isfinite(found.volume[(distance > reach + 0.1) & (distance < 10)]).all()
    assert found.summary()["folded"] == pytest.approx((distance < reach).mean(), abs=0.005)
    assert "in a fold" in found.sentence()


def test_beyond_the_warp_nothing_is_known_and_its_edge_is_right():
    warp = warp_of(lambda p: CENTRE + 0.9 * (p - CENTRE), (15, 14, 9))
    true = CENTRE + (centres(RUN.grid) - CENTRE) / 0.9
    voxels = apply(warp.grid.scanner_to_voxel, true)
    volume = measure_distortion(RUN, warp).volume
    assert np.isnan(volume[((voxels < -1) | (voxels > warp.grid.shape)).any(axis=-1)]).all()
    np.testing.assert_allclose(volume[warp.grid.contains(voxels)], 0.9**-3, rtol=1e-5)


def test_what_does_not_overlap_is_refused(ball):
    far = synthetic.rigid((0, 0, 0), (500, 0, 0))
    with pytest.raises(InputError, match="misses the volume"):
        measure_distortion(RUN, Warp(Grid((4, 5, 6), far), np.zeros((4, 5, 6, 3), np.float32)))
    run = synthetic.run_of(np.zeros(synthetic.SHAPE), anatomy_to_scanner=far)
    with pytest.raises(OutsideVolume):
        measure_distortion(run, warp_of(swell), ball)


def test_it_can_be_cancelled():
    def cancel(share, doing):
        if share >= 0.3:
            raise Cancelled

    with pytest.raises(Cancelled):
        measure_distortion(RUN, warp_of(swell), progress=cancel)


def test_a_warp_interpolates_as_scipy_does_also_beyond_its_grid():
    from scipy.ndimage import map_coordinates

    warp = Warp(RUN.grid, synthetic.noise(3))
    points = CENTRE + np.random.default_rng(0).normal(0, 12, (500, 3))
    voxels = apply(RUN.grid.scanner_to_voxel, points).T
    moves = [
        map_coordinates(warp.displacement[..., n], voxels, order=1, mode="nearest")
        for n in range(3)
    ]
    np.testing.assert_allclose(warp.to_image(points) - points, np.transpose(moves), atol=1e-6)
    assert np.isnan(warp.to_image(np.full(3, np.nan))).all()


@pytest.mark.parametrize("scale", [0.05, 0.7, 6])
def test_strong_squeezes_and_stretches_invert(scale):
    warp = warp_of(lambda p: CENTRE + (p - CENTRE) * (1, scale, 1))
    true = CENTRE + np.random.default_rng(0).uniform(-10, 10, (20, 30, 3))
    np.testing.assert_allclose(warp.to_true(warp.to_image(true)), true, atol=1e-3)
    np.testing.assert_allclose(warp.gradient(true[0, 0]), np.diag([1, scale, 1]), atol=1e-4)
