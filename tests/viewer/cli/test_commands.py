import os
import re
import subprocess

import nibabel as nib
import numpy as np
import pytest
from PIL import Image

from analysis import load_study, run_study
from tests import synthetic


@pytest.fixture
def ramp(tmp_path):
    return synthetic.write_volume(tmp_path / "ramp.nii.gz", synthetic.ramp(synthetic.slab()))


@pytest.fixture
def both(tmp_path):
    return synthetic.write_subject(tmp_path / "both", ("lh", "rh"))


@pytest.fixture
def wide(tmp_path):
    affine = synthetic.slab((40, 30, 30), (2, 2, 2), (0, 9, 5) * np.ones(3))
    return synthetic.write_volume(
        tmp_path / "wide.nii", synthetic.ramp(affine, (40, 30, 30)), affine
    )


def test_info(cli, subject, ramp):
    surface = cli.json("info", subject / "surf/lh.white")
    assert (surface["kind"], surface["vertices"], surface["hemisphere"]) == ("surface", 600, "lh")
    assert "tkr RAS" in surface["frame"]
    volume = cli.json("info", ramp)
    assert volume["shape"] == list(synthetic.SHAPE)
    np.testing.assert_allclose(volume["voxel_to_scanner"], synthetic.slab(), atol=1e-5)
    assert cli("info", subject) == 0
    assert re.search(r"vertices +600\n", cli.out)


def test_refine_then_project_on_the_same_mesh(cli, subject, ramp, ball, tmp_path):
    label = synthetic.write_label(tmp_path / "lh.cap.label", synthetic.cap(ball))
    common = ("--subject", subject, "--refine", 2, "--label", label)
    size = cli.json("refine", *common, "--surface", "pial", "-o", tmp_path / "pial.surf.gii")
    points, faces = nib.load(tmp_path / "pial.surf.gii").agg_data()
    assert (size["vertices"], size["faces"]) == (len(points), len(faces))
    facts = cli.json(
        "project", *common, "--volume", ramp, "--depth", 1, "-o", tmp_path / "out.func.gii"
    )
    values = nib.load(tmp_path / "out.func.gii").agg_data()
    assert facts["covered"] == np.isfinite(values).mean()
    voxels = synthetic.apply(np.linalg.inv(synthetic.slab()), points)
    inner = np.isfinite(values) & ((voxels > 0) & (voxels < np.array(synthetic.SHAPE) - 1)).all(
        axis=1
    )
    assert inner.sum() > 500
    np.testing.assert_allclose(values[inner], points[inner] @ synthetic.GRADIENT, atol=1e-3)


def test_project_matches_workbench_on_the_real_subject(cli, data, tmp_path):
    folder = data / "subject-s1"
    run = ("--volume", folder / "func/epi.nii.gz", "--reg", folder / "func/epi-to-anat.lta")
    assert cli("project", "--subject", folder, *run, "--depth", 0.5, "-o", tmp_path / "a.mgz") == 0
    assert cli.err == ""
    expected = nib.load(folder / "expected/lh.epi.trilinear.func.gii").agg_data()
    assert np.abs(nib.load(tmp_path / "a.mgz").get_fdata().ravel() - expected).max() < 0.02


def test_two_hemispheres_gain_prefixes_and_keys(cli, both, wide, tmp_path):
    facts = cli.json(
        "project", "--subject", both, "--volume", wide, "-o", tmp_path / "out/a.func.gii"
    )
    assert list(facts) == ["lh", "rh"]
    for side in facts:
        values = nib.load(tmp_path / f"out/{side}.a.func.gii").agg_data()
        np.testing.assert_allclose(
            values, synthetic.hemisphere(side=side).white @ synthetic.GRADIENT, atol=1e-3
        )
    assert "vertices" in cli.json("coverage", "--subject", both, "--hemi", "rh", "--volume", wide)


