import csv

import nibabel as nib
import numpy as np
import pytest
from scipy.spatial import distance

from analysis import load_annotation, load_label, load_subject
from tests import cohorts, synthetic


def read(path):
    return np.array(nib.load(path).agg_data())


def test_overlap_needs_no_surface(cli, ball, tmp_path):
    tasks, _, parcels = cohorts.write_cohort(tmp_path, ball)
    facts = cli.json(
        "group", "overlap", *tasks, "--threshold", 4.5, "--annot", parcels, "-o", tmp_path / "o"
    )
    active = np.array([read(path) for path in tasks]) > 4.5
    assert facts["mean_dice"] == pytest.approx(1 - distance.pdist(active, "dice").mean())
    np.testing.assert_array_equal(read(tmp_path / "o/conjunction.func.gii"), active.sum(axis=0))
    np.testing.assert_allclose(read(tmp_path / "o/probability.func.gii"), 100 * active.mean(axis=0))
    assert [row["parcel"] for row in facts["parcels"]] == ["rest", "cap"]


def test_two_hemispheres_are_kept_apart(cli, ball, tmp_path):
    for side in ("lh", "rh"):
        cohorts.write_cohort(tmp_path, ball, side)
    subject = synthetic.write_subject(tmp_path / "template", ("lh", "rh"))
    args = (
        "group",
        "ttest",
        tmp_path / "*.task.func.gii",
        "--subject",
        subject,
        "-o",
        tmp_path / "o",
    )
    facts = cli.json(*args, "--correction", "cluster")
    assert [facts[side]["subjects"] for side in ("lh", "rh")] == [8, 8]
    found = np.abs(read(tmp_path / "o/rh.corrected.func.gii")) > 1.3
    assert (found == synthetic.cap(ball)).mean() > 0.99
    assert cli.json(*args, "--hemi", "rh")["subjects"] == 8


def test_mismatched_maps_are_refused_by_name(cli, ball, tmp_path):
    tasks, betas, parcels = cohorts.write_cohort(tmp_path, ball)
    short = synthetic.write_overlay(tmp_path / "lh.short.func.gii", np.ones(599))
    args = ("group", "overlap", "--threshold", 1, "-o", tmp_path / "o", *tasks)
    assert "lh.short.func.gii: has 599 vertices" in cli.refusal(*args, short)
    assert "betas.func.gii: has 4 frames" in cli.refusal(*args, betas[0])
    assert "is given twice" in cli.refusal(*args, tasks[0])
    out = ("-o", tmp_path / "o")
    assert "give one map for each subject" in cli.refusal("group", "ttest", *betas, *out)
    assert "in quotes" in cli.refusal(*args[:-4], "--against", *tasks[4:])
    assert "is of hemisphere lh, not rh" in cli.refusal(*args, "--hemi", "rh")
    more = ("--task", tmp_path / "*.task.*", "--annot", parcels, *out)
    assert "6 files of betas, but there are 8" in cli.refusal("group", "parcels", *betas[:6], *more)
    assert "needs the template's surface" in cli.refusal(
        "group", "ttest", *tasks, "--correction", "cluster", "-o", tmp_path / "o"
    )
    assert not (tmp_path / "o").exists()


def test_parcels_clusters_winner_and_correlation(cli, ball, subject, tmp_path):
    tasks, betas, parcels = cohorts.write_cohort(tmp_path, ball)
    more = ("--task", tmp_path / "*.task.*", "--annot", parcels, "-o", tmp_path / "o")
    rows = cli.json("group", "parcels", *betas, *more)["parcels"]
    assert [row["model"] for row in rows] == ["constant", "linear"]
    args = ("--subject", subject, "--threshold", 3, "--min-cluster", 9, "-o", tmp_path / "c.csv")
    (cluster,) = cli.json("group", "clusters", tasks[0], *args, "--reference", tasks[1])["clusters"]
    assert cluster["peak_vertex"] == read(tasks[0]).argmax()
    (row,) = csv.DictReader((tmp_path / "c.csv").read_text().splitlines())
    assert float(row["size_change"]) == pytest.approx(cluster["size_change"], 1e-5)
    won = cli.json("group", "winner", *tasks[:2], "-o", tmp_path / "w.label.gii")["vertices"]
    assert won["lh.s1.task"] == (read(tasks[1]) > read(tasks[0])).sum()
    found = cli.json("group", "correlate", *tasks[:2], "--subject", subject)
    assert found["r"] == pytest.approx(np.corrcoef(read(tasks[0]), read(tasks[1]))[0, 1])


def test_resample_writes_each_kind(cli, ball, tmp_path):
    source, target = (cohorts.write_subject(tmp_path / f"s{n}", n) for n in (600, 1500))
    files = (
        synthetic.write_overlay(tmp_path / "lh.z.func.gii", synthetic.sphere(600)[0][:, 2]),
        synthetic.write_label(tmp_path / "lh.cap.label", synthetic.cap(ball)),
        cohorts.write_cohort(tmp_path, ball)[2],
    )
    args = ("group", "resample", *files, "--subject", source, "--to", target, "-o")
    assert 1 < cli.json(*args, tmp_path / "o")["psf_fwhm"]["median"] < 2
    height, onto = synthetic.sphere(1500)[0][:, 2], load_subject(target)["lh"]
    np.testing.assert_allclose(read(tmp_path / "o/lh.z.func.gii"), height, atol=0.01)
    label = load_label(tmp_path / "o/lh.cap.label", onto)
    assert (label == synthetic.cap(onto)).mean() > 0.97
    np.testing.assert_array_equal(load_annotation(tmp_path / "o" / files[2].name, onto).ids, label)
    assert "is one of the inputs" in cli.refusal(*args, tmp_path)


def test_smooth_in_each_space_and_the_sweep(cli, subject, tmp_path):
    run = synthetic.write_volume(tmp_path / "run.nii.gz", 100 + synthetic.noise(12), tr=2)
    on, out = ("--subject", subject, "--volume", run), tmp_path / "a.func.gii"
    cli.json("project", *on, "-o", tmp_path / "lh.plain.func.gii")
    cli.json("smooth", *on, "--fwhm", 4, "-o", out)
    given = ("--subject", subject, "--overlay", tmp_path / "lh.plain.func.gii", "--fwhm", 4)
    cli.json("smooth", *given, "-o", tmp_path / "b.func.gii")
    np.testing.assert_array_equal(read(out), read(tmp_path / "b.func.gii"))
    assert np.nanstd(read(out)) < 0.5 * np.nanstd(read(tmp_path / "lh.plain.func.gii"))
    cli.json("smooth", "--volume", run, "--fwhm", 3, "-o", tmp_path / "s.nii.gz")
    image = nib.load(tmp_path / "s.nii.gz")
    assert (image.header.get_zooms()[3], image.get_fdata().std() < 0.2) == (2, True)
    rows = cli.json("smooth", *on, "--sweep", "--fwhm", "2,4", "-o", tmp_path / "sweep")["sweep"]
    gains = [row["tsnr_gain"] for row in rows]
    assert 1 == gains[0] < gains[1] < gains[2] < gains[5]
    assert (tmp_path / "sweep/leak.png").exists()
    assert "give 0 to 50 mm" in cli.refusal("smooth", *on, "--fwhm", -1, "-o", out)
    assert "--mask does not apply" in cli.refusal("smooth", *given, "--mask", run, "-o", out)
    for more in (("--content", "degrees"), ("--motion", "a.par")):
        assert f"{more[0]} does not apply" in cli.refusal(
            "smooth", "--volume", run, "--fwhm", 3, *more, "-o", out
        )
