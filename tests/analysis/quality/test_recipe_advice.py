"""Each recommendation is followed, through ``project``, on data whose answer is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage, signal

from analysis import (
    InputError,
    Recipe,
    compare_recipes,
    measure_blur,
    measure_coverage,
    project,
    smooth_surface,
)
from analysis.geometry.hemisphere import Hemisphere
from analysis.geometry.mesh import Mesh
from analysis.sampling.motion import Motion, simulated_drift
from analysis.sampling.run import Run, Volume
from tests import brains, synthetic

CUBE = (36, 36, 36)
CUBE_AFFINE = synthetic.slab(CUBE, (1, 1, 1))


@pytest.fixture(scope="module", autouse=True)
def _small_table():
    """Each comparison also makes the table of upsampling, on which no advice rests."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("analysis.quality.voxel_blur._TABLE_VOXELS", 100)
        yield


def sheet(side=30, spacing=0.47):
    """Flat cortex 2.5 mm thick, at right angles to S."""
    steps = (np.arange(side) - side / 2) * spacing
    white = np.column_stack([*np.reshape(np.meshgrid(steps, steps), (2, -1)), np.zeros(side**2)])
    corner = (np.arange(side - 1)[:, None] * side + np.arange(side - 1)).ravel()[:, None]
    faces = np.vstack([corner + (0, 1, side), corner + (1, side + 1, side)]).astype(np.int32)
    white = white + synthetic.CENTRE
    return Hemisphere("lh", Mesh(faces, side**2), white, white + (0, 0, 2.5))


def variance(series):
    values = series.values[:, np.isfinite(series.values).all(axis=0)].astype(float)
    return signal.detrend(values, axis=0).var(axis=0, ddof=2)


def tsnr(series):
    mean = series.values.mean(axis=0, dtype=float)
    return np.median(mean[np.isfinite(mean)] / np.sqrt(variance(series)))


@pytest.mark.parametrize(
    "recipe",
    [
        Recipe(interp="nearest"),
        Recipe(interp="sinc", depths=(0, 0.5, 1)),
        Recipe(strategy="sequential", upsample=2, motion_interp="cubic"),
        Recipe(ribbon=True),
    ],
    ids=Recipe.describe,
)
def test_contrast_kept_and_error_are_those_of_gratings_that_are_projected(recipe):
    flat, motion = sheet(), Motion.from_parameters(3 * brains.drift(4), synthetic.CENTRE)
    where = [
        synthetic.apply(np.linalg.inv(matrix), brains.centres(CUBE, CUBE_AFFINE))
        for matrix in motion.reference_to_frame
    ]
    gains = []
    for angle in np.radians(np.arange(0, 180, 30)):
        wave = 2 * np.pi / 5 * np.array([np.cos(angle), np.sin(angle), 0])
        phases = np.moveaxis(np.array(where) @ wave, 0, -1)
        runs = [synthetic.run_of(f(phases), CUBE_AFFINE, motion=motion) for f in (np.cos, np.sin)]
        real, imaginary = (project(flat, run, recipe).values for run in runs)
        gains.append((real + 1j * imaginary) * np.exp(-1j * flat.white @ wave))
    maps = measure_blur(flat, runs[0], recipe, period=5).maps
    kept, error = np.real(gains).mean(), np.sqrt((np.abs(np.array(gains) - 1) ** 2).mean())
    assert maps["contrast_kept"].values.mean() == pytest.approx(kept, abs=0.003)
    assert np.sqrt((maps["column_error"].values ** 2).mean()) == pytest.approx(error, abs=0.003)


def test_psf_width_ranks_kernels_by_the_contrast_that_they_keep():
    motion = simulated_drift(12, synthetic.CENTRE)
    run = synthetic.run_of(np.zeros(CUBE), CUBE_AFFINE, motion=motion)
    kernels = ("linear", "nearest", "cubic", "quintic", "spline", "sinc")
    found = [measure_blur(sheet(), run, Recipe(interp=k), period=4).summary() for k in kernels]
    kept = np.array([facts["contrast_kept"]["mean"] for facts in found])
    assert kept[:2] == pytest.approx([np.sinc(1 / 4) ** 2, np.sinc(1 / 4)], abs=0.005)
    assert (np.diff(kept) > 0).all()
    for measure in ("psf_fwhm", "psf_fwhm_tangential"):
        widths = np.array([facts[measure]["mean"] for facts in found])
        assert (np.diff(widths) < 0).all()
        gaussian = np.exp(-2 * (np.pi * widths / 2.3548 / 4) ** 2)
        np.testing.assert_allclose(gaussian, kept, atol=0.015)


@pytest.fixture(scope="module")
def drifting():
    data, motion = brains.moving(brains.drift(), noise=25)
    return brains.cortex(), synthetic.run_of(data, motion=motion)


@pytest.fixture(scope="module")
def compared(drifting):
    return compare_recipes(*drifting, Recipe(depths=(0.1,)))


