"""Field maps from phase differences, and heads in noisy air."""

import json

import nibabel as nib
import numpy as np
import pytest

from analysis import InputError, load_run, measure_distortion
from analysis.distortion.phase import centred
from analysis.io.warps import load_warp
from analysis.sampling.warp import Warp
from tests import synthetic

SHAPE = (40, 40, 36)
OFFSETS = np.moveaxis(np.indices(SHAPE), 0, -1) - np.array(SHAPE) / 2
HEAD = np.linalg.norm(OFFSETS, axis=-1) < 15
ECHOES = {"EchoTime1": 0.005, "EchoTime2": 0.0075, "ImageType": ["ORIGINAL", "P"]}
STORED = {
    "rescaled": lambda phase: 2 * np.floor(phase / np.pi * 2048),
    "raw": lambda phase: np.floor(phase / np.pi * 2048) + 2048,
    "radians": lambda phase: phase,
}


def phase_of(hertz):
    """Simulated: the angle between two echoes, and noise in air."""
    first, second = (np.exp(2j * np.pi * hertz * ECHOES[f"EchoTime{n}"]) for n in (1, 2))
    air = np.random.default_rng(0).uniform(-np.pi, np.pi, SHAPE)
    return np.where(HEAD, np.angle(second / first), air)


def opened(folder, values, sidecar=ECHOES, **options):
    path = synthetic.write_volume(folder / "b0.nii", values, np.eye(4))
    (folder / "b0.json").write_text(json.dumps(sidecar))
    return load_warp(path, load_run(path).grid, readout=0.02, pe="j", **options)


@pytest.mark.parametrize("stored", STORED)
def test_a_phase_difference_gives_the_field_that_made_it(tmp_path, stored, caplog):
    hertz = 20 + 10 * OFFSETS[..., 1]
    values = STORED[stored](phase_of(hertz))
    moves = opened(tmp_path, values).displacement
    np.testing.assert_allclose(moves[HEAD][:, 1], 0.02 * hertz[HEAD], atol=0.003)
    assert not caplog.text
    for format in ("fieldmap", "fieldmap-rad"):
        with pytest.raises(InputError, match="holds phase, not Hz"):
            opened(tmp_path, values, format=format)
    with pytest.raises(InputError, match="EchoTime1 and EchoTime2"):
        opened(tmp_path, values, {"ImageType": ["P"]})


def test_a_wrap_is_said_and_the_unwrapped_field_has_no_fold(tmp_path, caplog):
    hertz, run = 20 * OFFSETS[..., 1] + 0.5, synthetic.run_of(100.0 * HEAD, np.eye(4))
    found = measure_distortion(run, opened(tmp_path, STORED["raw"](phase_of(hertz))))
    assert "off by 400 Hz" in caplog.text
    assert "phase is wrapped" in found.sentence()
    assert found.summary()["folded"] > 0.05
    # What unwraps it may well keep the sidecar.
    found = measure_distortion(run, opened(tmp_path, 2 * np.pi * hertz, format="fieldmap-rad"))
    assert "sidecar says phase" in caplog.text
    assert (found.summary()["folded"], found.wrapped) == (0, False)
    caplog.clear()
    opened(tmp_path, hertz, ECHOES | {"Units": "Hz"})
    assert not caplog.text


def test_a_real_siemens_phase_difference_is_scaled_as_fsl_scales_it(data):
    path = data / "formats/dcm_qa_fmap/Si_3_gre_field_magph_e2_ph.nii.gz"
    grid = load_run(path).grid
    radians = (nib.load(path).dataobj.get_unscaled() / 2048 - 1) * 3.14159
    moves = load_warp(path, grid, readout=0.035, pe="j").displacement
    voxels = moves @ grid.scanner_to_voxel[1, :3]
    np.testing.assert_allclose(voxels, 0.035 * radians / 0.00246 / (2 * np.pi), atol=1e-3)


@pytest.mark.parametrize("snr", [5, 10, 20])
def test_a_head_is_found_in_noisy_air(snr):
    real, imaginary = np.random.default_rng(0).normal(size=(2, *SHAPE))
    run = synthetic.run_of(np.hypot(snr * HEAD + real, imaginary))
    found = measure_distortion(run, Warp(run.grid, np.zeros((*SHAPE, 3), "f4")))
    assert found.over == "head"
    assert (found.counted != HEAD).sum() < 0.05 * HEAD.sum()


@pytest.mark.parametrize("zero", [0, np.pi])
def test_phase_from_0_to_2_pi_is_centred_where_the_head_lies(zero):
    rng = np.random.default_rng(0)
    true = rng.uniform(-np.pi, np.pi, (20, 20, 20))
    true[4:16, 4:16, 4:16] = rng.normal(0, 0.4, (12, 12, 12))
    np.testing.assert_allclose(centred((true + zero) % (2 * np.pi))[0], true, atol=1e-9)
    assert centred(true) is None
