import nibabel as nib
import numpy as np
import pytest

from tests import moving, synthetic


def test_estimated_motion_steadies_the_projection(cli, subject, tmp_path):
    run, _ = moving.write_run(tmp_path)
    facts = cli.json(
        "motion", "--volume", run, "-o", tmp_path / "found.txt", "--plot", tmp_path / "m.svg"
    )
    np.testing.assert_allclose(
        np.array(facts["parameters"])[:, 3:], moving.PARAMETERS[:, 3:], atol=0.1
    )
    assert "FD (mm)" in (tmp_path / "m.svg").read_text()

    def flicker(*more):
        assert (
            cli(
                "project",
                "--subject",
                subject,
                "--volume",
                run,
                "--interp",
                "spline",
                *more,
                "-o",
                tmp_path / "a.mgh",
            )
            == 0
        )
        return nib.load(tmp_path / "a.mgh").get_fdata().std(axis=3).mean()

    assert flicker("--motion", tmp_path / "found.txt") < flicker() / 20


def test_a_bare_table_of_six_columns_is_never_guessed(cli, subject, tmp_path):
    run, _ = moving.write_run(tmp_path)
    np.savetxt(tmp_path / "motion.txt", np.zeros((5, 6)))
    args = ("blur", "--subject", subject, "--volume", run, "--motion", tmp_path / "motion.txt")
    assert "--motion-format" in cli.refusal(*args)
    assert cli(*args, "--motion-format", "spm") == 0
    assert "--motion-format needs --motion" in cli.refusal(*args[:5], "--motion-format", "spm")


def test_measured_noise_agrees_with_the_exact_blur(cli, subject, tmp_path):
    like = synthetic.write_volume(tmp_path / "like.nii", synthetic.noise())
    assert (
        cli.json("noise", "--like", like, "--frames", 300, "-o", tmp_path / "n.nii")["frames"]
        == 300
    )
    common = (
        "--subject",
        subject,
        "--volume",
        tmp_path / "n.nii",
        "--upsample",
        2,
        "--depth",
        "intracortical",
    )
    assert cli("project", *common, "-o", tmp_path / "lh.n.mgz") == 0
    measured = cli.json(
        "blur", "--measured", tmp_path / "lh.n.mgz", "--volume", like, "-o", tmp_path / "m"
    )
    assert measured["tstd"]["mean"] == pytest.approx(
        cli.json("blur", *common)["tstd"]["mean"], abs=0.006
    )
    assert nib.load(tmp_path / "m/fwhm_error.func.gii").agg_data().shape == (600,)
    assert "give the original run" in cli.refusal("blur", "--measured", tmp_path / "lh.n.mgz")


def test_blur_per_voxel_and_compared(cli, subject, tmp_path):
    run, motion = moving.write_run(tmp_path)
    args = ("blur", "--volume", run, "--motion", motion, "--strategy", "sequential")
    facts = cli.json(*args, "--voxels", "-o", tmp_path / "v")
    assert np.nanmedian(nib.load(tmp_path / "v/fwhm.nii.gz").get_fdata()) == pytest.approx(
        facts["voxels"]["fwhm"]["median"]
    )
    compared = cli.json(*args, "--subject", subject, "--compare", "-o", tmp_path / "c")
    assert compared["upsampling_table"]["none"]["linear"] == pytest.approx(
        facts["voxels"]["fwhm"]["mean"], abs=0.01
    )
    assert compared["recommended"] == compared["ranking"][0]["name"]
    assert len(list((tmp_path / "c").glob("*.png"))) == 5


def test_distortion(cli, subject, tmp_path):
    args = (
        "distortion",
        "--volume",
        moving.write_run(tmp_path)[0],
        "--warp",
        moving.write_stretch(tmp_path),
    )
    assert cli.json(*args)["volume"]["median"] == pytest.approx(0.8, abs=1e-4)
    assert cli(*args, "--subject", subject, "-o", tmp_path / "d") == 0
    np.testing.assert_allclose(
        nib.load(tmp_path / "d/voxel_size.func.gii").agg_data(), 0.8, atol=1e-4
    )
    assert {path.name for path in (tmp_path / "d").iterdir()} == {
        f"voxel_size.{e}" for e in ("nii.gz", "func.gii", "png")
    }


def test_profile_at_a_vertex(cli, subject, ball, tmp_path):
    ramp = synthetic.write_volume(
        tmp_path / "ramp.nii", synthetic.ramp(moving.AFFINE, moving.SHAPE), moving.AFFINE
    )
    rows = cli.json(
        "profile", "--subject", subject, "--volume", ramp, "--vertex", 300, "-o", tmp_path / "p.pdf"
    )["profile"]
    assert rows[-1]["mean"] == pytest.approx(ball.pial[300] @ synthetic.GRADIENT, abs=1e-3)
    assert (tmp_path / "p.pdf").read_bytes().startswith(b"%PDF")
