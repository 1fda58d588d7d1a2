import json

import nibabel as nib
import numpy as np
import pytest
from scipy import stats

from analysis import load_events, load_run
from analysis.errors import InputError
from analysis.geometry.maps import SurfaceMap
from analysis.geometry.mesh import Mesh
from analysis.geometry.timing import Timing
from analysis.stats.averaging.averages import event_averages
from analysis.stats.design import Event

MESH = Mesh(np.zeros((0, 3), np.int32), 3)
RISE = stats.gamma(3, 2.25, 1.25).cdf


def series(values, tr=2.0, timing=None):
    """Three vertices, or one course at all of them."""
    columns = np.broadcast_to(np.reshape(values, (len(values), -1)), (len(values), 3))
    return SurfaceMap(MESH, columns.astype(np.float32), tr, timing=timing)


def noise(seed, frames=80):
    return 500 + np.random.default_rng(seed).normal(0, 4, (frames, 3))


def events(onsets, duration=4, name="a"):
    return [Event(name, onset, duration) for onset in onsets]


def response(times, onsets=(0,), duration=4):
    return sum(RISE(times - onset) - RISE(times - onset - duration) for onset in onsets)


def test_the_mean_and_its_error_are_scipys_over_the_trials_of_all_runs():
    runs, onsets = [noise(0), 3 * noise(1)], [(10, 50, 90), (20, 100)]
    found = event_averages(
        [series(own) for own in runs],
        [events(own) + events([130], name="b") for own in onsets],
        label=np.array([True, False, True]),
        window=(-2, 12),
        baseline=(-6, -2),
        drift="none",
    )
    trials = []
    for values, own in zip(runs, onsets, strict=True):
        course = values[:, [0, 2]].mean(axis=1)
        for n in np.array(own) // 2:
            trials.append(100 * (course[n - 1 : n + 7] - course[n - 3 : n].mean()) / course.mean())
    curve, row = found.curves["a"], found.conditions()[0]
    np.testing.assert_array_equal(found.times, np.arange(-2, 13, 2))
    np.testing.assert_allclose(curve.mean, np.mean(trials, axis=0), atol=1e-4)
    np.testing.assert_allclose(curve.error, stats.sem(trials), atol=1e-4)
    responses = np.array(trials)[:, 3:7].mean(axis=1)  # 4 to 10 s
    assert (row["trials"], row["from_s"], row["to_s"]) == (5, 4, 10)
    assert row["response"] == pytest.approx(responses.mean(), abs=1e-4)
    assert row["standard_error"] == pytest.approx(stats.sem(responses), abs=1e-4)


@pytest.mark.parametrize("onsets", [(20, 60, 100), (20.3, 61, 101.7)], ids=["locked", "jittered"])
def test_a_known_response_comes_back_through_drift_slice_timing_and_dropped_frames(onsets):
    timing = Timing(-3.0, (0.2, 1.4), np.array([[1, 1, 0.5], [0, 0, 0.5]]), "given")
    times = -3 + 0.4 + 2 * np.arange(80)  # at the vertices' mean offset
    values = 1000 + 20 * response(times, onsets) + 0.2 * times - 0.002 * times**2
    mean, values[:2] = values[2:].mean(), 2000
    found = event_averages([series(values, timing=timing)], [events(onsets)], drop_frames=2)
    truth = 100 * 20 / mean * response(found.times)
    is_locked = onsets[0] == 20
    np.testing.assert_allclose(found.curves["a"].mean, truth, atol=1e-3 if is_locked else 0.03)
    assert found.times[0] == pytest.approx(-2.6 if is_locked else -4)


def test_trials_count_only_as_far_as_the_run_goes():
    found = event_averages([series(noise(0, 50))], [events([-2, 40, 90], 2)], window=(0, 12))
    row = found.conditions()[0]
    assert (row["trials"], row["cut_trials"], row["left_out_trials"]) == (2, 1, 1)
    assert found.curves["a"].counts.tolist() == [2, 2, 2, 2, 2, 1, 1]
    assert [row["standard_error"] is None for row in found.table()] == [False] * 5 + [True] * 2
    json.dumps(found.summary(), allow_nan=False)


def test_spaced_trials_get_no_caution():
    found = event_averages([series(noise(0, 120))], [events(range(10, 210, 40))])
    assert found.cautions == []
    assert found.conditions()[0]["overlapping_trials"] == 0