def test_the_recommended_recipe_is_sharper_and_its_price_is_as_stated(drifting, compared):
    best, yours = compared.ranking[0], compared.yours
    assert best.recipe.depths == (0.1,)
    assert best.contrast_kept > 0.97 > 0.85 > yours.contrast_kept
    assert best.error < yours.error / 5
    for row in compared.ranking:
        if row.recipe.refine == 0:
            assert row.tsnr == pytest.approx(tsnr(project(*drifting, row.recipe)), rel=0.03)
    # Noise of 25 on a mean near 900, of which no interpolation that adds none can leave more.
    assert best.tsnr > 850 / 25
    smoothed = smooth_surface(
        drifting[0], project(*drifting, best.recipe), compared.price.smoothing_mm
    )
    assert tsnr(smoothed) == pytest.approx(yours.tsnr, rel=0.05)
    assert f"{compared.price.smoothing_mm:.1f} mm FWHM buys that back" in compared.sentence()
    assert "simulated" not in compared.sentence()


def test_own_noise_is_what_motion_takes_from_the_tsnr(drifting):
    cortex, motion = drifting[0], drifting[1].motion
    image = ndimage.gaussian_filter(brains.scan(noise=0), 0.6)
    noise = 12 * synthetic.noise(12, brains.SHAPE)
    moving = brains.moved_by_scipy(image, brains.AFFINE, motion) + noise
    run = synthetic.run_of(moving, motion=motion)
    found = compare_recipes(cortex, run)
    rows = {row.name: row for row in found.ranking}
    for name in ("composed nearest", "upsampled linear", "composed linear", "composed sinc"):
        series = project(cortex, run, rows[name].recipe)
        alone = project(cortex, synthetic.run_of(noise, motion=motion), rows[name].recipe)
        without = replace(series, values=series.values.mean(axis=0) + alone.values)
        share = 1 - (tsnr(series) / tsnr(without)) ** 2
        assert rows[name].own_noise == pytest.approx(share, abs=0.05)
    assert rows["composed nearest"].adds_noise
    assert not found.ranking[0].adds_noise


@pytest.mark.parametrize("realigned", [False, True])
def test_a_run_with_no_motion_to_apply_is_priced_as_it_is(drifting, realigned):
    cortex, motion = drifting[0], drifting[1].motion
    run = synthetic.run_of(brains.moving(np.zeros((12, 6)))[0])
    run = replace(run, past_motion=motion if realigned else None)
    found = compare_recipes(cortex, run)
    assert found.simulated_motion != realigned
    sharp, plain = project(cortex, run, found.ranking[0].recipe), project(cortex, run)
    assert found.price.cost == pytest.approx(1 - tsnr(sharp) / tsnr(plain), abs=0.02)
    smoothed = smooth_surface(cortex, sharp, found.price.smoothing_mm)
    assert tsnr(smoothed) == pytest.approx(tsnr(plain), rel=0.05)


def test_following_the_advice_ends_it(drifting, compared):
    again = compare_recipes(*drifting, compared.ranking[0].recipe)
    assert again.sentence().startswith("Keep your recipe")
    assert again.baseline.name == "composed linear"


def test_on_a_real_epi_under_drift_the_recommended_recipe_keeps_its_tsnr(s1, s1_run):
    label = np.linalg.norm(s1.white - s1.white[s1.white[:, 2].argmax()], axis=1) < 25
    low = s1_run.to_voxels(s1.white[label]).min(axis=0).astype(int) - 5
    box = tuple(slice(start, start + 32) for start in low)
    affine = s1_run.grid.voxel_to_scanner @ synthetic.rigid((0, 0, 0), low)
    image = next(s1_run.volume.frames())[box]
    still = Run(Volume.from_array(image, affine), s1_run.anatomy_to_scanner)
    found = compare_recipes(s1, still, label=label)
    assert "Motion is simulated" in found.sentence()
    assert "Noise is simulated" in found.sentence()

    motion = simulated_drift(16, s1_run.grid.centre, seed=5)
    data = brains.moved_by_scipy(image, affine, motion)
    data += (
        0.01
        * np.nanmedian(project(s1, still, label=label).values)
        * synthetic.noise(16, image.shape)
    )
    run = replace(still, volume=Volume.from_array(data, affine), motion=motion)
    best, linear, nearest = (
        tsnr(project(s1, run, recipe, label=label))
        for recipe in (found.ranking[0].recipe, Recipe(), Recipe(interp="nearest"))
    )
    assert best > 2 * nearest
    assert 1 - best / linear == pytest.approx(found.summary()["tsnr_cost"], abs=0.15)


def test_a_mesh_that_is_too_coarse_is_refined_by_the_advice(drifting):
    coarse, run = brains.cortex(250), drifting[1]
    found = compare_recipes(coarse, run)
    assert found.yours.lost > 0.1
    assert "loses the voxels under" in found.sentence()
    assert not measure_coverage(coarse, run, found.ranking[0].recipe).lost.any()


def test_the_users_mesh_and_ribbon_are_kept_in_the_comparison(drifting):
    label = drifting[0].white[:, 2] > synthetic.CENTRE[2] + 12
    found = compare_recipes(*drifting, Recipe(ribbon=True, refine=1), label=label, period=8)
    best = found.ranking[0].recipe
    assert (best.refine, np.mean(best.depths)) == (1, pytest.approx(0.5))
    assert np.ptp(best.depths) > 0.7
    curve = found.yours.contrast_by_period
    assert curve[found.periods.index(8)] == found.yours.contrast_kept
    assert curve == sorted(curve)


def test_a_period_that_the_voxels_cannot_show_is_refused(drifting):
    with pytest.raises(InputError, match="give 2 mm or more"):
        compare_recipes(*drifting, period=1.5)
