"""The figures are of the head, and say so."""

import nibabel as nib
import numpy as np
import pytest
from scipy import ndimage

from analysis import InputError, load_run, measure_distortion
from analysis.sampling.masks import given_mask
from analysis.sampling.warp import Warp
from tests import synthetic
from tests.synthetic import CENTRE

SHAPE = (44, 42, 36)
AFFINE = synthetic.slab(SHAPE)
OFFSETS = synthetic.apply(AFFINE, np.moveaxis(np.indices(SHAPE), 0, -1)) - CENTRE
RADIUS = np.linalg.norm(OFFSETS, axis=-1)
HEAD = RADIUS < 15


def stretched_in_noisy_air():
    """Simulated: tissue appears 1.1 times too long, and the field in air is noise."""
    noise = np.random.default_rng(0).uniform(-8, 8, SHAPE)
    moves = np.where(HEAD, 0.1 * OFFSETS[..., 1], noise)[..., None] * (0, 1, 0)
    return Warp(synthetic.run_of(RADIUS).grid, moves.astype(np.float32))


def image():
    """A simulated head that is five times brighter on one side, as under a surface coil."""
    return HEAD * 5 ** (OFFSETS[..., 0] / 30) * 500 + 10 * np.abs(synthetic.noise(1, SHAPE)[..., 0])


def test_noise_in_air_enters_no_figure(ball):
    run = synthetic.run_of(image())
    found = measure_distortion(run, stretched_in_noisy_air())
    facts = found.summary()
    assert facts["measured_over"] == "head"
    assert facts["voxels"] == pytest.approx(HEAD.sum(), rel=0.03)
    assert facts["folded"] == 0
    assert facts["volume"]["median"] == pytest.approx(1 / 1.1, abs=1e-4)
    assert 0.88 < facts["volume"]["p5"] <= facts["volume"]["p95"] < 0.97
    assert facts["max_displacement_mm"] == pytest.approx(15 * (1 - 1 / 1.1), abs=0.1)
    assert f"{facts['voxels']:,} voxels that hold signal" in found.sentence()

    found = measure_distortion(run, stretched_in_noisy_air(), ball)
    largest = 0.1 * np.abs(ball.white - CENTRE)[:, 1].max()
    assert found.summary()["at_vertices"]["max_displacement_mm"] == pytest.approx(largest, abs=1e-3)
    assert "600 vertices" in found.sentence()
    assert f"up to {largest:.2f} mm" in found.sentence()


def test_a_smooth_fold_counts_where_its_source_has_gone_dark():
    y = OFFSETS[..., 1]
    fine = np.linspace(0, 15, 1000)
    reach = (9 * np.tanh(fine / 5) - fine).max()
    warp = Warp(synthetic.run_of(y).grid, np.float32(-9 * np.tanh(y / 5)[..., None] * (0, 1, 0)))
    found = measure_distortion(synthetic.run_of(100.0 * (HEAD & (y > 0))), warp)
    assert found.summary()["folded"] == pytest.approx((y[found.counted] < reach).mean(), abs=0.01)


@pytest.mark.parametrize("kind", ["zeros", "t", "F"])
def test_a_volume_that_shows_no_head_says_so_and_a_mask_mends_it(kind, caplog):
    noise = synthetic.noise(1, SHAPE)[..., 0]
    run = synthetic.run_of({"zeros": 0 * noise, "t": noise, "F": noise**2}[kind])
    found = measure_distortion(run, stretched_in_noisy_air())
    assert "any air included" in found.sentence()
    assert "give a mask" in caplog.text
    assert found.summary()["folded"] > 0.5
    found = measure_distortion(run, stretched_in_noisy_air(), mask=synthetic.run_of(HEAD))
    assert found.summary()["folded"] == 0
    assert f"{HEAD.sum():,} voxels of the mask" in found.sentence()


def test_a_slab_without_air_counts_whole():
    run = synthetic.run_of(100 + 10 * synthetic.noise(1, SHAPE))
    assert measure_distortion(run, Warp(run.grid, np.zeros((*SHAPE, 3), "f4"))).counted.all()


def test_a_mask_stored_the_other_way_round_is_the_same_mask():
    flip = np.diag([-1.0, 1, 1, 1])
    flip[0, 3] = SHAPE[0] - 1
    mask = synthetic.run_of(HEAD[::-1], AFFINE @ flip)
    run = synthetic.run_of(HEAD, AFFINE)
    np.testing.assert_array_equal(given_mask(mask, run.volume), HEAD)
    lopsided = np.random.default_rng(0).random(SHAPE) > 0.5
    turned = nib.Nifti1Image(lopsided.astype("u1"), AFFINE).as_reoriented(
        [[2, -1], [0, 1], [1, -1]]
    )
    mask = synthetic.run_of(np.asarray(turned.dataobj), turned.affine)
    np.testing.assert_array_equal(given_mask(mask, run.volume), lopsided)
    with pytest.raises(InputError, match="not on the grid"):
        given_mask(synthetic.run_of(HEAD, AFFINE + np.eye(4, k=3)), run.volume)


def test_a_real_field_map_folds_where_a_walk_along_its_columns_does(data, cli, tmp_path):
    magnitude = data / "formats/dcm_qa_fmap/GE_6_CV_Neuro_HH_Adv.nii.gz"
    field = magnitude.with_name("GE_6_CV_Neuro_HH_Adv_fieldmaphz.nii.gz")
    given = ("distortion", "--volume", magnitude, "--warp", field, "--readout", 0.035, "--pe", "j-")
    facts = cli.json(*given, "--save-mask", tmp_path / "head.nii")
    head = nib.load(tmp_path / "head.nii").get_fdata() > 0
    values = nib.load(magnitude).get_fdata()
    assert values[head].min() > values[:8, :8].max()  # a corner holds only air
    assert values[head].sum() > 0.85 * values.sum()

    seen = np.arange(128)[:, None] - 0.035 * nib.load(field).get_fdata()
    folded = np.zeros_like(head)
    for i, j, k in np.argwhere((np.diff(seen, axis=1) < 0) & head[:, 1:] & head[:, :-1]):
        folded[i, int(np.ceil(seen[i, j + 1, k])) : int(seen[i, j, k]) + 1, k] = True
    assert facts["folded"] == pytest.approx(folded[head].mean(), abs=0.001)

    core = ndimage.binary_erosion(head, iterations=3)
    mask = synthetic.write_volume(
        tmp_path / "core.nii", core, load_run(field).grid.voxel_to_scanner
    )
    inner = cli.json(*given, "--mask", mask)
    assert (inner["measured_over"], inner["voxels"]) == ("mask", core.sum())
    assert inner["folded"] < facts["folded"] / 10
