from dataclasses import replace
from itertools import combinations

import nibabel as nib
import nitransforms.io.lta
import numpy as np
import pytest
from scipy import ndimage

from analysis import (
    InputError,
    check_alignment,
    check_quality,
    fit_registration,
    load_run,
    save_registration,
)
from analysis.geometry.grid import Grid
from analysis.sampling.run import Run, Volume
from analysis.sampling.warp import Warp
from tests import brains, synthetic

TRUE = synthetic.rigid((3, -2, 2), (2.0, -2.5, 1.5), synthetic.CENTRE)


@pytest.fixture(scope="module")
def folded():
    return brains.cortex()


@pytest.fixture(scope="module")
def s1_fit(s1, s1_run):
    return fit_registration(s1, s1_run)


def fitted(*args, **options):
    return fit_registration(*args, **options).run.anatomy_to_scanner


def test_a_real_epi_ends_in_one_place_from_starts_4_mm_and_4_degrees_off(s1, s1_run, s1_fit):
    points = brains.covered(s1, s1_run)
    ends = [fitted(s1, brains.spoiled(s1, s1_run, 4, 4, seed)) for seed in range(3)]
    for first, second in combinations([s1_fit.run.anatomy_to_scanner, *ends], 2):
        assert brains.gap(first, second, points) < 0.2
    # pycortex's own registration was made by another program.
    assert brains.gap(ends[0], s1_run.anatomy_to_scanner, points) < 1
    assert s1_fit.contrast == "t2"


def test_a_real_slab_is_found_from_a_header_that_is_3_cm_off(s1, s1_run):
    shift = np.eye(4)
    shift[2, 3] = 17
    image = next(s1_run.volume.frames())[:, :, 17:25]
    slab = Run(Volume.from_array(image, s1_run.grid.voxel_to_scanner @ shift))
    points = brains.covered(s1, replace(slab, anatomy_to_scanner=s1_run.anatomy_to_scanner))
    assert brains.gap(np.eye(4), s1_run.anatomy_to_scanner, points) > 25
    assert brains.gap(fitted(s1, slab), s1_run.anatomy_to_scanner, points) < 1


def test_a_known_transform_of_a_real_t1_at_1_mm_is_found_to_a_tenth_of_a_mm(data, s1):
    anatomy, shape = nib.load(data / "subject-s1/mri/orig.mgz"), (192, 192, 44)
    true = synthetic.rigid((2, -3, 1.5), (3, -2, 1), s1.white.mean(axis=0))
    to_anatomy = np.linalg.inv(anatomy.affine) @ np.linalg.inv(true) @ synthetic.REFERENCE_SLAB
    image = ndimage.affine_transform(anatomy.get_fdata(), to_anatomy, output_shape=shape, order=1)
    image = np.abs(image + 5 * synthetic.noise(1, shape)[..., 0])
    found = fit_registration(s1, synthetic.run_of(image, synthetic.REFERENCE_SLAB))
    assert found.contrast == "t1"
    assert brains.gap(found.run.anatomy_to_scanner, true, brains.covered(s1, found.run)) < 0.1


@pytest.mark.parametrize(("contrast", "white"), [("t2", 700), ("t1", 1400)])
def test_either_contrast_is_told_and_fitted_and_the_other_refused(folded, contrast, white):
    run = synthetic.run_of(brains.scan(TRUE, white=white))
    found = fit_registration(folded, run)
    assert brains.gap(found.run.anatomy_to_scanner, TRUE, folded.white) < 0.1
    facts = found.summary()
    assert facts["contrast"] == contrast
    assert facts["moved_mm"] == pytest.approx(brains.gap(np.eye(4), TRUE, folded.white), abs=0.1)
    assert facts["score"] > 0.99 > 0.9 > facts["score_before"]
    with pytest.raises(InputError, match="but the contrast was given as"):
        fit_registration(folded, run, contrast="t1" if contrast == "t2" else "t2")


def test_the_fit_is_to_the_reference_and_not_to_the_heads_mean_position(folded):
    data, motion = brains.moving(np.outer(np.linspace(0, 1, 6), [2, -1, 1, 1, 0, -1]))
    found = fitted(folded, synthetic.run_of(data, motion=motion))
    assert brains.gap(found, np.eye(4), folded.white) < 0.1
    assert brains.gap(fitted(folded, synthetic.run_of(data)), np.eye(4), folded.white) > 1


