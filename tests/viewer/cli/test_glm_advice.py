"""The manual's advice on timing, confounds and smoothing, followed on the command line."""

import json
import re

import nibabel as nib
import numpy as np
import pytest

from tests import synthetic, timed


@pytest.fixture
def fit(cli, tmp_path):
    """Fits the simulated run of ``tmp_path``, and gives the facts and the worst beta's error."""

    def call(*options):
        given = ("--subject", tmp_path / "bert", "--events", tmp_path / "events.tsv")
        facts = cli.json("glm", *given, *options, "-o", tmp_path / "glm")
        beta = nib.load(tmp_path / "glm/a.beta.func.gii").agg_data()
        return facts, np.nanmax(np.abs(beta - 1))

    return call


@pytest.mark.parametrize(("name", "axis"), [("s.nii", 2), ("s.nii.gz", 1), ("s.mgz", 2)])
def test_a_smoothed_volume_keeps_its_blended_timing(cli, fit, tmp_path, name, axis):
    count = synthetic.SHAPE[axis]
    times = np.argsort(np.r_[0:count:2, 1:count:2]) * timed.TR / count
    sidecar = {"SliceTiming": times, "StartTime": 1.0, "SliceEncodingDirection": "ijk"[axis]}
    run = timed.write_run(tmp_path, times + 1, axis, **sidecar)
    cli.json("smooth", "--volume", run, "--fwhm", 3, "-o", tmp_path / name)
    assert nib.load(tmp_path / name).get_fdata().mean() == pytest.approx(100, abs=0.2)
    assert fit("--volume", tmp_path / name)[1] < 0.025
    assert fit("--volume", tmp_path / name, "--slice-timing", "none")[1] > 0.1


def test_timing_that_is_given_survives_a_mask_and_not_a_flip(cli, fit, tmp_path):
    run, out = timed.write_run(tmp_path, timed.INTERLEAVED), tmp_path / "s.nii"
    inside = np.zeros(synthetic.SHAPE)
    inside[..., 5:8] = 1
    mask = synthetic.write_volume(tmp_path / "mask.nii", inside)
    how = ("--mask", mask, "--slice-timing", "interleaved")
    cli.json("smooth", "--volume", run, *how, "--fwhm", 4, "-o", out)
    assert fit("--volume", out)[1] < 0.025
    nib.save(nib.load(out).as_reoriented([[0, 1], [1, 1], [2, -1]]), tmp_path / "flipped.nii")
    fit("--volume", tmp_path / "flipped.nii")
    assert "was reoriented" in cli.err


def test_the_delivered_width_is_that_within_the_mask(cli, tmp_path):
    impulse, inside = np.zeros((2, *synthetic.SHAPE))
    impulse[15, 13, 2] = inside[..., 2] = 1
    run, mask = (
        synthetic.write_volume(tmp_path / f"{n}.nii", x) for n, x in enumerate([impulse, inside])
    )
    facts = cli.json(
        "smooth", "--volume", run, "--mask", mask, "--fwhm", 4, "-o", tmp_path / "s.nii"
    )
    spread = nib.load(tmp_path / "s.nii").get_fdata()[:, 13, 2]
    width = 2.3548 * np.sqrt(np.cov(np.arange(30), aweights=spread, bias=True))
    assert facts["delivered_fwhm_mm"] == pytest.approx([width, width, 0], abs=0.01)
    assert "Along k the mask is too thin" in facts["meaning"]


def test_the_advised_start_keeps_the_sidecars_when_frames_are_dropped(cli, fit, tmp_path):
    sidecar = {"StartTime": 1.375, "SliceTimingCorrected": True}
    run = timed.write_run(tmp_path, np.full(timed.SLICES, 1.375 - 9), **sidecar)
    given = ("--volume", run, "--drop-frames", 3)
    facts, error = fit(*given, "--start-time=-9")
    assert error > 0.2
    assert "in place of 1.375 s" in facts["meaning"]
    start = re.search(r"dropped frames, give (\S+)", cli.err)[1]
    assert fit(*given, f"--start-time={start}")[1] < 0.02
    assert cli.err == ""


def test_a_series_that_was_corrected_elsewhere_takes_no_slice_timing(cli, fit, tmp_path):
    timed.write_run(tmp_path, timed.ASCENDING)
    values = timed.response(1.5 + np.arange(timed.FRAMES) * timed.TR)[:, None]
    values = values + np.random.default_rng(0).normal(100, 0.002, (timed.FRAMES, 600))
    series = synthetic.write_overlay(tmp_path / "lh.run.func.gii", values)
    sidecar = {"RepetitionTime": timed.TR, "SliceTiming": list(timed.ASCENDING)}
    (tmp_path / "lh.run.json").write_text(json.dumps(sidecar))
    assert fit("--series", series)[1] > 0.2
    assert "SliceTiming is not used" in cli.err
    assert fit("--series", series, "--start-time", 1.5, "--slice-timing", "none")[1] < 0.02
    assert cli.err == ""


def test_the_result_names_the_nuisance_regressors_that_were_fitted(fit, tmp_path):
    run, rng = timed.write_run(tmp_path, 0 * timed.ASCENDING), np.random.default_rng(0)
    np.savetxt(tmp_path / "m.par", rng.normal(0, 1e-4, (timed.FRAMES, 6)))
    table = np.column_stack([np.eye(timed.FRAMES)[0], rng.normal(size=timed.FRAMES)])
    np.savetxt(tmp_path / "c.tsv", table, delimiter="\t", header="first\tpulse", comments="")
    given = ("--volume", run, "--motion", tmp_path / "m.par", "--motion-corrected")
    plain = fit(*given)[0]
    assert "a quadratic drift, and no motion parameters" in plain["meaning"]
    more = ("--motion-regressors", "--confounds", tmp_path / "c.tsv", "--drop-frames", 2)
    facts = fit(*given, *more)[0]
    assert "a quadratic drift, 6 motion parameters, column pulse." in facts["meaning"]
    assert facts["confounds"] == [["pulse"]]
    assert plain["dof"] - facts["dof"] == 2 + 6 + 1


def test_an_old_corrected_map_and_a_smoothed_test_are_warned_of(cli, fit, tmp_path):
    run = timed.write_run(tmp_path, 0 * timed.ASCENDING)
    for _ in range(2):
        fit("--volume", run, "--correction", "fdr")
    assert cli.err == ""
    fit("--volume", run)
    assert "a.corrected.func.gii: is of an earlier fit" in cli.err
    assert (tmp_path / "glm/a.corrected.func.gii").exists()
    for kind in ("sig", "beta"):
        given = ("--subject", tmp_path / "bert", "--overlay", tmp_path / f"glm/a.{kind}.func.gii")
        cli.json("smooth", *given, "--fwhm", 2, "-o", tmp_path / "s.func.gii")
        assert ("no longer a test" in cli.err) == (kind == "sig")
