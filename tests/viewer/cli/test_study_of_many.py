"""Studies of both hemispheres and of many subjects, from a BIDS folder."""

import csv
import re
import shutil

import nibabel as nib
import numpy as np
import pytest
from distributed import LocalCluster
from PIL import Image
from scipy import ndimage, stats

from analysis import load_study, run_study
from analysis.child import run_child
from analysis.study.plan import GroupStudy
from tests import studies, synthetic

pytestmark = pytest.mark.usefixtures("less_effort")
CONTRASTS = ("--thin", "colour", "--thick", "in depth")


def new_study(cli, folder, more=""):
    path = folder / "study.toml"
    facts = cli.json("new-study", folder, *CONTRASTS, "-o", path)
    path.write_text("estimate = []\n" + path.read_text() + more)
    return path, facts


def active(path):
    """At p < 0.01, less the vertices that stand alone."""
    above, faces = nib.load(path).agg_data() > 2, synthetic.hemisphere().mesh.faces
    return above & np.isin(np.arange(len(above)), faces[above[faces].sum(axis=1) > 1])


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_paired_differences_one_report_and_a_subject_that_fails(cli, tmp_path, monkeypatch):
    studies.write_bids(tmp_path, ("01", "02", "03", "04"))
    study, _ = new_study(cli, tmp_path, '[recipes.coarse]\ninterp = "nearest"\n')
    (tmp_path / "sub-03/func/sub-03_task-depth_bold.nii").unlink()
    assert "sub-03 cannot be run" in cli.json("stripes", study, "--check")["cautions"][0]
    out = tmp_path / "results"
    facts = cli.json("stripes", study, "--strategies", "composed,coarse", "-o", out)

    assert [own["name"] for own in facts["failed"]] == ["sub-03"]
    assert "sub-03_task-depth_bold.nii" in facts["failed"][0]["cause"]
    dice = {"composed": [], "coarse": []}
    for name in ("sub-01", "sub-02", "sub-04"):
        for strategy, found in dice.items():
            folder = out / "subjects" / name / strategy
            thin, thick = (active(folder / f"{x}.sig.func.gii") for x in ("thin", "thick"))
            found.append(2 * (thin & thick).sum() / (thin.sum() + thick.sum()))
    assert dice["composed"] == sorted(dice["composed"])
    assert facts["strategies"][0]["overlap"][1]["dice"] == pytest.approx(np.mean(dice["composed"]))
    test = stats.ttest_rel(dice["coarse"], dice["composed"])
    row = next(
        x for x in rows(out / "differences.csv") if (x["measure"], x["p"]) == ("dice", "0.01")
    )
    found = [float(row[key]) for key in ("low", "high", "p_value")]
    assert found == pytest.approx([*test.confidence_interval(), test.pvalue], rel=1e-4)

    page = (out / "report.html").read_text()
    assert "sub-03 failed" in page
    assert all(f">{name}</h2>" in page for name in ("sub-01", "sub-02", "sub-04"))
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    assert facts["sampled_by_level"] == sorted(facts["sampled_by_level"])
    assert facts["sampled_by_level"][-1] <= facts["crossed_voxels"]

    monkeypatch.setattr(
        "analysis.study.subjects.cohort.run_child", run_child
    )  # the very process, for once
    how = {"n_workers": 1, "processes": False, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(protocol="tcp://", threads_per_worker=2, **how) as cluster:
        whole = load_study(study)
        two = GroupStudy({name: whole.subjects[name] for name in ("sub-03", "sub-04")})
        found = run_study(two, ["coarse"], scheduler=cluster.scheduler_address)
    assert list(found.failed) == ["sub-03"]
    assert found.values("coarse", "dice", 1) == pytest.approx(dice["coarse"][-1:])


def test_both_hemispheres_count_as_one_region(cli, tmp_path):
    studies.write_bids(tmp_path, ("01",), ("lh", "rh"))
    study, _ = new_study(cli, tmp_path)
    out = tmp_path / "results"
    facts = cli.json("stripes", study, "--only", "sub-01", "--strategies", "composed", "-o", out)
    masks = {}
    for system in ("thin", "thick"):
        paths = sorted(out.glob(f"subjects/sub-01/composed/?h.{system}.sig.func.gii"))
        masks[system] = np.array([active(path) for path in paths])
    both, sizes = (masks["thin"] & masks["thick"]).sum(1), sum(x.sum(1) for x in masks.values())
    assert sizes[0] != sizes[1]
    found = [
        own["strategies"][0]["overlap"][1]["dice"] for own in (facts["lh"], facts["rh"], facts)
    ]
    assert found == pytest.approx([*(2 * both / sizes), 2 * both.sum() / sizes.sum()])
    # The usual right hemisphere of these tests lies outside the slab.
    right = synthetic.write_subject(tmp_path / "apart", ("rh",))
    shutil.copytree(right, tmp_path / "derivatives/freesurfer/sub-01", dirs_exist_ok=True)
    for words in (("--check",), ("--strategies", "composed", "-o", out)):
        left = cli.json("stripes", study, "--only", "sub-01", *words)
        assert re.search("V2 of rh lies outside .* left out", left["cautions"][0])
    assert left["strategies"][0]["overlap"][1]["dice"] == found[0]
    assert "has no subject sub-09" in cli.refusal("stripes", study, "--only", "sub-09", "-o", out)


def test_what_a_bids_folder_lacks_is_named(cli, tmp_path):
    studies.write_bids(tmp_path, ("01", "02", "03", "04"))
    labels = [tmp_path / f"derivatives/freesurfer/sub-0{n}/label/lh.V2.label" for n in (1, 2)]
    labels[0].rename(labels[0].with_name("lh.V2_exvivo.thresh.label"))
    labels[1].unlink()
    (tmp_path / "sub-03/func/sub-03_task-depth_events.tsv").unlink()
    (tmp_path / "sub-04/func/sub-04_task-colour_events.tsv").rename(
        tmp_path / "task-colour_events.tsv"
    )
    study, facts = new_study(cli, tmp_path)
    assert [own["name"] for own in facts["subjects"]] == ["sub-01", "sub-04"]
    assert "FreeSurfer's estimate" in facts["cautions"][0]
    assert re.match("sub-02 is left out: .* has no lh.V2.label", facts["cautions"][1])
    assert re.match("sub-03 is left out: .* has no events.tsv", facts["cautions"][2])
    assert 'events = "task-colour_events.tsv"' in study.read_text()
    study.write_text(study.read_text().replace("sub-04/func/sub-04", "sub-01/func/sub-01"))
    labels[0].with_name("lh.V2_exvivo.thresh.label").rename(tmp_path / "rh.V2.label")
    study.write_text(re.sub('"[^"]*thresh.label"', '"rh.V2.label"', study.read_text()))
    cautions = cli.json("stripes", study, "--check")["cautions"]
    assert re.match("sub-01: .*rh.V2.label", cautions[0])
    assert cautions[-1].startswith("sub-04 and sub-01 name the same file, sub-01_task-colour_bold")
    assert "trial types colour, flat" in cli.refusal(
        "new-study", tmp_path, "-o", tmp_path / "b.toml"
    )
    misspelt = ("--thin", "color", "--thick", "flat", "-o", tmp_path / "b.toml")
    assert "color" in cli.refusal("new-study", tmp_path, *misspelt)
    assert "its tasks are colour, depth" in cli.refusal("new-study", tmp_path, "--thin-task", "hue")


def test_a_flat_figure_is_to_the_scale_of_its_bar(cli, tmp_path):
    study = studies.write_study(tmp_path, 1)
    studies.write_v2(tmp_path / "lh.V2.label", 4)
    words = ("--strategies", "composed", "--surface", "flat", "-o", tmp_path / "out")
    cli.json("stripes", study, *words)
    pixels = np.asarray(Image.open(tmp_path / "out/figure.png").convert("RGB"))
    parts, _ = ndimage.label((pixels < 245).any(axis=2))
    sizes = np.bincount(parts.ravel())[1:]
    boxes = [[x.stop - x.start for x in box] for box in ndimage.find_objects(parts)]
    bar = max(width for height, width in boxes if 2 <= height <= 6)
    ball = synthetic.hemisphere()
    corners = ball.white[ball.mesh.faces]
    a, b, c = corners[(corners[..., 2] > synthetic.CENTRE[2] + 4).all(axis=1)].transpose(1, 0, 2)
    area = np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2
    assert bar * np.sqrt(area / max(sizes)) == pytest.approx(5, rel=0.03)