def test_zeros_around_a_masked_slab_are_no_border(folded):
    image = brains.scan(TRUE)
    image[:, :, :14] = 0
    image[image < 300] = 0
    assert brains.gap(fitted(folded, synthetic.run_of(image)), TRUE, folded.white) < 0.1


def bulge(points):
    """Mm: tissue about the top of the ball appears up to 3 mm further forward."""
    far = np.linalg.norm(points - synthetic.CENTRE - (0, 0, 16), axis=-1)
    return 3 * np.exp(-((far / 14) ** 4))[..., None] * (0, 1, 0)


@pytest.fixture(scope="module")
def distorted():
    true = seen = brains.centres()
    for _ in range(30):
        true = seen - bulge(true)
    return synthetic.run_of(brains.tissue(true) + 10 * synthetic.noise(1, brains.SHAPE)[..., 0])


def test_the_map_gives_the_size_of_a_simulated_distortion_of_real_cortex(data, s1, s1_run):
    def pushed(points):
        far = np.linalg.norm(points - s1.white[s1.white[:, 1].argmax()] - (-10, -20, 15), axis=-1)
        return 5 * np.exp(-0.5 * (far / 25) ** 2)[..., None] * (0, 1, 0)

    anatomy, shape = nib.load(data / "subject-s1/mri/orig.mgz"), s1_run.grid.shape
    true = seen = brains.centres(shape, s1_run.voxel_to_anatomy)
    for _ in range(8):
        true = seen - pushed(true)
    voxels = np.moveaxis(synthetic.apply(np.linalg.inv(anatomy.affine), true), -1, 0)
    smooth = ndimage.gaussian_filter(anatomy.get_fdata(dtype="f4"), (0.8, 1.3, 0.8))
    image = 600 + ndimage.map_coordinates(smooth, voxels, order=1)
    image = image + 12 * synthetic.noise(1, shape)[..., 0]
    found = check_alignment(s1, synthetic.run_of(image, s1_run.voxel_to_anatomy))
    left = synthetic.apply(found.fitted.run.anatomy_to_scanner, s1.white)
    left = np.linalg.norm(left - s1.white - pushed(s1.white), axis=1)
    mapped = found.residual.values[0]
    assert np.nanmedian(mapped[left > 2]) == pytest.approx(np.median(left[left > 2]), rel=0.25)
    assert np.nanmedian(mapped[left < 0.7]) < 0.7
    assert "Correct the distortion, or weight the fit to a label" in found.sentence()


def test_both_ways_that_are_advised_for_distortion_mend_it(folded, distorted):
    found, seen = check_alignment(folded, distorted), folded.white + bulge(folded.white)
    left = synthetic.apply(found.fitted.run.anatomy_to_scanner, folded.white) - seen
    left = np.linalg.norm(left, axis=1)
    assert found.suspect

    top = np.linalg.norm(folded.white - synthetic.CENTRE - (0, 0, 16), axis=1) < 8
    weighted = synthetic.apply(fitted(folded, distorted, label=top), folded.white) - seen
    assert np.linalg.norm(weighted[top], axis=1).mean() < 0.4 * left[top].mean()

    warp = Warp(Grid(brains.SHAPE, brains.AFFINE), bulge(brains.centres()))
    corrected = check_alignment(folded, replace(distorted, warp=warp))
    assert corrected.suspect is None
    assert np.nanmax(corrected.residual.values) < 0.5 * np.nanmax(found.residual.values)


def test_a_warp_of_the_wrong_sign_is_blamed_and_a_right_one_is_not(folded, distorted):
    grid, field = Grid(brains.SHAPE, brains.AFFINE), bulge(brains.centres())
    wrong = replace(distorted, warp=Warp(grid, -field))
    found = check_alignment(folded, wrong)
    assert found.score_without_warp > found.fit["score"]
    assert "Check the warp's sign" in found.sentence()
    assert "Fit it" not in found.sentence()
    # Fitting the registration must not talk the verdict round.
    verdict = check_quality(folded, found.fitted.run).summary()
    assert verdict["verdict"] == "problem"
    assert "Check the warp's sign" in verdict["concerns"][0]

    right = brains.spoiled(folded, replace(distorted, warp=Warp(grid, field)), 3, 2, 0)
    found = check_alignment(folded, right)
    assert (found.suspect, found.score_without_warp) == ("shifted", None)


