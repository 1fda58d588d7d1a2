"""From a poor registration to a fitted one, a sound recipe and a true verdict, by commands."""

import json

import nibabel as nib
import numpy as np
import pytest

from analysis import load_run, load_subject
from tests import brains, synthetic


def test_a_real_run_goes_from_a_poor_registration_to_a_true_verdict(
    cli, data, s1, s1_run, tmp_path
):
    off = np.linalg.inv(brains.spoiled(s1, s1_run, 0, 4, 1).anatomy_to_scanner)
    ends = [(grid.shape, grid.voxel_to_scanner) for grid in (s1_run.grid, s1.frame.anatomy)]
    poor, fitted = synthetic.write_lta(tmp_path / "poor.lta", 1, off, *ends), tmp_path / "fit.lta"
    run = ("--subject", data / "subject-s1", "--volume", data / "subject-s1/func/epi.nii.gz")

    checked = cli.json("alignment", *run, "--reg", poor, "--residual", tmp_path / "left.func.gii")
    assert checked["suspect"] == "shifted"
    assert "The registration is off" in cli.err
    left = nib.load(tmp_path / "left.func.gii").agg_data()
    assert np.mean(left[np.isfinite(left)] > 2.24) == pytest.approx(checked["nonrigid_share"])

    moved = cli.json("register", *run, "--reg", poor, "-o", fitted)
    assert moved["moved_mm"] == pytest.approx(checked["moved_mm"])
    assert moved["score"] > moved["score_before"] + 0.1

    options = cli.json("blur", "--compare", *run, "--reg", fitted)["recommended_options"]
    words = [f"--{name}={value}" for name, value in options.items()]
    facts = cli.json("qc", *run, "--reg", fitted, *words, "-o", tmp_path / "qc")
    assert facts["recipe"]["interp"] in ("quintic", "spline", "sinc")
    assert (facts["verdict"], facts["registration"]["suspect"]) == ("good", None)
    assert facts["registration"]["moved_mm"] < 0.05
    # This EPI is not corrected for distortion, and it is one frame: the verdict says both.
    assert len(facts["notes"]) == 2
    assert json.loads((tmp_path / "qc/qc.json").read_text(), parse_constant=pytest.fail) == facts
    assert facts["notes"][0] in (tmp_path / "qc/report.html").read_text()


def test_two_hemispheres_share_one_fit_and_one_file(cli, tmp_path):
    middle, apart = synthetic.CENTRE, np.array([22.0, 0, 0])
    shape, true = (90, 46, 40), synthetic.rigid((2, 1, -2), (1, -2, 1.5), middle)
    affine = synthetic.slab(shape)
    affine[:3, :3] = np.diag([1.1, 1.1, 1.2])
    affine[:3, 3] = middle - affine[:3, :3] @ shape / 2
    where = synthetic.apply(np.linalg.inv(true), brains.centres(shape, affine))
    sides = {"lh": middle - apart, "rh": middle + apart}
    image = np.maximum(*(brains.tissue(where, centre=centre) for centre in sides.values()))
    volume = synthetic.write_volume(tmp_path / "epi.nii", image, affine)
    brains.write_subject(tmp_path / "bert", sides)
    run = ("--subject", tmp_path / "bert", "--volume", volume)

    facts = cli.json("register", *run, "-o", tmp_path / "fit.lta")
    assert [path.name for path in tmp_path.glob("*.lta")] == ["fit.lta"]
    both = load_subject(tmp_path / "bert")
    found = load_run(volume, both["lh"], reg=tmp_path / "fit.lta").anatomy_to_scanner
    for side, cortex in both.items():
        assert brains.gap(found, true, cortex.white) < 0.1
        moved = brains.gap(np.eye(4), true, cortex.white)
        assert facts[side]["moved_mm"] == pytest.approx(moved, abs=0.1)
    checked = cli.json("alignment", *run, "--reg", tmp_path / "fit.lta")
    assert max(checked[side]["moved_mm"] for side in both) < 0.02
    again = ("register", *run, "--reg", tmp_path / "fit.lta", "-o")
    assert "input" in cli.refusal(*again, tmp_path / "fit.lta")
    assert "must end in .lta" in cli.refusal(*again, tmp_path / "fit.dat")


def test_a_period_adds_the_maps_of_column_contrast(cli, subject, tmp_path):
    affine = synthetic.slab(size=(1, 1, 1))
    volume = synthetic.write_volume(tmp_path / "epi.nii", synthetic.noise(), affine)
    facts = cli.json(
        "blur", "--subject", subject, "--volume", volume, "--period", 5, "-o", tmp_path
    )
    kept = nib.load(tmp_path / "contrast_kept.func.gii").agg_data()
    assert np.nanmean(kept) == pytest.approx(np.sinc(1 / 5) ** 2, abs=0.01)
    assert f"5 mm keep {facts['contrast_kept']['median']:.0%}" in facts["meaning"]
