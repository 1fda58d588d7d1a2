"""Blur per voxel, from processed noise, and across recipes."""

from dataclasses import replace

import nibabel as nib
import numpy as np
import pytest
from scipy import ndimage

from analysis import (
    InputError,
    Recipe,
    compare_recipes,
    depth_profile,
    measure_blur,
    measure_noise,
    measure_voxel_blur,
    save_noise,
)
from analysis.sampling.motion import Motion
from tests import synthetic
from tests.analysis.sampling import reference


def test_half_a_voxel_of_motion_blurs_each_voxel_as_the_formula_says():
    shift = synthetic.slab()[:3, 0] / 2
    motion = Motion(np.array([np.eye(4), synthetic.rigid((0, 0, 0), shift)]))
    found = measure_voxel_blur(
        synthetic.run_of(synthetic.noise(2), motion=motion), Recipe(strategy="sequential")
    )
    np.testing.assert_allclose(found.volumes["tstd"][:-1], np.sqrt((1 + 0.5) / 2), atol=1e-6)
    np.testing.assert_allclose(
        found.volumes["psf_fwhm"][:-1], 2.35482 * np.sqrt(0.25 / 2 / 3), atol=1e-5
    )


def test_voxel_tstd_agrees_with_noise_through_the_plain_pipeline():
    shape, recipe = (7, 6, 5), Recipe(strategy="sequential", upsample=2, upsample_interp="linear")
    run = synthetic.run_of(synthetic.noise(1, shape), motion=reference.wobble(1))
    found = measure_voxel_blur(run, recipe)
    centres = synthetic.apply(
        found.grid.voxel_to_scanner, np.indices(found.grid.shape).reshape(3, -1).T
    )
    through = replace(recipe, interp="nearest")
    noise = np.moveaxis(synthetic.noise(300, shape), 3, 0)
    ratio = (
        np.std([reference.project_frame(x, 0, centres, run, through) for x in noise], 0)
        / found.volumes["tstd"].ravel()
    )
    assert np.nanmean(ratio) == pytest.approx(1, abs=0.015)
    papers = measure_voxel_blur(run, recipe, lookup="upsampled").volumes["fwhm"]
    np.testing.assert_allclose(papers, found.volumes["fwhm"] / 2, atol=1e-4)


@pytest.mark.parametrize("name", ["noise.nii.gz", "noise.mgz"])
def test_noise_smoothed_elsewhere_measures_as_that_width_with_an_honest_error(tmp_path, name):
    like = synthetic.write_volume(tmp_path / "run.nii", np.zeros((*synthetic.SHAPE, 60)), tr=3)
    assert save_noise(tmp_path / name, like, mean=500, sd=10) == 60
    image = nib.load(tmp_path / name)
    np.testing.assert_allclose(image.affine, synthetic.slab(), atol=1e-4)
    sigma = 2.5 / 2.35482 / np.array([1.0, 1.1, 1.3])
    smooth = ndimage.gaussian_filter(image.get_fdata(), (*sigma, 0), mode="wrap")
    smooth[0] = 0
    found = measure_noise(synthetic.write_volume(tmp_path / "out.nii", smooth), sd=10)
    assert np.isnan(found.maps["fwhm"][0]).all()
    assert np.nanmedian(found.maps["fwhm"]) == pytest.approx(2.5, abs=0.03)
    assert np.nanstd(found.maps["fwhm"]) == pytest.approx(
        np.nanmedian(found.maps["fwhm_error"]), rel=0.15
    )
    with pytest.raises(InputError, match="does not vary"):
        measure_noise(like)


def test_the_ranking_follows_its_rule_and_the_exact_figures(ball):
    run = synthetic.run_of(synthetic.noise(6), motion=reference.wobble(6))
    found = compare_recipes(ball, run, Recipe(strategy="sequential"))
    rows = {row.name: row for row in found.ranking}
    assert found.yours is rows["sequential linear"]
    exact = measure_blur(ball, run, found.yours.recipe).summary()
    assert found.yours.fwhm_mm == pytest.approx(exact["fwhm"]["median"], abs=1e-5)
    assert rows["composed nearest"].lost == rows["composed nearest"].missed > 0.3
    assert found.ranking[0].contrast_kept > max(row.contrast_kept for row in found.ranking) - 0.01
    assert rows["composed sinc"].cost == pytest.approx(64)
    assert not found.simulated_motion
    assert "Motion is simulated" in compare_recipes(ball, replace(run, motion=None)).sentence()


def test_the_depth_profile_of_a_radial_ramp(ball):
    affine = synthetic.slab((40, 40, 40), (1, 1, 1))
    radius = np.linalg.norm(
        synthetic.apply(affine, np.moveaxis(np.indices((40,) * 3), 0, -1)) - synthetic.CENTRE,
        axis=-1,
    )
    label = synthetic.cap(ball)
    found = depth_profile(
        ball,
        synthetic.run_of(radius[..., None] + (-1, 1), affine),
        Recipe(interp="cubic"),
        label=label,
    )
    radii = np.linalg.norm(ball.white - synthetic.CENTRE, axis=1)[label]
    np.testing.assert_allclose(found.mean, radii.mean() + 2.5 * np.linspace(0, 1, 21), atol=1e-3)
    np.testing.assert_allclose(found.spread, radii.std(), atol=1e-3)