@pytest.mark.parametrize("axis", range(3))
def test_the_check_measures_a_rotation_and_passes_the_fit_that_it_advises(s1, s1_fit, axis):
    good, degrees = s1_fit.run, (2, 4, 3)[axis]
    points = brains.covered(s1, good)
    turned = good.anatomy_to_scanner @ synthetic.rigid(
        degrees * np.eye(3)[axis], (0, 0, 0), points.mean(axis=0)
    )
    found = check_alignment(s1, replace(good, anatomy_to_scanner=turned))
    facts = found.summary()
    assert found.suspect == "shifted"
    assert facts["rotation_deg"] == pytest.approx(degrees, abs=0.1)
    assert facts["moved_mm"] == pytest.approx(
        brains.gap(turned, good.anatomy_to_scanner, points), abs=0.05
    )
    if not axis:
        assert check_alignment(s1, found.fitted.run).summary()["moved_mm"] < 0.05


def test_a_label_pushed_out_of_the_brain_is_advised_back_and_not_onto_the_outer_edge(s1, s1_run):
    label = np.linalg.norm(s1.white - (-59, 13, 10), axis=1) < 15  # on the lateral convexity
    good = fit_registration(s1, s1_run, label=label).run
    outward = synthetic.rigid((0, 0, 0), (-3, 0, 0))
    off = replace(good, anatomy_to_scanner=good.anatomy_to_scanner @ outward)
    found = check_alignment(s1, off, label=label)
    assert found.suspect == "shifted"
    np.testing.assert_allclose(found.shift, (3, 0, 0), atol=0.3)


def test_a_small_label_stays_near_the_whole_fit_or_is_refused(s1, s1_run, s1_fit):
    whole = s1_fit.run
    pole = np.linalg.norm(s1.white - s1.white[s1.white[:, 1].argmin()], axis=1) < 8
    ends = [fitted(s1, run, label=pole) for run in (whole, brains.spoiled(s1, s1_run, 4, 4, 0))]
    assert brains.gap(*ends, s1.white[pole]) < 0.2
    assert brains.gap(ends[0], whole.anatomy_to_scanner, s1.white) < 5
    # The orbitofrontal cortex has next to no signal in this EPI.
    dropout = np.linalg.norm(s1.white - s1.white[145319], axis=1) < 8
    with pytest.raises(InputError, match="border in the label"):
        fit_registration(s1, whole, label=dropout)
    assert check_alignment(s1, whole, label=dropout).suspect == "weak"


@pytest.mark.parametrize(
    ("image", "cause"),
    [
        (lambda: brains.scan(white=1000), "grey-white border"),
        (lambda: brains.scan()[::-1], "grey-white border"),
        (lambda: synthetic.noise(1, brains.SHAPE), "negative values"),
    ],
    ids=["no contrast", "mirrored", "a statistic"],
)
def test_an_image_without_this_border_is_refused_and_never_fitted_to_its_edge(folded, image, cause):
    run = synthetic.run_of(image())
    with pytest.raises(InputError, match=cause):
        fit_registration(folded, run)
    found = check_alignment(folded, run)
    assert found.suspect == "weak"
    assert cause in found.sentence()


def test_the_lta_is_read_alike_by_nitransforms_and_by_us(data, s1, s1_fit, tmp_path):
    path, epi = tmp_path / "fit.lta", data / "subject-s1/func/epi.nii.gz"
    save_registration(path, s1, s1_fit.run)
    theirs = nitransforms.io.lta.FSLinearTransformArray.from_string(path.read_text())
    np.testing.assert_allclose(theirs.to_ras()[0], s1_fit.run.anatomy_to_scanner, atol=1e-4)
    np.testing.assert_allclose(
        theirs["xforms"][0]["src"].as_affine(), nib.load(epi).affine, atol=1e-3
    )
    assert theirs["subject"] == "subject-s1"
    np.testing.assert_allclose(
        load_run(epi, s1, reg=path).anatomy_to_scanner, s1_fit.run.anatomy_to_scanner, atol=1e-9
    )
    with pytest.raises(InputError, match=r"must end in \.lta"):
        save_registration(tmp_path / "fit.mat", s1, s1_fit.run)
