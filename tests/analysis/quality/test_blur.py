from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from analysis import Recipe, measure_blur, project
from analysis.geometry.triangles import unit
from analysis.quality.fwhm import fwhm_of_tstd, tstd_of_fwhm
from analysis.quality.spread import tangents_of
from analysis.sampling.motion import Motion
from analysis.sampling.recipe import KERNELS, STRATEGIES
from analysis.sampling.warp import Warp
from tests import synthetic
from tests.analysis.sampling import reference


def test_the_reference_slab(s1, reference_slab):
    linear = measure_blur(s1, reference_slab).summary()
    assert linear["tstd"]["mean"] == pytest.approx(0.535, abs=0.01)
    assert [linear["fwhm"][k] for k in ("p5", "median", "p95")] == pytest.approx(
        [0.99, 1.17, 1.34], abs=0.01
    )
    assert linear["psf_fwhm"]["mean"] == pytest.approx(0.95, abs=0.01)
    nearest = measure_blur(s1, reference_slab, Recipe(interp="nearest")).summary()
    assert nearest["tstd"]["min"] == nearest["tstd"]["max"] == 1
    assert nearest["fwhm"]["max"] == 0
    assert nearest["displacement"]["mean"] == pytest.approx(0.48, abs=0.01)


def test_the_look_up_has_the_published_values():
    widths, tstd = np.array([0.75, 1, 1.5, 2, 3]), [0.958, 0.7105, 0.3104, 0.1919, 0.1042]
    np.testing.assert_allclose(tstd_of_fwhm(widths, np.ones(3)), tstd, atol=5e-4)
    np.testing.assert_allclose(fwhm_of_tstd(np.array(tstd), np.ones(3)), widths, atol=2e-3)


def test_the_look_up_matches_scipys_gaussian_on_unequal_voxels():
    size, impulse = np.array([0.8, 1.0, 2.5]), np.zeros((31, 31, 31))
    impulse[15, 15, 15] = 1
    tstd = np.linalg.norm(ndimage.gaussian_filter(impulse, 2.2 / 2.354820 / size))
    assert fwhm_of_tstd(np.array([tstd, np.nan]), size) == pytest.approx(
        [2.2, np.nan], abs=1e-3, nan_ok=True
    )


RECIPES = [
    *(Recipe(interp=k, strategy=s, motion_interp=k) for k in KERNELS for s in STRATEGIES),
    *(Recipe(strategy="sequential", upsample=2, upsample_interp=k) for k in KERNELS),
    *(Recipe(ribbon=True, strategy=s) for s in STRATEGIES),
    Recipe(interp="nearest", depths=(0, 0.2, 0.4), refine=1),
    Recipe(interp="cubic", depths=(0, 0.1, 0.2), upsample=2),
]


