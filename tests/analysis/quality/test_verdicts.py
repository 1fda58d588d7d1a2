"""Each concern is raised on a run that has the fault, and goes when its advice is followed."""

from dataclasses import replace

import numpy as np
import pytest

from analysis import (
    InputError,
    Recipe,
    check_quality,
    compare_recipes,
    estimate_motion,
    fit_registration,
    load_run,
    measure_coverage,
    project,
    save_motion,
)
from analysis.quality import check
from analysis.sampling.motion import Motion
from tests import brains, synthetic


@pytest.fixture(scope="module")
def folded():
    return brains.cortex()


@pytest.fixture(scope="module")
def sound():
    data, motion = brains.moving(brains.drift() / 3)
    return synthetic.run_of(data, motion=motion)


@pytest.fixture(scope="module")
def drifting():
    data, motion = brains.moving(np.outer(np.linspace(-1, 1, 20), [1.2, -0.9, 0.6, 0.5, 0, -0.5]))
    return synthetic.run_of(data, motion=motion)


@pytest.fixture(scope="module", autouse=True)
def _each_registration_checked_once():
    """That check does not see the recipe, so the verdicts on one run can share it."""
    measure, known = check.check_registration, {}

    def once(hemispheres, run, labels, progress):
        if labels:
            return measure(hemispheres, run, labels, progress)
        if (key := (*hemispheres.values(), run)) not in known:
            known[key] = measure(hemispheres, run, labels, progress)
        return known[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(check, "check_registration", once)
        yield


def judged(*args, **options):
    facts = check_quality(*args, **options).summary()
    return facts["verdict"], " ".join(facts["concerns"])


@pytest.mark.parametrize(
    "recipe",
    [Recipe(), Recipe(depths=np.linspace(0, 1, 6)), Recipe(ribbon=True), Recipe(interp="spline")],
    ids=Recipe.describe,
)
def test_a_sound_run_is_good_whatever_depths_were_asked_for(folded, sound, recipe):
    found = check_quality(folded, sound, recipe)
    assert found.remarks() == []
    assert recipe.ribbon or found.coverage.missed_share > 0.1


def test_a_poor_registration_is_a_problem_until_it_is_fitted(folded, sound):
    off = brains.spoiled(folded, sound, 0, 7, 0)
    verdict, why = judged(folded, off)
    assert (verdict, why[:24]) == ("problem", "The registration is off.")
    assert judged(folded, fit_registration(folded, off).run) == ("good", "")
    assert judged(folded, brains.spoiled(folded, sound, 0.7, 0, 0))[0] == "caution"


def test_a_head_that_jumps_on_every_frame_is_a_problem_with_or_without_its_motion(folded):
    data, motion = brains.moving(np.outer(np.arange(8) % 2, [0, 2, 0, 0, 0, 0]))
    verdict, why = judged(folded, synthetic.run_of(data, motion=motion))
    assert verdict == "problem"
    assert "in 100% of the frames (mean framewise displacement 2.00 mm)" in why
    found = check_quality(folded, synthetic.run_of(data))
    assert found.summary()["verdict"] == "problem"
    assert found.uncorrected_motion == pytest.approx(1, rel=0.2)


def test_one_large_jump_is_named(folded):
    data, motion = brains.moving(np.outer(np.arange(14) > 8, [1.5, 0, 0, 0, 0, 0]))
    verdict, why = judged(folded, synthetic.run_of(data, motion=motion))
    assert (verdict, why[:43]) == ("caution", "The head jumps 1.5 mm just before frame 9, ")


def test_motion_that_is_left_in_is_measured_and_goes_when_it_is_estimated(folded, drifting):
    plain = replace(drifting, motion=None)
    found = check_quality(folded, plain)
    places = np.array(
        [synthetic.apply(m, folded.white) for m in drifting.motion.reference_to_frame]
    )
    true = np.sqrt(((places - places.mean(axis=0)) ** 2).sum(axis=2).mean())
    assert found.uncorrected_motion == pytest.approx(true, rel=0.15)
    assert "no motion was given" in " ".join(found.summary()["concerns"])
    mended = check_quality(folded, replace(plain, motion=estimate_motion(plain.volume)))
    assert mended.summary()["verdict"] == "good"
    assert mended.uncorrected_motion < 0.05


def test_motion_that_is_applied_backwards_or_twice_is_found(folded, drifting):
    backwards = Motion(np.linalg.inv(drifting.motion.reference_to_frame))
    corrected = synthetic.run_of(brains.moving(np.zeros((20, 6)))[0], motion=drifting.motion)
    for run in (replace(drifting, motion=backwards), corrected):
        verdict, why = judged(folded, run)
        assert verdict == "problem"
        assert "after its motion is applied" in why


def test_motion_that_is_corrected_already_is_judged_and_not_applied(folded, tmp_path):
    still = brains.moving(np.zeros((8, 6)))[0]
    jumps = Motion.from_parameters(np.outer(np.arange(8) % 2, [0, 2, 0, 0, 0, 0]), synthetic.CENTRE)
    save_motion(tmp_path / "hmc.txt", jumps)
    volume = synthetic.write_volume(tmp_path / "run.nii", still)
    run = load_run(volume, motion=tmp_path / "hmc.txt", motion_corrected=True)
    facts = check_quality(folded, run).summary()
    assert (facts["verdict"], len(facts["concerns"])) == ("problem", 1)
    assert facts["motion"]["mean_fd_mm"] == pytest.approx(2)
    np.testing.assert_array_equal(
        project(folded, run).values, project(folded, load_run(volume)).values
    )


def test_noise_alone_is_not_taken_for_motion(folded):
    found = check_quality(folded, synthetic.run_of(100 + synthetic.noise(10, brains.SHAPE)))
    assert found.uncorrected_motion is None
    assert "too plain to show whether the head moves" in " ".join(found.summary()["notes"])


def test_nearest_under_motion_is_caught_and_the_compared_recipe_passes(folded, drifting):
    nearest = Recipe(interp="nearest", refine="adaptive")
    verdict, why = judged(folded, drifting, nearest)
    assert (verdict, why[:41]) == ("problem", "This recipe turns head motion into noise.")
    best = compare_recipes(folded, drifting, nearest).ranking[0].recipe
    assert judged(folded, drifting, best) == ("good", "")


def test_a_second_interpolation_is_a_caution_at_any_depths(folded, drifting):
    recipe = Recipe(strategy="sequential", depths=(0, 0.5))
    found = check_quality(folded, drifting, recipe)
    assert found.summary()["verdict"] == "caution"
    once = check_quality(folded, drifting, replace(recipe, strategy="composed"))
    promised = f"would spread it {once.blur.summary()['psf_fwhm_tangential']['median']:.1f}"
    assert promised[:-1] in found.summary()["concerns"][0]
    assert found.extra_blur[1] == pytest.approx(
        once.blur.summary()["psf_fwhm_tangential"]["median"], abs=0.02
    )
    assert once.summary()["verdict"] == "good"


@pytest.mark.parametrize(("count", "interp"), [(6000, "nearest"), (400, "linear"), (400, "sinc")])
def test_lost_voxels_are_a_caution_until_the_mesh_is_refined(count, interp):
    cortex, recipe = brains.cortex(count), Recipe(interp=interp)
    run = synthetic.run_of(brains.scan())
    assert "daptive refinement recovers them" in judged(cortex, run, recipe)[1]
    assert "refinement" not in judged(cortex, run, replace(recipe, refine="adaptive"))[1]


def test_a_lost_voxel_never_reaches_the_surface_and_every_other_does():
    cortex, shape = brains.cortex(400), brains.SHAPE
    found = measure_coverage(cortex, synthetic.run_of(np.zeros(shape)))
    numbers = Recipe(content="numbers")
    assert np.nanmax(project(cortex, synthetic.run_of(1.0 * found.lost), numbers).values) == 0
    for voxel in np.argwhere(found.missed & ~found.lost)[::200]:
        image = np.zeros(shape)
        image[tuple(voxel)] = 1
        assert np.nanmax(project(cortex, synthetic.run_of(image), numbers).values) > 0


def test_the_share_of_area_in_missed_voxels_is_that_of_random_points(folded):
    run = synthetic.run_of(np.zeros(brains.SHAPE))
    found, source = measure_coverage(folded, run), np.random.default_rng(0)
    corners = folded.white[folded.mesh.faces]
    areas = np.linalg.norm(np.cross(*np.moveaxis(corners[:, 1:] - corners[:, :1], 1, 0)), axis=1)
    faces = source.choice(len(areas), 400_000, p=areas / areas.sum())
    points = (source.dirichlet([1, 1, 1], len(faces))[..., None] * corners[faces]).sum(axis=1)
    voxels = synthetic.apply(np.linalg.inv(brains.AFFINE), points).round().astype(int)
    share = found.missed[tuple(voxels[run.grid.contains(voxels)].T)].mean()
    assert found.missed_area_share == pytest.approx(share, rel=0.04)
    assert found.missed_area_share < found.missed_share / 2


def test_the_reference_slab_loses_one_voxel_to_linear_sampling_and_all_to_nearest(
    s1, reference_slab
):
    linear = measure_coverage(s1, reference_slab, curve=False)
    assert linear.lost.sum() == 1
    assert "loses 1 of them (under 0.1% of the area)" in linear.sentence()
    nearest = measure_coverage(s1, reference_slab, Recipe(interp="nearest"), curve=False)
    assert nearest.lost_area_share == nearest.missed_area_share > 0.05


def test_a_label_that_sticks_out_of_the_slab_is_a_caution(folded):
    run = synthetic.run_of(brains.scan()[:, :, :26], brains.AFFINE)
    label = folded.white[:, 2] > synthetic.CENTRE[2]
    assert "of the label lies in the volume, and has signal" in judged(folded, run, label=label)[1]
    assert judged(folded, run) == ("good", "")


def test_cortex_that_a_mask_has_zeroed_is_not_counted_as_covered(folded):
    image = np.where(brains.centres()[..., 1] > synthetic.CENTRE[1] - 5, brains.scan(), 0)
    facts = check_quality(folded, synthetic.run_of(image)).summary()
    kept = np.mean(folded.white[:, 1] > synthetic.CENTRE[1] - 5)
    assert facts["covered"] == pytest.approx(kept, abs=0.03)
    assert "The image is zero or NaN at 3" in " ".join(facts["concerns"])


def test_a_ruined_frame_is_named_and_dropping_it_ends_the_concern(folded, sound):
    data = np.stack(list(sound.volume.frames()), axis=-1)
    data[:, :, ::2, 7] *= 0.8
    verdict, why = judged(folded, synthetic.run_of(data, motion=sound.motion))
    assert (verdict, why[:32]) == ("caution", "Frame 7 (counted from 0) differs")
    kept = Motion(np.delete(sound.motion.reference_to_frame, 7, 0))
    assert judged(folded, synthetic.run_of(np.delete(data, 7, 3), motion=kept)) == ("good", "")
    data[..., 7] = np.nan
    with pytest.raises(InputError, match="frame 7, counted from 0, is NaN everywhere"):
        check_quality(folded, synthetic.run_of(data))