def test_a_label_chooses_its_hemisphere(cli, both, wide, ball, tmp_path):
    label = synthetic.write_label(tmp_path / "rh.cap.label", synthetic.cap(ball))
    args = ("coverage", "--subject", both, "--volume", wide, "--label", label)
    assert cli.json(*args) == cli.json(*args, "--hemi", "rh")
    assert "--hemi both needs a file for each" in cli.refusal(*args, "--hemi", "both")


def test_a_slab_on_one_hemisphere_leaves_the_other_out(cli, both, tmp_path):
    small = synthetic.write_volume(
        tmp_path / "a.nii",
        np.ones((8, 8, 8)),
        synthetic.slab((8, 8, 8), centre=synthetic.CENTRE - (10, 0, 0)),
    )
    assert list(cli.json("coverage", "--subject", both, "--volume", small)) == ["lh"]
    assert "no part of rh" in cli.err


def test_coverage_writes_what_it_counts(cli, subject, ramp, tmp_path):
    facts = cli.json(
        "coverage", "--subject", subject, "--volume", ramp, "--refine", 1, "-o", tmp_path / "c"
    )
    missed, hits = (nib.load(tmp_path / f"c/{name}.nii.gz") for name in ("missed", "hits"))
    np.testing.assert_allclose(missed.affine, synthetic.slab(), atol=1e-5)
    assert (
        missed.get_fdata().sum()
        == facts["missed_voxels"]
        == facts["crossed_voxels"] - facts["sampled_voxels"]
    )
    assert np.count_nonzero(hits.get_fdata()) == facts["sampled_voxels"]
    per_vertex = nib.load(tmp_path / "c/missed.func.gii").agg_data()
    assert (len(per_vertex), np.nansum(per_vertex)) == (facts["vertices"], facts["missed_voxels"])


def test_blur_writes_what_it_summarises(cli, subject, ramp, tmp_path):
    facts = cli.json("blur", "--subject", subject, "--volume", ramp, "-o", tmp_path / "b")
    for name in ("tstd", "fwhm", "psf_fwhm", "displacement"):
        values = nib.load(tmp_path / f"b/{name}.func.gii").agg_data()
        assert facts[name]["median"] == pytest.approx(np.nanmedian(values), abs=1e-6)
        assert facts[name]["max"] == pytest.approx(np.nanmax(values))


def test_overlap(cli, subject, ball, tmp_path):
    x = ball.white[:, 0] - synthetic.CENTRE[0]
    thin = synthetic.write_overlay(tmp_path / "thin.func.gii", np.where(x < 3, 2.5, 0))
    thick = synthetic.write_overlay(tmp_path / "thick.func.gii", np.where(x > -3, 4, -4))
    args = ("overlap", "--subject", subject, "--thin", thin, "--thick", thick)
    rows = cli.json(*args, "-o", tmp_path / "o.func.gii")["overlap"]
    dice = 2 * (abs(x) < 3).sum() / ((x < 3).sum() + (x > -3).sum())
    assert [(row["p"], row["dice"]) for row in rows] == [(0.05, dice), (0.01, dice), (0.001, 0)]
    assert np.array_equal(nib.load(tmp_path / "o.func.gii").darrays[0].data, (x < 3) + 2 * (x > -3))
    assert cli(*args, "--p", "0.01", "-o", tmp_path / "o.label.gii") == 0
    assert nib.load(tmp_path / "o.label.gii").labeltable.get_labels_as_dict()[3] == "both"
    assert "not between 0 and 1" in cli.refusal(*args, "--p", "5")
    assert "one of the inputs" in cli.refusal(*args, "-o", thin)


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (("--volume", "nowhere.nii"), "nowhere.nii: does not exist"),
        (
            ("--volume", "{subject}/surf/lh.pial"),
            "lh.pial: is not a NIfTI, MGZ or AFNI volume but a surface",
        ),
        (("--volume", "{ramp}", "--reg", "{ramp}"), "ramp.nii.gz: is not a registration"),
        (("--volume", "{ramp}", "--refine", "7"), "--refine"),
        (("--volume", "{ramp}", "--depth", "3"), "depth 3"),
        (("--volume", "{ramp}", "--within", "label", "--refine", "1"), "needs a label"),
        (("--volume", "{ramp}", "-o", "{ramp}"), "is one of the inputs"),
        (("--volume", "{ramp}", "-o", "out.txt"), "must end in"),
        ((), "give a volume"),
    ],
)
def test_bad_input_is_one_message_and_no_output(cli, subject, ramp, tmp_path, args, message):
    filled = [arg.format(subject=subject, ramp=ramp) for arg in args]
    assert message in cli.refusal(
        "project", "--subject", subject, "-o", tmp_path / "new/a.mgz", *filled
    )
    assert not (tmp_path / "new").exists()


