import numpy as np
import pytest
from scipy import ndimage

from analysis import Recipe, measure_blur, project
from analysis.quality.fwhm import fwhm_of_tstd, tstd_of_fwhm
from tests import synthetic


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


@pytest.mark.parametrize(
    "recipe",
    [
        Recipe(),
        Recipe(interp="nearest", depths=(0, 0.2, 0.4)),
        Recipe(refine=1, depths=(0, 0.1, 0.2)),
    ],
    ids=Recipe.describe,
)
def test_exact_tstd_agrees_with_simulated_noise(ball, recipe):
    run = synthetic.run_of(synthetic.noise(1500))
    ratio = (
        project(ball, run, recipe).values.std(axis=0)
        / measure_blur(ball, run, recipe).maps["tstd"].values[0]
    )
    ratio = ratio[np.isfinite(ratio)]
    assert len(ratio) > 300
    assert ratio.mean() == pytest.approx(1, abs=0.004)
    assert ratio.std() == pytest.approx(1 / np.sqrt(2 * 1500), rel=0.2)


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
