"""NaN below a threshold, and zeros around a slab."""

import nibabel as nib
import numpy as np
import pytest
from scipy import ndimage

from analysis import Recipe, check_quality, load_run, measure_coverage, project, smooth_volume
from analysis.sampling.recipe import KERNELS
from tests import synthetic


@pytest.mark.parametrize("interp", KERNELS)
def test_a_thresholded_map_keeps_each_vertex_whose_voxel_has_a_value(ball, interp):
    i, j, _ = np.indices(synthetic.SHAPE)
    whole = 6 * np.sin(i / 3) * np.cos(j / 3)
    data = np.where(whole > 2, whole, np.nan)
    found, own, true = (
        project(ball, synthetic.run_of(values), Recipe(interp=kernel)).values[0]
        for values, kernel in ((data, interp), (data, "nearest"), (whole, interp))
    )
    np.testing.assert_array_equal(np.isfinite(found), np.isfinite(own))
    assert np.nanmax(np.abs(found - true)) < 1.5  # the map's own step from voxel to voxel is 2
    if interp == "linear":
        assert np.nanmin(found) > 2


def test_the_order_of_storage_does_not_change_the_edge_of_a_cluster(ball):
    data = (
        np.where(synthetic.noise() > 0, synthetic.noise(), np.nan)
        .astype("f4")
        .reshape(synthetic.SHAPE)
    )
    turned = nib.Nifti1Image(data, synthetic.slab()).as_reoriented([[2, -1], [0, 1], [1, -1]])
    runs = synthetic.run_of(data), synthetic.run_of(np.asarray(turned.dataobj), turned.affine)
    np.testing.assert_allclose(*(project(ball, run).values for run in runs), atol=1e-4)


@pytest.mark.parametrize(
    "recipe", [Recipe(), Recipe(depths=(0.5,)), Recipe(interp="nearest", refine=1)]
)
def test_a_real_slab_gives_the_same_with_zeros_around_it(
    data, s1, s1_run, tmp_path, caplog, recipe
):
    image, placed = nib.load(data / "subject-s1/func/epi.nii.gz"), s1_run.anatomy_to_scanner
    padded = np.zeros(image.shape, "f4")
    padded[:, :, 10:18] = image.dataobj[:, :, 10:18] + 1
    nib.save(nib.Nifti1Image(padded, image.affine), tmp_path / "padded.nii")
    nib.save(nib.load(tmp_path / "padded.nii").slicer[:, :, 10:18], tmp_path / "slab.nii")
    runs = [type(s1_run)(load_run(tmp_path / x).volume, placed) for x in ("padded.nii", "slab.nii")]
    found, expected = (project(s1, run, recipe) for run in runs)
    assert 0.1 < found.covered == expected.covered < 0.6
    np.testing.assert_allclose(found.values, expected.values, atol=0.05)
    assert "zeros around its data" in caplog.text
    nib.save(nib.Nifti1Image(np.where(padded, padded, np.nan), image.affine), tmp_path / "nan.nii")
    runs.append(type(s1_run)(load_run(tmp_path / "nan.nii").volume, placed))
    counts = [measure_coverage(s1, run, recipe, curve=False).summary() for run in runs]
    for key in ("crossed_voxels", "missed_voxels", "sampled_voxels"):
        assert counts[0][key] == counts[1][key] == counts[2][key]
    for own in counts:
        assert own["missed_area_share"] == pytest.approx(counts[1]["missed_area_share"], rel=0.01)
    smoothed = project(s1, smooth_volume(runs[0], 6), recipe)
    assert smoothed.covered == expected.covered
    assert project(s1, runs[0], Recipe(content="numbers")).covered > 0.9


@pytest.mark.parametrize("kind", ["mask", "statistic", "labels"])
def test_zeros_of_a_map_are_data(ball, tmp_path, kind):
    noise = synthetic.noise().reshape(synthetic.SHAPE)
    values = {
        "mask": 255,
        "statistic": 4 + noise,
        "labels": 1000 + np.indices(noise.shape)[1] // 8,
    }[kind]
    data = np.where(np.indices(noise.shape)[2] > 5, values, 0)
    run = load_run(synthetic.write_volume(tmp_path / "a.nii", data))
    assert (project(ball, run).values == 0).mean() > 0.2


@pytest.mark.usefixtures("less_effort")
def test_padding_is_found_after_a_spline_and_in_a_quality_check(data, s1, s1_run, tmp_path):
    image = nib.load(data / "subject-s1/func/epi.nii.gz")
    padded = np.zeros(image.shape, "f4")
    padded[:, :, 10:20] = image.dataobj[:, :, 10:20]
    resliced = ndimage.shift(padded, (0, 0, 0.3), order=3).round()
    assert resliced.min() < -50
    nib.save(nib.Nifti1Image(resliced, image.affine), tmp_path / "a.nii")
    run = type(s1_run)(load_run(tmp_path / "a.nii").volume, s1_run.anatomy_to_scanner)
    assert project(s1, run).covered < 0.95 * project(s1, s1_run).covered
    crossed = check_quality(s1, run).coverage.crossed
    assert crossed.any()
    assert resliced[crossed].all()


@pytest.mark.parametrize(("scale", "shift"), [(1, 0.3), (0.001, 0)])
def test_padding_that_is_not_certain_draws_a_warning(
    data, s1, s1_run, tmp_path, caplog, scale, shift
):
    image = nib.load(data / "subject-s1/func/epi.nii.gz")
    padded = np.zeros(image.shape, "f4")
    padded[:, :, 12:20] = scale * image.dataobj[:, :, 12:20]
    if shift:
        padded = ndimage.shift(padded, (0, 0, shift))
    nib.save(nib.Nifti1Image(padded, image.affine), tmp_path / "padded.nii")
    run = type(s1_run)(load_run(tmp_path / "padded.nii").volume, s1_run.anatomy_to_scanner)
    project(s1, s1_run)
    assert not caplog.text
    project(s1, run)
    assert "zero or nearly so" in caplog.text
