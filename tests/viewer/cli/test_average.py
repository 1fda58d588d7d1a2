import csv

import nibabel as nib
import numpy as np
import pytest
from scipy.stats import gamma

from tests import studies, synthetic

EVENTS = "onset\tduration\ttrial_type\n4\t12\tcolour\n44\t12\tcolour\n"


@pytest.fixture
def files(tmp_path, ball):
    """A run in which every voxel answers by 30 on 1000, with slices that are 0.05 s apart."""
    offsets = 0.05 * np.arange(studies.SHAPE[2])
    times = studies.TR * np.arange(studies.FRAMES) + offsets[:, None]
    rise = gamma(3, 2.25, 1.25).cdf
    courses = 1000 + 30 * sum(rise(times - x) - rise(times - x - 12) for x in (4, 44))
    data = np.broadcast_to(courses, (*studies.SHAPE, studies.FRAMES))
    synthetic.write_volume(tmp_path / "run.nii", data, tr=studies.TR)
    (tmp_path / "run.json").write_text(f'{{"SliceTiming": {offsets.tolist()}}}')
    (tmp_path / "events.tsv").write_text(EVENTS)
    synthetic.write_label(tmp_path / "lh.cap.label", synthetic.cap(ball))
    synthetic.write_volume(tmp_path / "mask.nii", np.indices(studies.SHAPE)[2] == 20)
    return tmp_path


def truth(times):
    rise, times = gamma(3, 2.25, 1.25).cdf, np.array(times)
    return 100 * 30 * (rise(times) - rise(times - 12)) / (1000 + 30 * 24 / 80)


def test_a_volume_and_its_projection_give_the_true_response(cli, subject, files):
    where = ("--subject", subject, "--label", files / "lh.cap.label")
    run = ("--volume", files / "run.nii", "--refine", 1, "--depth", "0.2,0.6")
    average = ("average", *where, "--events", files / "events.tsv", "--window", "-2,24")
    facts = cli.json(*average, *run, "-o", files / "out")
    mean = facts["curves"]["colour"]["mean"]
    np.testing.assert_allclose(mean, truth(facts["time_s"]), atol=0.01)
    with (files / "out/average.csv").open() as table:
        written = [float(row["mean"]) for row in csv.DictReader(table)]
    assert written == pytest.approx(mean, rel=1e-5)  # tables keep six digits
    assert (files / "out/average.png").read_bytes().startswith(b"\x89PNG")

    cli.json("project", *where, *run, "-o", files / "lh.run.func.gii")
    again = cli.json(*average, "--series", files / "lh.run.func.gii")
    assert again["time_s"] == pytest.approx(facts["time_s"], abs=1e-3)
    assert again["curves"]["colour"]["mean"] == pytest.approx(mean, abs=1e-3)
    projected = nib.load(files / "lh.run.func.gii").darrays[0].data
    assert again["vertices"] == facts["vertices"] == np.isfinite(projected).sum()


def test_a_mask_is_taken_at_the_time_of_its_slice(cli, files):
    run = ("--volume", files / "run.nii", "--events", files / "events.tsv")
    facts = cli.json("average", *run, "--mask", files / "mask.nii")
    assert facts["time_s"][:3] == pytest.approx([-3, -1, 1])
    np.testing.assert_allclose(facts["curves"]["colour"]["mean"], truth(facts["time_s"]), atol=0.01)


def test_the_region_must_be_clear(cli, subject, files):
    run = ("average", "--volume", files / "run.nii", "--events", files / "events.tsv")
    assert "one of --label and --mask" in cli.refusal(*run, "--subject", subject)
    assert "--subject" in cli.refusal(*run, "--label", files / "lh.cap.label")
    assert "does not apply" in cli.refusal(*run, "--mask", files / "mask.nii", "--refine", 1)
    small = synthetic.write_volume(files / "small.nii", np.ones((4, 4, 4)))
    assert "small.nii" in cli.refusal(*run, "--mask", small)
