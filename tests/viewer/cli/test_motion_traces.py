import csv
from functools import partial

import numpy as np
import pytest

from analysis.motion.accuracy import motion_accuracy
from analysis.sampling.motion import Motion
from analysis.sampling.run import Volume
from tests import synthetic
from viewer.tasks.motion.accuracy import trace_charts

IMAGE = 500 + 100 * np.sin(np.indices((16, 16, 16)) / 2).sum(axis=0)


def test_the_traces_are_the_applied_motion_and_each_sizes_estimate():
    volume = Volume.from_array(IMAGE, np.eye(4))
    centre = volume.grid.centre
    known = np.outer(np.arange(5), (0.01, 0.2, 0.02, 0.03, 0.01, -0.1))

    def estimator(run, **_):
        """It sees the less of the motion, the larger the voxels."""
        seen = np.vstack([np.zeros(6), known[::2] / (1 + run.grid.voxel_size[0])])
        return Motion.from_parameters(seen, centre)

    motion = Motion.from_parameters(known, centre)
    found = motion_accuracy(volume, motion, voxel_sizes=(1, 2), frames=3, estimator=estimator)
    charts = trace_charts(found, "after")
    for (trace, error), column, name in zip(
        (charts[:2], charts[2:]), (1, 5), ("translation along A", "rotation about S"), strict=True
    ):
        assert trace.title.startswith(f"Simulated {name}")
        true = known[::2, column]
        expected = {"1 mm": true / 2, "2 mm": true / 3, "own voxels": true / 2, "true": true}
        assert [mark.label for mark in trace.marks] == list(expected)
        for mark, missing in zip(trace.marks, error.marks, strict=True):
            assert mark.x == (0, 2, 4)
            assert mark.y == pytest.approx(expected[mark.label], abs=1e-9)
            assert missing.y == pytest.approx(expected[mark.label] - true, abs=1e-9)


def test_the_saved_traces_give_the_reported_errors(cli, tmp_path, monkeypatch):
    quick = partial(motion_accuracy, voxel_sizes=[1.25], frames=2)
    monkeypatch.setattr("viewer.tasks.motion.accuracy.motion_accuracy", quick)
    volume, out = synthetic.write_volume(tmp_path / "a.nii", IMAGE, np.eye(4)), tmp_path / "out"
    facts = cli.json("motion", "--volume", volume, "--accuracy", "--noise", 0.02, "-o", out)
    plots = {path.name for path in out.glob("*.png")}
    assert plots == {"accuracy.png", "traces_after.png", "traces_before.png"}
    with (out / "traces.csv").open() as table:
        rows = list(csv.DictReader(table))
    for case in (*facts["accuracy"], facts["as_acquired"]):
        own = [x for x in rows if (x["resampled"], x["unit"]) == (case["resampled"], "mm")]
        errors = [float(x["estimated"]) - float(x["simulated_true"]) for x in own]
        assert len(errors) == 6
        rmse = np.sqrt(np.mean(np.square(errors)))
        assert rmse == pytest.approx(case["translation_rmse_mm"], abs=1e-5)