@pytest.mark.parametrize("recipe", RECIPES, ids=Recipe.describe)
def test_exact_tstd_agrees_with_noise_sent_through_project(recipe):
    small, frames, poses = synthetic.hemisphere(300), 600, reference.wobble(2)
    motion = Motion(np.tile(poses.reference_to_frame, (frames // 2, 1, 1)))
    run = synthetic.run_of(
        synthetic.noise(frames, (24, 23, 9)), motion=motion, warp=reference.bend()
    )
    exact = measure_blur(small, replace(run, motion=poses), recipe).maps["tstd"].values[0]
    ratio = project(small, run, recipe).values.std(axis=0) / exact
    ratio = ratio[np.isfinite(ratio)]
    error = 1 / np.sqrt(2 * frames)
    assert len(ratio) > 80
    assert ratio.mean() == pytest.approx(1, abs=4 * error / np.sqrt(80))
    assert ratio.std() == pytest.approx(error, rel=0.3)


@pytest.mark.parametrize("recipe", RECIPES[::3], ids=Recipe.describe)
def test_every_measure_agrees_with_weights_found_by_projecting_impulses(recipe):
    shape, poses, small = (9, 8, 7), reference.wobble(2), synthetic.hemisphere(300)
    affine = synthetic.slab(shape, centre=synthetic.CENTRE + (8, 0, 0))
    impulses = np.eye(np.prod(shape), dtype=np.float32).reshape(*shape, -1)
    centres = synthetic.apply(affine, np.indices(shape).reshape(3, -1).T)
    weights, places = [], []
    for pose in poses.reference_to_frame:
        held = Motion(np.tile(pose, (impulses.shape[3], 1, 1)))
        found = project(small, synthetic.run_of(impulses, affine, motion=held), recipe)
        weights.append(found.values.T.astype(float))
        places.append(synthetic.apply(np.linalg.inv(pose), centres))
    w, places = np.hstack(weights), np.vstack(places)
    kept = np.isfinite(w).all(axis=1)
    w = w[kept]
    assert len(w) > 8
    maps = measure_blur(
        small, synthetic.run_of(impulses[..., :2], affine, motion=poses), recipe
    ).maps
    depth = 0.5 if recipe.ribbon else np.mean(recipe.depths)
    intended = found.mesh.carry(small.white + depth * (small.pial - small.white))[kept]
    normals = unit(found.mesh.carry(small.normals))[kept]
    ways = np.concatenate([tangents_of(normals), normals[:, None]], axis=1)
    along, shares = ways @ places.T, w[:, None] / 2
    variance = (shares * along**2).sum(axis=2) - (shares * along).sum(axis=2) ** 2
    if w.min() < -1e-4:  # the Gaussian that keeps as much of a grating, of four voxels or more
        rate = np.pi / 2 / np.linalg.norm(ways @ affine[:3, :3], axis=2)
        rate = np.minimum(rate, 1 / np.sqrt(variance.clip(1e-12)))
        gain = np.abs((shares * np.exp(1j * rate[..., None] * along)).sum(axis=2))
        variance = (-2 * np.log(gain) / rate**2).clip(0)
    expected = {
        "tstd": np.sqrt((w**2).sum(axis=1) / 2),
        "displacement": np.linalg.norm(w @ places / 2 - intended, axis=1),
        "psf_fwhm": 2.35482 * np.sqrt(variance.mean(axis=1)),
    }
    np.testing.assert_allclose(w.sum(axis=1), 2, atol=1e-5)
    for name, values in expected.items():
        truncated = "spline" in (recipe.interp, recipe.motion_interp)
        np.testing.assert_allclose(
            maps[name].values[0, kept], values, atol=0.01 if truncated else 1e-4
        )


def test_a_warp_that_squeezes_the_image_widens_the_psf(ball):
    grid = reference.bend().grid
    where = synthetic.apply(grid.voxel_to_scanner, np.moveaxis(np.indices(grid.shape), 0, -1))
    run = synthetic.run_of(synthetic.noise(), warp=Warp(grid, -0.5 * (where - synthetic.CENTRE)))
    shrunk = replace(ball, white=(ball.white + synthetic.CENTRE) / 2)
    np.testing.assert_allclose(
        measure_blur(ball, run).maps["psf_fwhm"].values,
        2 * measure_blur(shrunk, replace(run, warp=None)).maps["psf_fwhm"].values,
        atol=1e-4,
    )


@pytest.mark.parametrize("interp", ["nearest", "linear"])
def test_spread_and_displacement_agree_with_projected_coordinates(ball, interp):
    """Projecting x and x² gives the weights' mean and variance without looking at the weights."""
    recipe = Recipe(interp=interp, depths=(0, 0.5))
    where = (
        synthetic.apply(synthetic.slab(), np.moveaxis(np.indices(synthetic.SHAPE), 0, -1))
        - synthetic.CENTRE
    )
    products = (where[..., :, None] * where[..., None, :]).reshape(*synthetic.SHAPE, 9)
    mean = project(ball, synthetic.run_of(where), recipe).values.T
    second = project(ball, synthetic.run_of(products), recipe).values.T.reshape(-1, 3, 3)
    covariance = second - mean[:, :, None] * mean[:, None, :]
    total = np.einsum("vii->v", covariance)
    along = total - np.einsum("vi,vij,vj->v", ball.normals, covariance, ball.normals)
    intended = ball.white + 0.25 * (ball.pial - ball.white) - synthetic.CENTRE
    maps = {
        k: m.values[0] for k, m in measure_blur(ball, synthetic.run_of(where), recipe).maps.items()
    }
    np.testing.assert_allclose(
        maps["displacement"], np.linalg.norm(mean - intended, axis=1), atol=1e-4
    )
    np.testing.assert_allclose((maps["psf_fwhm"] / 2.35482) ** 2, total / 3, atol=1e-4)
    np.testing.assert_allclose((maps["psf_fwhm_tangential"] / 2.35482) ** 2, along / 2, atol=1e-4)
