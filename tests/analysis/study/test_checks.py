"""A study says when its runs are repeated or badly registered."""

import shutil

import nibabel as nib
import numpy as np
import pytest

from analysis import load_study, run_study
from tests import brains, studies, synthetic

pytestmark = pytest.mark.usefixtures("less_effort")


@pytest.mark.parametrize("copy", [False, True])
def test_a_repeated_run_ranks_nothing(tmp_path, caplog, copy):
    path = studies.write_study(tmp_path)
    if copy:
        shutil.copy(tmp_path / "run0.nii", tmp_path / "run2.nii")
    else:
        path.write_text(path.read_text().replace('"run2.nii"', '"run0.nii"'))
    summary = run_study(load_study(path), ["default", "composed"]).summary()
    (caution,) = summary["cautions"]
    assert caution.startswith("Run 3 ")
    assert "repeats run 1" in caplog.text
    assert summary["meaning"].startswith(f"{caution} Until then, the measured maps rank nothing.")
    assert "At p <" not in summary["meaning"]


def test_one_run_may_serve_both_systems(cli, tmp_path):
    path = studies.write_study(tmp_path, 1)
    path.write_text(path.read_text().replace('"run1.nii"', '"run0.nii"'))
    found = cli.json("stripes", path, "--check")
    assert (found["cautions"], found["unchecked_runs"]) == ([], 2)  # its images have no anatomy


@pytest.mark.parametrize("mm", [0, 3])
def test_a_system_that_lies_elsewhere_is_named(cli, tmp_path, mm):
    path = studies.write_study(tmp_path, 1)
    shutil.rmtree(tmp_path / "bert")
    brains.write_subject(tmp_path / "bert")
    synthetic.write_label(
        tmp_path / "lh.V2.label", brains.cortex().white[:, 2] > synthetic.CENTRE[2]
    )
    for n, shift in enumerate((0, mm)):
        image = brains.scan(synthetic.rigid((0, 0, 0), (shift, 0, 0)))
        frames = image[..., None] + synthetic.noise(studies.FRAMES, brains.SHAPE, n)
        synthetic.write_volume(tmp_path / f"run{n}.nii", frames, brains.AFFINE, tr=studies.TR)
    found = cli.json("stripes", path, "--check")
    assert found["unchecked_runs"] == 0
    assert len(found["cautions"]) == np.sign(mm)
    if mm:
        assert "off in the label for run1 (3.0 mm)" in cli.err.replace(".nii", "")
    # The study finds the same from the frames that it reads anyway, and again from its store.
    for _ in range(2):
        result = run_study(load_study(path), ["composed"], store=tmp_path / "store")
        assert result.summary()["cautions"] == found["cautions"]
        assert result.sentence().startswith("The registration is off") == bool(mm)


def test_a_reversed_contrast_and_a_label_that_is_partly_covered(tmp_path):
    path = studies.write_study(tmp_path, 1)
    path.write_text(path.read_text().replace("in depth - flat", "flat - in depth"))
    image, ball = nib.load(tmp_path / "run1.nii", mmap=False), synthetic.hemisphere()
    cut = image.slicer[:15]
    synthetic.write_volume(tmp_path / "run1.nii", cut.get_fdata(), cut.affine, tr=studies.TR)
    found = run_study(load_study(path), ["composed"])
    share = np.mean(
        synthetic.apply(np.linalg.inv(cut.affine), ball.white[found.label])[:, 0] < 14.5
    )
    covered, reverse = found.checks.cautions
    assert f"cover only {share:.0%} of V2" in covered
    assert reverse.startswith("The thick map is nearly all negative")
