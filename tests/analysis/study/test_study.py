import csv
from dataclasses import replace

import nibabel as nib
import numpy as np
import pytest
from PIL import Image

from analysis import (
    Cancelled,
    InputError,
    Recipe,
    fit_glm,
    load_events,
    load_label,
    load_run,
    load_study,
    load_subject,
    measure_overlap,
    project,
    run_study,
)
from analysis.io.formats.images import Image as StoredImage
from analysis.study.files.saving import save_study
from tests import studies, synthetic

pytestmark = pytest.mark.usefixtures("less_effort")


@pytest.fixture
def path(tmp_path):
    return studies.write_study(tmp_path)


@pytest.fixture
def reads(monkeypatch):
    names, frames = [], StoredImage.frames
    monkeypatch.setattr(
        StoredImage, "frames", lambda self: names.append(self.path.name) or frames(self)
    )
    return names


def test_a_study_equals_its_steps_and_reads_each_run_once(path, reads):
    result = run_study(load_study(path))
    assert reads == [f"run{n}.nii" for n in range(4)]
    found = load_subject(path.parent / "bert")["lh"]
    label = load_label(path.parent / "lh.V2.label", found)
    for name, recipe in (("default", Recipe()), ("composed+refined", Recipe(refine=1))):
        maps = []
        for runs, contrast in (((1, 3), "colour"), ((0, 2), "in depth - flat")):
            series = [
                project(found, load_run(path.parent / f"run{n}.nii"), recipe, label=label)
                for n in runs
            ]
            events = [load_events(path.parent / f"run{n}_events.tsv") for n in runs]
            maps.append(fit_glm(series, events, {"c": contrast}).maps["c.sig"])
        np.testing.assert_allclose(
            result.strategies[name].map("thin.sig").values, maps[0].values, atol=1e-4
        )
        row = result.rows(name)[2]
        assert row["dice"] == measure_overlap(found, *maps, label=label).at(0.001).dice
        y = np.abs(found.white[label, 1] - synthetic.CENTRE[1])
        # Between the true overlap, and that with a voxel's spread on either side.
        assert (
            2 * (y < 2).mean() / (1 + (y < 2).mean())
            < row["dice"]
            < 2 * (y < 3.5).mean() / (1 + (y < 3.5).mean())
        )
        assert row["dice_low"] < row["dice"] < row["dice_high"]
    assert result.strategies["default"].split_half["thin"] > 0.8
    assert result.rows("default")[0]["equal_area_dice"] == result.rows("default")[0]["dice"]


def test_an_interrupted_study_resumes_and_notices_changes(path, reads, tmp_path):
    def stop(share, doing):
        if doing.startswith("run2, frame"):
            raise Cancelled

    def rerun():
        reads.clear()
        return run_study(load_study(path), store=tmp_path / "store").table()

    with pytest.raises(Cancelled):
        run_study(load_study(path), store=tmp_path / "store", progress=stop)
    table = rerun()
    assert reads == ["run2.nii", "run3.nii"]
    assert table == run_study(load_study(path)).table()
    synthetic.write_volume(
        tmp_path / "run1.nii", 100 + synthetic.noise(studies.FRAMES, studies.SHAPE, 9), tr=2
    )
    events = tmp_path / "run0_events.tsv"
    events.write_text(events.read_text().replace("28\t", "30\t"))
    assert rerun() != table
    assert reads == ["run0.nii", "run1.nii"]


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (
            "study.toml",
            'volume = "run3',
            'volum = "run3',
            "unknown key 'volum' in run 4; did you mean 'volume'",
        ),
        (
            "study.toml",
            "run3.nii",
            "run9.nii",
            r"volume in run 4 names .*run9\.nii, which does not exist",
        ),
        ("study.toml", '"colour"', '"color"', r"run1_events\.tsv: has no trial type 'color'"),
        ("study.toml", '"default"', '"usual"', "'usual' is not a strategy"),
        ("study.toml", "strategies", "version = 99\nstrategies", "version 99"),
        (
            "run3_events.tsv",
            "52\t",
            "520\t",
            r"run3_events\.tsv: has an event at 520 s, past the run's end at 80 s",
        ),
    ],
)
def test_a_mistake_is_named_before_any_run_is_read(path, reads, file, old, new, message):
    (path.parent / file).write_text((path.parent / file).read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        run_study(load_study(path))
    assert reads == []


def test_a_saved_study_reads_back_from_another_folder(path, tmp_path):
    study = load_study(path)
    by_name = replace(study.runs[0], events=(("in depth", tmp_path / "run0_events.tsv"),), tr=2.5)
    study = replace(study, runs=(by_name, *study.runs[1:]), line=(1, 2))
    save_study(tmp_path / "a/b.toml", study)
    assert str(tmp_path) not in (tmp_path / "a/b.toml").read_text()
    again = load_study(tmp_path / "a/b.toml")
    assert [p.resolve() for p in again.files[1:]] == study.files[1:]
    assert (again.runs[0].events[0][0], again.runs[0].tr, again.line) == ("in depth", 2.5, (1, 2))


def test_the_commands_write_what_they_report(cli, path, tmp_path):
    facts = cli.json("stripes", path, "-o", tmp_path / "out")
    with (tmp_path / "out/dice.csv").open() as file:
        dice = [float(row["dice"]) for row in csv.DictReader(file)]
    assert dice == pytest.approx(
        [row["dice"] for s in facts["strategies"] for row in s["overlap"]], rel=1e-5
    )
    red, green, blue = np.moveaxis(
        np.array(Image.open(tmp_path / "out/figure.png"), int)[950:1300], 2, 0
    )
    assert (
        min(
            (a > b + c).mean()
            for a, b, c in ((red, green, blue), (green, red, blue), (blue, red, green))
        )
        > 0.03
    )
    args = (
        "--subject",
        tmp_path / "bert",
        "--label",
        tmp_path / "lh.V2.label",
        "--contrast",
        "thin=colour",
    )
    runs = (
        "--volume",
        tmp_path / "run1.nii",
        "--series",
        tmp_path / "run3.nii",
        "--events",
        tmp_path / "run1_events.tsv",
    )
    assert cli.json("glm", *args, *runs, "-o", tmp_path / "glm")["dof"] == 70
    ours, studys = (
        nib.load(tmp_path / folder / "thin.sig.func.gii").agg_data()
        for folder in ("glm", "out/default")
    )
    np.testing.assert_allclose(ours, studys, atol=1e-4)
