import numpy as np

from analysis.io.visual_labels import freesurfer_area
from tests import retinotopic, synthetic
from tests.retinotopic import dice, read_label


def given(folder, side=""):
    names = ("angle", "eccentricity", "coherence")
    return [word for name in names for word in (f"--{name}", folder / f"{side}{name}.func.gii")]


def test_from_runs_through_retinotopy_to_labels(cli, tmp_path):
    subject = retinotopic.write_subject(tmp_path)
    truth, random = retinotopic.truth(), np.random.default_rng(0)
    turn = 2 * np.pi * 4 * np.arange(48)[:, None] / 48
    for name, phase in (("wedge", np.radians(truth.angle)), ("ring", np.log(truth.eccentricity))):
        run = 100 + np.nan_to_num(np.cos(turn - phase)) + random.normal(0, 0.7, (48, len(phase)))
        path = synthetic.write_overlay(tmp_path / f"lh.{name}.func.gii", run)
        words = ("--forward", path, "--cycles", 4, "--tr", 2, "-o", tmp_path / name)
        cli.json("retinotopy", "--subject", subject, *words)
    facts = cli.json(
        *("borders", "--subject", subject, "-o", tmp_path / "areas"),
        *("--angle", tmp_path / "wedge/coherent_phase.func.gii"),
        *("--eccentricity", tmp_path / "ring/coherent_phase.func.gii"),
    )
    assert not facts["doubtful"]
    assert (tmp_path / "areas/field_sign.func.gii").exists()
    for n, area in enumerate(facts["areas"]):
        label = read_label(tmp_path / f"areas/lh.V{n + 1}.label")
        assert label.sum() == area["vertices"]
        assert dice(label, truth.area == n) > 0.85


def test_both_hemispheres_and_then_one_that_fails(cli, tmp_path):
    subject, out = retinotopic.write_subject(tmp_path, ("lh", "rh")), tmp_path / "areas"
    words = ("borders", "--subject", subject, *given(tmp_path), "-o", out)
    assert cli.json(*words).keys() == {"lh", "rh"}
    for side in ("lh", "rh"):
        assert dice(read_label(out / f"{side}.V2.label"), retinotopic.truth().area == 1) > 0.9
        assert (out / f"{side}.field_sign.func.gii").exists()

    noise = np.random.default_rng(0).uniform(0, 360, len(retinotopic.truth().area))
    synthetic.write_overlay(tmp_path / "rh.angle.func.gii", noise)
    facts = cli.json(*words)
    assert [len(facts[side]["areas"]) for side in ("lh", "rh")] == [3, 0]
    assert "rh: no visual areas" in cli.err
    assert "rh.V2.label: was there already" in cli.err
    right = ("borders", "--subject", subject, *given(tmp_path, "rh."))
    assert "rh.angle.func.gii: no visual areas" in cli.refusal(*right)

    drawn = synthetic.write_label(out / "lh.V2.label", noise < 1).read_text()
    assert "would be lost" in cli.refusal(*words[:3], *given(tmp_path, "lh."), "-o", out)
    assert (out / "lh.V2.label").read_text() == drawn


def test_freesurfers_labels_without_retinotopy(cli, subject, ball, tmp_path):
    words = ("borders", "--subject", subject, "-o", subject / "label")
    assert "no V2 of FreeSurfer's" in cli.refusal(*words)
    assert "give both" in cli.refusal(*words, "--angle", "lh.angle.mgz")
    (subject / "label").mkdir(exist_ok=True)
    height = ball.white[:, 2] - synthetic.CENTRE[2]
    wide = synthetic.write_label(subject / "label/lh.V2_exvivo.label", height > 0)
    assert "too large" in cli.json(*words)["cautions"][0]
    assert "too large" in cli.err
    tight = synthetic.write_label(subject / "label/lh.V2_exvivo.thresh.label", height > 5)
    facts = cli.json(*words)
    assert (facts["source"], facts["cautions"]) == ("freesurfer", [])
    assert "not from this person's responses" in facts["meaning"]
    written = np.loadtxt(subject / "label/lh.V2.label", skiprows=2)[:, 0]
    assert np.array_equal(written, np.flatnonzero(height > 5))
    wide.unlink()
    tight.unlink()
    assert freesurfer_area(subject, "lh", "V2") is None  # ours does not pass for FreeSurfer's
    drawn = synthetic.write_label(subject / "label/lh.V2.label", height > 3)
    assert freesurfer_area(subject, "lh", "V2") is None  # nor does a lab's own
    synthetic.write_label(subject / "label/lh.BA44.label", height < 0)
    assert freesurfer_area(subject, "lh", "V2") == drawn  # as FreeSurfer 5 named it