def test_a_mistyped_command_is_named(cli):
    assert "did you mean `surfscope project`" in cli.refusal("projct")


@pytest.mark.usefixtures("less_effort")
def test_without_a_display_the_demo_writes_a_report_and_inputs_that_work(cli, program, tmp_path):
    headless = {key: value for key, value in os.environ.items() if key != "DISPLAY"}
    done = subprocess.run(
        [*program, "demo"], cwd=tmp_path, env=headless, capture_output=True, text=True
    )
    folder = tmp_path / "surfscope-demo"
    assert (done.returncode, done.stderr) == (0, "")
    assert str(folder / "report.html") in done.stdout
    page = (folder / "report.html").read_text()
    assert "Simulated data" in page
    red, green, blue = np.moveaxis(np.array(Image.open(folder / "stripes.png"), int), 2, 0)
    assert (red > green + blue + 40).mean() > 0.02
    assert (green > red + blue + 20).mean() > 0.02
    anatomy = (
        "--subject",
        folder / "simulated-subject",
        "--label",
        folder / "simulated-subject/label/lh.V2.label",
    )
    maps = (
        "--thin",
        folder / "simulated-thin.nii.gz",
        "--thick",
        folder / "simulated-thick.nii.gz",
    )
    rows = cli.json(
        "overlap", *anatomy, *maps, "--reg", folder / "simulated-epi-to-anat.lta", "--depth", 0.5
    )
    assert all(f"<td>{row['dice']:.3f}</td>" in page for row in rows["overlap"])

    # Composing and upsampling lower Dice. benchmarks/demo_study.py has more seeds and strategies.
    result = run_study(load_study(folder / "study.toml"), ["default", "composed", "upsampled"])
    default, composed, upsampled = (result.rows(name)[1]["dice"] for name in result.strategies)
    assert max(composed, upsampled) < default
    for found in result.strategies.values():
        assert found.profile.period == pytest.approx(8, abs=0.4)
        assert found.truth["thin"]["r"] > 0.5
    window = subprocess.run(program, env=headless, capture_output=True, text=True)
    assert (window.returncode, "no display" in window.stderr) == (2, True)


@pytest.mark.parametrize(
    ("background", "corner"),
    [("white", (255,) * 4), ("black", (0, 0, 0, 255)), ("transparent", (0,) * 4)],
)
def test_screenshot(cli, both, wide, tmp_path, background, corner):
    args = ("--subject", both, "--volume", wide, "--view", "medial", "--background", background)
    assert (
        cli(
            "screenshot",
            *args,
            "--size",
            "641x333",
            "--colormap",
            "autumn",
            "-o",
            tmp_path / "a.png",
        )
        == 0
    )
    picture = Image.open(tmp_path / "a.png").convert("RGBA")
    assert picture.size == (641, 333)
    assert picture.getpixel((2, 330)) == corner
    for x in (160, 480):  # one panel for each hemisphere
        red, _, blue, alpha = picture.getpixel((x, 150))
        assert (red > 200, blue, alpha) == (True, 0, 255)