def test_onsets_that_are_too_late_show_in_the_baseline():
    onsets = np.arange(10, 400, 40)
    run = series(noise(0, 220) + 30 * response(2.0 * np.arange(220), onsets)[:, None])
    assert event_averages([run], [events(onsets)]).cautions == []
    assert "signal rises" in event_averages([run], [events(onsets + 6)]).cautions[0]


def test_overlap_is_counted_and_its_size_is_what_the_neighbours_add():
    first, times = np.arange(10, 210, 40), 2.0 * np.arange(120)
    values = 1000 + 10 * response(times, [*first, *first + 12])
    found = event_averages(
        [series(values)],
        [events(first) + events(first + 12, name="b")],
        conditions=["a"],
        drift="none",
    )
    own = 1000 / values.mean() * response(found.times)
    added = np.abs(found.curves["a"].mean - own).max() / own.max()
    assert found.conditions()[0]["overlap_share"] == pytest.approx(added, abs=0.01)
    assert "5 of 5 have another stimulus" in found.cautions[0]
    assert "12 s after onset" in found.cautions[0]
    assert f"by {added:.0%} of its height" in found.cautions[1]


def test_a_demeaned_run_keeps_its_units_and_a_repeated_one_is_named():
    run = series(noise(0) - 500)
    found = event_averages([run, run], [events([20, 60, 100])] * 2)
    assert found.unit == "data units"
    assert "Run 2 has the values of run 1" in " ".join(found.cautions)


def test_a_vertex_with_a_gap_in_one_run_is_left_out_of_all():
    runs, all_events = [noise(0), noise(1)], [events([20, 60, 100])] * 2
    runs[1][30, 0] = np.nan
    maps = [series(own) for own in runs]
    found = event_averages(maps, all_events, label=np.ones(3, bool))
    rest = event_averages(maps, all_events, label=np.array([False, True, True]))
    np.testing.assert_array_equal(found.curves["a"].trials, rest.curves["a"].trials)
    assert "1 of the region's 3 vertices" in " ".join(found.notes)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"conditions": ["c"]}, "no trial type 'c', only a"),
        ({"window": (10, 2)}, "first and then a last"),
        ({"window": (0, 20000)}, "give it in seconds"),
        ({"window": (-8, 0)}, "must end after the onset"),
        ({"baseline": (-1.5, -0.5)}, "too short for frames that are 2 s apart"),
        ({"baseline": (-90, -80)}, "no trial has both"),
        ({"label": np.zeros(3, bool)}, "no vertex of the region"),
        ({"drop_frames": 79}, "too short to average"),
    ],
)
def test_what_cannot_be_averaged_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        event_averages([series(noise(0))], [events([20, 60])], **options)


def test_real_runs_agree_with_cutting_the_blocks_out_by_hand(data):
    folder = data / "decoding/pymvpa-haxby"
    paths, mask = sorted(folder.glob("run??/bold_1slice.nii.gz")), folder / "masks/mask.nii.gz"
    all_events = [load_events(path.with_name("bold_events.tsv")) for path in paths]
    # The responses begin at these onsets, so the frames are taken to be 5 s later.
    runs = [load_run(path, start_time=5) for path in paths]
    found = event_averages(runs, all_events, mask=load_run(mask), window=(0, 30), drift="none")
    trials = []
    for path, own in zip(paths, all_events, strict=True):
        course = nib.load(path).get_fdata()[nib.load(mask).get_fdata() > 0].mean(axis=0)
        n = next(round((x.onset - 5) / 2.5) for x in own if x.trial_type == "house")
        trials.append(100 * (course[n : n + 13] - course[n - 1 : n + 1].mean()) / course.mean())
    house = found.curves["house"]
    assert len(trials) == 12
    np.testing.assert_allclose(house.mean, np.mean(trials, axis=0), atol=1e-6)
    np.testing.assert_allclose(house.error, stats.sem(trials), atol=1e-6)
    assert (house.mean > 4 * house.error)[3:7].all()
    assert "not at rest" not in " ".join(found.cautions)
    late = event_averages([load_run(path) for path in paths], all_events, mask=load_run(mask))
    assert "Within the baseline the signal rises" in late.cautions[0]
