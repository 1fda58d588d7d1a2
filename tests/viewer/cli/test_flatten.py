import nibabel as nib
import numpy as np
import pytest

from analysis import load_subject
from analysis.io.flat import load_flat
from tests import synthetic


@pytest.fixture
def label(tmp_path, ball):
    return synthetic.write_label(tmp_path / "lh.cap.label", synthetic.cap(ball))


def test_workbench_measures_the_same_patch(cli, workbench, subject, label, ball, tmp_path):
    out, errors = tmp_path / "lh.cap.surf.gii", tmp_path / "lh.errors.func.gii"
    facts = cli.json("flatten", "--subject", subject, "--label", label, "-o", out, "--map", errors)
    points, faces = nib.load(out).agg_data(("pointset", "triangle"))
    assert points.shape == (600, 3)
    assert not points[:, 2].any()
    assert np.array_equal(faces, ball.mesh.faces[synthetic.cap(ball)[ball.mesh.faces].all(axis=1)])
    assert np.nanmean(nib.load(errors).agg_data()) == pytest.approx(100 * facts["distortion"], 0.1)

    workbench("-surface-vertex-areas", out, tmp_path / "areas.func.gii")
    area = nib.load(tmp_path / "areas.func.gii").agg_data().sum()
    assert area == pytest.approx(facts["flat_area_mm2"], rel=1e-4)
    assert area == pytest.approx(facts["area_mm2"], rel=0.03)

    assert "flattened" in cli.json("info", out)["frame"]
    flat = load_flat(out, load_subject(subject, "lh")["lh"].mesh)
    assert flat.true_to == "white"
    assert np.array_equal(flat.points, points[:, :2])


def test_what_is_refused(cli, subject, label, tmp_path):
    words = ("flatten", "--subject", subject)
    assert "--label" in cli.refusal(*words)
    assert ".surf.gii" in cli.refusal(*words, "--label", label, "-o", tmp_path / "lh.patch")
    lone = synthetic.write_label(tmp_path / "lh.lone.label", np.arange(600) == 5)
    assert "lh.lone.label: the label holds no whole triangle" in cli.refusal(
        *words, "--label", lone
    )
